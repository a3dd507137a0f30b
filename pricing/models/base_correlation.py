"""Base correlation: the Gaussian copula with its own `rho` for each base tranche.

It reprices the quotes by construction, and is a way of quoting rather than one loss distribution.
"""

import functools

import numpy as np

from tranchery.pricing.arrays import Array
from tranchery.pricing.calibration.parameters import Parameters
from tranchery.pricing.contracts.pool import Pool
from tranchery.pricing.engine import name_gaussian
from tranchery.pricing.engine.one_factor import LatentVariables
from tranchery.pricing.engine.stochastic_recovery import RecoveryRule, tiered_recovery
from tranchery.pricing.errors import PricingError
from tranchery.pricing.market.market import Market
from tranchery.pricing.models.base.bootstrap import BootstrapModel, Search
from tranchery.pricing.models.base.model import BaseWeights, first_order_changes
from tranchery.pricing.models.gaussian import RHO_LIMITS, gaussian_latent

_CLEAR = 1.1  # times a name's amount: nearer than this to a strike, the lattice would blur its jump


class BaseCorrelation(BootstrapModel):
    parameter = "rho"
    title = "base correlation"
    maps_by_expected_loss = True

    def latent(self, market: Market, value: float) -> LatentVariables:
        return gaussian_latent(market.pool, value)

    def search(self, market: Market) -> Search:
        return Search(RHO_LIMITS, first_guess=0.35, step=0.05, drift=0.08, raises_loss=False)

    def rule(self, pool: Pool, parameters: Parameters) -> RecoveryRule:
        """What the pool's names lose and recover."""
        return _fixed_rule(pool)

    def recovery_grid(self, means: Array) -> tuple[Array, Array] | None:
        """The recoveries (rows, J) that names can have, high to low, and the chance (J,) of each.

        None where recovery is continuous.
        """
        return means[:, None], np.ones(1)

    def defaults_by_rank(
        self, parameters: Parameters, ranks: Array, loading: float
    ) -> tuple[Array, Array]:
        if len(parameters.curve("rho")[0]) > 1:
            raise PricingError("A base correlation curve is not one copula: give a single rho.")
        return super().defaults_by_rank(parameters, ranks, loading)

    def changes_by_name(
        self, market: Market, parameters: Parameters, weights: BaseWeights, moves: Array
    ) -> Array:
        rule = self.rule(market.pool, parameters)
        result = np.zeros_like(market.pool.default_probabilities)
        for gradient, by_strike in (
            (name_gaussian.loss_gradient, weights.losses),
            (name_gaussian.write_down_gradient, weights.write_downs),
        ):
            for strike, weight in by_strike.items():
                result += weight * gradient(rule, self._rho(market, parameters, strike), strike)
        return first_order_changes(result, moves)

    def losses_after_defaults(
        self, market: Market, parameters: Parameters, strikes: Array
    ) -> Array:
        rule = self.rule(market.pool, parameters)
        pairs = zip(self.interpolate(market, parameters, strikes), strikes, strict=True)
        result = np.array([name_gaussian.losses_after_default(rule, *pair) for pair in pairs])
        # A default that uses up a solved point also changes how the curve is read.
        points = (market.strike(quoted) for quoted in parameters.curve("rho")[0])
        lowest = min(point for point in (*strikes, *points) if point > 0)
        result[:, _CLEAR * market.pool.losses > lowest] = np.nan
        return result

    def write_downs_after_defaults(
        self, market: Market, parameters: Parameters, strikes: Array
    ) -> Array | None:
        if any(self._approximates_write_down(market, strike) for strike in strikes):
            return None
        pool, rule = market.pool, self.rule(market.pool, parameters)
        pairs = zip(self.interpolate(market, parameters, strikes), strikes, strict=True)
        result = np.array([name_gaussian.write_down_after_default(rule, *pair) for pair in pairs])
        room = 1.0 - strikes[strikes < 1.0].max(initial=0.0)
        result[:, _CLEAR * pool.weights * pool.recoveries > room] = np.nan
        return result

    def _approximates_write_down(self, market: Market, strike: float) -> bool:
        """Whether `TrancheSet` reads this write-down at a strike that each default moves."""
        return bool(0 < 1.0 - strike < market.pool.weights @ market.pool.recoveries)

    def _rho(self, market: Market, parameters: Parameters, strike: float) -> float:
        return float(self.interpolate(market, parameters, np.array([strike]))[0])


@functools.lru_cache(maxsize=16)
def _fixed_rule(pool: Pool) -> RecoveryRule:
    return tiered_recovery(pool, pool.recoveries[:, None], np.ones(1))


BASE_CORRELATION = BaseCorrelation()
