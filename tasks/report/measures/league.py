"""The league table: models ranked by next-day error, with their fit, failures and stability."""

import pandas as pd

from tranchery.tasks.query.current import STALE
from tranchery.tasks.report.labels import fixed, in_model_order
from tranchery.tasks.report.load import Results
from tranchery.tasks.report.measures.baselines import (
    MOVED_BY_DELTA,
    NO_CHANGE,
    Baseline,
    baseline_errors,
    root_mean_square,
)
from tranchery.tasks.report.widgets import Cell, Table

_RESULT = ["model", "snapshot"]

# Column: heading, unit, decimals, and whether the least or the most is the best.
_COLUMNS = {
    "fit": ("Fit", "widths", 2, min),
    "next_day": ("Next day", "widths", 2, min),
    "beats_no_change": ("Beats no change", "% of dates", 0, max),
    "beats_delta": ("Beats delta", "% of dates", 0, max),
    "unhedged": ("Left after hedge", "% of move", 0, min),
    "index_error": ("Index error", "bp", 2, min),
    "move": ("Parameter move", "% a day", 1, min),
    "jumps": ("Jumps", "fits", 0, None),
    "at_bound": ("At a bound", "fits", 0, None),
    "failed": ("Failed", "fits", 0, None),
    "partial": ("Partial", "fits", 0, None),
    "stale": ("Stale", "fits", 0, None),
    "fits": ("Out of", "fits", 0, None),
}


def measures(results: Results) -> pd.DataFrame:
    """A row per model, best first. docs/guide/reports.md defines each column.

    `fitted` and `forecasts`, which the table does not show, count the values behind the medians.
    """
    table = pd.concat(
        [_fit(results.fits), _next_day(results.forecasts), _stability(results.fitted_parameters)],
        axis=1,
    )
    table = table.reindex(in_model_order(results.fits["model"].unique()))
    # Differences that the table does not show do not decide the order.
    order = table[["next_day", "fit"]].round(2).sort_values(["next_day", "fit"], kind="stable")
    return table.loc[order.index]


def _fit(fits: pd.DataFrame) -> pd.DataFrame:
    model, stale = fits["model"], fits["status"].eq(STALE)
    return pd.DataFrame(
        {
            "fit": fits["rmse"].groupby(model).median(),
            "fitted": fits["rmse"].groupby(model).count(),
            "index_error": fits["index_error_bp"].abs().groupby(model).median(),
            "failed": fits["status"].eq("failed").groupby(model).sum(),
            "partial": fits["status"].eq("partial").groupby(model).sum(),
            "stale": stale.groupby(model).sum() if stale.any() else None,
            "fits": fits.groupby("model").size(),
        }
    )


def _next_day(forecasts: pd.DataFrame) -> pd.DataFrame:
    daily = root_mean_square(forecasts, ["error"], _RESULT)["error"].groupby("model")
    moves = root_mean_square(forecasts, ["hedged_error_pct", "unhedged_error_pct"], ["model"])
    unhedged = moves["unhedged_error_pct"]
    return pd.DataFrame(
        {
            "next_day": daily.median(),
            "forecasts": daily.size(),
            "beats_no_change": _beats(forecasts, NO_CHANGE),
            "beats_delta": _beats(forecasts, MOVED_BY_DELTA),
            "unhedged": 100 * moves["hedged_error_pct"] / unhedged.where(unhedged > 0),
        }
    )


def _beats(forecasts: pd.DataFrame, baseline: Baseline) -> pd.Series:
    """By model, over the tranches and dates that both it and the baseline forecast."""
    both = forecasts[[*_RESULT, "error", baseline.column]].dropna(subset=baseline.column)
    daily = root_mean_square(both, ["error", baseline.column], _RESULT)
    return 100 * daily["error"].lt(daily[baseline.column]).groupby("model").mean()


def _stability(fitted: pd.DataFrame) -> pd.DataFrame:
    worst = fitted.groupby(_RESULT)[["move", "jump", "at_bound"]].max().groupby("model")
    return pd.DataFrame(
        {
            "move": 100 * worst["move"].median(),
            "jumps": worst["jump"].sum().where(worst["move"].count() > 0),
            "at_bound": worst["at_bound"].sum(),
        }
    )


def league_table(table: pd.DataFrame, forecasts: pd.DataFrame, scope: str) -> Table:
    """`table` holds the `measures` of the results that `forecasts` belong to."""
    columns = [_cells(name, table[name].astype(float)) for name in _COLUMNS]
    rows: list[list[Cell | str]] = [list(row) for row in zip(table.index, *columns, strict=True)]
    for baseline, errors in baseline_errors(forecasts):
        error = fixed(errors.median())
        rows.append([Cell(baseline.name, "rival"), *(error * (n == "next_day") for n in _COLUMNS)])
    headings: list[Cell | str] = ["Model", *(Cell(c[0], unit=c[1]) for c in _COLUMNS.values())]
    note = f"{scope} {_ranking(forecasts)} Errors and moves are medians; the best is bold."
    return Table("league", "League table", headings, rows, note).without_empty_columns()


def _ranking(forecasts: pd.DataFrame) -> str:
    if forecasts.empty:
        return "Ranked by fit: there are no next-day errors for these dates."
    text = f"Ranked by next-day error. “{NO_CHANGE.name}” takes the previous quote as the forecast"
    moved = forecasts[["snapshot", "delta_model"]].dropna()
    if moved.empty:
        return f"{text}."
    first, *others = in_model_order(moved["delta_model"].unique())
    text += f"; “{MOVED_BY_DELTA.name}” adds the index's move times the delta of {first}"
    text += " or, failing that, of the next model" if others else ""
    covered, total = moved["snapshot"].nunique(), forecasts["snapshot"].nunique()
    return text + (f", and covers {covered} of {total} quote sets." if covered < total else ".")


def _cells(name: str, values: pd.Series) -> list[Cell]:
    _, _, decimals, pick = _COLUMNS[name]
    best = fixed(pick(values.dropna()), decimals) if pick and values.count() > 1 else None
    texts = [fixed(value, decimals) for value in values]
    if name == "failed":
        return [Cell(text, "" if text == "0" else "failed") for text in texts]
    return [Cell(text, "best" if text == best else "") for text in texts]
