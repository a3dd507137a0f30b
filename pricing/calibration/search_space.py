"""The coordinates in which a model's parameters are searched."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from tranchery.pricing.arrays import Array
from tranchery.pricing.calibration.parameters import Parameter, Parameters
from tranchery.pricing.errors import PricingError

Known = Mapping[str, float]


@dataclass(frozen=True)
class Axis:
    """One parameter, as a coordinate in which a step of 1 is large and valleys are near straight.

    `decode` gets the coordinate, and the parameters that are fixed or on earlier axes. It must be
    monotonic in the coordinate. `allowed` gets the fixed parameters, and gives the least and
    greatest value that they leave this one. `likely_given` gets them too, and gives the values
    between which the search should start instead of `likely`, if they call for that.
    """

    name: str
    limits: tuple[float, float]
    decode: Callable[[float, Known], float]
    likely: tuple[float, float] | None = None  # where the search starts, if not everywhere
    allowed: Callable[[Known], tuple[float, float]] = lambda fixed: (-math.inf, math.inf)
    likely_given: Callable[[Known], tuple[float, float] | None] = lambda fixed: None

    def starts(self, fixed: Known) -> tuple[float, float]:
        """The coordinates between which the search starts."""
        if values := self.likely_given(fixed):
            return self.coordinate(values[0], fixed), self.coordinate(values[1], fixed)
        return self.likely or self.limits

    def coordinate(self, value: float, known: Known) -> float:
        """Where `decode` gives `value`, or else the nearer limit."""
        (least, at_least), (most, at_most) = sorted((self.decode(x, known), x) for x in self.limits)
        if not least < value < most:
            return at_least if value <= least else at_most
        return float(brentq(lambda x: self.decode(x, known) - value, *self.limits, xtol=1e-13))


def linear_axis(name: str, low: float, high: float) -> Axis:
    return Axis(name, (low, high), lambda x, known: x)


def log_axis(name: str, low: float, high: float, likely: tuple[float, float] | None = None) -> Axis:
    """From `low` at 0 to `high` at log(high / low), both exactly."""
    span = float(np.log(high / low))
    starts = likely and (float(np.log(likely[0] / low)), float(np.log(likely[1] / low)))
    return Axis(name, (0.0, span), lambda x, _: high if x >= span else low * math.exp(x), starts)


class Space:
    """The box of the axes that are not fixed."""

    def __init__(self, axes: Sequence[Axis], fixed: Known) -> None:
        names = [axis.name for axis in axes]
        for name in fixed.keys() - set(names):
            raise PricingError(f"{name} cannot be fixed: the parameters are {', '.join(names)}.")
        self.fixed = dict(fixed)
        self.axes = [axis for axis in axes if axis.name not in fixed]
        self.low, self.high = np.array([axis.limits for axis in self.axes]).reshape(-1, 2).T
        likely = np.array([axis.starts(self.fixed) for axis in self.axes]).reshape(-1, 2)
        self._likely_low, self.likely_span = likely[:, 0], likely[:, 1] - likely[:, 0]
        self._allowed = [axis.allowed(self.fixed) for axis in self.axes]
        # The part of the box in which the parameters still move: fixed ones can cut it short.
        ends = [
            sorted(axis.coordinate(value, self.fixed) for value in allowed)
            if any(map(math.isfinite, allowed))
            else axis.limits
            for axis, allowed in zip(self.axes, self._allowed, strict=True)
        ]
        self.allowed_low, self.allowed_high = np.array(ends).reshape(-1, 2).T

    def values(self, point: Array) -> dict[str, float]:
        """The fixed parameters, then those at `point`."""
        known = dict(self.fixed)
        for axis, x, (least, most) in zip(self.axes, point.tolist(), self._allowed, strict=True):
            known[axis.name] = min(max(float(axis.decode(x, known)), least), most)
        return known

    def at_bound(self, point: Array) -> set[str]:
        """The parameters that are on a limit: their own, or one that another parameter sets."""
        inside = (self.allowed_low + 1e-9 < point) & (point < self.allowed_high - 1e-9)
        return {
            axis.name for axis, free in zip(self.axes, inside.tolist(), strict=True) if not free
        }

    def parameters(self, point: Array) -> Parameters:
        known, bound = self.values(point), self.at_bound(point)
        items = (Parameter(name, known[name], at_bound=name in bound) for name in sorted(known))
        return Parameters(tuple(items))

    def locate(self, parameters: Parameters) -> Array:
        """The point that has these values."""
        known, point = dict(self.fixed), []
        for axis in self.axes:
            point.append(axis.coordinate(parameters[axis.name], known))
            known[axis.name] = parameters[axis.name]
        return np.asarray(np.clip(point, self.allowed_low, self.allowed_high), dtype=float)

    def distance(self, one: Array, other: Array) -> Array:
        """The greatest gap on any axis, as a share of its likely span. Points may be stacked."""
        return np.asarray((np.abs(one - other) / self.likely_span).max(axis=-1))

    def spread_points(self, count: int) -> Array:
        """(count, axes) evenly spread starting points: Roberts' additive recurrence."""
        ratio = 2.0
        for _ in range(40):
            ratio = (1 + ratio) ** (1 / (len(self.axes) + 1))
        steps = ratio ** -np.arange(1.0, len(self.axes) + 1)
        shares = (0.5 + np.arange(count)[:, None] * steps) % 1
        return np.asarray(self._likely_low + self.likely_span * shares)
