"""From a snapshot, or a few plain numbers, to a market."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pricing.arrays import Array
from pricing.cds import IndexLevel, index_level, widened_upfront
from pricing.choices import Conventions, PoolKind
from pricing.dates import tenor_years, years_between
from pricing.discount import DiscountCurve, build_discount_curve
from pricing.errors import PricingError
from pricing.findings import Finding, Severity
from pricing.hazards import CdsGrid
from pricing.market import CurvePoint, Market
from pricing.members import Members, pool_members
from pricing.pool import Pool
from pricing.quotes import Quote, QuoteType, TrancheQuote
from pricing.scaling import scaled_market
from pricing.schedules import textbook_schedule
from pricing.snapshot import IndexQuote, Names, Snapshot
from pricing.textbook import conventional_spreads, flat_hazard_market, flat_probabilities


def build_market(
    snapshot: Snapshot,
    conventions: Conventions = Conventions.MARKET,
    pool_kind: PoolKind = PoolKind.NAMES,
) -> Market:
    """Build the curves. Each fallback is a finding; a `names` pool keeps the snapshot's order."""
    members = pool_members(snapshot)
    grid = _grid(snapshot, members)
    levels, index_findings = _index_levels(snapshot, grid)
    build = scaled_market if conventions == Conventions.MARKET else flat_hazard_market
    market = build(snapshot, grid, members, levels)
    findings = (*grid.curve.findings, *members.findings, *index_findings, *market.findings)
    return _with_tranches(
        replace(
            market,
            pool=_of_kind(market.pool, PoolKind(pool_kind), snapshot.size),
            rate=grid.curve.zero_rate(float(market.schedule.times[-1])),
            findings=findings,
        ),
        snapshot,
    )


def bump_index(snapshot: Snapshot, shift: float) -> Snapshot:
    """The snapshot with the index's conventional spread `shift` wider at every tenor.

    The names widen too, each in proportion to its spread and by `shift` on average, so that the
    bump reaches the pool also where it is not scaled to the index. Tranche quotes stay as they are.
    """
    members = pool_members(snapshot)
    grid = _grid(snapshot, members)
    return replace(
        snapshot,
        index_quotes=tuple(
            _bump_quote(grid, index, snapshot.recovery, shift)
            for index in snapshot.index_quotes
            if index.maturity > snapshot.date
        ),
        names=snapshot.names and _bump_names(grid, snapshot.names, members, shift),
    )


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


def _grid(snapshot: Snapshot, members: Members) -> CdsGrid:
    running = [index.maturity for index in snapshot.index_quotes if index.maturity > snapshot.date]
    maturities = [snapshot.maturity, *members.maturities, *running]
    tenors = [snapshot.tenor, *(index.tenor for index in snapshot.index_quotes)]
    # The last coupon can be paid after the maturity, and textbook times ignore the series' age.
    horizon = max(years_between(snapshot.date, max(maturities)), *map(tenor_years, tenors)) + 0.1
    curve = build_discount_curve(snapshot.date, snapshot.currency, tuple(snapshot.rates), horizon)
    return CdsGrid(snapshot.date, curve, maturities)


def _index_levels(snapshot: Snapshot, grid: CdsGrid) -> tuple[list[IndexLevel], list[Finding]]:
    levels, findings = [], []
    for index in sorted(snapshot.index_quotes, key=lambda index: index.maturity):
        if index.maturity <= snapshot.date:
            cause = f"It matured on {index.maturity}"
        elif level := index_level(
            grid, index.tenor, index.maturity, index.quote, snapshot.recovery
        ):
            levels.append(level)
            continue
        else:
            value = index.quote.mid * index.quote.type.per_unit
            cause = f"No default rate gives {index.quote.type} {value:g}"
        subject = f"{snapshot.index_name} {index.tenor}"
        message = f"{cause}, so this index quote was left out."
        findings.append(Finding("unusable_index_quote", Severity.WARNING, subject, message))
    return levels, findings


def _of_kind(pool: Pool, kind: PoolKind, size: int) -> Pool:
    if len(pool.weights) == 1:
        return replace(pool, kind=PoolKind.UNIFORM if kind is PoolKind.NAMES else kind, size=size)
    return pool if kind is PoolKind.NAMES else pool.averaged(kind)


def _with_tranches(market: Market, snapshot: Snapshot) -> Market:
    """Add the tranches that past defaults have left standing."""
    defaults = snapshot.defaults
    # Rounded so that losses which add up to a detachment leave no sliver of the tranche.
    past_loss = round(math.fsum(d.weight * (1.0 - d.recovery) for d in defaults), 12)
    factor = round(1.0 - math.fsum(d.weight for d in defaults), 12)
    if factor <= 0:
        raise PricingError(f"Every name of {snapshot.index_name} {snapshot.series} has defaulted.")
    market = replace(market, past_loss=past_loss, index_factor=factor)
    findings, standing = list(market.findings), []
    if defaults:
        message = (
            f"Defaults so far: {'; '.join(d.name for d in defaults)}. The index factor is"
            f" {factor:.6g} and the strikes are lowered by a loss of {100 * past_loss:.4g}%."
        )
        findings.append(Finding("past_defaults", Severity.INFO, snapshot.index_name, message))
    lowest = min((tranche.attachment for tranche in snapshot.tranches), default=0.0)
    if 0 < lowest <= past_loss:
        message = "Past losses have used up this tranche, and it is no longer quoted."
        findings.append(Finding("wiped_out", Severity.INFO, f"0-{100 * lowest:g}%", message))
    for tranche in sorted(snapshot.tranches, key=lambda t: (t.attachment, t.detachment)):
        if market.strike(tranche.detachment) > market.strike(tranche.attachment):
            standing.append(tranche)
        else:
            cause = "losses" if tranche.detachment <= past_loss else "recoveries"
            message = f"Past {cause} have used up this tranche, so its quote was left out."
            findings.append(Finding("wiped_out", Severity.WARNING, tranche.label, message))
    return replace(market, tranches=tuple(standing), findings=tuple(findings))


def _bump_quote(grid: CdsGrid, index: IndexQuote, recovery: float, shift: float) -> IndexQuote:
    quote, move = index.quote, shift
    if quote.type is not QuoteType.SPREAD:
        terms = recovery, quote.running, quote.upfront
        move = float(widened_upfront(grid, index.maturity, *terms, shift)[0]) - quote.upfront
        move *= -1 if quote.type is QuoteType.PRICE else 1
    bid, ask = (None if side is None else side + move for side in (quote.bid, quote.ask))
    return replace(index, quote=replace(quote, mid=quote.mid + move, bid=bid, ask=ask))


def _bump_names(grid: CdsGrid, names: Names, members: Members, shift: float) -> Names:
    spreads = np.nan_to_num(conventional_spreads(grid, members))
    weights = members.weights[:, None] * (spreads > 0)
    shifts = (
        shift * spreads * weights.sum(axis=0) / np.maximum((weights * spreads).sum(axis=0), 1e-300)
    )
    upfronts = names.upfronts.copy()
    for k, maturity in enumerate(members.maturities):
        if not np.isnan(upfronts[:, k]).all():
            terms = members.recoveries, names.coupons[:, k], upfronts[:, k]
            upfronts[:, k] = widened_upfront(grid, maturity, *terms, shifts[:, k])
    return replace(names, spreads=names.spreads + shifts, upfronts=upfronts)
