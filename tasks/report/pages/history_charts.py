"""The charts of a history page. Every series has one value, or None, for each date."""

from collections.abc import Iterator

import pandas as pd

from tranchery.pricing.models.registry import MEAN_LOADING, parameter_unit
from tranchery.tasks.report.labels import QUOTE_UNITS, in_model_order, quote_unit, tranche_label
from tranchery.tasks.report.load import Results
from tranchery.tasks.report.measures.baselines import baseline_errors, root_mean_square
from tranchery.tasks.report.pages.date_lines import DateLines, is_wide, lines_chart
from tranchery.tasks.report.widgets import Chart, Json, line, points

_QUOTE_FORMS = {"spread_bp": "spreads", "upfront_pct": "upfronts", "price_pct": "prices"}


class HistoryCharts:
    """`results` hold one tenor, and one snapshot a date."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self._lines = DateLines(results.snapshots["date"])

    def fit(self) -> Iterator[Chart]:
        fits, forecasts = self._results.fits, self._results.forecasts
        fits = fits.assign(**{kind: fits["status"] == kind for kind in ("partial", "failed")})
        yield lines_chart(
            "rmse",
            "Fit on the day",
            "RMSE, bid-ask widths",
            self._lines.by_model(fits.round({"rmse": 3}), "rmse", ("partial", "failed")),
            "Root mean square error over the tranches. Under 0.5, they are typically inside "
            "bid and ask.",
        )
        if not forecasts.empty:
            errors = root_mean_square(forecasts, ["error"], ["model", "date"]).reset_index()
            snapshots = self._results.snapshots["snapshot"]
            baselines = [
                line(baseline.name, baseline.style, own.reindex(snapshots).round(3))
                for baseline, own in baseline_errors(forecasts)
            ]
            yield lines_chart(
                "next-day",
                "Next-day error",
                "RMSE, widths",
                [*self._lines.by_model(errors.round({"error": 3}), "error"), *baselines],
                "Each date repriced with the previous date's parameters and its own spreads.",
                log=is_wide(errors["error"]) and bool(errors["error"].min() > 1e-3),
                noisy=True,
            )

    def heat_map(self) -> Iterator[Chart]:
        prices = self._results.prices[["date", "model", "attach_pct", "detach_pct", "error"]]
        rows = [
            {
                "model": model,
                "tranche": tranche_label(*strikes),
                "z": points(self._lines.values(tranche, "error").round(2) + 0.0),
            }
            for model in in_model_order(prices["model"].unique())
            for strikes, tranche in prices[prices["model"] == model].groupby(
                ["attach_pct", "detach_pct"]
            )
        ]
        if rows:
            yield Chart(
                "errors",
                "Error by tranche and date",
                {"type": "heat", "rows": rows, "unit": "model minus market, bid-ask widths"},
                "Darker is further from the mid, either way; the signed mean follows each row. "
                "Hatched was not priced. Where dates share a cell, it shows the worst.",
            )

    def curves(self) -> Iterator[Chart]:
        for model, rows in self._parameters(curves=True):
            yield from self._parameter_charts(model, rows)

    def scalars(self) -> Iterator[Iterator[Chart]]:
        """Each model's charts. Those of a long history are large, so they come one by one."""
        for model, rows in self._parameters(curves=False):
            yield self._parameter_charts(model, rows)

    def market(self) -> Iterator[Chart]:
        for form, quotes in self._results.tranche_quotes.groupby("quote_type"):
            yield self._quotes("Tranche", form, quotes)
        for form, quotes in self._results.index_quotes.groupby("quote_type"):
            yield self._quotes("Index", form, quotes.assign(attach_pct=0, detach_pct=100))
        for form, levels in self._results.reference_levels.groupby("quote_type"):
            yield from self._reference(form, levels)
        fits = self._results.fits
        if fits["index_error_bp"].notna().any():
            yield lines_chart(
                "index-error",
                "Index error",
                "model minus market, bp",
                self._lines.by_model(fits.round({"index_error_bp": 2}), "index_error_bp"),
                "A model that moves the marginals can fit the tranches and miss the index.",
            )
        parameters = self._results.parameters
        loadings = parameters[parameters["parameter"] == MEAN_LOADING].drop_duplicates("snapshot")
        if not loadings.empty:
            yield lines_chart(
                "loading",
                "Average loading",
                parameter_unit("", MEAN_LOADING),
                [self._lines.line(MEAN_LOADING, 0, loadings, "value")],
                "From share prices where the store has them, otherwise the default loading.",
                legend=False,
            )

    def _parameters(self, *, curves: bool) -> Iterator[tuple[str, pd.DataFrame]]:
        """By model, the fitted parameters that are curves over detachments, or the others."""
        fitted = self._results.fitted_parameters
        points_of_curve = fitted.groupby(["model", "parameter"])["detach_pct"].transform("count")
        fitted = fitted[points_of_curve.gt(0) == curves]
        for model in in_model_order(fitted["model"].unique()):
            yield model, fitted[fitted["model"] == model]

    def _parameter_charts(self, model: str, parameters: pd.DataFrame) -> Iterator[Chart]:
        for name, rows in parameters.groupby("parameter"):
            yield self._lines.parameter_chart(model, name, rows)

    def _reference(self, form: str, levels: pd.DataFrame) -> Iterator[Chart]:
        unit, name = QUOTE_UNITS[form], f"reference-{_QUOTE_FORMS[form]}"
        series = [self._lines.line("reference", 0, levels, "reference")]
        has_close = levels["close"].notna().any()
        if has_close:
            series.append(self._lines.line("close", 1, levels, "close"))
        note = "The index level at which the tranches were quoted."
        yield lines_chart(name, "Reference level", unit, series, note)
        if has_close:
            distance = [self._lines.line("distance", 0, levels, "distance")]
            yield lines_chart(
                f"{name}-distance", "Reference minus close", unit, distance, legend=False
            )

    def _quotes(self, subject: str, form: str, quotes: pd.DataFrame) -> Chart:
        # A spread is the same quote whatever coupon the contract trades on.
        coupons = quotes["coupon_bp"].fillna(0) * (form != "spread_bp")
        series: list[Json] = []
        for (attach, detach, coupon), rows in quotes.groupby(["attach_pct", "detach_pct", coupons]):
            name = "index" if subject == "Index" else tranche_label(attach, detach)
            name += quote_unit(form, coupon).removeprefix(QUOTE_UNITS[form])
            series.append(self._lines.line(name, len(series), rows, "mid"))
        title = f"{subject} {_QUOTE_FORMS[form]}"
        log = form == "spread_bp" and is_wide(quotes["mid"])
        name = title.lower().replace(" ", "-")
        return lines_chart(name, title, f"mid, {QUOTE_UNITS[form]}", series, log=log)
