"""Base correlation with a recovery that falls in bad states, as the market has quoted since 2008.

F is a name's default probability, R its recovery, and g(p) = Φ((Φ⁻¹(p) - √rho z) / √(1 - rho)).

    Krekel (2008):  P(0.1 | z) = g(0.35 F),  P(R | z) = g(0.65 F) - g(0.35 F),
                    P(2R - 0.1 | z) = g(F) - g(0.65 F)
    Amraoui and Hitier (2008):  1 - R(z) = (1 - floor) g(F (1 - R) / (1 - floor)) / g(F)

Both keep F and the expected loss, and fit nothing but `rho`. They give the recovery of the names
that have defaulted by each date, not at their default: it is revised as F grows.
"""

import functools

import numpy as np

from tranchery.pricing.arrays import Array
from tranchery.pricing.calibration.options import FitOptions
from tranchery.pricing.calibration.parameters import Parameter, Parameters, check_range
from tranchery.pricing.contracts.pool import Pool
from tranchery.pricing.engine import stochastic_recovery
from tranchery.pricing.engine.precision import FULL, Precision
from tranchery.pricing.engine.stochastic_recovery import RecoveryRule
from tranchery.pricing.market.market import Market
from tranchery.pricing.models.base.loss_process import LossProcess
from tranchery.pricing.models.base.revised_recovery import RevisedRecovery
from tranchery.pricing.models.base_correlation import BaseCorrelation

_KREKEL_CHANCES = np.array([0.35, 0.30, 0.35])
_LOWEST, _HIGHEST_MEAN = 0.1, 0.55  # a name outside this range of R keeps a constant recovery


class StochasticRecovery(BaseCorrelation):
    def greatest_loss(self, market: Market, parameters: Parameters) -> float:
        return self.rule(market.pool, parameters).greatest_loss

    def losses_at(
        self,
        market: Market,
        parameters: Parameters,
        value: float,
        strikes: Array,
        precision: Precision,
    ) -> Array:
        rule = self.rule(market.pool, parameters)
        return stochastic_recovery.base_losses(rule, _checked(value), strikes, precision)

    def write_downs(self, market: Market, parameters: Parameters, strikes: Array) -> Array:
        """Each base tranche is written down under the `rho` that gives its losses."""
        rule = self.rule(market.pool, parameters)
        result = np.zeros((len(strikes), len(market.schedule.times)))
        if market.schedule.writes_down and len(strikes):
            # A curve is empty while only tranches that reach the top have been met.
            solved = any(item.name == self.parameter for item in parameters)
            values = self.interpolate(market, parameters, strikes) if solved else 0 * strikes
            for row, (strike, rho) in enumerate(zip(strikes, values, strict=True)):
                result[row] = stochastic_recovery.write_down(rule, _checked(rho), strike, FULL)
        return result

    def loss_process(
        self, market: Market, parameters: Parameters, strike: float = 1.0
    ) -> LossProcess:
        rho = _checked(self._rho(market, parameters, strike))
        weights, probabilities = self.conditional(market, parameters, strike)
        rule = self.rule(market.pool, parameters)
        return RevisedRecovery(
            market.pool, weights, probabilities, np.ones(len(weights)), rule, rho
        )

    def _approximates_write_down(self, market: Market, strike: float) -> bool:
        return False


class Krekel(StochasticRecovery):
    title = "Krekel base correlation"

    def rule(self, pool: Pool, parameters: Parameters) -> RecoveryRule:
        return _krekel_rule(pool)

    def recovery_grid(self, means: Array) -> tuple[Array, Array]:
        return _krekel_grid(means)


class Amraoui(StochasticRecovery):
    title = "Amraoui base correlation"

    def rule(self, pool: Pool, parameters: Parameters) -> RecoveryRule:
        return _amraoui_rule(pool, check_range("floor", parameters.get("floor", 0.0), 0.0, 1.0))

    def recovery_grid(self, means: Array) -> None:
        return None

    def recorded(self, market: Market, options: FitOptions) -> tuple[Parameter, ...]:
        return (Parameter("floor", float(options.fixed.get("floor", 0.0))),)


def _krekel_grid(means: Array) -> tuple[Array, Array]:
    varies = (means >= _LOWEST) & (means <= _HIGHEST_MEAN + 1e-12)
    gaps = np.where(varies, means - _LOWEST, 0.0)
    return means[:, None] + np.outer(gaps, [1.0, 0.0, -1.0]), _KREKEL_CHANCES


@functools.lru_cache(maxsize=16)
def _krekel_rule(pool: Pool) -> RecoveryRule:
    return stochastic_recovery.tiered_recovery(pool, *_krekel_grid(pool.recoveries))


@functools.lru_cache(maxsize=16)
def _amraoui_rule(pool: Pool, floor: float) -> RecoveryRule:
    """A name whose recovery is not above the floor keeps a constant one."""
    return stochastic_recovery.marked_down_recovery(pool, np.minimum(floor, pool.recoveries))


def _checked(rho: float) -> float:
    return check_range("rho", float(rho), 0.0, 0.9999)


BASE_CORRELATION_KREKEL = Krekel()
BASE_CORRELATION_AMRAOUI = Amraoui()
