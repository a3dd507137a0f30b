import numpy as np
import pytest
from scipy.optimize import linprog

from tranchery.pricing.calibration.least_absolute import least_absolute


@pytest.mark.parametrize(("count", "axes"), [(1, 1), (5, 1), (3, 3), (5, 3), (6, 5), (30, 7)])
def test_the_least_sum_is_that_of_a_linear_programme(count, axes):
    random = np.random.default_rng(count * axes)
    weights = np.append(1e4, np.ones(count - 1))
    for case in range(25):
        slopes = random.normal(size=(count, axes)) * random.lognormal(0, 2, axes)
        errors = random.normal(size=count) * random.choice([0.01, 1, 100])
        low, high = -random.uniform(0, 1, axes), random.uniform(0.01, 1, axes)
        if case % 3 == 0:  # equity is matched already, and a parameter is on its limit
            errors[0] = low[0] = 0.0
        if case % 5 == 0:  # a parameter has no effect
            slopes[:, -1] = 0.0
        expected = linprog(
            np.concatenate([np.zeros(axes), weights, weights]),
            A_eq=np.hstack([slopes, -np.eye(count), np.eye(count)]),
            b_eq=-errors,
            bounds=[*zip(low, high, strict=True), *[(0, None)] * (2 * count)],
        ).fun
        step = least_absolute(slopes, errors, weights, low, high)
        assert np.all((low <= step) & (step <= high))
        assert weights @ np.abs(errors + slopes @ step) == pytest.approx(expected, 1e-7, 1e-6)
