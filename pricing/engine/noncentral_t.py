"""Base-tranche losses where the conditional default probability is a noncentral t (KMS 5.9).

Lenth's series (AS 243) separates into a function of the threshold times a function of the
noncentrality, term by term. Each distinct loading therefore gets a small table over thresholds
and nodes from one matrix product, and names interpolate in it along the threshold alone.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc, betaln, ndtr

from tranchery.pricing.arrays import Array
from tranchery.pricing.contracts.pool import Pool, PoolKind
from tranchery.pricing.engine.loss_grid import Lattice, loss_lattice
from tranchery.pricing.engine.precision import FULL, Precision
from tranchery.pricing.engine.recursion import aligned, excess_losses, workspace
from tranchery.pricing.engine.simd import (
    WIDTH,
    Lanes,
    greatest,
    larger,
    load,
    smaller,
    splat,
    store,
    total,
)
from tranchery.pricing.jit import inlined, kernel

Indices = NDArray[np.intp]

_ROW_STEP = 0.15  # between table rows, in widths of the conditional probability's rise
_WORST, _BEST = -6.2, 5.6  # the factor's range
_GREATEST_SLOPE = 5.5  # beyond it the series' first term underflows
_FAR = 1 << 40  # beyond any row of a table


def base_losses(
    pool: Pool, nu: float, thresholds: Array, strikes: Array, precision: Precision
) -> Array:
    """(K, T) E[min(loss, strike)]; each strike has its own `thresholds` (K, rows, T)."""
    nodes = _nodes(pool, precision)
    table, positions = _table(nodes, nu, thresholds)
    lattice = loss_lattice(pool, precision.loss_buckets)
    return _integrate(table, positions, nodes.weights, lattice, strikes)


def conditional(pool: Pool, nu: float, thresholds: Array) -> tuple[Array, Array]:
    """Weights (M,) and default probabilities (rows, T, M) for `thresholds` (rows, T)."""
    nodes = _nodes(pool, FULL)
    table, positions = _table(nodes, nu, thresholds[None])
    result = np.zeros((*thresholds.shape, len(nodes.weights)))
    _interpolate_all(table, positions.ravel(), result)
    return nodes.weights, np.maximum.accumulate(result, axis=1) if result.size else result


class _Nodes(NamedTuple):
    """What depends on the pool's G distinct loadings alone, at M values of the factor."""

    weights: Array  # (M,)
    groups: Indices  # (rows,) which loading each row has
    stretch: Array  # (rows, 1) 1 / √(1 - loading²)
    noncentrality: Array  # (G, M) δ
    at_zero: Array  # (G, M) Φ(-δ), the distribution function at a threshold of 0
    lead: Array  # (G, M) the series' first Poisson weight, exp(-δ² / 2) / 2
    terms: int


@functools.lru_cache(maxsize=16)
def _nodes(pool: Pool, precision: Precision) -> _Nodes:
    """Evenly spaced nodes, close enough to resolve the binomial blur of a strike."""
    each = np.clip(pool.loadings / np.sqrt(1 - pool.loadings**2), -_GREATEST_SLOPE, _GREATEST_SLOPE)
    slopes, groups = np.unique(each, return_inverse=True)
    typical = max(math.sqrt(pool.weights @ each**2), 0.1)
    blur = 0.012 if pool.kind is PoolKind.LARGE else 2.0 / math.sqrt(pool.size)
    step = min(blur / typical, 0.7 / max(np.abs(slopes).max(), 1.2))
    step *= math.sqrt(FULL.nodes_per_panel / precision.nodes_per_panel)
    factors = np.linspace(_WORST, _BEST, WIDTH * math.ceil((_BEST - _WORST) / step / WIDTH))
    weights = np.exp(-factors * factors / 2)
    noncentrality = slopes[:, None] * factors
    return _Nodes(
        weights=weights / weights.sum(),
        groups=groups,
        stretch=np.sqrt(1 + each**2)[:, None],
        noncentrality=noncentrality,
        at_zero=ndtr(-noncentrality),
        lead=np.exp(-(noncentrality**2) / 2) / 2,
        terms=_term_count(np.abs(noncentrality).max()),
    )


def _table(nodes: _Nodes, nu: float, thresholds: Array) -> tuple[Array, Array]:
    """The groups' tables one above the other, and each threshold's fractional row in them."""
    width = math.sqrt(2 * nu)
    positions = np.arcsinh(thresholds * (nodes.stretch / width), order="C") * (width / _ROW_STEP)
    lowest, highest, first, starts = _stack_rows(positions, nodes.groups, len(nodes.lead))
    x = width * np.sinh(np.arange(lowest, highest) * (_ROW_STEP / width))
    square = x * x
    first_term = betainc(0.5, nu / 2, square / (square + nu))
    series = _beta_terms(x, nu, first_term, math.exp(-betaln(0.5, nu / 2)), nodes.terms)
    table = _sum_series(series, nodes.noncentrality, nodes.at_zero, nodes.lead, first, starts)
    return table, positions


@kernel
def _stack_rows(positions: Array, groups: Indices, count: int) -> tuple[int, int, Indices, Indices]:
    """Give each group the whole positions that its rows interpolate between.

    Returns the range of all those, each group's first counted from its start, and (G + 1,) where
    each group begins in the stacked table. `positions` (K, rows, T) become rows of that table.
    """
    strikes, rows, times = positions.shape
    first, last = np.zeros(count, np.intp), np.zeros(count, np.intp)
    for group in range(count):
        first[group], last[group] = _FAR, -_FAR
    for row in range(rows):
        low, high = np.inf, -np.inf
        for j in range(strikes):
            for time in range(times):
                low, high = min(low, positions[j, row, time]), max(high, positions[j, row, time])
        first[groups[row]] = min(first[groups[row]], math.floor(low) - 2)
        last[groups[row]] = max(last[groups[row]], math.floor(high) + 4)
    starts, lowest, highest = np.zeros(count + 1, np.intp), _FAR, -_FAR
    for group in range(count):
        starts[group + 1] = starts[group] + last[group] - first[group]
        lowest, highest = min(lowest, first[group]), max(highest, last[group])
    for j in range(strikes):
        for row in range(rows):
            for time in range(times):
                positions[j, row, time] += starts[groups[row]] - first[groups[row]]
    for group in range(count):
        first[group] -= lowest
    return lowest, highest, first, starts


@kernel
def _term_count(noncentrality: float) -> int:
    return 2 * int(noncentrality * (noncentrality + 9.0) / 2 + 7)


@kernel
def _beta_terms(x: Array, nu: float, first: Array, norm: float, terms: int) -> Array:
    """(x, terms) I_z((k + 1) / 2, nu / 2) at z = x² / (x² + nu), with x's sign for even k."""
    result = np.zeros((x.size, terms))
    b = nu / 2
    for row in range(x.size):
        z = x[row] ** 2 / (x[row] ** 2 + nu)
        tail = (nu / (x[row] ** 2 + nu)) ** b
        even, even_drop = first[row], 2 * np.sqrt(z) * tail * norm
        odd, odd_drop = 1 - tail, b * z * tail
        for k in range(0, terms, 2):
            result[row, k], result[row, k + 1] = (even if x[row] > 0 else -even), odd
            even, odd = even - even_drop, odd - odd_drop
            a = (k + 1) / 2
            even_drop = even_drop * z * (a + b) / (a + 1) + 1e-200
            odd_drop = odd_drop * z * (a + 0.5 + b) / (a + 1.5) + 1e-200
    return result


@kernel
def _sum_series(
    series: Array,
    noncentrality: Array,
    at_zero: Array,
    lead: Array,
    first: Indices,
    starts: Indices,
) -> Array:
    """(table rows, M) the noncentral t's distribution function."""
    groups, nodes = noncentrality.shape
    table = aligned(starts[-1] * nodes).reshape((starts[-1], nodes))
    poisson = aligned(series.shape[1] * WIDTH)
    for group in range(groups):
        for start in range(0, nodes, WIDTH):
            delta = load(noncentrality, group * nodes + start)
            terms = _term_count(greatest(larger(delta, 0.0 - delta)))
            even = load(lead, group * nodes + start)
            odd = even * delta * 0.7978845608028654
            for k in range(0, terms, 2):
                store(poisson, k * WIDTH, even)
                store(poisson, (k + 1) * WIDTH, odd)
                even = even * (delta * delta * (1 / (k + 2))) + 1e-280
                odd = odd * (delta * delta * (1 / (k + 3))) + 1e-280
            for row in range(starts[group + 1] - starts[group]):
                source = first[group] + row
                even, odd = load(at_zero, group * nodes + start), splat(0.0)
                for k in range(0, terms, 2):
                    even = even + series[source, k] * load(poisson, k * WIDTH)
                    odd = odd + series[source, k + 1] * load(poisson, (k + 1) * WIDTH)
                store(table, (starts[group] + row) * nodes + start, even + odd)
    return table


@inlined
def _interpolate(table: Array, position: float, result: Array, offset: int, stride: int) -> None:
    """Six-point Lagrange interpolation between rows; node block b goes to offset + b * stride."""
    row, nodes = int(position), table.shape[1]
    t = position - row
    outer, middle, inner = (t + 2) * (t - 3), (t + 1) * (t - 2), t * (t - 1)
    w0, w5 = middle * inner * (3 - t) * (1 / 120), middle * inner * (t + 2) * (1 / 120)
    w1, w4 = outer * inner * (t - 2) * (1 / 24), outer * inner * (t + 1) * (-1 / 24)
    w2, w3 = outer * middle * (1 - t) * (1 / 12), outer * middle * t * (1 / 12)
    for block in range(nodes // WIDTH):
        at = (row - 2) * nodes + block * WIDTH
        p: Lanes = w0 * load(table, at) + w1 * load(table, at + nodes)
        p = p + w2 * load(table, at + 2 * nodes) + w3 * load(table, at + 3 * nodes)
        p = p + w4 * load(table, at + 4 * nodes) + w5 * load(table, at + 5 * nodes)
        store(result, offset + block * stride, smaller(larger(p, 1e-30), 1.0))


@kernel
def _interpolate_all(table: Array, positions: Array, result: Array) -> None:
    for j in range(positions.size):
        _interpolate(table, positions[j], result, j * table.shape[1], WIDTH)


@kernel
def _integrate(
    table: Array, positions: Array, weights: Array, lattice: Lattice, strikes: Array
) -> Array:
    count, rows, times = positions.shape
    result = np.zeros((count, times))
    probabilities, masses = aligned(rows * weights.size), workspace(lattice)
    excess = aligned(2 * WIDTH)
    for j in range(count):
        for time in range(times):
            for row in range(rows):
                _interpolate(
                    table, positions[j, row, time], probabilities, row * WIDTH, rows * WIDTH
                )
            for start in range(0, weights.size, WIDTH):
                block = probabilities[start * rows : (start + WIDTH) * rows]
                excess_losses(lattice, block, strikes[j : j + 1], masses, excess)
                base = load(excess, WIDTH) - load(excess, 0)
                result[j, time] += total(load(weights, start) * base)
    return result
