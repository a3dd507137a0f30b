"""The one-factor Gaussian copula (Li, 2000) with one pairwise correlation `rho`.

    p(t | m) = Φ((Φ⁻¹(F(t)) - √rho m) / √(1 - rho))

It keeps the marginals, and cannot fit equity and senior tranches together.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from pricing.arrays import Array
from pricing.engine.additive import Additive
from pricing.engine.laws import normal
from pricing.engine.precision import Precision
from pricing.fitting.space import Axis, linear_axis
from pricing.market import Market
from pricing.models.factor import AdditiveModel
from pricing.models.parametric import ParametricModel
from pricing.parameters import Parameters, check_range
from pricing.pool import Pool

RHO_LIMITS = (0.0, 0.999)


@functools.lru_cache(maxsize=16)
def normal_thresholds(pool: Pool) -> Array:
    """(rows, T) Φ⁻¹ of the default probabilities."""
    return np.asarray(ndtri(np.clip(pool.default_probabilities, 1e-15, 1 - 1e-15)))


def gaussian_latent(pool: Pool, rho: float) -> Additive:
    own = math.sqrt(1 - check_range("rho", rho, 0.0, 0.9999))
    slopes = np.full(len(pool.losses), math.sqrt(rho) / own)
    thresholds = normal_thresholds(pool) / own
    return Additive(normal(), normal(), slopes, thresholds, pool.default_probabilities)


class Gaussian(AdditiveModel, ParametricModel):
    def axes(self, market: Market) -> Sequence[Axis]:
        return [linear_axis("rho", *RHO_LIMITS)]

    def latent(self, market: Market, parameters: Parameters, precision: Precision) -> Additive:
        return gaussian_latent(market.pool, parameters["rho"])


GAUSSIAN = Gaussian()
