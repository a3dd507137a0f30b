"""Ranges of problems whose answers are known in closed form."""

import numpy as np
import pytest

from tranchery.pricing.calibration.parameters import Parameters
from tranchery.pricing.calibration.ranges import with_profile_ranges
from tranchery.pricing.calibration.search_space import Axis, Space, linear_axis, log_axis
from tranchery.pricing.errors import PricingError


def ranged(axes, errors, values, fixed=None, **options):
    found = with_profile_ranges(
        Parameters.of(**values), Space(axes, fixed or {}), errors, **options
    )
    assert {item.name: item.value for item in found} == values
    return {item.name: item for item in found}


def assert_range(item, low, high):
    """The search stops within 3% of the distance from the fit to each end."""
    assert (item.low, item.high) == pytest.approx((low, high), abs=0.03 * (high - low))


def test_one_quote_gives_the_values_at_bid_and_ask():
    found = ranged([linear_axis("x", 0, 10)], lambda x: (x**2 - 4) / 3, {"x": 2.0})["x"]
    assert_range(found, 2.5**0.5, 5.5**0.5)
    assert not found.poorly_determined


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("count", "quotes", "noise"), [(2, 5, 0.1), (3, 5, 4.0), (7, 30, 1.0)])
def test_a_linear_model_gives_the_ranges_of_regression(seed, count, quotes, noise):
    random = np.random.default_rng(seed)
    design, observed = random.normal(size=(quotes, count)), random.normal(0, noise, quotes)
    best, (least,), *_ = np.linalg.lstsq(design, observed)
    reach = np.sqrt(max(0.25, least / quotes) * np.diag(np.linalg.inv(design.T @ design)))
    names = "abcdefg"[:count]
    axes = [linear_axis(name, -99, 99) for name in names]
    found = ranged(axes, lambda x: design @ x - observed, dict(zip(names, best, strict=True)))
    for name, value, half in zip(names, best, reach, strict=True):
        assert_range(found[name], value - half, value + half)


def test_a_curved_valley_is_followed():
    """The curvature at the minimum would give y a range of ±0.025."""
    axes = [linear_axis("x", -5, 5), linear_axis("y", -5, 5)]
    found = ranged(axes, lambda p: np.array([20 * (p[1] - p[0] ** 2), p[0] / 3]), {"x": 0, "y": 0})
    assert_range(found["x"], -1.5, 1.5)
    assert_range(found["y"], -0.025, 2.25)


def test_ranges_are_of_the_parameter_and_not_of_its_coordinate():
    axes = [linear_axis("x", -5, 5), Axis("y", (-5, 5), lambda y, known: y + 3 * known["x"])]
    found = ranged(axes, lambda p: p - [1, 2], {"x": 1.0, "y": 5.0})
    assert_range(found["y"], 5 - 10**0.5 / 2, 5 + 10**0.5 / 2)


def test_a_limit_of_one_parameter_narrows_the_range_of_another():
    axes = [linear_axis("x", 0, 5), linear_axis("y", -5, 5)]
    found = ranged(axes, lambda p: np.array([p[0] - p[1], p[0] / 4]), {"x": 0.0, "y": 0.0})
    assert_range(found["y"], -0.5, 17**0.5 / 2)
    assert (found["x"].low, found["x"].at_bound, found["y"].at_bound) == (0, True, False)


def test_a_parameter_that_no_quote_sees_is_poorly_determined_and_a_fixed_one_has_no_range():
    axes = [linear_axis("x", -5, 5), log_axis("y", 0.1, 50), linear_axis("z", 0, 1)]
    found = ranged(axes, lambda p: p[:1], {"x": 0.0, "y": 2.0, "z": 1.0}, {"z": 1.0})
    assert (found["y"].low, found["y"].high) == (0.1, 50)
    assert [item.poorly_determined for item in found.values()] == [False, True, False]
    assert (found["z"].low, found["z"].high, found["z"].at_bound) == (None, None, False)


def test_a_range_ends_where_the_model_cannot_price():
    def errors(x):
        if x[0] > 0.2:
            raise PricingError("x is too high.")
        return x

    assert_range(ranged([linear_axis("x", -5, 5)], errors, {"x": 0.0})["x"], -0.5, 0.2)


def test_matched_equity_stays_between_bid_and_ask_however_poor_the_other_fits():
    axes = [linear_axis("x", -50, 50)]
    found = ranged(axes, lambda x: np.array([x[0], 30.0]), {"x": 0.0}, equity_matched=True)
    assert_range(found["x"], -0.5, 0.5)


def test_cheap_errors_that_drift_along_a_flat_valley_do_not_move_its_end():
    """On the cheap errors alone, x could go to its limit of 10."""

    def errors(x):
        return 0.6 * np.tanh(x)

    axes = [Axis("x", (-0.5, 10), lambda x, known: x, likely=(-0.5, 0.5))]
    found = ranged(axes, errors, {"x": 0.0}, cheap=lambda x: 0.8 * errors(x))["x"]
    # A tenth of the allowance may be left uncorrected, and a twentieth overshot.
    least, most = np.arctanh(np.sqrt(0.25 * np.array([0.85, 1.15])) / 0.6)
    assert least < found.high < most


def test_a_second_valley_along_a_limit_is_found():
    """x reaches 1 in the valley at y = 0, and 2 along y = 1. Between them it reaches less."""

    def errors(point):
        y, x = point
        return np.array([x * (0.5 + y * y * (1 - y) - y**4 / 4)])

    axes = [linear_axis("y", 0, 1), linear_axis("x", 0, 5)]
    assert_range(ranged(axes, errors, {"y": 0.0, "x": 0.0})["x"], 0.0, 2.0)
