"""The forecasts that need no refitted model, against which next-day errors are judged."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tranchery.tasks.report.labels import model_rank

if TYPE_CHECKING:  # date pages import this module, and workers make them without pandas
    import pandas as pd


class Baseline(NamedTuple):
    """`column` of `forecasts` holds its errors. `style` is as in `widgets.line`."""

    name: str
    column: str
    style: int


NO_CHANGE = Baseline("no change", "no_change_error", -1)
MOVED_BY_DELTA = Baseline("moved by delta", "delta_error", -2)
BASELINES = (NO_CHANGE, MOVED_BY_DELTA)

_TRANCHE = ["snapshot", "attach_pct", "detach_pct"]


def with_common_delta(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Give every model the same `delta_error`, and name whose it is in `delta_model`.

    The store has one for each model's own delta, but a model with poor deltas would then have an
    easy rival. Each tranche takes that of the first model in the registry that has one.
    """
    known = forecasts[[*_TRANCHE, "model", "delta_error"]].dropna(subset="delta_error")
    ranks = {model: model_rank(model) for model in known["model"].unique()}
    first = known.sort_values("model", key=lambda m: m.map(ranks).astype(float), kind="stable")
    common = first.drop_duplicates(_TRANCHE).rename(columns={"model": "delta_model"})
    return forecasts.drop(columns="delta_error").merge(common, on=_TRANCHE, how="left")


def baseline_errors(forecasts: pd.DataFrame) -> Iterator[tuple[Baseline, pd.Series]]:
    """Each baseline that the store has, with its RMSE by snapshot. A tranche counts once."""
    columns = [baseline.column for baseline in BASELINES]
    errors = root_mean_square(forecasts.drop_duplicates(_TRANCHE), columns, ["snapshot"])
    for baseline in BASELINES:
        if errors[baseline.column].notna().any():
            yield baseline, errors[baseline.column].dropna()


def root_mean_square(rows: pd.DataFrame, columns: list[str], by: list[str]) -> pd.DataFrame:
    return np.sqrt((rows[columns] ** 2).groupby([rows[key] for key in by]).mean())
