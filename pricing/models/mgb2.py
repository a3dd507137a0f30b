"""MGB2 default times (Cui and Ma, 2013, equations 21 and 7).

    p_i(t | g) = G_p((t / b_i)^a g),   g ~ gamma(q),   b_i = B(p, q) / (λ_i B(p + 1/a, q - 1/a))

`mgb2` matches only each name's mean default time 1 / λ_i, with λ_i its average hazard to maturity,
and so not its CDS curve. `mgb2_copula` puts the same dependence on the market's marginals.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import zeta

from pricing.engine.additive import Additive
from pricing.engine.laws import log_gamma, log_gamma_ratio
from pricing.engine.precision import Precision
from pricing.engine.tables import cdf, quantile
from pricing.errors import PricingError
from pricing.fitting.space import Axis, Known, log_axis
from pricing.market import Market
from pricing.models.factor import AdditiveModel
from pricing.models.parametric import ParametricModel
from pricing.parameters import Parameters, check_range


def _shapes(parameters: Parameters) -> tuple[float, float]:
    return check_range("p", parameters["p"], 0.005, 1e3), check_range(
        "q", parameters["q"], 0.005, 1e3
    )


class Mgb2Copula(AdditiveModel, ParametricModel):
    def axes(self, market: Market) -> Sequence[Axis]:
        return [log_axis(name, 0.05, 200.0, likely=(0.3, 200.0)) for name in "pq"]

    def latent(self, market: Market, parameters: Parameters, precision: Precision) -> Additive:
        p, q = _shapes(parameters)
        marginals = market.pool.default_probabilities
        thresholds = quantile(log_gamma_ratio(p, q), marginals)
        slopes = np.ones(len(marginals))
        return Additive(log_gamma(p), log_gamma(q, -1.0), slopes, thresholds, marginals)


class Mgb2(Mgb2Copula):
    def axes(self, market: Market) -> Sequence[Axis]:
        """`a` is measured against the latent variable's spread, which straightens the valley."""
        p, q = super().axes(market)

        def allowed_q(x: float, known: Known) -> float:
            """A fixed `a` puts a floor under q."""
            return max(q.decode(x, known), 1.001 / known["a"] if known.get("a") else 0.0)

        def power(x: float, known: Known) -> float:
            spread = math.sqrt(zeta(2, known["p"]) + zeta(2, known["q"]))
            return 1 / known["q"] + spread * math.exp(x)

        return [
            p,
            Axis("q", q.limits, allowed_q, q.likely),
            Axis("a", (-8.0, 3.0), power, likely=(-0.9, 0.0)),
        ]

    def latent(self, market: Market, parameters: Parameters, precision: Precision) -> Additive:
        (p, q), a = _shapes(parameters), parameters["a"]
        if not 1 / q < a < math.inf:
            raise PricingError(f"a is {a:g}, but must be above 1 / q = {1 / q:g}.")
        times = market.schedule.times
        final = np.clip(market.pool.default_probabilities[:, -1:], 1e-15, 1 - 1e-15)
        hazards = -np.log1p(-final) / times[-1]
        log_mean = math.lgamma(p + 1 / a) + math.lgamma(q - 1 / a) - math.lgamma(p) - math.lgamma(q)
        thresholds = a * (np.log(hazards) + (np.log(times) + log_mean))
        marginals = cdf(log_gamma_ratio(p, q), thresholds)
        slopes = np.ones(len(marginals))
        return Additive(log_gamma(p), log_gamma(q, -1.0), slopes, thresholds, marginals)


MGB2 = Mgb2()
MGB2_COPULA = Mgb2Copula()
