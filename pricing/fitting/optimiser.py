"""The least root mean square error: a global search on a sketch, then a polish on the real pool.

The sketch is the uniform pool at low precision. The starting points are always the same, so the
result depends on nothing but the market.
"""

from collections.abc import Callable

import numpy as np

from pricing.arrays import Array
from pricing.fitting.errors import Errors, shifted
from pricing.fitting.least_squares import Point, Residuals, descend
from pricing.fitting.space import Space

_STARTS_PER_AXIS = 12
_DESCENTS = 4
_SAME_PLACE = 0.05  # as a share of each axis


def least_rmse(errors: Errors, space: Space) -> Array:
    candidates = [
        _carry_over(errors, space, point) for point in sketch_minima(errors.sketch, space)
    ]
    best = min(candidates, key=_cost)
    if errors.steering is errors.exact:
        return descend(errors.exact, best, space.low, space.high, steps=30, tolerance=1e-5).x
    best = Point(best.x, errors.exact(best.x))
    return _follow(errors.steering, errors.exact, best, space, rounds=4, tolerance=1e-5).x


def sketch_minima(sketch: Residuals, space: Space) -> list[Point]:
    """The distinct local minima that are worth trying on the real pool, best first."""
    starts = [Point(x, sketch(x)) for x in space.spread_points(_STARTS_PER_AXIS * len(space.axes))]
    starts = _apart(sorted(starts, key=_cost), space, 4 * _SAME_PLACE)[:_DESCENTS]
    found = [descend(sketch, s, space.low, space.high, steps=15, tolerance=3e-3) for s in starts]
    minima = _apart(sorted(found, key=_cost), space, _SAME_PLACE)
    return [point for point in minima if point.cost <= 4 * minima[0].cost + 25]


def _carry_over(errors: Errors, space: Space, point: Point) -> Point:
    """From a minimum of the sketch to near one of the real pool, at a few real prices."""
    start = Point(point.x, errors.steering(point.x))
    return _follow(errors.sketch, errors.steering, start, space, rounds=3, tolerance=1e-3)


def _follow(
    cheap: Residuals, dear: Residuals, best: Point, space: Space, *, rounds: int, tolerance: float
) -> Point:
    """Minimise `dear` by minimising `cheap` shifted to agree with it, again and again."""
    for _ in range(rounds):
        stand_in = shifted(cheap, best.x, best.residuals)
        x = descend(stand_in, best, space.low, space.high, steps=20, tolerance=tolerance).x
        if x is best.x:
            break
        trial = Point(x, dear(x))
        if trial.cost >= best.cost:
            break
        best = trial
    return best


def _apart(points: list[Point], space: Space, share: float) -> list[Point]:
    low, high = np.array([axis.likely or axis.limits for axis in space.axes]).T
    kept: list[Point] = []
    for point in points:
        if all(np.max(np.abs(point.x - other.x) / (high - low)) > share for other in kept):
            kept.append(point)
    return kept


_cost: Callable[[Point], float] = lambda point: point.cost  # noqa: E731
