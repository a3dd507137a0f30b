"""The recursion's adjoint: how a total's expected excess depends on each name, at eight nodes."""

import math

import numpy as np

from tranchery.pricing.arrays import Array
from tranchery.pricing.engine.name_passes import GROUP, Names, Passes, count_passes, general_passes
from tranchery.pricing.engine.recovery_recursion import is_in_doubt
from tranchery.pricing.engine.recursion import aligned
from tranchery.pricing.engine.simd import (
    WIDTH,
    Lanes,
    greatest,
    if_less,
    larger,
    least,
    load,
    splat,
    store,
)
from tranchery.pricing.jit import inlined, kernel


def names_with(amounts: Array, *, unit: float, resolution: int = 0) -> Names:
    """Names with these `amounts` (J, n), or with at most these if there is a `resolution`."""
    shape = (*amounts.shape, WIDTH)
    chances, lanes, by_chance, by_amount = (
        aligned(math.prod(shape)).reshape(shape) for _ in range(4)
    )
    lanes[:] = amounts[:, :, None]
    spans = np.zeros((*amounts.shape, 2), np.int64)
    if not resolution:
        spans[:, :, 0], spans[:, :, 1] = amounts / unit + 1e-9, amounts / unit + (1 - 1e-9)
    return Names(
        chances=chances,
        amounts=lanes,
        spans=spans,
        largest=float(amounts.max()),
        unit=float(unit),
        resolution=resolution,
        is_count=len(amounts) == 1 and bool((spans == 1).all()),
        by_chance=by_chance,
        by_amount=by_amount,
        value=aligned(WIDTH),
    )


@kernel
def differentiate_excess(
    names: Names, strikes: Array, weights: Array, jump: float, passes: Passes
) -> bool:
    """Fill the `value` and derivatives of the sum of `weights` times E[(total - strike)+].

    An amount with no chance gets the change if that name added it for certain; `jump` is the
    largest such amount. Returns False, and fills only `value`, if every derivative is zero.
    """
    mean, variance, square = _moments(names)
    unit = splat(names.unit)
    if names.resolution:
        typical = larger(square / mean, strikes[-1] / names.chances.shape[1])
        unit = typical * (1.0 / names.resolution)
    # The excess is the mean, less the strike, plus the shortfall. Only that needs the recursion.
    value, slope, top = splat(0.0), splat(0.0), -1
    for j in range(strikes.size - 1, -1, -1):
        strike, weight = strikes[j], weights[j]
        if is_in_doubt(mean, variance, names.largest, strike) or (
            jump > 0 and is_in_doubt(mean, variance, names.largest, strike - jump)
        ):
            if top < 0:
                top = int(strike * greatest(1.0 / unit))
                for k in range(2 * (top + GROUP)):
                    store(passes.shortfalls, k * WIDTH, splat(0.0))
            for k in range(top + 1):
                shortfall = weight * larger(strike - float(k) * unit, 0.0)
                store(passes.shortfalls, k * WIDTH, load(passes.shortfalls, k * WIDTH) + shortfall)
            value, slope = value + weight * (mean - strike), slope + weight
        else:
            value = value + weight * larger(mean - strike, 0.0)
            slope = slope + if_less(strike, mean, weight, 0.0)
    store(names.value, 0, value)
    if top < 0 and least(slope) == 0 and greatest(slope) == 0:
        return False
    for at in range(0, names.chances.size, WIDTH):
        store(names.by_chance, at, slope * load(names.amounts, at))
        if names.resolution:
            store(names.by_amount, at, slope)
    if top < 0:
        return True
    if names.is_count and names.chances.size * (top + 1) <= passes.history.size:
        count_passes(names, top, passes)
    else:
        general_passes(names, 1.0 / unit, top, passes)
    store(names.value, 0, value + load(passes.shortfalls, 0))
    return True


@inlined
def _moments(names: Names) -> tuple[Lanes, Lanes, Lanes]:
    """The total's mean and variance, and the sum of the names' mean squares."""
    depth, rows, _ = names.chances.shape
    mean = square = squared_means = splat(0.0)
    for row in range(rows):
        own_mean = splat(0.0)
        for j in range(depth):
            amount = load(names.amounts, (j * rows + row) * WIDTH)
            part = amount * load(names.chances, (j * rows + row) * WIDTH)
            own_mean, square = own_mean + part, square + part * amount
        mean, squared_means = mean + own_mean, squared_means + own_mean * own_mean
    return mean, square - squared_means, square
