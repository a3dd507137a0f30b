"""Tranches between the quotes, from a concave curve through the base tranches' expected losses.

At each date the curve runs from 0, through the solved base tranches, to the pool's expected loss
at its greatest loss. Its slope is the chance that the loss passes a strike, so it must fall from
at most 1 to 0. Between two points it is a rational quadratic:

    chord + h x (1 - x) a b / (a x + b (1 - x))

h is the interval's width and x the position in it, from 0 to 1. The slope starts a above the
chord's and ends b below it. That is concave whenever a and b are positive, which a cubic is not.
"""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from tranchery.pricing.arrays import Array
from tranchery.pricing.calibration.options import FitOptions
from tranchery.pricing.calibration.parameters import Parameters
from tranchery.pricing.calibration.result import Calibration
from tranchery.pricing.market.market import Market
from tranchery.pricing.models.base.bootstrap import BootstrapModel
from tranchery.pricing.models.base.model import BaseWeights, Model
from tranchery.pricing.valuation.sensitivities import after_default

# How many times further the slope is from the first chord's at the origin than at the first knot.
# A parabola has 1. With 4 the curve comes close to the thin equity tranches of one-factor copulas.
_STEEPNESS = 4
_STEP = 1e-7  # of the pool's expected loss, to differentiate the curve by its points
_SLACK = 1e-8  # of a tranche's notional: a smaller breach of concavity is not reported


class Interpolation(StrEnum):
    """How a model that is solved tranche by tranche prices the strikes that are not quoted."""

    LINEAR = "linear"
    EXPECTED_LOSS = "expected_loss"

    def applied_to(self, model: Model, market: Market, parameters: Parameters) -> Model:
        """The model to price with. Any other kind, or a flat parameter, has nothing to choose."""
        if self is Interpolation.EXPECTED_LOSS and isinstance(model, BootstrapModel):
            spline = LossSpline(model)
            if len(spline.points(market, parameters)) > 1:
                return spline
        return model


@dataclass(frozen=True)
class LossSpline(Model):
    """`model` at its solved detachments, and the concave curve between them."""

    model: BootstrapModel
    one_loss_process = False

    def calibrate(self, market: Market, options: FitOptions) -> Calibration:
        return self.model.calibrate(market, options)

    def points(self, market: Market, parameters: Parameters) -> Array:
        """The solved strikes that a loss can pass, and then 1.0 for the whole pool."""
        quoted, _ = parameters.curve(self.model.parameter)
        solved = np.unique([market.strike(detachment) for detachment in quoted])
        inner = (solved > 0) & ~self.model.reaches_top(market, parameters, solved)
        return np.append(solved[inner], 1.0)

    def base_losses(self, market: Market, parameters: Parameters, strikes: Array) -> Array:
        return concave_curve(*self._solved(market, parameters), strikes)

    def write_downs(self, market: Market, parameters: Parameters, strikes: Array) -> Array | None:
        return self.model.write_downs(market, parameters, strikes)

    def breaches(self, market: Market, parameters: Parameters) -> list[tuple[float, float]]:
        """The ranges of strikes in which the solved points allow no concave curve at maturity."""
        knots, values = self._solved(market, parameters)
        edges = np.concatenate([[0.0, 0.0], knots, [1.0]])
        chances = np.diff(values[:, -1], prepend=0.0) / np.diff(knots, prepend=0.0)
        rises = np.diff(np.concatenate([[1.0], chances, [0.0]])) > _SLACK
        # Each run of rises spans the tranches on both sides of it.
        starts, ends = np.flatnonzero(np.diff(rises, prepend=False, append=False)).reshape(-1, 2).T
        return list(zip(edges[starts].tolist(), edges[ends + 1].tolist(), strict=True))

    def changes_by_name(
        self, market: Market, parameters: Parameters, weights: BaseWeights, moves: Array
    ) -> Array | None:
        knots, values = self._solved(market, parameters)
        strikes, on_strikes = np.array([*weights.losses]), np.array([*weights.losses.values()])
        step, on_points = _STEP * values[-1], {}
        for point, one in zip(self.points(market, parameters), np.eye(len(knots)), strict=True):
            move = np.outer(one, step)
            down, up = (concave_curve(knots, values + side * move, strikes) for side in (-1, 1))
            if (up != down).any():
                on_points[float(point)] = (on_strikes * (up - down)).sum(axis=0) / (2 * step)
        through_points = BaseWeights(on_points, weights.write_downs)
        return self.model.changes_by_name(market, parameters, through_points, moves)

    def losses_after_defaults(
        self, market: Market, parameters: Parameters, strikes: Array
    ) -> Array | None:
        pool, points = market.pool, self.points(market, parameters)
        values = self.model.losses_after_defaults(market, parameters, points)
        if values is None:
            return None
        result = np.full((len(strikes), *values.shape[1:]), np.nan)
        for row in np.flatnonzero(np.isfinite(values).all(axis=(0, 2))).tolist():
            survivors, loss = after_default(market, row), pool.losses[row]
            top = self.model.greatest_loss(survivors, parameters) * (1.0 - pool.weights[row])
            knots = np.append(points[:-1] - loss, top)
            if (np.diff(knots) > 0).all():
                result[:, row] = concave_curve(knots, values[:, row], strikes - loss)
        return result

    def write_downs_after_defaults(
        self, market: Market, parameters: Parameters, strikes: Array
    ) -> Array | None:
        return self.model.write_downs_after_defaults(market, parameters, strikes)

    def _solved(self, market: Market, parameters: Parameters) -> tuple[Array, Array]:
        """The knots (m,), of which the last is the greatest loss, and the losses (m, T) there."""
        points = self.points(market, parameters)
        knots = np.append(points[:-1], self.model.greatest_loss(market, parameters))
        return knots, self.model.base_losses(market, parameters, points)


def concave_curve(knots: Array, values: Array, strikes: Array) -> Array:
    """(K, T) the curve from the origin through `values` (m, T) at `knots` (m,), and flat beyond.

    Next to a point at which the chords' slopes rise, it is the chord.
    """
    edges, levels = np.append(0.0, knots), np.vstack([np.zeros_like(values[0]), values])
    widths = np.diff(edges)[:, None]
    chords = np.diff(levels, axis=0) / widths
    slopes = _slopes(widths, chords)
    strikes = np.clip(strikes, 0.0, edges[-1])
    k = np.minimum(edges.searchsorted(strikes, side="right") - 1, len(knots) - 1)
    x = (strikes - edges[k])[:, None] / widths[k]
    a, b = np.maximum(slopes[k] - chords[k], 0.0), np.maximum(chords[k] - slopes[k + 1], 0.0)
    bow = x * (1.0 - x) * a * b / np.maximum(a * x + b * (1.0 - x), 1e-300)
    return np.asarray((1.0 - x) * levels[k] + x * levels[k + 1] + widths[k] * bow)


def _slopes(widths: Array, chords: Array) -> Array:
    """(m + 1, T) the curve's slopes at the origin and at the knots."""
    chances = np.clip(chords, 1e-300, None)
    slopes = np.zeros((len(chords) + 1, chords.shape[1]))
    # A mean of the two chords' slopes, in which the narrower interval counts for more. It is taken
    # in the inverse square root, as the pieces' own slopes fall with the square of the strike.
    left, right, roots = widths[:-1], widths[1:], np.sqrt(chances)
    slopes[1:-1] = ((left + right) / (right / roots[:-1] + left / roots[1:])) ** 2
    # The chance of no loss at all is extrapolated in its logarithm, which keeps it above 0.
    spared, spared_at_knot = (np.maximum(1.0 - chance, 1e-12) for chance in (chances[0], slopes[1]))
    slopes[0] = 1.0 - spared * (spared / spared_at_knot) ** _STEEPNESS
    return slopes
