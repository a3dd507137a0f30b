"""One loss process for all tenors, after Longstaff and Rajan's (2008) three levels of risk.

Each name's expected loss is split, period by period, between a catastrophe that takes nearly all
names, a recession that takes a share of them, and own defaults under a Gaussian copula. It keeps
every name's default probabilities and expected losses, and admits no arbitrage across strikes or
maturities. At most one shock comes. See docs/methods/common-shock.md.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from tranchery.pricing.arrays import Array
from tranchery.pricing.calibration.fit import best_parameters, obstacle_to_fit
from tranchery.pricing.calibration.options import FitOptions, Objective
from tranchery.pricing.calibration.parameters import Parameters
from tranchery.pricing.calibration.ranges import with_profile_ranges
from tranchery.pricing.calibration.result import Calibration, Status, assess
from tranchery.pricing.calibration.search_space import Axis, Space, log_axis
from tranchery.pricing.engine.precision import FULL
from tranchery.pricing.findings import Finding, Severity
from tranchery.pricing.market.market import Market
from tranchery.pricing.models.base.model import BaseWeights, Model, first_order_changes
from tranchery.pricing.models.common_shock.losses import base_losses, write_downs
from tranchery.pricing.models.common_shock.name_losses import shock_gradient
from tranchery.pricing.models.common_shock.name_shocks import Split, changes_through_shocks
from tranchery.pricing.models.common_shock.process import ShockProcess
from tranchery.pricing.models.common_shock.residuals import TenorResiduals
from tranchery.pricing.models.common_shock.shocks import Shocks, split_curves

# One tenor says nothing of how the shares grow. Fits to several tenors gave 1.0 to 1.4.
_USUAL_GROWTH = {"severity_growth": 1.2, "recession_growth": 1.2, "catastrophe_growth": 1.2}
_USUAL = {**_USUAL_GROWTH, "severity": 0.2}  # held in this order while the quotes are too few
_SHARE = log_axis("share", 0.005, 0.95, likely=(0.05, 0.5))
_AXES = (
    replace(
        _SHARE,
        name="catastrophe_share",
        allowed=lambda fixed: (0.0, max(1.0 - fixed.get("recession_share", 0.0), 0.0)),
    ),
    replace(
        _SHARE,
        name="recession_share",
        decode=lambda x, known: _SHARE.decode(x, known) * (1.0 - known["catastrophe_share"]),
    ),
    log_axis("severity", 0.04, 0.7, likely=(0.1, 0.35)),
    Axis("rho", (0.0, 3.2), lambda x, known: x / 4, likely=(0.1, 1.6)),
    *(log_axis(name, 0.7, 2.0, likely=(1.05, 1.35)) for name in _USUAL_GROWTH),
)


class CommonShock(Model):
    def base_losses(self, market: Market, parameters: Parameters, strikes: Array) -> Array:
        return base_losses(market.pool, _shocks(market, parameters), strikes, FULL)

    def write_downs(self, market: Market, parameters: Parameters, strikes: Array) -> Array | None:
        """Recoveries are not in proportion to losses, so the write-downs are the model's own."""
        if not market.schedule.writes_down:
            return None
        return write_downs(market.pool, _shocks(market, parameters), strikes)

    def changes_by_name(
        self, market: Market, parameters: Parameters, weights: BaseWeights, moves: Array
    ) -> Array:
        pool, shocks = market.pool, _shocks(market, parameters)
        direct, by_shocks = shock_gradient(pool, shocks, weights)
        split = Split(pool, market.schedule.times, parameters, shocks)
        return first_order_changes(direct, moves) + changes_through_shocks(split, by_shocks, moves)

    def loss_process(
        self, market: Market, parameters: Parameters, strike: float = 1.0
    ) -> ShockProcess:
        return ShockProcess(market.pool, _shocks(market, parameters))

    def calibrate(self, market: Market, options: FitOptions) -> Calibration:
        return self.calibrate_tenors([market], options)[0]

    def calibrate_tenors(self, markets: Sequence[Market], options: FitOptions) -> list[Calibration]:
        quoted = [market for market in markets if market.tranches]
        held = _held(quoted, options.fixed)
        space = Space(_AXES, {**held, **options.fixed})
        match_equity = _matches_equity(quoted, options)
        if obstacle := obstacle_to_fit(quoted, space, match_equity):
            return [
                Calibration(Status.PARTIAL, obstacle, fitted=(None,) * len(market.tranches))
                for market in markets
            ]
        errors = TenorResiduals(quoted, space, as_spreads=match_equity)
        parameters, shortfalls = best_parameters(errors, space, quoted[0], match_equity)
        return [
            assess(
                market,
                parameters,
                self.legs(market, parameters),
                market.pool.expected_loss,
                shortfalls=shortfalls if market.tranches else ["No tranche is quoted."],
                findings=_choices(quoted, held, options),
            )
            for market in markets
        ]

    def with_ranges(
        self, markets: Sequence[Market], parameters: Parameters, options: FitOptions
    ) -> Parameters:
        if not parameters.items:
            return parameters
        quoted = [market for market in markets if market.tranches]
        space = Space(_AXES, {**_held(quoted, options.fixed), **options.fixed})
        errors = TenorResiduals(quoted, space)
        return with_profile_ranges(
            parameters,
            space,
            errors.exact,
            cheap=errors.medium,
            equity_matched=_matches_equity(quoted, options),
        )


def _shocks(market: Market, parameters: Parameters) -> Shocks:
    return split_curves(market.pool, market.schedule.times, parameters)


def _matches_equity(markets: Sequence[Market], options: FitOptions) -> bool:
    return options.objective == Objective.EQUITY_MATCHED and len(markets) == 1


def _held(markets: Sequence[Market], fixed: Mapping[str, float]) -> dict[str, float]:
    """The parameters that these quotes cannot determine, at their usual values."""
    spare = sum(map(_independent_quotes, markets)) - (len(_AXES) - len(fixed))
    held = {}
    for name, value in _USUAL.items():
        if name not in fixed and (spare < 0 or (len(markets) == 1 and name in _USUAL_GROWTH)):
            held[name], spare = value, spare + 1
    return held


def _independent_quotes(market: Market) -> int:
    """Tranches that cover the whole pool add up to the index, so one of them says nothing new."""
    covered = sum(
        market.strike(t.detachment) - market.strike(t.attachment) for t in market.tranches
    )
    return len(market.tranches) - math.isclose(covered, 1.0)


def _choices(
    markets: Sequence[Market], held: Mapping[str, float], options: FitOptions
) -> list[Finding]:
    """What the fit did that the settings did not ask for."""
    findings = []
    if held:
        values = ", ".join(f"{name} = {value:g}" for name, value in sorted(held.items()))
        message = (
            f"The quoted tenors and tranches are too few to fit these, so they are held: {values}."
        )
        findings.append(Finding("held_parameters", Severity.INFO, "common_shock", message))
    if options.objective == Objective.EQUITY_MATCHED and len(markets) > 1:
        message = "One fit cannot match the equity of several tenors, so it minimised the RMSE."
        findings.append(Finding("objective_not_used", Severity.INFO, "common_shock", message))
    return findings


COMMON_SHOCK = CommonShock()
