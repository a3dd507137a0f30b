"""How far each parameter can go before the sum of squared residuals passes a ceiling.

An end of a profile is the greatest or least value of a parameter over the points whose cost is
under the ceiling. Each step solves that problem for linearised residuals, within a trust region.
So it follows curved valleys and stops at limits, without tracing the profile in between.
"""

import math
from dataclasses import dataclass

import numpy as np

from tranchery.pricing.arrays import Array
from tranchery.pricing.calibration.levenberg_marquardt import (
    Point,
    ResidualFunction,
    first_wall,
    jacobian,
    solve_free,
)
from tranchery.pricing.calibration.search_space import Space
from tranchery.pricing.errors import PricingError

_STEPS = 30
_CORRECTIONS = 3
_OVERSHOOT = 0.05  # the share of the allowed rise by which a point may pass the ceiling
_NEAR_VALLEY = 5.0  # allowed rises over the ceiling, from where a valley is still looked for
_CLOSE = 0.03  # a further move that is not worth a step, as a share of the move so far


@dataclass(eq=False)
class _Visit:
    """A point, with the parameters there. Slopes are taken when first needed."""

    point: Point
    values: Array
    slopes: Array | None = None
    value_slopes: Array | None = None


class Profile:
    """The points around the fit `x` at which the cost is at most `rise` above the fit's."""

    def __init__(self, space: Space, residuals: ResidualFunction, x: Array, rise: float) -> None:
        self._space, self._function, self._rise = space, residuals, rise
        self._low, self._high = space.allowed_low, space.allowed_high
        self._fit = _Visit(Point(x, residuals(x)), self._values(x))
        self._ceiling = self._fit.point.cost + rise
        self._visits = [self._fit]

    def ends(self) -> Array:
        """(axes, 2, axes) the points at which each parameter is least and greatest."""
        aims = [(position, sign) for position in range(len(self._low)) for sign in (-1.0, 1.0)]
        ends = [self._end(*aim) for aim in aims]
        walls, crossed = self._walls_reached(ends), False
        for position, sign in aims:
            others = [wall for wall in walls if wall[0] != position]
            if any(self._goes_further_on(wall, position, sign) for wall in others):
                crossed = True
        if crossed:
            ends = [self._end(*aim) for aim in aims]
        return np.array(ends).reshape(-1, 2, len(self._low))

    def _walls_reached(self, ends: list[Array]) -> list[tuple[int, float]]:
        """The axes and limits at which some end lies."""
        return [
            (axis, float(limits[axis]))
            for limits in (self._low, self._high)
            for axis in np.flatnonzero((np.array(ends) == limits).any(axis=0)).tolist()
        ]

    def _goes_further_on(self, wall: tuple[int, float], position: int, sign: float) -> bool:
        """Whether a further point is found by moving the furthest one to `wall`. It is kept.

        The quotes hardly see a parameter whose range reaches its limit, so the cost can have a
        second valley along that limit, behind a low ridge that no small step crosses.
        """
        axis, limit = wall
        best = self._furthest_visit(position, sign)
        x = best.point.x.copy()
        if x[axis] == limit:
            return False
        x[axis] = limit
        start = _Visit(Point(x, self._residuals(x)), self._values(x))
        if start.point.cost > self._ceiling + _NEAR_VALLEY * self._rise:
            return False
        slopes, value_slopes = self._slopes(start)
        direction = sign * value_slopes[position]
        for radius in (1.0, 0.3):
            low, high = np.maximum(self._low, x - radius), np.minimum(self._high, x + radius)
            low[axis] = high[axis] = limit
            goal = _furthest(direction, start.point, slopes, self._ceiling, low, high)
            expected = Point(goal, start.point.residuals + slopes @ (goal - x))
            further = sign * (self._values(goal)[position] - best.values[position])
            if further <= 0 or not self._under_ceiling(expected):
                return False
            point = self._corrected(direction, start.point, slopes, goal, low, high)
            if self._under_ceiling(point):
                self._visits.append(_Visit(point, self._values(point.x)))
                break
        return self._furthest_visit(position, sign) is not best

    def _furthest_visit(self, position: int, sign: float) -> _Visit:
        return max(self._visits, key=lambda visit: sign * visit.values[position])

    def _end(self, position: int, sign: float) -> Array:
        """The point at which `sign` times this parameter is greatest."""

        def gain(values: Array) -> float:
            return float(sign * (values[position] - self._fit.values[position]))

        # Parameters that share a valley share its ends, so start from the furthest point seen.
        best, radius = self._furthest_visit(position, sign), 1.0
        for _ in range(_STEPS):
            slopes, value_slopes = self._slopes(best)
            x, direction = best.point.x, sign * value_slopes[position]
            low, high = np.maximum(self._low, x - radius), np.minimum(self._high, x + radius)
            goal = _furthest(direction, best.point, slopes, self._ceiling, low, high)
            promised = float(direction @ (goal - x))
            close = _CLOSE * min(gain(best.values), float(np.linalg.norm(direction)))
            if abs(promised) <= close + 1e-12:
                return goal
            point = self._corrected(direction, best.point, slopes, goal, low, high)
            trial = _Visit(point, self._values(point.x))
            achieved = (gain(trial.values) - gain(best.values)) / promised
            length = float(np.abs(goal - x).max())
            if self._under_ceiling(point) and achieved > 0:
                best, radius = trial, length * (2.0 if achieved > 0.5 else 0.7)
                self._visits.append(trial)
            else:
                radius = length / 3
        return best.point.x

    def _corrected(
        self, direction: Array, start: Point, slopes: Array, goal: Array, low: Array, high: Array
    ) -> Point:
        """`goal`, or if it is over the ceiling a point near it, by Broyden's secant steps."""
        previous, point = start, Point(goal, self._residuals(goal))
        for _ in range(_CORRECTIONS):
            step = point.x - previous.x
            if self._under_ceiling(point) or point.cost == np.inf or not step.any():
                break
            surprise = point.residuals - previous.residuals - slopes @ step
            slopes = slopes + np.outer(surprise, step / (step @ step))
            goal = _furthest(direction, point, slopes, self._ceiling, low, high)
            previous, point = point, Point(goal, self._residuals(goal))
            if point.cost > previous.cost:
                break
        return point

    def _under_ceiling(self, point: Point) -> bool:
        return point.cost <= self._ceiling + _OVERSHOOT * self._rise

    def _slopes(self, visit: _Visit) -> tuple[Array, Array]:
        if visit.slopes is None or visit.value_slopes is None:
            visit.slopes = jacobian(self._residuals, visit.point, self._high)
            at = Point(visit.point.x, visit.values)
            visit.value_slopes = jacobian(self._values, at, self._high, step=1e-6)
        return visit.slopes, visit.value_slopes

    def _values(self, x: Array) -> Array:
        known = self._space.values(x)
        return np.array([known[axis.name] for axis in self._space.axes])

    def _residuals(self, x: Array) -> Array:
        """Where the model cannot price, it does not fit."""
        try:
            return self._function(x)
        except PricingError:
            return np.full_like(self._fit.point.residuals, np.nan)


def _furthest(
    direction: Array, at: Point, slopes: Array, ceiling: float, low: Array, high: Array
) -> Array:
    """The point of the box furthest along `direction` whose linearised cost is under `ceiling`.

    If there is none, it is the point of least cost. This is an active-set method: with H = J'J on
    the coordinates that are off the walls, the answer is their least-squares point plus the
    multiple of H⁻¹ direction that brings the cost up to the ceiling.
    """
    curvature = slopes.T.dot(slopes)
    curvature.flat[:: len(low) + 1] += 1e-13 * curvature.trace() + 1e-9
    x = np.minimum(np.maximum(at.x, low), high)
    movable = (low < high).nonzero()[0].tolist()
    free = movable.copy()
    for _ in range(4 * len(x)):
        residuals = at.residuals + slopes.dot(x - at.x)
        solved = solve_free(curvature, np.array([-residuals.dot(slopes), direction]).T, free)
        step, onward = solved[:, 0], solved[:, 1]
        residuals = residuals + slopes.dot(step)
        room, reach = ceiling - residuals.dot(residuals), direction.dot(onward)
        multiple = 0.0 if room <= 0 else math.sqrt(room / reach) if reach > 0 else 1e30
        step = step + multiple * onward
        if blocked := first_wall(x, step, low, high):
            share, first, wall = blocked
            x = np.minimum(np.maximum(x + share * step, low), high)
            x[first] = wall
            free.remove(first)
            continue
        x = x + step
        if len(free) == len(movable):
            break
        pull = multiple * direction - (at.residuals + slopes.dot(x - at.x)).dot(slopes)
        inward = {j: pull[j] if x[j] <= low[j] else -pull[j] for j in movable if j not in free}
        if max(inward.values()) <= 0:
            break
        free = sorted([*free, max(inward, key=inward.__getitem__)])
    return x
