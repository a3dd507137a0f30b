"""The papers' objective: equity priced exactly, and the least sum of absolute errors above it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tranchery.pricing.arrays import Array
from tranchery.pricing.calibration.least_absolute import least_absolute
from tranchery.pricing.calibration.levenberg_marquardt import Point, ResidualFunction, jacobian
from tranchery.pricing.calibration.residuals import GradedErrors, shifted
from tranchery.pricing.calibration.rmse_fit import coarse_minima
from tranchery.pricing.calibration.search_space import Space

MATCHED = 1e-6  # equity's error in widths that counts as none
_PENALTY = 1e4  # basis points that one width of equity error is worth: enough to make it exact
_SAME_PATH = 0.15  # as a share of each axis
_CRAWL = 2e-3  # the share of the errors that a step of a crawling descent gains
_EQUITY = np.array([0])


def least_ape(errors: GradedErrors, space: Space) -> Array:
    """The errors are equity's in widths, then the others' in basis points."""

    def softened(x: Array) -> Array:
        """Residuals whose squares are near the absolute errors, with a pull towards equity."""
        values = errors.coarse(x)
        result = values / np.sqrt(np.hypot(values, 1.0))
        result[0] = 10 * values[0]
        return result

    visited: list[Point] = []
    starts = coarse_minima(softened, space, tolerance=3e-2, steps=10)
    for start in starts:
        # These costs are absolute errors, so a factor of 2 is what 4 is for squared ones.
        if start.cost <= 2 * starts[0].cost + 25:
            visited += _descend(errors.medium, start.x, space, radius=0.25, earlier=visited)
    x, radius = min(visited, key=_merit).x, 0.1
    for _ in range(2):
        moved = _descend(shifted(errors.medium, x, errors.exact(x)), x, space, radius=radius)[-1].x
        x, radius = moved, float(np.abs(moved - x).max()) / 2 + 1e-3
    slopes = jacobian(errors.medium, Point(x, errors.medium(x)), space.high)
    return _restored(errors.exact, x, slopes, _EQUITY, space).x


def _merit(point: Point) -> float:
    merit = _PENALTY * abs(point.residuals[0]) + np.abs(point.residuals[1:]).sum()
    return float(merit) if np.isfinite(merit) else np.inf


def _descend(
    function: ResidualFunction,
    x: Array,
    space: Space,
    *,
    radius: float,
    earlier: Sequence[Point] = (),
) -> list[Point]:
    """The ever better points that successive linear programmes in a trust region reach.

    A step ends with some errors at zero, equity's among them. Curvature moves them off it, which
    would cost more than a long step along a valley gains, so they are restored before it is judged.
    The descent stops once it is close to a better point that an `earlier` one passed, or
    crawls while it is behind the best of those.
    """
    path = [Point(x, function(x))]
    weights = np.append(_PENALTY, np.ones(len(path[0].residuals) - 1))
    slopes, to_beat = None, min(map(_merit, earlier), default=np.inf)
    for _ in range(30):
        best = path[-1]
        if _merit(best) == np.inf or any(
            space.distance(other.x, best.x) <= _SAME_PATH and _merit(other) <= _merit(best)
            for other in earlier
        ):
            break
        if slopes is None:
            slopes = jacobian(function, best, space.high, step=1e-5)
        low, high = np.maximum(space.low - best.x, -radius), np.minimum(space.high - best.x, radius)
        step = least_absolute(slopes, best.residuals, weights, low, high)
        expected = np.abs(best.residuals + slopes @ step)
        promised = _merit(best) - float(weights @ expected)
        matched = abs(best.residuals[0]) < MATCHED / 10
        enough = 1e-2 + (_CRAWL * _merit(best) if _merit(best) > to_beat else 0.0)
        if radius < 1e-7 or promised < (enough if matched else 1e-9):
            break
        zeroed = np.append(_EQUITY, 1 + np.flatnonzero(expected[1:] < 1e-7))
        trial = _restored(function, best.x + step, slopes, zeroed, space)
        gain = (_merit(best) - _merit(trial)) / promised
        radius = 2 * radius if gain > 0.6 else radius if gain > 0.2 else np.abs(step).max() / 3
        if gain > 0:
            path.append(trial)
            slopes = None
    return path


def _restored(
    function: ResidualFunction, x: Array, slopes: Array, zeroed: NDArray[np.intp], space: Space
) -> Point:
    """A point near `x` at which the errors at positions `zeroed` vanish, by Broyden's secant steps.

    Each step is the shortest that zeroes the linearised errors. Coordinates on a limit stay there.
    """
    x = np.clip(x, space.low, space.high)
    point = Point(x, function(x))
    free = (x > space.low) & (x < space.high)
    if len(zeroed) > free.sum():
        zeroed = _EQUITY
    slopes = slopes[zeroed] * free
    sizes = 1 / (np.linalg.norm(slopes, axis=1) + 1e-12)  # turn errors into distances
    for _ in range(6):
        misses = point.residuals[zeroed]
        if point.cost == np.inf or (abs(misses[0]) <= MATCHED / 20 and np.abs(misses).sum() < 1e-3):
            break
        step = -np.linalg.lstsq(slopes, misses)[0]
        x = np.minimum(np.maximum(point.x + step, space.low), space.high)
        step = x - point.x
        if not step.any():
            break
        trial = Point(x, function(x))
        if not sizes @ np.abs(trial.residuals[zeroed]) < sizes @ np.abs(misses):
            break
        surprise = trial.residuals[zeroed] - misses - slopes @ step
        slopes, point = slopes + np.outer(surprise, step / (step @ step)), trial
    return point
