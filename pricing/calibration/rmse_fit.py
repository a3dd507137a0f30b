"""The least root mean square error: a global search on a uniform pool, then a polish on the names.

The starting points are always the same, so the result depends on nothing but the market.
"""

import numpy as np

from tranchery.pricing.arrays import Array
from tranchery.pricing.calibration.levenberg_marquardt import (
    Point,
    ResidualFunction,
    by_cost,
    descend,
)
from tranchery.pricing.calibration.residuals import GradedErrors, shifted
from tranchery.pricing.calibration.search_space import Space

_STARTS_PER_AXIS = 12
_DESCENTS = 4
_SAME_PLACE = 0.05  # as a share of each axis
_CORRECTIONS = 6


def least_rmse(errors: GradedErrors, space: Space) -> Array:
    return min((_polish(errors, space, x) for x in _contenders(errors, space)), key=by_cost).x


def coarse_minima(
    coarse: ResidualFunction, space: Space, *, tolerance: float = 3e-3, steps: int = 15
) -> list[Point]:
    """The distinct local minima that are worth trying on the real pool, best first."""
    starts = [Point(x, coarse(x)) for x in space.spread_points(_STARTS_PER_AXIS * len(space.axes))]
    starts = _apart(starts, space, 4 * _SAME_PLACE)[:_DESCENTS]
    minima = _apart(
        _descents(coarse, starts, space, steps=steps, tolerance=tolerance), space, _SAME_PLACE
    )
    return [point for point in minima if point.cost <= 4 * minima[0].cost + 25]


def _contenders(errors: GradedErrors, space: Space) -> list[Array]:
    """The uniform pool's minima carried over to the names, less those that are clearly worse."""
    starts = [Point(p.x, errors.medium(p.x)) for p in coarse_minima(errors.coarse, space)]
    found = _descents(errors.medium, starts, space, steps=20, tolerance=1e-3)
    minima = _apart(found, space, 3 * _SAME_PLACE)
    return [point.x for point in minima[:2] if point.cost <= 1.1 * minima[0].cost + 0.05]


def _descents(
    function: ResidualFunction, starts: list[Point], space: Space, *, steps: int, tolerance: float
) -> list[Point]:
    """A descent from each start. One that comes close to an earlier and better end stops there."""
    found: list[Point] = []

    def arrived(point: Point) -> bool:
        return any(
            end.cost <= point.cost and space.distance(end.x, point.x) <= _SAME_PLACE
            for end in found
        )

    for start in starts:
        box = space.low, space.high
        found.append(
            descend(function, start, *box, steps=steps, tolerance=tolerance, until=arrived)
        )
    return found


def _polish(errors: GradedErrors, space: Space, x: Array) -> Point:
    """Minimise the exact errors through the medium ones, shifted to agree at the best point."""
    best = Point(x, errors.exact(x))
    for _ in range(_CORRECTIONS):
        stand_in = shifted(errors.medium, best.x, best.residuals)
        goal = descend(stand_in, best, space.low, space.high, steps=20, tolerance=2e-5)
        if best.cost - goal.cost <= 1e-4 * best.cost + 1e-7:
            break
        trial = Point(goal.x, errors.exact(goal.x))
        if trial.cost >= best.cost:
            halfway = (best.x + goal.x) / 2
            trial = Point(halfway, errors.exact(halfway))
        if trial.cost >= best.cost:
            break
        best = trial
    # Few dates can make a false minimum; as a rule the slopes on all dates confirm the true one.
    box = space.low, space.high
    if errors.fine is not None:
        stand_in = shifted(errors.fine, best.x, best.residuals)
        if descend(stand_in, best, *box, steps=1, tolerance=5e-4) is best:
            return best
    return descend(errors.exact, best, *box, steps=12, tolerance=1e-3)


def _apart(points: list[Point], space: Space, share: float) -> list[Point]:
    """Best first, without those that lie near a better one."""
    ordered = sorted(points, key=by_cost)
    places = np.array([point.x for point in ordered])
    near = (space.distance(places[:, None], places) <= share).tolist()
    kept: list[int] = []
    for position, neighbours in enumerate(near):
        if not any(neighbours[other] for other in kept):
            kept.append(position)
    return [ordered[position] for position in kept]
