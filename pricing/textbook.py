"""The pool under the papers' conventions: a flat hazard s / (1 - R) for each name, unscaled."""

from collections.abc import Sequence

import numpy as np

from pricing.arrays import Array
from pricing.cds import IndexLevel, flat_curves
from pricing.dates import tenor_years
from pricing.findings import Finding, Severity
from pricing.hazards import CdsGrid
from pricing.market import CurvePoint, Market
from pricing.members import Members, uniform_fallback
from pricing.schedules import textbook_schedule
from pricing.snapshot import Snapshot


def flat_hazard_market(
    snapshot: Snapshot, grid: CdsGrid, members: Members, levels: Sequence[IndexLevel]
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
    index_spread = _at_tenor(index_spreads, [point.tenor for point in points], years)[0]

    quotes = conventional_spreads(grid, members)
    findings = members.left_out(np.isnan(quotes) & ~np.isnan(members.coupons))
    spreads = _at_tenor(quotes, members.tenors, years)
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


def flat_probabilities(spreads: Array, recoveries: Array, times: Array) -> Array:
    """(n, T)"""
    return np.asarray(-np.expm1(-np.outer(spreads / (1.0 - recoveries), times)))


def conventional_spreads(grid: CdsGrid, members: Members) -> Array:
    """(n, k) each quote as a spread, NaN where there is none above zero."""
    spreads = members.coupons.copy()
    for k, maturity in enumerate(members.maturities):
        rows = np.flatnonzero(np.abs(members.upfronts[:, k]) > 0)
        if len(rows):
            terms = members.recoveries[rows], members.coupons[rows, k], members.upfronts[rows, k]
            spreads[rows, k] = flat_curves(grid, maturity, *terms).spread
    return np.where((spreads > 0) & np.isfinite(spreads), spreads, np.nan)


def _at_tenor(spreads: Array, tenors: Sequence[str], years: float) -> Array:
    """(n,) each row at `years`: linear between its quoted tenors and flat outside them."""
    lengths = np.array([tenor_years(tenor) for tenor in tenors])
    order = np.argsort(lengths)
    lengths, result = lengths[order], np.full(len(spreads), np.nan)
    for i, row in enumerate(spreads[:, order]):
        quoted = ~np.isnan(row)
        if quoted.any():
            result[i] = np.interp(years, lengths[quoted], row[quoted])
    return result
