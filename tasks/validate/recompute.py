"""Our values for a row of each table in printed.toml, in the unit that the table prints."""

import datetime as dt
import functools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from tranchery.pricing.calibration.options import FitOptions, Objective
from tranchery.pricing.calibration.parameters import Parameters
from tranchery.pricing.calibration.result import Calibration
from tranchery.pricing.contracts.pool import PoolKind
from tranchery.pricing.curves.discount import build_discount_curve
from tranchery.pricing.curves.hazard import CdsGrid
from tranchery.pricing.curves.upfront_conversion import flat_curves
from tranchery.pricing.market.from_snapshot import build_market
from tranchery.pricing.market.market import Conventions, Market
from tranchery.pricing.market.spread_derivatives import spread_derivatives
from tranchery.pricing.market.textbook_pool import textbook_market
from tranchery.pricing.models.registry import load_model
from tranchery.pricing.models.vg_structural.index_curve_fit import CurveFit, fit_curve
from tranchery.pricing.models.vg_structural.model import (
    VG_STRUCTURAL,
    VG_STRUCTURAL_A,
    VG_STRUCTURAL_C,
    Structural,
)
from tranchery.pricing.papers.scenarios.break_even import nth_spread
from tranchery.pricing.papers.scenarios.loss_processes import basket_process
from tranchery.pricing.quotes.snapshot import RateQuote, RateType
from tranchery.pricing.valuation.name_risk import cs01s
from tranchery.pricing.valuation.spearman import spearman_rho
from tranchery.pricing.valuation.trade import Trade
from tranchery.tasks.validate.markets import (
    Published,
    flat_names,
    moosbrucker_average,
    spread_quotes,
)

Values = Iterable[float | None]
_RESTRICTIONS: tuple[dict[str, float], ...] = ({"theta": 0.0}, {"nu": 1.0}, {})
_LOSS_GIVEN_DEFAULT = 0.6


@dataclass(frozen=True)
class Case:
    published: Published
    table: Mapping[str, Any]
    row: Mapping[str, Any]

    @property
    def values(self) -> dict[str, float]:
        return dict(self.row.get("parameters", {}))

    def spreads(self, market: Market, bounds: list[tuple[float, float]]) -> Values:
        legs = load_model(self.row["model"]).legs(market, Parameters.of(**self.values), bounds)
        return list(1e4 * legs.par_spread)

    def equity_matched(self, market: Market) -> Values:
        fit = _fit(self.row["model"], market, self.values)
        return [value and 1e4 * value for value in fit.fitted]


def _fit(model: str, market: Market, fixed: Mapping[str, float] | None = None) -> Calibration:
    return load_model(model).calibrate(market, FitOptions(Objective.EQUITY_MATCHED, fixed or {}))


def _curve(model: str, market: Market, name: str = "rho", scale: float = 100.0) -> Values:
    solved = {
        p.detachment: scale * p.value for p in _fit(model, market).parameters if p.name == name
    }
    return [solved.get(tranche.detachment) for tranche in market.tranches]


def _markit_upfronts(case: Case) -> Values:
    table, maturity = case.table, dt.date.fromisoformat(case.row["label"])
    rates = [RateQuote(tenor, RateType.DEPOSIT, rate) for tenor, rate in table["deposits"].items()]
    rates += [RateQuote(tenor, RateType.SWAP, rate) for tenor, rate in table["swaps"].items()]
    grid = CdsGrid(
        table["date"], build_discount_curve(table["date"], "USD", tuple(rates)), [maturity]
    )
    for spread, recovery in table["contracts"]:
        yield 1e7 * flat_curves(grid, maturity, recovery, spread).upfront(0.01)[0]


def _hull_example(case: Case) -> Values:
    return case.spreads(textbook_market(0.0083 * _LOSS_GIVEN_DEFAULT, rate=0.035), [(0.03, 0.06)])


def _hull_correlations(case: Case) -> Values:
    market = case.published.uniform("2007-01-31", 0.00382 * _LOSS_GIVEN_DEFAULT)
    return _curve(case.row["model"], market)


def _hull_white_cdo(case: Case) -> Values:
    market = textbook_market(0.01 * _LOSS_GIVEN_DEFAULT, size=100, rate=0.05)
    return case.spreads(market, [(0.0, 0.03), (0.03, 0.06), (0.06, 0.1), (0.1, 1.0)])


def _hull_white_nth(case: Case) -> Values:
    market = textbook_market(0.01 * _LOSS_GIVEN_DEFAULT, size=10, rate=0.05)
    basket = basket_process(case.row["model"], market, Parameters.of(**case.values), None)
    return [1e4 * nth_spread(basket, market.schedule, nth) for nth in range(1, 11)]


def _lehman_deltas(case: Case) -> Values:
    table = case.table
    spreads = [50.0] * 50 + [150.0] * 50
    snapshot = flat_names(table["date"], table["maturity"], spreads, rate=0.052)
    market, model = build_market(snapshot), load_model("base_correlation")
    derivatives = spread_derivatives(snapshot, Conventions.MARKET, market)
    detachments = [percent / 100 for percent in table["detach_pct"]]
    curves = [Parameters.of(rho=dict(zip(detachments, c, strict=True))) for c in table["curves"]]
    for bounds in pairwise([0.0, *detachments]):
        protection = Trade(bounds, 0.0, market)
        risks = np.mean([cs01s(protection, model, curve, derivatives) for curve in curves], axis=0)
        yield 1e7 * risks[spreads.index(case.row["spread_bp"]), 0]


def _cui_ma_market(case: Case) -> Market:
    return case.published.uniform("2005-02-08", 0.0029)


def _cui_ma_spearman(case: Case) -> Values:
    for column in case.table["columns"]:
        p, q = map(float, column.split(","))
        yield spearman_rho("mgb2_copula", Parameters.of(p=p, q=q))


def _cui_ma_copula_spearman(case: Case) -> Values:
    students = [("double_t", {"nu": nu}) for nu in (5.0, 4.0, 3.0)]
    for model, fixed in (("gaussian", {}), ("clayton", {}), *students):
        yield spearman_rho(model, _fit(model, _cui_ma_market(case), fixed).parameters)


def _cui_ma_base(case: Case) -> Values:
    tranches = spread_quotes(case.row["spreads"])
    return _curve(
        "base_correlation", textbook_market(0.0029, kind=PoolKind.LARGE, tranches=tranches)
    )


def _cui_ma_theorem(case: Case) -> Values:
    for a in case.table["columns"]:
        parameters = Parameters.of(a=float(a), **case.values)
        yield 1e4 * load_model("mgb2").legs(_cui_ma_market(case), parameters).par_spread[0]


def _moosbrucker_correlations(case: Case) -> Values:
    market = case.published.uniform("2005-06-24", kind=PoolKind.LARGE)
    return _curve("compound_correlation", market, scale=1.0)


@functools.cache
def _index_curve(**fixed: float) -> CurveFit:
    return fit_curve(moosbrucker_average(), fixed)


def _structural(model: Structural, fixed: Mapping[str, float], paths: int) -> Calibration:
    held = {parameter.name: parameter.value for parameter in _index_curve(**fixed).parameters}
    return replace(model, paths=paths).calibrate(moosbrucker_average(), FitOptions(fixed=held))


def _moosbrucker_curve(case: Case) -> Values:
    return [1e4 * _index_curve(**fixed).error for fixed in _RESTRICTIONS]


def _moosbrucker_extensions(case: Case) -> Values:
    fits = (_structural(model, case.values, 4096) for model in (VG_STRUCTURAL_A, VG_STRUCTURAL_C))
    return [fit.ape and 1e4 * fit.ape for fit in fits]


def _moosbrucker_base_case(case: Case) -> Values:
    equity, *others = np.array(_structural(VG_STRUCTURAL, case.values, 8192).fitted, dtype=float)
    return [100 * equity, *(1e4 * spread for spread in others)]


def _moosbrucker_copulas(case: Case) -> Values:
    students = [("double_t", {"nu": nu}) for nu in (5.0, 4.0)]
    for model, fixed in (("gaussian", {}), *students, ("vg_symmetric", {}), ("vg", {})):
        yield 1e4 * (_fit(model, moosbrucker_average(PoolKind.LARGE), fixed).ape or math.nan)


def _kms_rmse(case: Case) -> Values:
    for date in case.table["columns"]:
        market = case.published.uniform(date, case.row.get("spreads", {}).get(date))
        yield load_model(case.row["model"]).calibrate(market, FitOptions()).rmse


def _kms_prices(case: Case) -> Values:
    """The model's nearest prices to the printed ones, measured in the market's widths."""
    market = case.published.uniform(case.row["label"], case.row["spread"])
    tranches = []
    for tranche, printed in zip(market.tranches, case.row["printed"], strict=True):
        quote = tranche.quote
        mid, half = printed / quote.type.per_unit, quote.width / 2
        moved = replace(quote, mid=mid, bid=mid - half, ask=mid + half)
        tranches.append(replace(tranche, quote=moved))
    model = load_model(case.table["model"])
    fit = model.calibrate(replace(market, tranches=tuple(tranches)), FitOptions())
    for tranche, value in zip(tranches, fit.fitted, strict=True):
        yield value and value * tranche.quote.type.per_unit


RECOMPUTE: dict[str, Callable[[Case], Values]] = {
    "markit_upfronts": _markit_upfronts,
    "hull_example": _hull_example,
    "hull_compound": _hull_correlations,
    "hull_base": _hull_correlations,
    "hull_white_cdo": _hull_white_cdo,
    "hull_white_nth": _hull_white_nth,
    "bgl_spreads": lambda case: case.equity_matched(case.published.names("2005-02-08")),
    "bgl_correlations": lambda case: _curve(case.row["model"], case.published.names("2005-02-08")),
    "lehman_deltas": _lehman_deltas,
    "cui_ma_mgb2": lambda case: case.equity_matched(_cui_ma_market(case)),
    "cui_ma_copulas": lambda case: case.equity_matched(_cui_ma_market(case)),
    "cui_ma_spearman": _cui_ma_spearman,
    "cui_ma_copula_spearman": _cui_ma_copula_spearman,
    "cui_ma_base": _cui_ma_base,
    "cui_ma_theorem": _cui_ma_theorem,
    "moosbrucker_correlations": _moosbrucker_correlations,
    "moosbrucker_curve": _moosbrucker_curve,
    "moosbrucker_extensions": _moosbrucker_extensions,
    "moosbrucker_base_case": _moosbrucker_base_case,
    "moosbrucker_copulas": _moosbrucker_copulas,
    "kms_lambdas": lambda case: _curve(
        "base_lambda", case.published.uniform(case.row["label"]), "lambda", 1.0
    ),
    "kms_rmse": _kms_rmse,
    "kms_rivals": _kms_rmse,
    "kms_random_loadings": _kms_prices,
}
