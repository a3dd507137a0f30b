"""Spearman's rank correlation between two names' default times."""

import numpy as np
from scipy.special import stdtrit

from pricing.choices import PoolKind
from pricing.engine.nodes import gauss_legendre
from pricing.errors import PricingError
from pricing.legs import Schedule
from pricing.market import Market
from pricing.models.factor import FactorModel
from pricing.models.registry import load_model
from pricing.parameters import Parameters
from pricing.pool import Pool

_SAME_COPULA = {"mgb2": "mgb2_copula"}


def spearman_rho(model_name: str, parameters: Parameters, loading: float = 0.5) -> float:
    """For `base_lambda` and the Wang models, that of two names with this `loading`.

    Names are independent given the state, so it is 12 E[E[rank | state]²] - 3.
    """
    model = load_model(_SAME_COPULA.get(model_name, model_name))
    if not isinstance(model, FactorModel):
        raise PricingError(f"{model_name} is not a copula, so it has no Spearman's rho.")
    if model_name == "base_correlation" and len(parameters.curve("rho")[0]) > 1:
        raise PricingError("A base correlation curve is not one copula: give a single rho.")
    ranks, rank_weights = gauss_legendre(400)
    loading = parameters.get("mean_loading", loading)
    if model_name == "base_lambda":
        parameters = Parameters.of(**{"lambda": 0.0})
    if model_name.startswith("wang_t"):
        # Their thresholds are normal quantiles and their ranks a t's: reach each rank by a shift.
        nu = parameters["nu"]
        market = _market(np.array([0.5]), loading)
        states = [
            model.conditional(market, Parameters.of(a=threshold, b=0.0, nu=nu))
            for threshold in stdtrit(nu, ranks)
        ]
        weights, defaulted = states[0][0], np.array([p[0, 0] for _, p in states])
    else:
        weights, probabilities = model.conditional(_market(ranks, loading), parameters)
        defaulted = probabilities[0]
    return float(12 * weights @ (rank_weights @ defaulted - 0.5) ** 2)


def _market(probabilities: np.ndarray, loading: float) -> Market:
    """One name, for which C_i is 1, with these default probabilities at successive times."""
    one, none = np.ones(1), np.zeros(len(probabilities))
    pool = Pool(PoolKind.UNIFORM, 1, one, 0 * one, loading * one, probabilities[None, :])
    return Market(Schedule(np.arange(1.0, len(none) + 1), none, none, 0.0, False), pool)
