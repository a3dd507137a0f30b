"""The Clayton copula (Cui and Ma, 2013, equation 5).

    p(t | v) = exp(-v (F(t)^-theta - 1)),   v ~ gamma(1 / theta)

It keeps the marginals, and prices much like the Gaussian copula.
"""

from collections.abc import Sequence

import numpy as np

from pricing.engine.additive import Additive
from pricing.engine.laws import log_gamma
from pricing.engine.precision import Precision
from pricing.fitting.space import Axis, log_axis
from pricing.market import Market
from pricing.models.factor import AdditiveModel
from pricing.models.parametric import ParametricModel
from pricing.parameters import Parameters, check_range


class Clayton(AdditiveModel, ParametricModel):
    def axes(self, market: Market) -> Sequence[Axis]:
        return [log_axis("theta", 0.002, 10.0)]

    def latent(self, market: Market, parameters: Parameters, precision: Precision) -> Additive:
        theta = check_range("theta", parameters["theta"], 0.001, 20.0)
        marginals = market.pool.default_probabilities
        thresholds = -np.log(np.expm1(-theta * np.log(np.clip(marginals, 1e-15, 1 - 1e-15))))
        slopes = np.ones(len(marginals))
        return Additive(log_gamma(1.0, -1.0), log_gamma(1 / theta), slopes, thresholds, marginals)


CLAYTON = Clayton()
