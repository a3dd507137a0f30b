"""The adjoint of `shocks.split_curves`: from derivatives by the shocks to those by the curves.

One name's curve moves the pool's mean, and through it the shocks' chances and every other name's
hit rates. `by_x` is the derivative of the result by x, and x is named as in `shocks._split`.

The split has kinks, where a name's loss in a period meets a cap. A derivative says little of a move
that crosses one, so the curves are split again at both ends of such a move.
"""

from dataclasses import dataclass, replace

import numpy as np

from tranchery.pricing.arrays import Array
from tranchery.pricing.calibration.parameters import Parameters
from tranchery.pricing.contracts.pool import Pool
from tranchery.pricing.models.base.model import first_order_changes
from tranchery.pricing.models.common_shock.shocks import (
    CATASTROPHE,
    OUTLIER,
    OUTLIER_PASSES,
    RECESSION,
    REFERENCE_YEARS,
    TINY,
    Shocks,
    share_terms,
    split_curves,
)

_REACH = 0.6  # of a move, on either side: a half, and a margin for its effect on the kink itself


@dataclass(frozen=True, eq=False)
class Split:
    """The arguments of `split_curves`, and its result."""

    pool: Pool
    times: Array
    parameters: Parameters
    shocks: Shocks


def changes_through_shocks(split: Split, by_shocks: Shocks, moves: Array) -> Array:
    """(rows, k) the result's change for each of `moves` (rows, k, T) of one name's curve."""
    gradient, room = _gradient_and_room(split, by_shocks)
    changes = first_order_changes(gradient, moves)
    crosses = _REACH * np.abs(np.diff(moves, prepend=0.0)) > room[:, None, :]
    for row, tenor in np.argwhere(crosses.any(axis=2)):
        down, up = (_moved(split, row, side * moves[row, tenor]) for side in (-0.5, 0.5))
        changes[row, tenor] = _dot(by_shocks, up) - _dot(by_shocks, down)
    return changes


def _moved(split: Split, row: int, move: Array) -> Shocks:
    probabilities = split.pool.default_probabilities.copy()
    probabilities[row] += move
    pool = replace(split.pool, default_probabilities=probabilities)
    return split_curves(pool, split.times, split.parameters)


def _dot(first: Shocks, second: Shocks) -> float:
    return float(sum(map(np.vdot, first[:-1], second[:-1])))


def _gradient_and_room(split: Split, by_shocks: Shocks) -> tuple[Array, Array]:
    """Both (rows, T): the derivatives by the default probabilities, and the distances to a kink.

    A distance is how much a name's default probability in that period can change, up or down.
    """
    pool, times, shocks = split.pool, split.times, split.shocks
    weights, loss_given_default = pool.weights, 1.0 - pool.recoveries
    doublings = np.log2(np.maximum(times - np.diff(times, prepend=0.0) / 2, 1e-6) / REFERENCE_YEARS)
    catastrophe_share, recession_share, severity = (
        np.minimum(level * growth**doublings, 1.0)
        for level, growth in share_terms(split.parameters)
    )
    recession, catastrophe = shocks.chances[RECESSION], shocks.chances[CATASTROPHE]
    recession_hits, catastrophe_hits = shocks.hits[RECESSION], shocks.hits[CATASTROPHE]

    # The split's intermediate values, (T, rows) or (T,), from its results.
    surviving = _positive(1.0 - np.vstack([np.zeros_like(weights), shocks.own[:-1]]))
    defaults = np.maximum(np.diff(pool.default_probabilities, prepend=0.0).T, 0.0) / surviving
    losses = defaults * loss_given_default
    ceiling, ceiling_slopes = np.full(len(times), np.inf), np.zeros_like(losses)
    for _ in range(OUTLIER_PASSES):
        mean, slopes = _capped_mean(losses, weights, ceiling, ceiling_slopes)
        ceiling, ceiling_slopes = OUTLIER * mean, OUTLIER * slopes
    mean_loss, mean_loss_slopes = _capped_mean(losses, weights, ceiling, ceiling_slopes)
    rest = np.maximum(losses - catastrophe[:, None], 0.0) / loss_given_default
    is_outlier = losses > ceiling[:, None]
    counted = weights * np.where(is_outlier, ceiling[:, None] / _positive(losses), 1.0)
    mean_rest = _positive((counted * rest).sum(axis=1))
    outliers_rest = counted * rest * is_outlier
    # The derivatives of `mean_rest` by the losses, with each name's `rest` held.
    mean_rest_slopes = (outliers_rest.sum(axis=1) / _positive(ceiling))[:, None] * ceiling_slopes
    mean_rest_slopes -= outliers_rest / _positive(losses)
    in_shocks = recession[:, None] * recession_hits + catastrophe[:, None] * catastrophe_hits
    unshocked = _positive(1.0 - in_shocks.cumsum(axis=0))
    alone = np.maximum(defaults - in_shocks, 0.0)
    per_alone = (alone > 0) / _positive(alone)
    calm_after = 1.0 - shocks.chances.sum(axis=0).cumsum()

    # The losses at which the catastrophe or the recession takes a name for certain, and at which
    # it starts to count as an outlier.
    certain_in_recession = catastrophe[:, None] + np.outer(mean_rest / severity, loss_given_default)
    kinks = catastrophe[:, None], certain_in_recession, ceiling[:, None]
    room = (
        np.min([np.abs(losses - kink) for kink in kinks], axis=0) * surviving / loss_given_default
    )

    result = np.zeros_like(losses)
    by_own, by_shocked, by_calm = np.zeros_like(weights), np.zeros_like(weights), 0.0
    for k in reversed(range(len(times))):
        by_own = by_own + by_shocks.own[k]
        rate = np.minimum(alone[k] / unshocked[k], 1.0)
        by_rate = by_own * surviving[k] * (rate < 1) / unshocked[k]
        by_shocked = by_shocked + by_rate * rate
        losing = shocks.losing[k]
        by_rest = by_shocks.losing[k] * per_alone[k] * ((losing > 0) & (losing < 1))
        by_defaults = by_rate * (alone[k] > 0) - by_rest * losing
        by_in_shocks = by_shocked - by_defaults
        by_in_recession = by_in_shocks - by_rest

        by_hits = by_shocks.hits[RECESSION, k] + recession[k] * by_in_recession
        by_hits *= recession_hits[k] < 1
        by_recession = by_shocks.chances[RECESSION, k] + by_in_recession @ recession_hits[k]
        by_recession -= by_calm
        calm = calm_after[k] + recession[k]
        by_mean_rest = by_recession * calm_after[k] * recession_share[k] / severity[k]
        by_mean_rest -= by_hits @ recession_hits[k] / mean_rest[k]
        by_calm += by_recession * recession[k] / max(calm, TINY)
        by_rest = by_rest + by_hits * (severity[k] / mean_rest[k]) + by_mean_rest * counted[k]
        by_uncovered = by_rest * (rest[k] > 0) / loss_given_default

        by_hits = by_shocks.hits[CATASTROPHE, k] + catastrophe[k] * by_in_shocks
        by_hits *= (catastrophe_hits[k] < 1) / max(catastrophe[k], TINY)
        by_catastrophe = by_shocks.chances[CATASTROPHE, k] - by_calm - by_uncovered.sum()
        by_catastrophe += (by_in_shocks - by_hits) @ catastrophe_hits[k]
        calm = max(calm + catastrophe[k], TINY)
        spared, wanted = 1.0 - catastrophe[k] / calm, catastrophe_share[k] * mean_loss[k]
        by_calm += by_catastrophe * (1.0 - spared - spared * wanted / calm)

        by_losses = by_uncovered + by_hits + by_mean_rest * mean_rest_slopes[k]
        by_losses += by_catastrophe * spared * catastrophe_share[k] * mean_loss_slopes[k]
        result[k] = (by_defaults + by_losses * loss_given_default) / surviving[k]
        by_own = by_own * (1.0 - rate) + result[k] * defaults[k]
    # So far the derivatives are by each period's rise.
    return -np.diff(result, axis=0, append=0.0).T, room.T


def _capped_mean(
    losses: Array, weights: Array, ceiling: Array, ceiling_slopes: Array
) -> tuple[Array, Array]:
    """The mean (T,) of `losses` up to a ceiling that depends on them, and its derivatives."""
    capped = losses > ceiling[:, None]
    slopes = weights * ~capped + (capped @ weights)[:, None] * ceiling_slopes
    return np.minimum(losses, ceiling[:, None]) @ weights, slopes


def _positive(values: Array) -> Array:
    return np.maximum(values, TINY)
