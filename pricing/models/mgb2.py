"""MGB2 default times (Cui and Ma, 2013, equations 21 and 7).

    p_i(t | g) = G_p((t / b_i)^a g),   g ~ gamma(q),   b_i = B(p, q) / (λ_i B(p + 1/a, q - 1/a))

`mgb2` matches only each name's mean default time 1 / λ_i, with λ_i its average hazard to maturity,
and so not its CDS curve. `mgb2_copula` puts the same dependence on the market's marginals.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import zeta

from tranchery.pricing.arrays import Array
from tranchery.pricing.calibration.parameters import Parameters, check_range
from tranchery.pricing.calibration.search_space import Axis, Known, log_axis
from tranchery.pricing.engine.cdf_tables import cdf, quantile
from tranchery.pricing.engine.distributions import log_gamma, log_gamma_ratio
from tranchery.pricing.engine.one_factor import LatentVariables
from tranchery.pricing.engine.precision import Precision
from tranchery.pricing.errors import PricingError
from tranchery.pricing.market.market import Market
from tranchery.pricing.models.base.factor import AdditiveModel
from tranchery.pricing.models.base.parametric import ParametricModel

_LEAST_SHAPE = 0.05
_LARGE_A = 5.0  # a fixed `a` above this needs smaller shapes than the usual starts


def _shapes(parameters: Parameters) -> tuple[float, float]:
    p, q = (check_range(name, parameters[name], 0.005, 1e3) for name in "pq")
    return p, q


@functools.lru_cache(maxsize=16)
def _log_scaled_times(market: Market) -> Array:
    """(rows, T) ln(λ_i t), with λ_i a name's average hazard to maturity."""
    times = market.schedule.times
    final = np.clip(market.pool.default_probabilities[:, -1:], 1e-15, 1 - 1e-15)
    return np.asarray(np.log(-np.log1p(-final) / times[-1]) + np.log(times))


def _latent(p: float, q: float, thresholds: Array, marginals: Array, cells: int) -> LatentVariables:
    """In logarithms a ratio of gamma variables is a sum: ln G_p for the name, -ln G_q for all."""
    return LatentVariables(
        name=log_gamma(p, 1.0, cells),
        factor=log_gamma(q, -1.0, cells),
        slopes=np.ones(len(marginals)),
        thresholds=thresholds,
        marginals=marginals,
    )


class Mgb2Copula(AdditiveModel, ParametricModel):
    def axes(self, market: Market) -> Sequence[Axis]:
        return [log_axis(name, _LEAST_SHAPE, 200.0, likely=(0.3, 200.0)) for name in "pq"]

    def latent(
        self, market: Market, parameters: Parameters, precision: Precision
    ) -> LatentVariables:
        p, q = _shapes(parameters)
        marginals, cells = market.pool.default_probabilities, 2 * precision.cells_per_octave
        thresholds = quantile(log_gamma_ratio(p, q, cells), marginals)
        return _latent(p, q, thresholds, marginals, cells)


class Mgb2(Mgb2Copula):
    def axes(self, market: Market) -> Sequence[Axis]:
        """`a` is measured against the latent variable's spread, which straightens the valley."""
        p, q = super().axes(market)

        def allowed_q(fixed: Known) -> tuple[float, float]:
            """A fixed `a` puts a floor under q."""
            return 1.001 / fixed["a"] if fixed.get("a") else 0.0, math.inf

        def likely_shapes(fixed: Known, span: float) -> tuple[float, float] | None:
            """No name defaults unless the spread, about √(1 / p² + 1 / q²), is near a large `a`."""
            if fixed.get("a", 0.0) <= _LARGE_A:
                return None
            least = max(1 / fixed["a"], _LEAST_SHAPE)
            return least, span * least

        def power(x: float, known: Known) -> float:
            spread = math.sqrt(zeta(2, known["p"]) + zeta(2, known["q"]))
            return 1 / known["q"] + spread * math.exp(x)

        return [
            replace(p, likely_given=functools.partial(likely_shapes, span=1000.0)),
            replace(q, allowed=allowed_q, likely_given=functools.partial(likely_shapes, span=1.5)),
            Axis("a", (-8.0, 3.0), power, likely=(-0.9, 0.0)),
        ]

    def latent(
        self, market: Market, parameters: Parameters, precision: Precision
    ) -> LatentVariables:
        (p, q), a = _shapes(parameters), parameters["a"]
        if not 1 / q < a < math.inf:
            raise PricingError(f"a is {a:g}, but must be above 1 / q = {1 / q:g}.")
        log_mean = math.lgamma(p + 1 / a) + math.lgamma(q - 1 / a) - math.lgamma(p) - math.lgamma(q)
        thresholds = a * (_log_scaled_times(market) + log_mean)
        cells = 2 * precision.cells_per_octave
        marginals = cdf(log_gamma_ratio(p, q, cells), thresholds)
        return _latent(p, q, thresholds, marginals, cells)

    def defaults_by_rank(
        self, parameters: Parameters, ranks: Array, loading: float
    ) -> tuple[Array, Array]:
        return MGB2_COPULA.defaults_by_rank(parameters, ranks, loading)


MGB2 = Mgb2()
MGB2_COPULA = Mgb2Copula()
