"""One-factor models: given the state of the world, names default independently."""

from abc import abstractmethod

import numpy as np

from tranchery.pricing.arrays import Array
from tranchery.pricing.calibration.parameters import Parameters
from tranchery.pricing.calibration.quick_markets import on_dates
from tranchery.pricing.contracts.legs import Schedule
from tranchery.pricing.contracts.pool import Pool, PoolKind
from tranchery.pricing.engine.one_factor import LatentVariables
from tranchery.pricing.engine.precision import FULL, Precision
from tranchery.pricing.market.market import Market
from tranchery.pricing.models.base.loss_process import LossProcess
from tranchery.pricing.models.base.mixture import Mixture
from tranchery.pricing.models.base.model import Model


class FactorModel(Model):
    @abstractmethod
    def losses(
        self, market: Market, parameters: Parameters, strikes: Array, precision: Precision
    ) -> Array:
        """`base_losses` at a given precision."""

    @abstractmethod
    def conditional(
        self, market: Market, parameters: Parameters, strike: float = 1.0
    ) -> tuple[Array, Array]:
        """The states' weights (M,) and default probabilities (rows, T, M) that price `strike`."""

    def base_losses(self, market: Market, parameters: Parameters, strikes: Array) -> Array:
        return self.losses(market, parameters, strikes, FULL)

    def loss_process(
        self, market: Market, parameters: Parameters, strike: float = 1.0
    ) -> LossProcess | None:
        weights, probabilities = self.conditional(market, parameters, strike)
        return Mixture(market.pool, weights / weights.sum(), probabilities, np.ones(len(weights)))

    def defaults_by_rank(
        self, parameters: Parameters, ranks: Array, loading: float
    ) -> tuple[Array, Array]:
        """The copula: weights (M,) of states, and (ranks, M) P(default time's rank ≤ each)."""
        weights, probabilities = self.conditional(one_name_market(ranks, loading), parameters)
        return weights, probabilities[0]


class AdditiveModel(FactorModel):
    """A factor model that is the same `LatentVariables` for all strikes."""

    @abstractmethod
    def latent(
        self, market: Market, parameters: Parameters, precision: Precision
    ) -> LatentVariables:
        """The latent variables. Raises `PricingError` for parameters outside the model."""

    def losses(
        self, market: Market, parameters: Parameters, strikes: Array, precision: Precision
    ) -> Array:
        latent = self.latent(market, parameters, precision)
        return latent.base_losses(market.pool, strikes, precision)

    def losses_at_maturity(self, market: Market, parameters: Parameters, strikes: Array) -> Array:
        """Each date is priced by itself, so the earlier ones are left out."""
        last = on_dates(market, np.array([len(market.schedule.times) - 1]))
        return self.base_losses(last, parameters, strikes)[:, 0]

    def conditional(
        self, market: Market, parameters: Parameters, strike: float = 1.0
    ) -> tuple[Array, Array]:
        return self.latent(market, parameters, FULL).conditional()


def one_name_market(probabilities: Array, loading: float) -> Market:
    """One name, for which C_i is 1, with these default probabilities at successive times."""
    one, none = np.ones(1), np.zeros(len(probabilities))
    pool = Pool(PoolKind.UNIFORM, 1, one, 0 * one, loading * one, probabilities[None, :])
    return Market(Schedule(np.arange(1.0, len(none) + 1), none, none, 0.0, False), pool)
