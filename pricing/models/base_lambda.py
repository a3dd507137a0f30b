"""Base lambdas (Kijima, Motomiya and Suzuki, 2008, equation 4.2).

    p_i(t | u) = Φ((Φ⁻¹(F_i(t)) + λ_D C_i - ρ_i u) / √(1 - ρ_i²)),   C_i = 1 - ρ_i² + ρ_i Σ ρ_j

The loadings ρ_i stay as given and each base tranche has its own risk aversion λ_D. A lambda other
than zero moves the marginals away from the CDS curves.
"""

import functools

import numpy as np

from pricing.arrays import Array
from pricing.engine.additive import Additive
from pricing.engine.laws import normal
from pricing.engine.tables import cdf
from pricing.errors import PricingError
from pricing.market import Market
from pricing.models.bootstrap import BootstrapModel, Search
from pricing.models.gaussian import normal_thresholds
from pricing.parameters import Parameter, check_range
from pricing.pool import Pool


@functools.lru_cache(maxsize=16)
def market_covariances(pool: Pool) -> Array:
    """(rows,) C_i, each name's covariance with the sum of all names."""
    loadings = pool.loadings
    if not np.all(np.abs(loadings) < 1):
        raise PricingError("A loading must lie strictly between -1 and 1.")
    return np.asarray(1 - loadings**2 + loadings * pool.size * loadings.mean())


def loaded_gaussian(pool: Pool, thresholds: Array) -> Additive:
    """Standard normal names with the pool's own loadings, and `thresholds` (rows, any)."""
    own = np.sqrt(1 - pool.loadings**2)
    scaled = thresholds / own[:, None]
    return Additive(normal(), normal(), pool.loadings / own, scaled, cdf(normal(), thresholds))


class BaseLambda(BootstrapModel):
    parameter = "lambda"
    title = "base lambda"

    def latent(self, market: Market, value: float) -> Additive:
        shifts = check_range("lambda", value, -1e3, 1e3) * market_covariances(market.pool)
        return loaded_gaussian(market.pool, normal_thresholds(market.pool) + shifts[:, None])

    def search(self, market: Market) -> Search:
        """The coordinate is the average shift of the thresholds, in standard deviations."""
        scale = 1 / float(market_covariances(market.pool).mean())
        return Search((-8, 8), first_guess=0, step=0.05, drift=0, raises_loss=True, scale=scale)

    def recorded(self, market: Market) -> tuple[Parameter, ...]:
        return (Parameter("mean_loading", float(market.pool.loadings.mean())),)


BASE_LAMBDA = BaseLambda()
