"""The series that quotes belong to, also where their file gives none."""

import datetime as dt
import functools
from collections.abc import Callable, Mapping

import numpy as np

from tranchery.pricing.quotes.indices import IndexDefinition
from tranchery.tasks.ingest.extract.label_columns import LabelColumn

UNKNOWN_SERIES = 0
_LONGEST_MONTH = dt.timedelta(31)

Definitions = Mapping[str, IndexDefinition]


def quote_sets(labels: Mapping[str, LabelColumn]) -> LabelColumn:
    """Each record's (date, index_name, series, tenor)."""
    return LabelColumn.zipped(*(labels[name] for name in ("date", "index_name", "series", "tenor")))


def _by_month(series_on: Callable[[dt.date], int]) -> Callable[[dt.date], int]:
    """`series_on`, but quick for a long history, since most months have no roll."""
    cached = functools.cache(series_on)

    def series(date: dt.date) -> int:
        first = date.replace(day=1)
        return cached(first) if cached(first) == cached(first + _LONGEST_MONTH) else cached(date)

    return series


def on_the_run(labels: Mapping[str, LabelColumn], definitions: Definitions) -> LabelColumn:
    """The index's series on each record's date."""
    series_on = {name: _by_month(index.series_on) for name, index in definitions.items()}

    def series(name: str | None, date: dt.date | None) -> int | None:
        if name is None or date is None:
            return None
        return series_on[name](date) if name in definitions else UNKNOWN_SERIES

    return labels["index_name"].pair(labels["date"]).map(lambda pair: series(*pair))


def of_tranches(
    labels: Mapping[str, LabelColumn], unstated: np.ndarray, definitions: Definitions
) -> LabelColumn:
    """The series that a maturity in the record's set points to, or else the one that trades."""
    days = labels["index_name"].pair(labels["date"])
    series_on = {name: _by_month(index.tranche_series_on) for name, index in definitions.items()}
    traded = days.map(lambda day: series_on[day[0]](day[1]) if all(day) else None)
    dated = np.flatnonzero(unstated & ~labels["maturity"].blank).tolist()
    if not dated:
        return traded
    sets = LabelColumn.zipped(labels["index_name"], labels["date"], labels["tenor"])
    maturities = {sets[at]: labels["maturity"][at] for at in dated}

    def maturing(key: tuple[str, dt.date, str]) -> int | None:
        name, date, tenor = key
        if key not in maturities or not all(key):
            return None
        return definitions[name].series_maturing(maturities[key], tenor, date)

    return sets.map(maturing).pair(traded).map(lambda pair: pair[0] or pair[1])
