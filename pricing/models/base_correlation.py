"""Base correlation: the Gaussian copula with its own `rho` for each base tranche.

It reprices the quotes by construction, and is a way of quoting rather than one loss distribution.
"""

from pricing.engine.additive import Additive
from pricing.market import Market
from pricing.models.bootstrap import BootstrapModel, Search
from pricing.models.gaussian import RHO_LIMITS, gaussian_latent


class BaseCorrelation(BootstrapModel):
    parameter = "rho"
    title = "base correlation"

    def latent(self, market: Market, value: float) -> Additive:
        return gaussian_latent(market.pool, value)

    def search(self, market: Market) -> Search:
        return Search(RHO_LIMITS, first_guess=0.35, step=0.05, drift=0.08, raises_loss=False)


BASE_CORRELATION = BaseCorrelation()
