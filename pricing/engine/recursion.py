"""The loss of conditionally independent names, at eight nodes at a time.

Names are added one after another. The distribution is cut off
at the highest strike that is in doubt at these nodes: losses above it never flow back down.
"""

import numpy as np

from tranchery.pricing.arrays import Array
from tranchery.pricing.engine.loss_grid import LARGE, UNEQUAL, UNIFORM, Lattice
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
)
from tranchery.pricing.jit import inlined, kernel

_NEGLIGIBLE = 18.0  # minus the log of a tail bound that is treated as zero
_FLOOR = 1e-200  # added to every probability: subnormal numbers are a hundred times slower


@kernel
def aligned(length: int) -> Array:
    """Zeros that start on a cache line, so that no group of lanes straddles two."""
    spare = np.zeros(length + WIDTH)
    start = (-(spare.ctypes.data // 8)) % WIDTH
    return spare[start : start + length]


@kernel
def workspace(lattice: Lattice) -> Array:
    """Room for one distribution, for `excess_losses` and `distribute`."""
    buckets = 0 if lattice.form == LARGE else lattice.size + 1
    if lattice.form == UNEQUAL:
        for steps in lattice.steps:
            buckets += steps
    return aligned((buckets + 4) * WIDTH)


@inlined
def _is_in_doubt(lattice: Lattice, strike: float, lowest: float, highest: float) -> bool:
    """Whether, by Hoeffding's bound, a pool with a mean in this range can end on either side."""
    if lowest <= strike <= highest:
        return True
    most = lattice.size * lattice.largest
    if strike >= most:
        return False
    x = strike / most
    mean = min(max((highest if strike > highest else lowest) / most, 1e-300), 1 - 1e-16)
    divergence = x * np.log(x / mean) + (1 - x) * np.log((1 - x) / (1 - mean))
    return bool(lattice.size * divergence < _NEGLIGIBLE)


@inlined
def _binomial(size: int, p: Lanes, top: int, masses: Array) -> None:
    mass, square, exponent = splat(1.0), 1.0 - p, size
    while exponent:
        if exponent & 1:
            mass = mass * square
        exponent >>= 1
        if exponent:
            square = square * square
    odds = p / (1.0 - p)
    for k in range(top + 1):
        store(masses, k * WIDTH, mass)
        mass = mass * (odds * ((size - k) / (k + 1))) + _FLOOR


@inlined
def _add_equal_names(size: int, stride: int, probabilities: Array, top: int, masses: Array) -> None:
    """Four names a pass, with the last four buckets held in registers: 5 multiply-adds a load."""
    zero = splat(0.0)
    for first in range(0, size, 4):
        p = load(probabilities, first * stride)
        q = load(probabilities, (first + 1) * stride) if first + 1 < size else zero
        r = load(probabilities, (first + 2) * stride) if first + 2 < size else zero
        s = load(probabilities, (first + 3) * stride) if first + 3 < size else zero
        a0, a1, a2 = (1.0 - p) * (1.0 - q), p * (1.0 - q) + q * (1.0 - p), p * q
        b0, b1, b2 = (1.0 - r) * (1.0 - s), r * (1.0 - s) + s * (1.0 - r), r * s
        c0, c1, c2 = a0 * b0, a0 * b1 + a1 * b0, a0 * b2 + a1 * b1 + a2 * b0
        c3, c4 = a1 * b2 + a2 * b1, a2 * b2
        back1 = back2 = back3 = back4 = zero
        for k in range(min(first + 4, top) + 1):
            here = load(masses, k * WIDTH)
            mass = c4 * back4 + _FLOOR + c3 * back3 + c2 * back2 + c1 * back1 + c0 * here
            store(masses, k * WIDTH, mass)
            back4, back3, back2, back1 = back3, back2, back1, here


@inlined
def _add_unequal_names(lattice: Lattice, probabilities: Array, top: int, masses: Array) -> None:
    reached = 0
    for name in range(lattice.size):
        steps, upper = lattice.steps[name], lattice.upper[name]
        p = load(probabilities, name * WIDTH)
        alive, low, high = 1.0 - p, p * (1.0 - upper), p * upper
        reached = min(reached + steps + (upper > 0), top)
        below = load(masses, max(reached - steps, 0) * WIDTH)
        for k in range(reached, steps, -1):
            further = load(masses, (k - steps - 1) * WIDTH)
            mass = high * further + _FLOOR + low * below + alive * load(masses, k * WIDTH)
            store(masses, k * WIDTH, mass)
            below = further
        if steps <= reached:
            mass = low * below + _FLOOR + alive * load(masses, steps * WIDTH)
            store(masses, steps * WIDTH, mass)
        for k in range(min(steps, reached + 1)):
            store(masses, k * WIDTH, alive * load(masses, k * WIDTH) + _FLOOR)


@kernel
def distribute(lattice: Lattice, probabilities: Array, top: int, masses: Array) -> None:
    """Fill `masses` (top + 1, 8) with the chance of each loss, from `probabilities` (rows, 8)."""
    if lattice.form == UNIFORM:
        p = load(probabilities, 0)
        if lattice.size * np.log1p(-greatest(p)) > -400:  # else the first term would underflow
            _binomial(lattice.size, p, top, masses)
            return
    for k in range(top + 1):
        store(masses, k * WIDTH, splat(0.0 if k else 1.0))
    if lattice.form == UNEQUAL:
        _add_unequal_names(lattice, probabilities, top, masses)
    else:
        stride = 0 if lattice.form == UNIFORM else WIDTH
        _add_equal_names(lattice.size, stride, probabilities, top, masses)


@kernel
def excess_losses(
    lattice: Lattice, probabilities: Array, strikes: Array, masses: Array, result: Array
) -> bool:
    """Fill `result` (K + 1, 8) with E[(loss - strike)+] for rising `strikes` (K,), then E[loss].

    Returns whether every strike is out of reach at all eight nodes.
    """
    mean = splat(0.0)
    for row in range(lattice.losses.size):
        mean = mean + lattice.losses[row] * load(probabilities, row * WIDTH)
    store(result, strikes.size * WIDTH, mean)
    lowest, highest = least(mean), greatest(mean)
    for j in range(strikes.size):
        store(result, j * WIDTH, larger(mean - strikes[j], 0.0))
    doubtful = 0 if lattice.form == LARGE else strikes.size
    while doubtful and not _is_in_doubt(lattice, strikes[doubtful - 1], lowest, highest):
        doubtful -= 1
    if not doubtful:
        return bool(highest < strikes[0])
    top = min(int(strikes[doubtful - 1] / lattice.unit), masses.size // WIDTH - 4)
    if lattice.form == UNIFORM and lattice.losses.size > 1:
        # A name that is drawn at random from the rows defaults with their mean probability.
        store(result, 0, smaller(mean * (1.0 / (lattice.size * lattice.unit)), 1.0))
        probabilities = result
    distribute(lattice, probabilities, top, masses)
    chance, partial_mean, k = splat(0.0), splat(0.0), 0
    for j in range(doubtful):
        while k <= top and k * lattice.unit <= strikes[j]:
            chance = chance + load(masses, k * WIDTH)
            partial_mean = partial_mean + (k * lattice.unit) * load(masses, k * WIDTH)
            k += 1
        store(result, j * WIDTH, larger(mean - partial_mean - strikes[j] * (1.0 - chance), 0.0))
    return False
