"""One-factor models: given the state of the world, names default independently."""

from abc import abstractmethod

from pricing.arrays import Array
from pricing.engine.additive import Additive
from pricing.engine.precision import FULL, Precision
from pricing.market import Market
from pricing.models.model import Model
from pricing.parameters import Parameters


class FactorModel(Model):
    one_loss_process = True
    """False where each base tranche is priced under its own distribution."""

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


class AdditiveModel(FactorModel):
    """A factor model that is one `Additive` for all strikes."""

    @abstractmethod
    def latent(self, market: Market, parameters: Parameters, precision: Precision) -> Additive:
        """The latent variables. Raises `PricingError` for parameters outside the model."""

    def losses(
        self, market: Market, parameters: Parameters, strikes: Array, precision: Precision
    ) -> Array:
        latent = self.latent(market, parameters, precision)
        return latent.base_losses(market.pool, strikes, precision)

    def conditional(
        self, market: Market, parameters: Parameters, strike: float = 1.0
    ) -> tuple[Array, Array]:
        return self.latent(market, parameters, FULL).conditional()
