"""Base-tranche losses where a name defaults once own risk + slope * common factor <= threshold.

The Gaussian, double t, Variance Gamma, MGB2 and Clayton models all have this form.
"""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from tranchery.pricing.arrays import Array
from tranchery.pricing.contracts.pool import Pool, PoolKind
from tranchery.pricing.engine.cdf_tables import (
    Law,
    cdf,
    cdf_lanes,
    padded,
    quantile,
    quantile_lanes,
)
from tranchery.pricing.engine.distributions import normal
from tranchery.pricing.engine.loss_grid import Lattice, loss_lattice
from tranchery.pricing.engine.precision import Precision
from tranchery.pricing.engine.quadrature import (
    SCORES,
    cusp_scores,
    default_rate_levels,
    gauss_legendre,
    joined_cuts,
    level_scores,
    panel_nodes,
)
from tranchery.pricing.engine.recursion import aligned, excess_losses, workspace
from tranchery.pricing.engine.simd import WIDTH, larger, load, smaller, store, total
from tranchery.pricing.jit import kernel

_SAMPLE_SIZE = 12  # the names whose default rates decide where the nodes lie
_GROUP_SAMPLE = 4  # likewise, where a solver has put the names in groups
_ROUGHEST = 3  # beyond this, cutting at every name's cusp does better than adding nodes
_MOST_CUSPS = 400
_NO_CUSPS = np.zeros((0, 0))


@dataclass(frozen=True, eq=False, kw_only=True)
class LatentVariables:
    """A name defaults by a time once `name` + slope * `factor` ≤ its threshold at that time."""

    name: Law
    factor: Law
    slopes: Array  # (rows,)
    thresholds: Array  # (rows, T)
    marginals: Array  # (rows, T) the default probabilities that the thresholds give
    cusps: bool = False  # whether both laws have a cusp at their centre
    roughness: int = 1  # how many times the usual nodes that distinct names need

    def base_losses(self, pool: Pool, strikes: Array, precision: Precision) -> Array:
        """(K, T) E[min(loss, strike)], as the known expected loss less the excess over the strike.

        The excess vanishes in good states, so those nodes are skipped.
        """
        expected = pool.losses @ self.marginals
        result = np.empty((len(strikes), len(expected)))
        result[:] = expected
        inner = strikes[strikes < pool.greatest_loss]
        if len(inner):
            thresholds = np.ascontiguousarray(self.thresholds)
            count = precision.nodes_per_panel
            if len(self.slopes) > 1 and self.roughness <= _ROUGHEST:
                count *= self.roughness
            _take_off_excess(
                result,
                self.name,
                self.factor,
                normal(),
                thresholds,
                self.slopes,
                self.cuts(pool, thresholds, inner / pool.greatest_loss),
                gauss_legendre(count),
                loss_lattice(pool, precision.loss_buckets),
                inner,
            )
        return result

    def conditional(self, count: int = 512) -> tuple[Array, Array]:
        """Weights (M,) and default probabilities (rows, T, M) on nodes common to all times."""
        edges = np.linspace(SCORES[0], SCORES[-1], count + 1)
        scores = (edges[1:] + edges[:-1]) / 2
        weights = np.exp(-scores * scores / 2)
        factor = quantile(self.factor, ndtr(scores))
        distances = self.thresholds[:, :, None] - self.slopes[:, None, None] * factor
        return weights / weights.sum(), cdf(self.name, distances)

    def cuts(self, pool: Pool, thresholds: Array, strike_rates: Array) -> Array:
        """(T, cuts) the sorted scores at which panels meet."""
        levels, count = _levels(pool, tuple(strike_rates.tolist()))
        sample = _sample_names(pool, _SAMPLE_SIZE if pool.kind is PoolKind.NAMES else _GROUP_SAMPLE)
        sampled = thresholds.take(sample, axis=0), self.slopes.take(sample)
        levelled = level_scores(self.name, self.factor, normal(), *sampled, levels)
        at_cusps, group_count = _NO_CUSPS, 0
        if self.cusps:
            at_cusps, group_count = self._cusp_scores(pool, thresholds)
        cuts = joined_cuts(levelled, count, at_cusps, group_count)
        cuts.sort()
        return cuts

    def _cusp_scores(self, pool: Pool, thresholds: Array) -> tuple[Array, int]:
        """(T, any) the cusps of groups, of names if rough, and of the factor; how many groups."""
        names = groups = _equal_groups(pool)
        if self.roughness > _ROUGHEST:
            names = np.concatenate([groups, np.unique(_sample_names(pool, _MOST_CUSPS))])
        scores = cusp_scores(self.name, self.factor, normal(), thresholds, self.slopes, names)
        return scores, len(groups)


@functools.lru_cache(maxsize=64)
def _levels(pool: Pool, strike_rates: tuple[float, ...]) -> tuple[Array, int]:
    """The default rates to cut at, padded to whole lanes, and how many they are."""
    levels = default_rate_levels(strike_rates, None if pool.kind is PoolKind.LARGE else pool.size)
    return padded(np.array(levels)), len(levels)


@functools.lru_cache(maxsize=16)
def _equal_groups(pool: Pool) -> NDArray[np.intp]:
    """One name from each group that has the same curve and over a twentieth of the pool."""
    final = pool.default_probabilities[:, -1]
    _, first, group = np.unique(final, return_index=True, return_inverse=True)
    return first[np.bincount(group, pool.weights) > 0.05]


@functools.lru_cache(maxsize=16)
def _sample_names(pool: Pool, count: int) -> NDArray[np.intp]:
    """Names at even steps of loss from the safest to the riskiest, whatever their order."""
    order = np.lexsort((pool.losses, pool.loadings, pool.default_probabilities[:, -1]))
    if len(order) <= count:
        return order
    shares = np.cumsum(pool.losses[order]) / pool.losses.sum()
    return order[np.searchsorted(shares, (np.arange(count) + 0.5 - 1e-6) / count)]


@kernel
def _take_off_excess(
    losses: Array,
    name: Law,
    factor: Law,
    standard: Law,
    thresholds: Array,
    slopes: Array,
    cuts: Array,
    rule: Array,
    lattice: Lattice,
    strikes: Array,
) -> None:
    """Take E[(loss - strike)+] off the expected `losses` (K or more, T), for `strikes` (K,).

    Nodes run from the worst state to the best.
    """
    rows, times = thresholds.shape
    scores = np.zeros(cuts.shape[1] * rule.shape[1] + WIDTH)
    weights = np.zeros(scores.size)
    probabilities, masses = aligned(rows * WIDTH), workspace(lattice)
    excess = aligned((strikes.size + 1) * WIDTH)
    falling = True
    for slope in slopes:
        falling = falling and slope >= 0
    for time in range(times):
        for start in range(0, panel_nodes(cuts[time], rule, scores, weights), WIDTH):
            state = load(scores, start)
            if not factor.is_normal:
                state = quantile_lanes(factor, cdf_lanes(standard, state))
            for row in range(rows):
                p = cdf_lanes(name, thresholds[row, time] - slopes[row] * state)
                store(probabilities, row * WIDTH, smaller(larger(p, 1e-30), 1.0))
            if excess_losses(lattice, probabilities, strikes, masses, excess) and falling:
                break
            for j in range(strikes.size):
                losses[j, time] -= total(load(weights, start) * load(excess, j * WIDTH))
        for j in range(strikes.size):
            losses[j, time] = min(max(losses[j, time], 0.0), strikes[j])
