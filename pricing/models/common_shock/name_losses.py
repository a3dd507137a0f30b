"""The adjoint of `losses`: how base tranches depend on the shocks and on each name's own defaults.

It visits the same states as the price does, and in each takes the recursion's adjoint.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tranchery.pricing.arrays import Array
from tranchery.pricing.contracts.pool import Pool
from tranchery.pricing.engine.cdf_tables import Law, cdf_lanes
from tranchery.pricing.engine.distributions import normal
from tranchery.pricing.engine.loss_grid import loss_lattice
from tranchery.pricing.engine.name_adjoint import differentiate_excess, names_with
from tranchery.pricing.engine.name_passes import Names, Passes, passes_for
from tranchery.pricing.engine.precision import FULL
from tranchery.pricing.engine.recursion import aligned
from tranchery.pricing.engine.simd import WIDTH, Lanes, load, splat, store, total
from tranchery.pricing.jit import inlined, kernel
from tranchery.pricing.models.base.model import BaseWeights
from tranchery.pricing.models.common_shock.losses import (
    factor_nodes,
    may_recover,
    name_chances,
    own_defaults,
    own_thresholds,
)
from tranchery.pricing.models.common_shock.shocks import CATASTROPHE, RECESSION, Shocks
from tranchery.pricing.models.common_shock.two_amounts import two_amounts

_STEP = 1e-5  # in a threshold, to differentiate a name's own conditional chance


class _Paths(NamedTuple):
    """(T + 1, rows, 8) as `own_defaults` fills them, or the derivatives by them."""

    defaulted: Array
    lost: Array


def shock_gradient(pool: Pool, shocks: Shocks, weights: BaseWeights) -> tuple[Array, Shocks]:
    """The weighted sum's derivatives by the default probabilities (rows, T), and by the shocks.

    The first are those through the pool's expected loss and recovery, with the shocks held.
    """
    direct = np.zeros_like(pool.default_probabilities)
    for weight in weights.losses.values():
        direct += np.outer(pool.losses, weight)
    lost = {strike: -weight for strike, weight in weights.losses.items() if strike < 1.0}
    recovered = {}
    for strike, weight in weights.write_downs.items():
        if strike >= 1.0:
            direct += np.outer(pool.weights * pool.recoveries, weight)
        else:
            recovered[1.0 - strike] = weight
    levels = np.array(sorted(recovered))
    recovered = {level: recovered[level] for level in levels[may_recover(levels, pool, shocks)]}
    by_shocks = Shocks._make([*map(np.zeros_like, shocks[:-1]), 0.0])
    _add_excess(pool, shocks, lost, by_shocks, recovered=False)
    _add_excess(pool, shocks, recovered, by_shocks, recovered=True)
    return direct, by_shocks


def _add_excess(
    pool: Pool, shocks: Shocks, weights: Mapping[float, Array], result: Shocks, *, recovered: bool
) -> None:
    """Add the derivatives of the weighted excess of the loss, or of what is `recovered`."""
    if not weights:
        return
    strikes = sorted(weights)
    two = two_amounts(pool, FULL.loss_buckets, recovered)
    both = names_with(two.amounts, unit=two.unit)
    usual = names_with(pool.losses[None], unit=loss_lattice(pool, FULL.loss_buckets).unit)
    _excess_gradient(
        shocks=shocks,
        standard=normal(),
        thresholds=own_thresholds(shocks),
        nodes=factor_nodes(pool, shocks.rho),
        usual=usual._replace(chances=both.chances[:1], by_chance=both.by_chance[:1]),
        both=both,
        passes=passes_for(both._replace(unit=min(both.unit, usual.unit)), strikes[-1]),
        strikes=np.array(strikes),
        weights=np.column_stack([weights[strike] for strike in strikes]),
        recovered=recovered,
        result=result,
    )


@kernel
def _excess_gradient(
    shocks: Shocks,
    standard: Law,
    thresholds: Array,
    nodes: Array,
    usual: Names,
    both: Names,
    passes: Passes,
    strikes: Array,
    weights: Array,
    recovered: bool,
    result: Shocks,
) -> None:
    """Add to `result` for `weights` (T, K). The first chances of `both` are those of `usual`."""
    periods, rows = thresholds.shape
    size, count = (periods + 1) * rows * WIDTH, nodes.shape[1]
    paths, by_hits = _Paths(aligned(size), aligned(size)), aligned(2 * size)
    first, second = both.chances[0], both.chances[1]
    for start in range(0, count, WIDTH):
        factor, node_weights = load(nodes, start), load(nodes, count + start)
        own_defaults(shocks, standard, thresholds, factor, paths.defaulted, paths.lost)
        by_paths, calm = _Paths(aligned(size), aligned(size)), 1.0
        for time in range(periods):
            calm -= shocks.chances[RECESSION, time] + shocks.chances[CATASTROPHE, time]
            for state in range(2 * time + 3):
                period, shock = state // 2, state % 2
                chance = shocks.chances[shock, period] if period <= time else calm
                if chance <= 0:
                    continue
                defaulted, lost = paths
                name_chances(shocks, shock, period, time, defaulted, lost, recovered, first, second)
                names = both if recovered or shock == CATASTROPHE else usual
                if differentiate_excess(names, strikes, weights[time], 0.0, passes):
                    _back_from_chances(
                        shocks,
                        (shock, period, time),
                        recovered,
                        chance * node_weights,
                        both.by_chance,
                        paths,
                        by_paths,
                        by_hits,
                    )
                value = total(node_weights * load(names.value, 0))
                if period <= time:
                    result.chances[shock, period] += value
                else:
                    for earlier in range(time + 1):
                        result.chances[RECESSION, earlier] -= value
                        result.chances[CATASTROPHE, earlier] -= value
        _back_from_paths(shocks, standard, thresholds, factor, paths, by_paths, result)
    for shock in range(2):
        for period in range(periods):
            for row in range(rows):
                at = ((2 * period + shock) * rows + row) * WIDTH
                result.hits[shock, period, row] += total(load(by_hits, at))


@inlined
def _add(array: Array, at: int, amount: Lanes) -> None:
    store(array, at, load(array, at) + amount)


@inlined
def _back_from_chances(
    shocks: Shocks,
    state: tuple[int, int, int],
    recovered: bool,
    weight: Lanes,
    by_chance: Array,
    paths: _Paths,
    by_paths: _Paths,
    by_hits: Array,
) -> None:
    """The adjoint of `name_chances`, for a `state` of shock, period and time."""
    (shock, period, time), rows = state, shocks.own.shape[1]
    for row in range(rows):
        hit = shocks.hits[shock, period, row] if period <= time else 0.0
        start, end = (period * rows + row) * WIDTH, ((time + 1) * rows + row) * WIDTH
        before = load(paths.defaulted, start)
        by_own_loss = weight * load(by_chance, row * WIDTH)
        by_taken = by_own_loss if shock == RECESSION else splat(0.0)
        by_hit = splat(0.0)
        if recovered:
            by_whole = weight * load(by_chance, (rows + row) * WIDTH)
            by_own_loss = by_own_loss - by_whole
            by_hit = by_whole * (before - load(paths.defaulted, end))
            _add(by_paths.defaulted, start, hit * by_whole)
            _add(by_paths.defaulted, end, (1.0 - hit) * by_whole)
        elif shock == CATASTROPHE:
            by_taken = weight * load(by_chance, (rows + row) * WIDTH)
        if period <= time:
            by_hit = by_hit + by_taken * (1.0 - before)
            by_hit = by_hit + by_own_loss * (load(paths.lost, start) - load(paths.lost, end))
            _add(by_hits, ((2 * period + shock) * rows + row) * WIDTH, by_hit)
        _add(by_paths.defaulted, start, -hit * by_taken)
        _add(by_paths.lost, start, hit * by_own_loss)
        _add(by_paths.lost, end, (1.0 - hit) * by_own_loss)


@inlined
def _back_from_paths(
    shocks: Shocks,
    standard: Law,
    thresholds: Array,
    factor: Lanes,
    paths: _Paths,
    by_paths: _Paths,
    result: Shocks,
) -> None:
    """The adjoint of `own_defaults`."""
    periods, rows = thresholds.shape
    shift, scale = np.sqrt(shocks.rho) * factor, 1 / np.sqrt(1 - shocks.rho)
    for time in range(periods - 1, -1, -1):
        for row in range(rows):
            start, end = (time * rows + row) * WIDTH, ((time + 1) * rows + row) * WIDTH
            after, by_lost = load(paths.defaulted, end), load(by_paths.lost, end)
            result.losing[time, row] += total(by_lost * (after - load(paths.defaulted, start)))
            by_rise = shocks.losing[time, row] * by_lost
            _add(by_paths.lost, start, by_lost)
            _add(by_paths.defaulted, start, 0.0 - by_rise)
            threshold = thresholds[time, row]
            rise = cdf_lanes(standard, (threshold + _STEP - shift) * scale) - after
            own_rise = _STEP * np.exp(-threshold * threshold / 2) / np.sqrt(2 * np.pi)
            by_after = load(by_paths.defaulted, end) + by_rise
            result.own[time, row] += total(by_after * rise) / own_rise
