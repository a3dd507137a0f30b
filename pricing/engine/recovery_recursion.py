"""The recursion for names whose default can cost more than one amount, at eight nodes at a time.

Each name is a short list of terms, a number of lattice steps and its chance, that is convolved
into the distribution. An amount between two steps is shared between them so that its mean is kept.
The amounts may be losses or recovered notional.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tranchery.pricing.arrays import Array
from tranchery.pricing.engine.cdf_tables import Law, cdf_lanes
from tranchery.pricing.engine.quadrature import panel_nodes
from tranchery.pricing.engine.recursion import aligned
from tranchery.pricing.engine.simd import (
    WIDTH,
    Lanes,
    greatest,
    larger,
    least,
    load,
    smaller,
    splat,
    store,
    total,
)
from tranchery.pricing.jit import inlined, kernel

_NEGLIGIBLE = 18.0  # minus the log of a tail bound that is treated as zero
_FLOOR = 1e-200  # added to every probability: subnormal numbers are a hundred times slower
_GROUP = 4  # buckets that are summed together, so that each term is read once for all of them


class Outcomes(NamedTuple):
    """What one name's default adds to the total. g_j is its chance of passing threshold j.

    With a `unit`, it adds amounts[j] when threshold j is the deepest that it passes. Without one
    it adds amounts[0] + amounts[1] g_1 / g_0 when it passes threshold 0, and each node's lattice
    has `resolution` steps to a typical amount.
    """

    amounts: Array  # (rows, J)
    largest: float  # the most that one name can add
    copies: int  # the names that a row stands for; 0 for infinitely many, with amounts for all
    unit: float = 0.0
    resolution: int = 0


@inlined
def is_in_doubt(mean: Lanes, variance: Lanes, largest: float, strike: float) -> bool:
    """Whether, by Bennett's bound, the total can end on either side of the strike."""
    distance = least(larger(mean - strike, strike - mean))
    spread = max(greatest(variance), 1e-100) / (largest * largest)
    ratio = distance / (largest * spread)
    return bool(spread * ((1 + ratio) * np.log1p(ratio) - ratio) < _NEGLIGIBLE)


@inlined
def _name_moments(
    outcomes: Outcomes, row: int, chances: Array, amounts: Array
) -> tuple[Lanes, Lanes]:
    """The mean and mean square of what a name adds.

    Its `chances` come in as those of passing each threshold, and leave as those of its outcomes.
    An amount that depends on the node is put in `amounts`.
    """
    depth = outcomes.amounts.shape[1]
    at = row * depth * WIDTH
    if outcomes.resolution:
        chance = load(chances, at)
        ratio = smaller(load(chances, at + WIDTH) / chance, 1.0)
        amount = outcomes.amounts[row, 0] + outcomes.amounts[row, 1] * ratio
        store(amounts, row * WIDTH, amount)
        return chance * amount, chance * amount * amount
    first = second = deeper = splat(0.0)
    for j in range(depth - 1, -1, -1):
        passing, fixed = load(chances, at + j * WIDTH), outcomes.amounts[row, j]
        chance, deeper = larger(passing - deeper, 0.0), passing
        store(chances, at + j * WIDTH, chance)
        first, second = first + chance * fixed, second + chance * (fixed * fixed)
    return first, second


@inlined
def _convolve(
    steps: NDArray[np.int64], terms: Array, count: int, origin: int, reached: int, masses: Array
) -> None:
    """Add one name in place, from the top down. `masses` is zero below bucket `origin`."""
    for group in range(reached // _GROUP, -1, -1):
        at = (origin + group * _GROUP) * WIDTH
        m0 = m1 = m2 = m3 = splat(_FLOOR)
        for term in range(count):
            chance, source = load(terms, term * WIDTH), at - steps[np.uint64(term)] * WIDTH
            m0 = m0 + chance * load(masses, source)
            m1 = m1 + chance * load(masses, source + WIDTH)
            m2 = m2 + chance * load(masses, source + 2 * WIDTH)
            m3 = m3 + chance * load(masses, source + 3 * WIDTH)
        store(masses, at, m0)
        store(masses, at + WIDTH, m1)
        store(masses, at + 2 * WIDTH, m2)
        store(masses, at + 3 * WIDTH, m3)


@inlined
def _shortfall(
    outcomes: Outcomes,
    chances: Array,
    amounts: Array,
    unit: Lanes,
    strike: float,
    steps: NDArray[np.int64],
    terms: Array,
    masses: Array,
) -> Lanes:
    """E[(strike - total)+] from the outcomes' `chances` (rows, J, 8).

    `amounts` (rows, 8) are read where they depend on the node.
    """
    rows, depth = outcomes.amounts.shape
    per_unit = 1.0 / unit
    scale = greatest(per_unit)
    top = int(strike * scale)
    origin = top + 1
    for k in range(origin + top + _GROUP):
        store(masses, k * WIDTH, splat(1.0 if k == origin else 0.0))
    reached = 0
    for row in range(rows):
        count, alive, longest = 1, splat(1.0), 0
        for j in range(1 if outcomes.resolution else depth):
            chance = load(chances, (row * depth + j) * WIDTH)
            alive = alive - chance
            if outcomes.resolution:
                position = load(amounts, row * WIDTH) * per_unit
                lowest, highest = least(position), greatest(position)
            else:
                lowest = highest = outcomes.amounts[row, j] * scale
                position = splat(lowest)
            last = min(int(highest + (1 - 1e-9)), top)
            longest = max(longest, last)
            for step in range(int(lowest + 1e-9), last + 1):
                offset = position - float(step)
                share = larger(1.0 - larger(offset, 0.0 - offset), 0.0)
                store(terms, count * WIDTH, chance * share)
                steps[np.uint64(count)] = step
                count += 1
        store(terms, 0, alive)
        for _ in range(outcomes.copies):
            reached = min(reached + longest, top)
            _convolve(steps, terms, count, origin, reached, masses)
    result = splat(0.0)
    for k in range(top + 1):
        result = result + load(masses, (origin + k) * WIDTH) * larger(strike - float(k) * unit, 0.0)
    return result


@kernel
def expected_excess(
    outcomes: Outcomes,
    standard: Law,
    thresholds: Array,
    slope: float,
    cuts: Array,
    rule: Array,
    strike: float,
    falling: bool,
) -> Array:
    """(T,) E[(total - strike)+] for `thresholds` (T, rows, J) that fall along their last axis.

    Nodes run from the worst state to the best. If the total is `falling` along them, those that
    remain once the strike is out of reach are skipped.
    """
    times, rows, depth = thresholds.shape
    copies = max(outcomes.copies, 1)
    buckets = rows * copies * outcomes.resolution or int(strike / outcomes.unit)
    buckets = buckets + 2 * _GROUP if outcomes.copies else 1
    result = np.zeros(times)
    scores = np.zeros(cuts.shape[1] * rule.shape[1] + WIDTH)
    weights = np.zeros(scores.size)
    chances, amounts = aligned(rows * depth * WIDTH), aligned(rows * WIDTH)
    masses, terms = aligned(2 * buckets * WIDTH), aligned((buckets + 2 * depth) * WIDTH)
    steps = np.zeros(buckets + 2 * depth, np.int64)
    for time in range(times):
        for start in range(0, panel_nodes(cuts[time], rule, scores, weights), WIDTH):
            shift = slope * load(scores, start)
            for row in range(rows):
                for j in range(depth):
                    passing = cdf_lanes(standard, thresholds[time, row, j] - shift)
                    store(chances, (row * depth + j) * WIDTH, passing)
            mean = square = squared_means = splat(0.0)
            for row in range(rows):
                first, second = _name_moments(outcomes, row, chances, amounts)
                mean, square = mean + first, square + second
                squared_means = squared_means + first * first
            unit = splat(outcomes.unit)
            if outcomes.resolution:
                # With amounts below this floor, all the names together do not reach the strike.
                typical = larger(square / mean, strike / (rows * copies))
                unit = typical * (1.0 / outcomes.resolution)
            mean, variance = mean * float(copies), (square - squared_means) * float(copies)
            excess = mean - strike
            if outcomes.copies and is_in_doubt(mean, variance, outcomes.largest, strike):
                excess = excess + _shortfall(
                    outcomes, chances, amounts, unit, strike, steps, terms, masses
                )
            elif falling and greatest(mean) < strike:
                break
            result[time] += total(load(weights, start) * larger(excess, 0.0))
    return result
