"""Where to sample the common factor.

The integral runs over the factor's normal score, which removes any spike or heavy tail in its
density. It is cut into Gauss-Legendre panels at fixed scores, at cusps, and wherever the pool's
conditional default rate passes levels that crowd around the strikes. The cuts move continuously
with the parameters, so solvers see a smooth price, and the node count hardly grows with
correlation.
"""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from tranchery.pricing.arrays import Array
from tranchery.pricing.engine.cdf_tables import Law, cdf_lanes, quantile_lanes
from tranchery.pricing.engine.simd import WIDTH, Lanes, if_less, larger, load, smaller, splat, store
from tranchery.pricing.jit import inlined, kernel

SCORES = (-6.3, -4.4, -3.0, -1.6, 0.0, 1.6, 3.4, 6.3)
_RATES = (1e-6, 1e-4, 3e-3, 0.03, 0.2, 0.6, 0.92, 0.995, 0.99995)
_PANEL_DEVIATIONS = 3.6  # a panel near a strike spans this many binomial standard deviations
_BISECTIONS = 4
_AROUND_CUSP = (-0.25, -0.04, 0.04, 0.25)  # panels shrink towards an infinite slope


@functools.lru_cache(maxsize=256)
def default_rate_levels(strike_rates: tuple[float, ...], size: int | None) -> tuple[float, ...]:
    """The default rates to cut at, given those that wipe out each strike. None is a large pool."""
    if size is None:
        return tuple(sorted({*_RATES, *strike_rates}))
    # On the arcsine scale a binomial's deviation is the same at every rate.
    step = min(_PANEL_DEVIATIONS / (2 * math.sqrt(size)), 0.25)
    centres = np.arcsin(np.sqrt(strike_rates))
    fine = np.arange(step, math.pi / 2 - step / 4, step)
    fine = fine[np.abs(fine[:, None] - centres).min(axis=1) < 1.5 * step]
    coarse = [r for r in _RATES if np.all(np.abs(math.asin(math.sqrt(r)) - fine) > 0.6 * step)]
    return tuple(sorted([*coarse, *np.sin(fine) ** 2]))


@functools.cache
def gauss_legendre(count: int) -> Array:
    """(2, count) nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return np.array([(nodes + 1) / 2, weights / 2])


@inlined
def _mean_rate(name: Law, thresholds: Array, slopes: Array, time: int, factor: Lanes) -> Lanes:
    rate = splat(0.0)
    for row in range(slopes.size):
        rate = rate + cdf_lanes(name, thresholds[row, time] - slopes[row] * factor)
    return rate * (1.0 / slopes.size)


@kernel
def level_scores(
    name: Law, factor: Law, normal: Law, thresholds: Array, slopes: Array, levels: Array
) -> Array:
    """(T, levels) roughly the scores at which these names' mean default rate is at each level."""
    result = np.zeros((thresholds.shape[1], levels.size))
    worst, best = quantile_lanes(factor, splat(1e-10)), quantile_lanes(factor, splat(1 - 1e-10))
    for start in range(0, levels.size, WIDTH):
        level = load(levels, start)
        distance = quantile_lanes(name, level)
        for time in range(thresholds.shape[1]):
            low, high = best, worst
            for row in range(slopes.size):
                alone = (thresholds[row, time] - distance) * (1 / max(slopes[row], 1e-9))
                low, high = smaller(alone, low), larger(alone, high)
            low, high = larger(low, worst), smaller(high, best)
            if slopes.size > 1:
                above = below = splat(0.0)
                for step in range(-2, _BISECTIONS):
                    trial = low if step == -2 else high if step == -1 else 0.5 * (low + high)
                    miss = _mean_rate(name, thresholds, slopes, time, trial) - level
                    side = splat(1.0) if step == -2 else splat(-1.0) if step == -1 else miss
                    low, above = if_less(side, 0.0, low, trial), if_less(side, 0.0, above, miss)
                    high, below = if_less(side, 0.0, trial, high), if_less(side, 0.0, miss, below)
                low = low + (high - low) * smaller(larger(above / (above - below), 0.0), 1.0)
            score = low if factor.is_normal else quantile_lanes(normal, cdf_lanes(factor, low))
            store(result, time * levels.size + start, score)
    return result


@kernel
def cusp_scores(
    name: Law, factor: Law, normal: Law, thresholds: Array, slopes: Array, rows: NDArray[np.intp]
) -> Array:
    """(T, rows + 1) the scores at which each of `rows` meets its cusp, and the factor's cusp."""
    times, count = thresholds.shape[1], rows.size + 1
    flat = np.zeros(times * count + WIDTH)
    for time in range(times):
        for j, row in enumerate(rows):
            flat[time * count + j] = (thresholds[row, time] - name.centre) / slopes[row]
        flat[time * count + rows.size] = factor.centre
    for start in range(0, times * count, WIDTH):
        chance = smaller(larger(cdf_lanes(factor, load(flat, start)), 0.0), 1.0)
        store(flat, start, quantile_lanes(normal, chance))
    return flat[: times * count].reshape((times, count))


@kernel
def joined_cuts(levels: Array, level_count: int, cusps: Array, group_count: int) -> Array:
    """(T, cuts) unsorted: `SCORES`, and within them the first `level_count` of `levels` (T, any).

    So too all `cusps` (T, any), and scores around the first `group_count` of those.
    """
    count = len(SCORES) + level_count + cusps.shape[1] + group_count * len(_AROUND_CUSP)
    cuts = np.zeros((levels.shape[0], count))
    for time in range(levels.shape[0]):
        for j, score in enumerate(SCORES):
            cuts[time, j] = score
        for j in range(level_count):
            cuts[time, len(SCORES) + j] = levels[time, j]
        filled = len(SCORES) + level_count
        for j in range(cusps.shape[1]):
            cuts[time, filled] = cusps[time, j]
            filled += 1
        for j in range(group_count):
            for gap in _AROUND_CUSP:
                cuts[time, filled] = cusps[time, j] + gap
                filled += 1
        for j in range(count):
            cuts[time, j] = min(max(cuts[time, j], SCORES[0]), SCORES[-1])
    return cuts


@kernel
def panel_nodes(cuts: Array, rule: Array, scores: Array, weights: Array) -> int:
    """Fill `scores` and `weights` for the panels between sorted `cuts`; returns how many to use."""
    count = 0
    for panel in range(cuts.size - 1):
        width = cuts[panel + 1] - cuts[panel]
        if width > 1e-9:
            for j in range(rule.shape[1]):
                score = scores[count] = cuts[panel] + width * rule[0, j]
                weights[count] = (
                    width * rule[1, j] * np.exp(-score * score / 2) * 0.3989422804014327
                )
                count += 1
    while count % WIDTH:
        scores[count], weights[count] = scores[count - 1], 0.0
        count += 1
    return count
