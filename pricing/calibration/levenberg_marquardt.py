"""Least squares in a box, for a few parameters and residuals that take well under a millisecond.

SciPy's bounded solver spends longer on each step's bookkeeping than the engine does on a price.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dgesv

from tranchery.pricing.arrays import Array

ResidualFunction = Callable[[Array], Array]


class Point:
    """`cost` is the sum of the squared residuals, or infinite if one is not a number."""

    def __init__(self, x: Array, residuals: Array) -> None:
        self.x, self.residuals = x, residuals
        cost = float(residuals.dot(residuals))
        self.cost = cost if math.isfinite(cost) else math.inf


def by_cost(point: Point) -> float:
    return point.cost


def jacobian(function: ResidualFunction, at: Point, high: Array, step: float = 2e-4) -> Array:
    """Forward differences, taken inwards at an upper limit."""
    slopes = np.empty((len(at.residuals), len(at.x)))
    for j in range(len(at.x)):
        h, moved = step if at.x[j] + step <= high[j] else -step, at.x.copy()
        moved[j] += h
        slopes[:, j] = (function(moved) - at.residuals) / h
    return np.where(np.isfinite(slopes), slopes, 0.0)


def solve_free(curvature: Array, sides: Array, free: list[int]) -> Array:
    """Solve for the `free` coordinates alone, and give the others zero.

    LAPACK is called directly, as NumPy's checks take ten times as long as so small a system.
    """
    if len(free) == len(curvature):
        return np.asarray(dgesv(curvature, sides)[2])
    result = np.zeros(sides.shape)
    if free:
        result[free] = dgesv(curvature.take(free, 0).take(free, 1), sides.take(free, 0))[2]
    return result


def first_wall(x: Array, step: Array, low: Array, high: Array) -> tuple[float, int, float] | None:
    """The share of `step` that stays in the box, and the coordinate and wall that it then meets."""
    walls = [
        ((wall - start) / move, j, wall)
        for j, (start, move, least, most) in enumerate(
            zip(x.tolist(), step.tolist(), low.tolist(), high.tolist(), strict=True)
        )
        if move and (wall := min(max(start + move, least), most)) != start + move
    ]
    return min(walls, default=None)


def descend(
    function: ResidualFunction,
    start: Point,
    low: Array,
    high: Array,
    *,
    steps: int,
    tolerance: float,
    until: Callable[[Point], bool] = lambda point: False,
) -> Point:
    """Levenberg-Marquardt, until a step gains less than `tolerance` of the cost, or `until` holds.

    A step that disappoints is bent to follow the valley, using the curvature that it revealed.
    """
    best, damping = start, 1e-3
    for _ in range(steps):
        if not 1e-10 < best.cost < np.inf or until(best):
            break
        slopes = jacobian(function, best, high)
        for _ in range(8):
            x = _damped_step(slopes, best.x, best.residuals, damping, low, high)
            linear = Point(x, best.residuals + slopes @ (x - best.x))
            promised = best.cost - linear.cost
            if promised <= tolerance * best.cost:
                return best
            trial = Point(x, function(x))
            if best.cost - trial.cost < 0.5 * promised and trial.cost < np.inf:
                surprise = trial.residuals - linear.residuals
                bent = _damped_step(slopes, x, surprise, damping, low, high)
                trial = min(trial, Point(bent, function(bent)), key=by_cost)
            gain = (best.cost - trial.cost) / promised
            damping *= 0.15 if gain > 0.7 else 1.0 if gain > 0.3 else 4.0 if gain > 0 else 10.0
            if gain > 0:
                break
        else:
            break
        best = trial
    return best


def _damped_step(
    slopes: Array, x: Array, residuals: Array, damping: float, low: Array, high: Array
) -> Array:
    """The damped Gauss-Newton point; a coordinate that would leave the box stops on its wall."""
    curvature = slopes.T.dot(slopes)
    ridge = damping * (residuals.dot(residuals) + 1e-6) * 30 + 1e-13 * curvature.trace() + 1e-30
    curvature.flat[:: len(x) + 1] += ridge
    downhill = -residuals.dot(slopes)
    goal, free = x.copy(), list(range(len(x)))
    while True:
        step = solve_free(curvature, downhill - curvature.dot(goal - x), free)
        if (blocked := first_wall(goal, step, low, high)) is None:
            return goal + step
        _, first, wall = blocked
        goal[first] = wall
        free.remove(first)
