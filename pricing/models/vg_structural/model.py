"""Moosbrucker's (2006, §3) structural model: equal firms whose values are VG processes.

theta, nu and sigma are fitted to the index curve with the barrier at half the firm's value, then
the dependence parameter to the equity tranche by simulation. Whenever the model prices, the barrier
is moved until it gives the pool's spread to the tranches' maturity. That removes the curve's
residual there, and is how the model follows the index in deltas and from one day to the next.
"""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from tranchery.pricing.arrays import Array
from tranchery.pricing.calibration.options import FitOptions
from tranchery.pricing.calibration.parameters import Parameter, Parameters
from tranchery.pricing.calibration.result import Calibration, assess
from tranchery.pricing.contracts.legs import Legs
from tranchery.pricing.contracts.pool import Pool
from tranchery.pricing.contracts.simulated_legs import Paths, par_spread_error, standard_error
from tranchery.pricing.errors import PricingError
from tranchery.pricing.market.market import Market
from tranchery.pricing.models.base.model import Model
from tranchery.pricing.models.base.simulated_pool import SimulatedPool
from tranchery.pricing.models.vg_structural.index_curve_fit import (
    distance_to_default,
    firm_value,
    fit_curve,
)
from tranchery.pricing.models.vg_structural.process import FirmValue, Sharing, steps_until
from tranchery.pricing.models.vg_structural.simulation import simulate_defaults
from tranchery.pricing.quotes.quote import QuoteType, TrancheQuote

_MOST_FIRM_STEPS = 2**31  # per pricing: larger pools and longer tenors get fewer paths
_SLOPE_STEP = 0.02


@dataclass(frozen=True)
class Structural(Model):
    """`dependence` names the parameter in [0, 1] that `sharing` takes; the base case has none."""

    dependence: str | None
    sharing: Callable[[float], Sharing]
    paths: int = 32_768
    seed: int = 2006
    is_simulated = True

    def calibrate(self, market: Market, options: FitOptions) -> Calibration:
        curve = fit_curve(market, options.fixed)
        firm = firm_value(market, Parameters(curve.parameters))
        barrier = Parameter("barrier", math.exp(-distance_to_default(market, firm)))
        items = [*curve.parameters, barrier, Parameter("curve_error", curve.error)]
        shortfalls = [curve.shortfall] if curve.shortfall else []
        score = functools.partial(assess, market, findings=curve.findings)
        equity = next((t for t in market.tranches if market.strike(t.attachment) == 0), None)
        if equity is None and self.dependence and self.dependence not in options.fixed:
            shortfalls.append(f"No equity tranche is quoted to fit {self.dependence} to.")
            nothing = Legs(*np.empty((3, 0)))
            return score(Parameters(tuple(items)), nothing, None, priced=(), shortfalls=shortfalls)

        simulate = functools.lru_cache(maxsize=3)(self._simulator(market, firm))
        dependence = self._fit_dependence(market, equity, options.fixed, simulate)
        items += [dependence] if dependence else []
        paths = simulate(dependence.value if dependence else 0.0)
        quotes = [_simulated_quote(market, tranche, paths) for tranche in market.tranches]
        if equity and self.dependence not in options.fixed:
            shortfalls += _missed(equity, quotes[market.tranches.index(equity)].value, dependence)
        tranches = market.tranche_set()
        legs = tranches.legs(_base_losses(paths, tranches.strikes))
        parameters = Parameters((*items, *quotes))
        return score(parameters, legs, paths.lost.mean(axis=0), shortfalls=shortfalls)

    def base_losses(self, market: Market, parameters: Parameters, strikes: Array) -> Array:
        return _base_losses(self.simulate(market, parameters), strikes)

    def loss_process(
        self, market: Market, parameters: Parameters, strike: float = 1.0
    ) -> SimulatedPool:
        def simulate(pool: Pool, paths: int, seed: int) -> Paths:
            model = replace(self, paths=paths, seed=seed)
            return model.simulate(replace(market, pool=pool), parameters)

        return SimulatedPool(market.pool, simulate, self.paths, self.seed)

    def simulate(self, market: Market, parameters: Parameters) -> Paths:
        """The pool's histories. Its names are taken as equal, and as finitely many."""
        value = parameters[self.dependence] if self.dependence else 0.0
        return self._simulator(market, firm_value(market, parameters))(value)

    def _simulator(self, market: Market, firm: FirmValue) -> Callable[[float], Paths]:
        distance = distance_to_default(market, firm)
        size, times = market.pool.size, market.schedule.times
        paths = min(self.paths, _MOST_FIRM_STEPS // (size * int(steps_until(times)[-1])))
        loss_given_default = float(market.pool.losses.sum())

        def simulate(value: float) -> Paths:
            if not 0 <= value <= 1:
                raise PricingError(f"{self.dependence} must lie between 0 and 1, not {value:g}.")
            sharing = self.sharing(value)
            counts = simulate_defaults(
                firm, sharing, distance, size=size, times=times, paths=paths, seed=self.seed
            )
            defaulted = counts.astype(float) / size
            return Paths(defaulted * loss_given_default, defaulted * (1 - loss_given_default))

        return simulate

    def _fit_dependence(
        self,
        market: Market,
        equity: TrancheQuote | None,
        fixed: Mapping[str, float],
        simulate: Callable[[float], Paths],
    ) -> Parameter | None:
        if self.dependence is None:
            return None
        if equity is None or self.dependence in fixed:
            return Parameter(self.dependence, fixed[self.dependence])

        @functools.cache
        def overpricing(value: float) -> tuple[float, float]:
            """Of the equity tranche's protection, which falls with dependence; and its error."""
            upfronts = _legs(market, equity, simulate(value)).upfront(equity.quote.running)
            return float(upfronts.mean()) - equity.quote.upfront, standard_error(upfronts)

        for bound, sign in ((0.0, -1), (1.0, 1)):
            if sign * overpricing(bound)[0] >= 0:
                return Parameter(self.dependence, bound, at_bound=True)
        value = optimize.brentq(lambda trial: overpricing(trial)[0], 0.0, 1.0, xtol=2e-4)
        excess, error = overpricing(value)
        step = math.copysign(_SLOPE_STEP, 0.5 - value)
        slope = abs(overpricing(value + step)[0] - excess) / _SLOPE_STEP
        # An error of 1, the whole range, says that equity does not determine the parameter.
        return Parameter(self.dependence, value, standard_error=error / max(slope, error, 1e-12))


def _base_losses(paths: Paths, strikes: Array) -> Array:
    return np.array([np.minimum(paths.lost, strike).mean(axis=0) for strike in strikes])


def _legs(market: Market, tranche: TrancheQuote, paths: Paths) -> Legs:
    bounds = market.strike(tranche.attachment), market.strike(tranche.detachment)
    return paths.of_tranche(market.schedule, *bounds).legs(market.schedule)


def _simulated_quote(market: Market, tranche: TrancheQuote, paths: Paths) -> Parameter:
    legs, quote = _legs(market, tranche, paths), tranche.quote
    value = quote.implied_by(float(legs.protection.mean()), float(legs.risky_annuity.mean()))
    if quote.type is QuoteType.SPREAD:
        error = par_spread_error(legs)
    else:
        error = standard_error(legs.upfront(quote.running))
    return Parameter("simulated_quote", value, tranche.detachment, standard_error=error)


def _missed(equity: TrancheQuote, value: float, dependence: Parameter | None) -> list[str]:
    quote = equity.quote
    if dependence and not dependence.at_bound:
        return []
    if not dependence and abs(value - quote.mid) <= quote.width / 2:
        return []
    nearest = "with no dependence parameter"
    if dependence:
        nearest = f"at its nearest, {dependence.name} = {dependence.value:g},"
    unit, scale = "bp" if quote.type is QuoteType.SPREAD else "points", quote.type.per_unit
    return [
        f"The {equity.label} quote of {scale * quote.mid:.2f} {unit} is out of reach: "
        f"{nearest} the model gives {scale * value:.2f}."
    ]


VG_STRUCTURAL = Structural(None, lambda _: Sharing(1.0, 0.0))
VG_STRUCTURAL_A = Structural("a", lambda a: Sharing(a, 0.0))
VG_STRUCTURAL_B = Structural("b", lambda b: Sharing(1.0, b))
VG_STRUCTURAL_C = Structural("c", lambda c: Sharing(c * c, 1.0))
