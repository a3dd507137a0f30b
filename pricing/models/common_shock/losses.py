"""Base-tranche losses, as a sum over the shock, its period and the own defaults' common factor.

Given those three, names are independent. Every date is priced on the same states, and a state's
loss can only rise with time, so no tranche's expected loss can be negative or fall.
"""

import functools
import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from tranchery.pricing.arrays import Array
from tranchery.pricing.contracts.pool import Pool, PoolKind
from tranchery.pricing.engine.cdf_tables import Law, cdf_lanes
from tranchery.pricing.engine.distributions import normal
from tranchery.pricing.engine.loss_grid import Lattice, loss_lattice
from tranchery.pricing.engine.precision import FULL, ROUGH, Precision
from tranchery.pricing.engine.recursion import aligned, excess_losses, workspace
from tranchery.pricing.engine.simd import WIDTH, Lanes, larger, load, smaller, store, total
from tranchery.pricing.jit import inlined, kernel
from tranchery.pricing.models.common_shock.shocks import CATASTROPHE, RECESSION, Shocks
from tranchery.pricing.models.common_shock.two_amounts import (
    TwoAmounts,
    two_amount_excess,
    two_amounts,
)

_CENTRE, _SPREAD = -1.5, 3.0  # nodes are closest here, where tranches are lost, and over this range
_REACH = (-6.2, 5.8)
_NEGLIGIBLE = 1e-9  # of the pool's notional


def base_losses(pool: Pool, shocks: Shocks, strikes: Array, precision: Precision) -> Array:
    """(K, T) E[min(loss, strike)], as the known expected loss less the excess over the strike."""
    inner = strikes[strikes < 1.0]
    result = np.empty((len(strikes), len(shocks.own)))
    result[:] = pool.expected_loss
    excess = _excess_over(inner, pool, shocks, precision, recovered=False)
    result[: len(inner)] = np.minimum(np.maximum(pool.expected_loss - excess, 0.0), inner[:, None])
    return result


def write_downs(pool: Pool, shocks: Shocks, strikes: Array) -> Array:
    """(K, T) E[(recovered - (1 - strike))+], which recoveries take from each base tranche."""
    result = np.zeros((len(strikes), len(shocks.own)))
    result[strikes >= 1.0] = pool.expected_loss * pool.recovery_per_loss
    inner = np.flatnonzero(strikes < 1.0)[::-1]
    reached = inner[may_recover(1.0 - strikes[inner], pool, shocks)]
    result[reached] = _excess_over(1.0 - strikes[reached], pool, shocks, FULL, recovered=True)
    return result


def may_recover(amounts: Array, pool: Pool, shocks: Shocks) -> NDArray[np.bool_]:
    """Which of these rising shares of the pool its recoveries can pass, by a quick bound.

    At most every name pays its own recovery, and those that recover in full pay the rest too.
    """
    beyond_usual = np.maximum(amounts - pool.weights @ pool.recoveries, 1e-9)
    in_full = shocks._replace(chances=0 * shocks.chances, losing=1.0 - shocks.losing)
    excess = _excess_over(beyond_usual, pool, in_full, FULL, recovered=False)
    return np.asarray((excess[:, -1] > _NEGLIGIBLE) | (beyond_usual <= 1e-9))


def _excess_over(
    strikes: Array, pool: Pool, shocks: Shocks, precision: Precision, *, recovered: bool
) -> Array:
    if not len(strikes):
        return np.zeros((0, len(shocks.own)))
    return _excess(
        shocks,
        normal(),
        own_thresholds(shocks),
        factor_nodes(pool, shocks.rho, precision),
        loss_lattice(pool, precision.loss_buckets),
        two_amounts(pool, precision.loss_buckets, recovered),
        strikes,
        recovered,
    )


def own_thresholds(shocks: Shocks) -> Array:
    """(T, rows) a name has defaulted on its own once its normal variable is below this."""
    return np.asarray(ndtri(np.minimum(np.maximum(shocks.own, 1e-30), 1 - 1e-16)))


def factor_nodes(pool: Pool, rho: float, precision: Precision = FULL) -> Array:
    """(2, M) the common factor's values and weights.

    The loss passes a strike more abruptly when the correlation is high or the pool is large.
    """
    if pool.kind is PoolKind.LARGE:  # its tranche losses have kinks, but a node costs little
        return _trapezoids(64 if precision == ROUGH else 384)
    abruptness = math.sqrt(rho / (1 - rho) * max(pool.size, 125) / 125)
    per_abruptness, least = (2.6, 2) if precision == ROUGH else (5.5, 3)
    return _trapezoids(WIDTH * max(math.ceil(per_abruptness * abruptness), least))


@functools.cache
def _trapezoids(count: int) -> Array:
    """The trapezoid rule in u, for a factor of `_CENTRE` + `_SPREAD` sinh u."""
    first, last = (math.asinh((end - _CENTRE) / _SPREAD) for end in _REACH)
    u = np.linspace(first, last, count)
    values = _CENTRE + _SPREAD * np.sinh(u)
    weights = np.exp(-values * values / 2) * np.cosh(u)
    return np.array([values, weights / weights.sum()])


@kernel
def _excess(
    shocks: Shocks,
    standard: Law,
    thresholds: Array,
    nodes: Array,
    lattice: Lattice,
    amounts: TwoAmounts,
    strikes: Array,
    recovered: bool,
) -> Array:
    """(K, T) the mean excess over rising `strikes` of the loss, or of what is `recovered`."""
    periods, rows = thresholds.shape
    result = np.zeros((strikes.size, periods))
    defaulted, lost = aligned((periods + 1) * rows * WIDTH), aligned((periods + 1) * rows * WIDTH)
    usual, whole = aligned(rows * WIDTH), aligned(rows * WIDTH)
    masses, finer_masses = workspace(lattice), aligned((amounts.buckets + 1) * WIDTH)
    excess = aligned((strikes.size + 1) * WIDTH)
    count = nodes.shape[1]
    for start in range(0, count, WIDTH):
        factor, weights = load(nodes, start), load(nodes, count + start)
        own_defaults(shocks, standard, thresholds, factor, defaulted, lost)
        calm = 1.0
        for time in range(periods):
            calm -= shocks.chances[RECESSION, time] + shocks.chances[CATASTROPHE, time]
            # Each shock in each period so far, and last a recession that is yet to come.
            for state in range(2 * time + 3):
                period, shock = state // 2, state % 2
                chance = shocks.chances[shock, period] if period <= time else calm
                if chance <= 0:
                    continue
                name_chances(shocks, shock, period, time, defaulted, lost, recovered, usual, whole)
                if recovered or shock == CATASTROPHE:
                    two_amount_excess(
                        amounts, usual, whole, strikes, chance * weights, finer_masses, excess
                    )
                else:
                    excess_losses(lattice, usual, strikes, masses, excess)
                for j in range(strikes.size):
                    result[j, time] += chance * total(weights * load(excess, j * WIDTH))
    return result


@inlined
def own_defaults(
    shocks: Shocks, standard: Law, thresholds: Array, factor: Lanes, defaulted: Array, lost: Array
) -> None:
    """Fill (T + 1, rows, 8) with the chances of a default and of a loss by each period's start."""
    periods, rows = thresholds.shape
    shift, scale = np.sqrt(shocks.rho) * factor, 1 / np.sqrt(1 - shocks.rho)
    for time in range(periods):
        for row in range(rows):
            start, end = (time * rows + row) * WIDTH, ((time + 1) * rows + row) * WIDTH
            before = load(defaulted, start)
            after = larger(cdf_lanes(standard, (thresholds[time, row] - shift) * scale), before)
            store(defaulted, end, after)
            store(lost, end, load(lost, start) + shocks.losing[time, row] * (after - before))


@inlined
def name_chances(
    shocks: Shocks,
    shock: int,
    period: int,
    time: int,
    defaulted: Array,
    lost: Array,
    recovered: bool,
    usual: Array,
    whole: Array,
) -> None:
    """Fill (rows, 8) with each name's chances by the end of `time`, given `shock` in `period`.

    `usual` is that of a default at its own recovery, and `whole` that its whole notional is lost,
    or else `recovered`.
    """
    rows = shocks.own.shape[1]
    for row in range(rows):
        hit = shocks.hits[shock, period, row] if period <= time else 0.0
        start, end = (period * rows + row) * WIDTH, ((time + 1) * rows + row) * WIDTH
        before = load(defaulted, start)
        taken = hit * (1.0 - before)
        own_loss = hit * load(lost, start) + (1.0 - hit) * load(lost, end)
        store(
            usual, row * WIDTH, smaller(own_loss + taken, 1.0) if shock == RECESSION else own_loss
        )
        if recovered:
            own_default = hit * before + (1.0 - hit) * load(defaulted, end)
            store(whole, row * WIDTH, larger(own_default - own_loss, 0.0))
        else:
            store(whole, row * WIDTH, taken)
