"""The weights nearest a prior, in relative entropy, that keep linear errors within limits.

With errors e = E @ w, the weights minimise

    sum w log(w / prior) + sum limit (limit - sqrt(limit² - e²)) / softness.

The penalty is e² / (2 softness) near zero and allows nothing beyond the limit. The problem is
strictly convex, so its answer is unique. Its dual has one smooth variable per error, and
w ∝ prior exp(-multipliers @ E).
"""

import numpy as np

from pricing.arrays import Array

_ITERATIONS = 200


def maximum_entropy(errors: Array, prior: Array, limits: Array, softness: Array) -> Array | None:
    """Weights (S,) for `errors` (C, S), or None where none keep each error within its limit."""
    log_prior = np.log(prior)
    knees = limits / softness
    # No admissible weights cost more than this, so a dual value beyond it proves there are none.
    ceiling = -log_prior.min() + limits @ knees

    def dual(multipliers: Array) -> tuple[float, Array]:
        exponents = log_prior - multipliers @ errors
        top = exponents.max()
        weights = np.exp(exponents - top)
        total = weights.sum()
        penalty = limits @ (multipliers**2 / (np.hypot(multipliers, knees) + knees))
        return float(top + np.log(total) + penalty), weights / total

    multipliers = np.zeros(len(errors))
    value, weights = dual(multipliers)
    for _ in range(_ITERATIONS):
        mean, radius = errors @ weights, np.hypot(multipliers, knees)
        gradient = limits * multipliers / radius - mean
        if np.abs(gradient).max() < 1e-9:
            break
        centred = errors - mean[:, None]
        hessian = (centred * weights) @ centred.T + np.diag(limits * knees**2 / radius**3)
        step = -np.linalg.lstsq(hessian, gradient, rcond=1e-15)[0]
        slope, rounding = float(gradient @ step), 1e-13 * (1.0 + abs(value))
        for length in 0.5 ** np.arange(50):
            trial, trial_weights = dual(multipliers + length * step)
            if trial <= value + 0.1 * length * slope + rounding:
                break
        multipliers, value, weights = multipliers + length * step, trial, trial_weights
        if -value > ceiling:
            return None
        if -slope < 1e-3 * rounding:
            break
    return weights if np.all(np.abs(errors @ weights) <= 1.001 * limits) else None
