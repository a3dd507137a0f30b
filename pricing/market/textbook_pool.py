"""The pool under the papers' conventions: a flat hazard s / (1 - R) for each name, unscaled."""

from collections.abc import Sequence

import numpy as np

from tranchery.pricing.arrays import Array
from tranchery.pricing.contracts.pool import Pool, PoolKind
from tranchery.pricing.curves.discount import DiscountCurve
from tranchery.pricing.curves.hazard import CdsGrid
from tranchery.pricing.curves.upfront_conversion import IndexLevel, flat_curves
from tranchery.pricing.findings import Finding, Severity
from tranchery.pricing.market.market import CurvePoint, Market
from tranchery.pricing.market.name_quotes import NameQuotes, uniform_fallback
from tranchery.pricing.market.schedules import textbook_schedule
from tranchery.pricing.quotes.dates import tenor_years
from tranchery.pricing.quotes.quote import Quote, QuoteType, TrancheQuote
from tranchery.pricing.quotes.snapshot import Snapshot


def flat_hazard_market(
    snapshot: Snapshot, grid: CdsGrid, members: NameQuotes, levels: Sequence[IndexLevel]
) -> Market:
    """The schedule, pool and index of `snapshot`, without its tranches."""
    years = tenor_years(snapshot.tenor)
    schedule = textbook_schedule(years, grid.curve)
    points = tuple(
        CurvePoint(
            level.tenor,
            textbook_schedule(tenor_years(level.tenor), grid.curve),
            level.spread,
            level.width,
        )
        for level in levels
    )
    index = next((point for point in points if point.tenor == snapshot.tenor), None)
    index_spreads = np.array([[point.spread for point in points]])
    index_spread = at_tenor(index_spreads, [point.tenor for point in points], years)[0]

    quotes = conventional_spreads(grid, members)
    findings = members.left_out(np.isnan(quotes) & ~np.isnan(members.coupons))
    spreads = at_tenor(quotes, members.tenors, years)
    unquoted = np.isnan(spreads)
    if unquoted.all():
        members, finding = uniform_fallback(snapshot, members, has_index=bool(levels))
        findings.append(finding)
        spreads = np.array([index_spread])
    elif unquoted.any():
        findings.append(members.stand_ins(unquoted, at_index=bool(levels)))
        spreads[unquoted] = index_spread if levels else spreads[~unquoted].mean()
    if levels and index is None and unquoted.any():
        message = f"There is no usable {snapshot.tenor} index quote; its other tenors stood in."
        findings.append(Finding("no_index_quote", Severity.INFO, snapshot.index_name, message))
    pool = members.pool(flat_probabilities(spreads, members.recoveries, schedule.times))
    return Market(schedule, pool, index=index, index_curve=points, findings=tuple(findings))


def textbook_market(
    spreads: float | Sequence[float] | Array,
    *,
    size: int = 125,
    years: float = 5.0,
    rate: float = 0.03,
    recovery: float | Sequence[float] | Array = 0.4,
    loadings: float | Sequence[float] | Array = 0.5,
    kind: PoolKind | None = None,
    tranches: Sequence[TrancheQuote] = (),
    index_spread: float | None = None,
) -> Market:
    """Equally weighted names with hazards s / (1 - R), under the papers' conventions.

    Plain numbers make a uniform pool of `size` names; any array makes a pool of distinct names.
    """
    columns = [np.atleast_1d(np.asarray(x, dtype=float)) for x in (spreads, recovery, loadings)]
    distinct = max(len(column) for column in columns)
    size = distinct if distinct > 1 else size
    kind = kind or (PoolKind.NAMES if distinct > 1 else PoolKind.UNIFORM)
    rows = size if kind is PoolKind.NAMES else distinct
    spreads, recovery, loadings = (np.broadcast_to(column, rows).copy() for column in columns)
    schedule = textbook_schedule(years, DiscountCurve.flat(rate))
    probabilities = flat_probabilities(spreads, recovery, schedule.times)
    pool = Pool(kind, size, np.full(rows, 1.0 / rows), recovery, loadings, probabilities)
    if kind is not PoolKind.NAMES and rows > 1:
        pool = pool.averaged(kind)
    index = None
    if index_spread is not None:
        width = Quote(QuoteType.SPREAD, index_spread).width
        index = CurvePoint(f"{years:g}Y", schedule, index_spread, width)
    return Market(schedule, pool, tuple(tranches), index, (index,) if index else (), rate)


def flat_probabilities(spreads: Array, recoveries: Array, times: Array) -> Array:
    """(n, T)"""
    return np.asarray(-np.expm1(-np.outer(spreads / (1.0 - recoveries), times)))


def conventional_spreads(grid: CdsGrid, members: NameQuotes) -> Array:
    """(n, k) each quote as a spread, NaN where there is none above zero."""
    spreads = members.coupons.copy()
    for k, maturity in enumerate(members.maturities):
        rows = np.flatnonzero(np.abs(members.upfronts[:, k]) > 0)
        if len(rows):
            terms = members.recoveries[rows], members.coupons[rows, k], members.upfronts[rows, k]
            spreads[rows, k] = flat_curves(grid, maturity, *terms).spread
    return np.where((spreads > 0) & np.isfinite(spreads), spreads, np.nan)


def at_tenor(spreads: Array, tenors: Sequence[str], years: float) -> Array:
    """(n,) each row at `years`: linear between its quoted tenors and flat outside them."""
    lengths = np.array([tenor_years(tenor) for tenor in tenors])
    order = np.argsort(lengths)
    lengths, result = lengths[order], np.full(len(spreads), np.nan)
    for i, row in enumerate(spreads[:, order]):
        quoted = ~np.isnan(row)
        if quoted.any():
            result[i] = np.interp(years, lengths[quoted], row[quoted])
    return result
