"""The range that the quotes allow each fitted parameter; see docs/methods/ranges.md.

It holds the values at which, with the other parameters refitted, the sum of squared errors in
widths is within `allowance` of the fit's.
"""

from dataclasses import replace

import numpy as np

from tranchery.pricing.arrays import Array
from tranchery.pricing.calibration.levenberg_marquardt import Point, ResidualFunction
from tranchery.pricing.calibration.parameters import Parameters
from tranchery.pricing.calibration.profile import Profile
from tranchery.pricing.calibration.search_space import Space
from tranchery.pricing.errors import PricingError

MOST = 0.5  # a range that covers more of what is allowed is poorly determined
_CHECKS = 5
_NEAR = 0.15  # as a share of each axis: cheap errors are trusted this far from an exact price
_DRIFT = 0.1  # the share of the allowance by which they may misstate the sum of squares


def allowance(errors: Array) -> float:
    """How far the sum of squares may rise from a fit with these errors in widths."""
    return max(0.25, float(np.mean(errors**2)))


def with_profile_ranges(
    parameters: Parameters,
    space: Space,
    errors: ResidualFunction,
    *,
    cheap: ResidualFunction | None = None,
    fitted: Array | None = None,
    equity_matched: bool = False,
) -> Parameters:
    """Fitted `parameters` with the same values, and ranges for those on the axes of `space`.

    `errors` gives every quote's error in widths at a point. With `cheap`, an approximation of it,
    `errors` is called only a few times. `fitted` are its values at the fit, if they are known.
    With `equity_matched` the first error is equity's.
    """
    if not space.axes or not parameters.items:
        return parameters
    x = space.locate(parameters)
    fitted = errors(x) if fitted is None else fitted
    rise = allowance(fitted)
    if equity_matched:
        errors = _holding_equity(errors, fitted, rise)
        cheap = cheap and _holding_equity(cheap, fitted, rise)
        fitted = np.append(0.0, fitted[1:])
    if cheap is None:
        ends = Profile(space, errors, x, rise).ends()
    else:
        ends = _checked_ends(space, errors, cheap, Point(x, fitted), rise)
    ranges = {
        axis.name: [space.values(end)[axis.name] for end in pair]
        for axis, pair in zip(space.axes, ends, strict=True)
    }
    bound, items = space.at_bound(x), []
    for item in parameters:
        if item.name not in ranges:
            items.append(item)
            continue
        low, high = min(*ranges[item.name], item.value), max(*ranges[item.name], item.value)
        poor = _share_covered(space, x, item.name, low, high) > MOST
        items.append(
            replace(item, low=low, high=high, poorly_determined=poor, at_bound=item.name in bound)
        )
    return replace(parameters, items=tuple(items))


def _checked_ends(
    space: Space, errors: ResidualFunction, cheap: ResidualFunction, fit: Point, rise: float
) -> Array:
    """`Profile.ends` on `cheap` errors that are corrected until they agree with `errors` there.

    They drift apart away from the points where they were made to agree, and in a flat valley a
    small drift moves an end far. So the end that is furthest from those points is priced exactly.
    """
    anchors, offsets = [fit.x], [fit.residuals - cheap(fit.x)]
    for _ in range(_CHECKS):
        steering = _corrected(cheap, space, np.array(anchors), np.array(offsets))
        ends = Profile(space, steering, fit.x, rise).ends()
        points = ends.reshape(-1, len(fit.x))
        distances = space.distance(points[:, None], np.array(anchors)).min(axis=1)
        if distances.max() < _NEAR:
            break
        x = points[distances.argmax()]
        try:
            exact = Point(x, errors(x))
        except PricingError:
            break
        if not _DRIFT * rise < abs(exact.cost - Point(x, steering(x)).cost) < np.inf:
            break
        anchors.append(x)
        offsets.append(exact.residuals - cheap(x))
    return ends


def _corrected(
    cheap: ResidualFunction, space: Space, anchors: Array, offsets: Array
) -> ResidualFunction:
    """`cheap` plus `offsets` at `anchors`, weighted between them by inverse squared distance."""
    if len(anchors) == 1:
        return lambda x: cheap(x) + offsets[0]

    def corrected(x: Array) -> Array:
        weights = 1 / ((((x - anchors) / space.likely_span) ** 2).sum(axis=1) + 1e-30)
        return np.asarray(cheap(x) + weights @ offsets / weights.sum())

    return corrected


def _holding_equity(errors: ResidualFunction, fitted: Array, rise: float) -> ResidualFunction:
    """Equity's error is weighted so that a move of half a width uses the whole allowance."""

    def weighted(x: Array) -> Array:
        values = errors(x)
        return np.append(2 * np.sqrt(rise) * (values[0] - fitted[0]), values[1:])

    return weighted


def _share_covered(space: Space, x: Array, name: str, low: float, high: float) -> float:
    """The share of what is allowed at the others' fitted values: of the values or of the axis."""
    position = [axis.name for axis in space.axes].index(name)
    axis, known = space.axes[position], space.values(x)
    first, last = space.allowed_low[position], space.allowed_high[position]
    least, most = sorted(axis.decode(end, known) for end in (first, last))
    if not least < most:
        return 0.0
    low, high = max(low, least), min(high, most)
    along_axis = abs(axis.coordinate(high, known) - axis.coordinate(low, known)) / (last - first)
    return float(max((high - low) / (most - least), along_axis))
