"""A market that prices and calibrates in the users' units, and the outcome of a calibration."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from tranchery.api.arguments import number_within
from tranchery.pricing.arrays import finite
from tranchery.pricing.calibration.parameters import Parameters
from tranchery.pricing.errors import PricingError
from tranchery.pricing.findings import Finding
from tranchery.pricing.market.market import Market
from tranchery.pricing.models.implied_correlations import implied_correlations
from tranchery.pricing.models.registry import load_model
from tranchery.pricing.valuation.loss_spline import LossSpline
from tranchery.tasks.calibrate.fitting import fit
from tranchery.tasks.calibrate.rows import as_typed, calibration_rows, fit_row
from tranchery.tasks.display import Display, Displayed, Rows
from tranchery.tasks.errors import InputError
from tranchery.tasks.price.notes import breach_notes
from tranchery.tasks.price.request import interpolation_named
from tranchery.tasks.settings import Settings, known_model, settings_from

_PARAMETER_COLUMNS = [
    "parameter",
    "detach_pct",
    "value",
    "at_bound",
    "standard_error",
    "low",
    "high",
]
_PRICE_COLUMNS = ["attach_pct", "detach_pct", "quote_type", "market", "fitted", "width"]


@dataclass(frozen=True, eq=False)
class Fit(Displayed):
    """One model's calibration. Fields and columns are those of the store's result tables."""

    model: str
    status: str
    reason: str | None
    rmse: float | None
    ape_bp: float | None
    index_error_bp: float | None
    parameters: pd.DataFrame = field(repr=False)
    prices: pd.DataFrame = field(repr=False)
    findings: pd.DataFrame = field(repr=False)
    _solved: Parameters = field(repr=False)

    def _display(self) -> Display:
        errors = {name: getattr(self, name) for name in ("rmse", "ape_bp", "index_error_bp")}
        tables = {
            "": [errors],
            "Parameters": _rows(self.parameters),
            "Prices": _rows(self.prices),
            "Findings": _rows(self.findings),
        }
        return Display(f"{self.model}: {self.status}", tables, [self.reason] if self.reason else [])


ParameterValues: TypeAlias = Mapping[str, float | Mapping[float, float]] | pd.DataFrame | None


class TrancheMarket(Displayed):
    """One date's curves, pool and tranche quotes. `build_market` and `textbook_market` make it."""

    def __init__(
        self, market: Market, label: str, names: Sequence[str], coupon: float, settings: Settings
    ) -> None:
        self._market, self._label, self._names = market, label, names
        self._coupon, self._settings = coupon, settings

    def __repr__(self) -> str:
        return f"<TrancheMarket {self._summary()}>"

    def _display(self) -> Display:
        return Display(self._summary(), {"Findings": _rows(self.findings)})

    def _summary(self) -> str:
        pool, count = self._market.pool, len(self._market.tranches)
        return f"{self._label}: {pool.kind} pool of {pool.size}, {count} tranches"

    @property
    def findings(self) -> pd.DataFrame:
        """What looks wrong in the quotes, and each assumption that was made."""
        return _findings(self._market.findings)

    @property
    def pool(self) -> pd.DataFrame:
        """A row per surviving name, or one for a uniform or large pool, as the models see it."""
        pool = self._market.pool
        return pd.DataFrame(
            {
                "name": self._names if len(self._names) == len(pool.weights) else ["(average)"],
                "weight_pct": 100 * pool.weights,
                "recovery_pct": 100 * pool.recoveries,
                "loading": pool.loadings,
                "default_probability_pct": 100 * pool.default_probabilities[:, -1],
            }
        )

    def calibrate(
        self, model: str, *, objective: str | None = None, fixed: Mapping[str, float] | None = None
    ) -> Fit:
        """Fit `model` to the quoted tranches. Raises `PricingError` where the store says failed."""
        if not self._market.tranches:
            raise InputError("There is nothing to calibrate to: give build_market tranche_quotes.")
        chosen = {
            "objective": objective or self._settings.objective,
            "fixed": self._settings.fixed if fixed is None else {known_model(model): fixed},
        }
        options = settings_from(chosen, "calibrate").fit_options(model)
        (calibration,) = fit(model, [self._market], options)
        rows = calibration_rows(self._market, calibration)
        return Fit(
            model,
            **fit_row(calibration),
            parameters=pd.DataFrame(rows["parameters"], columns=_PARAMETER_COLUMNS).astype(
                dict.fromkeys(("detach_pct", "standard_error", "low", "high"), float)
            ),
            prices=pd.DataFrame(rows["prices"], columns=_PRICE_COLUMNS),
            findings=_findings(calibration.findings),
            _solved=calibration.parameters,
        )

    def price(
        self,
        model: str | Fit,
        parameters: ParameterValues = None,
        *,
        tranches: Sequence[tuple[float, float]] | None = None,
        coupon_bp: float | None = None,
        interpolation: str = "linear",
    ) -> pd.DataFrame:
        """The quoted tranches, or these (attach_pct, detach_pct) pairs, under a fit or a model.

        The upfront is on `coupon_bp`; by default the tranche's quoted coupon, or else the index's.
        """
        name, values = model_and_parameters(model, parameters)
        bounds = self._bounds(tranches)
        quoted = {(t.attachment, t.detachment): t.quote.coupon for t in self._market.tranches}
        if coupon_bp is None:
            given = (quoted.get(pair) for pair in bounds)
            coupons = np.array([self._coupon if coupon is None else coupon for coupon in given])
        else:
            coupons = np.full(len(bounds), number_within("coupon_bp", coupon_bp, 0, 1e5) / 1e4)
        chosen = interpolation_named(interpolation)
        pricer = chosen.applied_to(load_model(name), self._market, values)
        legs = pricer.legs(self._market, values, bounds)
        if isinstance(pricer, LossSpline):
            for note in breach_notes(self._market, bounds, pricer, values):
                warnings.warn(note, stacklevel=2)
        if not np.isfinite([legs.protection, legs.risky_annuity]).all():
            raise PricingError(f"{name} gives no price with these parameters.")
        return _by_tranche(
            bounds,
            par_spread_bp=1e4 * legs.par_spread,
            upfront_pct=100 * legs.upfront(coupons),
            coupon_bp=[as_typed(1e4 * coupon) for coupon in coupons],
            expected_loss_pct=100 * legs.expected_loss,
            protection_pct=100 * legs.protection,
            risky_annuity=legs.risky_annuity,
        )

    def implied_correlations(
        self, model: str | Fit, parameters: ParameterValues = None
    ) -> pd.DataFrame:
        """The Gaussian correlations of a model's prices of the quoted tranches; NaN where none."""
        name, values = model_and_parameters(model, parameters)
        bounds = self._bounds(None)
        implied = implied_correlations(load_model(name), self._market, values)
        return _by_tranche(
            bounds,
            base_correlation=np.array(implied.base, dtype=float),
            compound_correlation=np.array(implied.compound, dtype=float),
            compound_correlation_upper=np.array(implied.compound_upper, dtype=float),
        )

    def _bounds(self, tranches: Sequence[tuple[float, float]] | None) -> list[tuple[float, float]]:
        if tranches is None:
            if not self._market.tranches:
                raise InputError("No tranches are quoted. Name some, as tranches=[(0, 3), (3, 7)].")
            return [(tranche.attachment, tranche.detachment) for tranche in self._market.tranches]
        pairs = finite("tranches", tranches)
        if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
            raise InputError("tranches must be pairs in percent, such as [(0, 3), (3, 7)].")
        for low, high in pairs:
            if not 0 <= low < high <= 100:
                raise InputError(f"{low:g}-{high:g}% is no tranche: it must rise, within 0 to 100.")
            if self._market.strike(high / 100) <= self._market.strike(low / 100):
                raise InputError(f"Past defaults have used up the {low:g}-{high:g}% tranche.")
        return [(low / 100, high / 100) for low, high in pairs.tolist()]


def model_and_parameters(model: str | Fit, values: ParameterValues) -> tuple[str, Parameters]:
    """From a fit, or from a model's name with a dict or with rows of the `parameters` table."""
    if isinstance(model, Fit) != (values is None):
        raise InputError("Give either a Fit, or a model's name and its parameters.")
    if isinstance(model, Fit):
        if model.parameters.empty:
            raise InputError(f"This {model.model} fit has no parameters. {model.reason}")
        return model.model, model._solved
    if isinstance(values, pd.DataFrame):
        values = _from_rows(values)
    if not isinstance(values, Mapping):
        raise InputError('parameters must be a dict, such as {"rho": 0.3}, or a DataFrame.')
    return known_model(model), Parameters.of(**{k: _parameter(k, v) for k, v in values.items()})


def _parameter(name: str, value: Any) -> float | dict[float, float]:
    if not hasattr(value, "items"):
        return number_within(name, value, -np.inf, np.inf)
    return {
        number_within(f"A detachment of {name}", detach_pct, 1e-6, 100) / 100: number_within(
            name, point, -np.inf, np.inf
        )
        for detach_pct, point in value.items()
    }


def _from_rows(rows: pd.DataFrame) -> dict[str, Any]:
    key = ["parameter", "detach_pct"]
    if not {*key, "value"} <= set(rows.columns) or rows.duplicated(key).any():
        raise InputError("parameters must be one result's rows of parameter, detach_pct and value.")
    return {
        str(name): group["value"].iloc[0]
        if group["detach_pct"].isna().all()
        else group.set_index("detach_pct")["value"]
        for name, group in rows.groupby("parameter")
    }


def _by_tranche(bounds: Sequence[tuple[float, float]], **columns: Any) -> pd.DataFrame:
    strikes = [[as_typed(100 * strike) for strike in pair] for pair in bounds]
    return pd.DataFrame(strikes, columns=["attach_pct", "detach_pct"]).assign(**columns)


def _rows(frame: pd.DataFrame) -> Rows:
    """Without the columns that are empty, and with blanks for NaN."""
    filled = frame.dropna(axis="columns", how="all")
    return list(filled.astype(object).where(filled.notna(), None).to_dict("records"))


def _findings(findings: Sequence[Finding]) -> pd.DataFrame:
    rows = [(item.kind, item.severity.value, item.subject, item.message) for item in findings]
    return pd.DataFrame(rows, columns=["kind", "severity", "subject", "message"])
