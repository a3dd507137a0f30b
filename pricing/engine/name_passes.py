"""The two passes of the recursion's adjoint, at eight nodes at a time.

A forward pass keeps the distribution of the names before each one. A backward pass keeps the
expected shortfall over the names after it. Their product is the shortfall without that name, so
every name's derivative comes from two passes, and with no division that could be unstable.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tranchery.pricing.arrays import Array
from tranchery.pricing.engine.recursion import aligned
from tranchery.pricing.engine.simd import WIDTH, Lanes, greatest, larger, least, load, splat, store
from tranchery.pricing.jit import inlined

_FLOOR = 1e-200  # added to every sum: subnormal numbers are a hundred times slower
GROUP = 4  # buckets that are summed together, so that each term is read once for all of them
_KEPT_BUCKETS = 262_144  # 16 MB; any more distributions are built again from checkpoints
_NUDGE = 1e-3  # of a step: an amount on a lattice point gets the mean of the slopes on either side


class Names(NamedTuple):
    """n independent names. Each adds one of J amounts to the total, or else nothing.

    The lattice has steps of `unit`. Where amounts depend on the node it has instead `resolution`
    steps to a typical amount, as in `recovery_recursion`.
    """

    chances: Array  # (J, n, 8)
    amounts: Array  # (J, n, 8)
    spans: NDArray[np.int64]  # (J, n, 2) the first and last step that share each amount
    largest: float
    unit: float
    resolution: int
    is_count: bool  # whether every name adds exactly one step
    by_chance: Array  # (J, n, 8) the derivatives, when a chance rises at the cost of "nothing"
    by_amount: Array  # (J, n, 8) per unit of chance, and only with a `resolution`
    value: Array  # (8,)


class Passes(NamedTuple):
    """Room for the two passes."""

    capacity: int  # the most buckets in one distribution
    masses: Array  # zero below bucket `capacity`, where the distribution starts
    shortfalls: Array
    history: Array  # the distribution before each name of a block
    checkpoints: Array  # the distribution before each block
    steps: NDArray[np.int64]  # of one name's terms; the first is "nothing"
    terms: Array  # their chances
    products: Array  # the expected shortfall, given each term


def passes_for(names: Names, highest_strike: float) -> Passes:
    depth, rows, _ = names.chances.shape
    capacity = (rows * names.resolution or int(highest_strike / names.unit)) + 2 * GROUP
    block = math.isqrt(rows) + 1
    kept = min(rows * capacity, max(block * capacity, _KEPT_BUCKETS))
    return Passes(
        capacity=capacity,
        masses=aligned(2 * capacity * WIDTH),
        shortfalls=aligned(2 * capacity * WIDTH),
        history=_uncleared(kept * WIDTH),
        checkpoints=_uncleared(block * capacity * WIDTH),
        steps=np.zeros(depth * capacity, np.int64),
        terms=_uncleared(depth * capacity * WIDTH),
        products=_uncleared(depth * capacity * WIDTH),
    )


def _uncleared(length: int) -> Array:
    """As `aligned`, but the pages that are never used cost nothing."""
    spare = np.empty(length + WIDTH)
    start = -(spare.ctypes.data // 8) % WIDTH
    return spare[start : start + length]


@inlined
def count_passes(names: Names, top: int, passes: Passes) -> None:
    """`general_passes` for a total that `is_count`, if all its distributions fit in `history`."""
    rows, size = names.chances.shape[1], (top + 1) * WIDTH
    history, shortfalls = passes.history, passes.shortfalls
    for at in range(0, size, WIDTH):
        store(history, at, splat(0.0 if at else 1.0))
    for row in range(rows - 1):
        chance, below = load(names.chances, row * WIDTH), splat(0.0)
        for at in range(row * size, (row + 1) * size, WIDTH):
            here = load(history, at)
            store(history, at + size, chance * below + _FLOOR + (1.0 - chance) * here)
            below = here
    for row in range(rows - 1, -1, -1):
        chance, here = load(names.chances, row * WIDTH), load(shortfalls, 0)
        derivative = load(names.by_chance, row * WIDTH)
        for at in range(0, size, WIDTH):
            above = load(shortfalls, at + WIDTH)
            derivative = derivative + load(history, row * size + at) * (above - here)
            store(shortfalls, at, here + chance * (above - here) + _FLOOR)
            here = above
        store(names.by_chance, row * WIDTH, derivative)


@inlined
def general_passes(names: Names, per_unit: Lanes, top: int, passes: Passes) -> None:
    """Add the shortfall's derivatives to those of `names`, on buckets 0 to `top`.

    `passes.shortfalls` come in as those of the final total, and leave as their expectations.
    """
    rows = names.chances.shape[1]
    size = (top // GROUP + 1) * GROUP * WIDTH  # floats in one distribution
    block, origin = passes.history.size // size, passes.capacity * WIDTH
    if names.resolution:
        _find_spans(names, per_unit)
    for at in range(0, size, WIDTH):
        store(passes.masses, origin + at, splat(0.0 if at else 1.0))
    last = (rows - 1) // block
    # Forward through all blocks. Then, from the last, forward again if need be, and backward.
    for turn in range(2 * last + 1):
        number = min(turn, 2 * last - turn)
        for at in range(0, size, WIDTH):
            if turn < last:
                store(passes.checkpoints, number * size + at, load(passes.masses, origin + at))
            elif turn > last:
                store(passes.masses, origin + at, load(passes.checkpoints, number * size + at))
        first, end = number * block, min((number + 1) * block, rows)
        for row in range(first, end):
            count = _list_terms(names, row, per_unit, top, passes)
            _forward(passes, count, size, (row - first) * size)
        if turn >= last:
            for row in range(end - 1, first - 1, -1):
                count = _list_terms(names, row, per_unit, top, passes)
                _backward(passes, count, size, (row - first) * size)
                _add_derivatives(names, row, per_unit, top, passes)


@inlined
def _find_spans(names: Names, per_unit: Lanes) -> None:
    depth, rows, _ = names.chances.shape
    for j in range(depth):
        for row in range(rows):
            position = load(names.amounts, (j * rows + row) * WIDTH) * per_unit
            names.spans[j, row, 0] = int(max(least(position) - _NUDGE, 0.0))
            names.spans[j, row, 1] = int(greatest(position) + _NUDGE) + 1


@inlined
def _share(offset: Lanes) -> Lanes:
    """What a step gets of an amount that is `offset` steps away, so that the mean is kept."""
    return larger(1.0 - larger(offset, 0.0 - offset), 0.0)


@inlined
def _list_terms(names: Names, row: int, per_unit: Lanes, top: int, passes: Passes) -> int:
    """Fill the `steps` and `terms` of one name, and return their number."""
    depth, rows, _ = names.chances.shape
    count, nothing = 1, splat(1.0)
    for j in range(depth):
        at = (j * rows + row) * WIDTH
        chance, position = load(names.chances, at), load(names.amounts, at) * per_unit
        nothing = nothing - chance
        for step in range(names.spans[j, row, 0], min(names.spans[j, row, 1], top) + 1):
            store(passes.terms, count * WIDTH, chance * _share(position - float(step)))
            passes.steps[np.uint64(count)] = step
            count += 1
    store(passes.terms, 0, nothing)
    return count


@inlined
def _forward(passes: Passes, count: int, size: int, kept_at: int) -> None:
    """Keep the distribution in `history`, and add one name to it from the top down."""
    masses, history, nothing = passes.masses, passes.history, load(passes.terms, 0)
    for offset in range(size - GROUP * WIDTH, -1, -GROUP * WIDTH):
        at, kept = passes.capacity * WIDTH + offset, kept_at + offset
        m0, m1, m2, m3 = _load_group(masses, at)
        _store_group(history, kept, (m0, m1, m2, m3))
        m0, m1 = nothing * m0 + _FLOOR, nothing * m1 + _FLOOR
        m2, m3 = nothing * m2 + _FLOOR, nothing * m3 + _FLOOR
        for term in range(1, count):
            chance = load(passes.terms, term * WIDTH)
            b0, b1, b2, b3 = _load_group(masses, at - passes.steps[np.uint64(term)] * WIDTH)
            m0, m1, m2, m3 = m0 + chance * b0, m1 + chance * b1, m2 + chance * b2, m3 + chance * b3
        _store_group(masses, at, (m0, m1, m2, m3))


@inlined
def _backward(passes: Passes, count: int, size: int, kept_at: int) -> None:
    """Fill `products`, and average the shortfalls over one more name from the bottom up."""
    for term in range(count):
        store(passes.products, term * WIDTH, splat(0.0))
    for at in range(0, size, GROUP * WIDTH):
        m0, m1, m2, m3 = _load_group(passes.history, kept_at + at)
        s0 = s1 = s2 = s3 = splat(_FLOOR)
        for term in range(count):
            chance = load(passes.terms, term * WIDTH)
            above = at + passes.steps[np.uint64(term)] * WIDTH
            a0, a1, a2, a3 = _load_group(passes.shortfalls, above)
            s0, s1, s2, s3 = s0 + chance * a0, s1 + chance * a1, s2 + chance * a2, s3 + chance * a3
            product = m0 * a0 + m1 * a1 + m2 * a2 + m3 * a3
            store(passes.products, term * WIDTH, load(passes.products, term * WIDTH) + product)
        _store_group(passes.shortfalls, at, (s0, s1, s2, s3))


@inlined
def _add_derivatives(names: Names, row: int, per_unit: Lanes, top: int, passes: Passes) -> None:
    depth, rows, _ = names.chances.shape
    term = 1
    for j in range(depth):
        at = (j * rows + row) * WIDTH
        position = load(names.amounts, at) * per_unit
        change, rise = 0.0 - load(passes.products, 0), splat(0.0)
        for step in range(names.spans[j, row, 0], min(names.spans[j, row, 1], top) + 1):
            product = load(passes.products, term * WIDTH)
            change = change + product * _share(position - float(step))
            if names.resolution:
                offset = larger(position, _NUDGE) - float(step)
                rise = rise + product * (_share(offset + _NUDGE) - _share(offset - _NUDGE))
            term += 1
        store(names.by_chance, at, load(names.by_chance, at) + change)
        if names.resolution:
            store(names.by_amount, at, load(names.by_amount, at) + rise * per_unit * (0.5 / _NUDGE))


@inlined
def _load_group(array: Array, at: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    return (
        load(array, at),
        load(array, at + WIDTH),
        load(array, at + 2 * WIDTH),
        load(array, at + 3 * WIDTH),
    )


@inlined
def _store_group(array: Array, at: int, group: tuple[Lanes, Lanes, Lanes, Lanes]) -> None:
    store(array, at, group[0])
    store(array, at + WIDTH, group[1])
    store(array, at + 2 * WIDTH, group[2])
    store(array, at + 3 * WIDTH, group[3])
