"""The history page across an index's tenors."""

from collections.abc import Iterator, Sequence

import pandas as pd

from tranchery.pricing.models.registry import parameter_unit
from tranchery.tasks.calibrate.settings_changes import Difference
from tranchery.tasks.report.labels import ALL_TENORS, CORRELATION, in_model_order, is_joint
from tranchery.tasks.report.load import Results, on_the_run
from tranchery.tasks.report.measures.baselines import root_mean_square
from tranchery.tasks.report.measures.timeline import timeline
from tranchery.tasks.report.pages.date_lines import DateLines, is_wide, lines_chart
from tranchery.tasks.report.pages.day_data import days
from tranchery.tasks.report.pages.history_notices import history_notices
from tranchery.tasks.report.pages.tenor_views import TenorViews
from tranchery.tasks.report.render import render
from tranchery.tasks.report.widgets import Chart


def tenors_history_page(index_name: str, whole_index: Results, mixed: Sequence[Difference]) -> str:
    across = whole_index.across_tenors
    dates = on_the_run(across)
    results = whole_index.of(whole_index.snapshots.merge(dates[["date", "series"]]))
    latest = results.snapshots[results.snapshots["date"] == dates["date"].max()]
    lines = DateLines(dates["date"])
    several = len(dates) > 1
    return render(
        "tenors_history.html",
        index_name=index_name,
        tenor=ALL_TENORS,
        tenors=whole_index.histories,
        synthetic=results.synthetic,
        timeline=timeline(dates),
        older_series=not across["on_the_run"].all(),
        notices=history_notices(whole_index, mixed),
        views=TenorViews(days(results.of(latest).tables())),
        charts=[*_errors(results, lines), *_correlations(results, lines)] if several else [],
        joint_parameters=list(_joint_parameters(results, lines)) if several else [],
    )


def _errors(results: Results, lines: DateLines) -> Iterator[Chart]:
    prices = results.prices
    if prices.empty:
        return
    errors = root_mean_square(prices, ["error"], ["model", "date"]).round(3).reset_index()
    note = "Root mean square error over the tranches that a model priced, at all tenors."
    unit = "RMSE, bid-ask widths"
    yield lines_chart("rmse", "Fit over all tenors", unit, lines.by_model(errors, "error"), note)
    for model in filter(is_joint, in_model_order(errors["model"].unique())):
        own = prices[prices["model"] == model]
        by_tenor = root_mean_square(own, ["error"], ["tenor", "date"]).round(3).reset_index()
        series = [
            lines.line(tenor, style, rows, "error")
            for style, tenor, rows in _by_tenor(by_tenor, results.tenors)
        ]
        title, log = f"{model}: fit by tenor", is_wide(by_tenor["error"])
        yield lines_chart(f"{model}-rmse", title, unit, series, log=log)


def _correlations(results: Results, lines: DateLines) -> Iterator[Chart]:
    """The first point of each curve, at the detachment that was quoted last."""
    parameters = results.parameters
    curves = parameters[parameters["parameter"].eq(CORRELATION) & parameters["detach_pct"].notna()]
    for model in in_model_order(curves["model"].unique()):
        own = curves[curves["model"] == model]
        detach = own.loc[own["date"] == own["date"].max(), "detach_pct"].min()
        series = [
            lines.parameter_line(tenor, style, rows)
            for style, tenor, rows in _by_tenor(own[own["detach_pct"] == detach], results.tenors)
        ]
        title, unit = f"{model}: {CORRELATION} {detach:g}%", parameter_unit(model, CORRELATION)
        yield lines_chart(f"{model}-equity", title, unit, series)


def _joint_parameters(results: Results, lines: DateLines) -> Iterator[Chart]:
    # Each tenor holds a copy. That of a tenor quoted the day before knows best if it jumped.
    fitted = results.fitted_parameters.sort_values("previous_date", ascending=False, kind="stable")
    for model in filter(is_joint, in_model_order(fitted["model"].unique())):
        own = fitted[fitted["model"] == model].drop_duplicates(["date", "parameter", "detach_pct"])
        for name, rows in own.groupby("parameter"):
            yield lines.parameter_chart(model, name, rows)


def _by_tenor(rows: pd.DataFrame, tenors: list[str]) -> Iterator[tuple[int, str, pd.DataFrame]]:
    for style, tenor in enumerate(tenors):
        if not (own := rows[rows["tenor"] == tenor]).empty:
            yield style, tenor, own
