"""From a snapshot to a market."""

import functools
import math
from dataclasses import replace

from tranchery.pricing.contracts.pool import Pool, PoolKind
from tranchery.pricing.curves.discount import build_discount_curve
from tranchery.pricing.curves.hazard import CdsGrid
from tranchery.pricing.curves.upfront_conversion import IndexLevel, index_level
from tranchery.pricing.errors import PricingError
from tranchery.pricing.findings import Finding, Severity
from tranchery.pricing.market.isda_pool import scaled_market
from tranchery.pricing.market.market import Conventions, Market
from tranchery.pricing.market.name_quotes import NameQuotes, name_quotes
from tranchery.pricing.market.textbook_pool import flat_hazard_market
from tranchery.pricing.market.tranche_levels import at_tranche_levels
from tranchery.pricing.quotes.dates import tenor_years, years_between
from tranchery.pricing.quotes.quote import Quote, QuoteType, TrancheQuote
from tranchery.pricing.quotes.snapshot import Snapshot, past_loss_of

# A delta builds a market again with other spreads, on the same dates and curve.
_grid = functools.lru_cache(maxsize=8)(CdsGrid)


def build_market(
    snapshot: Snapshot,
    conventions: Conventions = Conventions.MARKET,
    pool_kind: PoolKind = PoolKind.NAMES,
) -> Market:
    """Build the curves. Each fallback is a finding; a `names` pool keeps the snapshot's order."""
    snapshot = with_levels(snapshot, conventions)
    members = name_quotes(snapshot)
    grid = cds_grid(snapshot, members)
    levels, index_findings = index_levels(snapshot, grid)
    build = scaled_market if conventions == Conventions.MARKET else flat_hazard_market
    market = build(snapshot, grid, members, levels)
    findings = (*grid.curve.findings, *members.findings, *index_findings, *market.findings)
    return _with_tranches(
        replace(
            market,
            pool=_of_kind(market.pool, PoolKind(pool_kind), snapshot.size),
            rate=grid.curve.zero_rate(float(market.schedule.times[-1])),
            findings=findings,
            level_source=snapshot.level_source,
        ),
        snapshot,
    )


def with_levels(snapshot: Snapshot, conventions: Conventions) -> Snapshot:
    """The snapshot with every level that scales its pool among `index_quotes`."""
    return at_tranche_levels(snapshot, lambda uniform: build_market(uniform, conventions))


def restated_index_quote(snapshot: Snapshot, quote: Quote, form: QuoteType) -> float | None:
    """The mid of an index quote at the snapshot's tenor, as a conventional spread or a price."""
    grid = cds_grid(snapshot, name_quotes(snapshot))
    level = index_level(grid, snapshot.tenor, snapshot.maturity, quote, snapshot.recovery)
    if level is None:
        return None
    return level.spread if form is QuoteType.SPREAD else 1.0 - level.upfront


def cds_grid(snapshot: Snapshot, members: NameQuotes) -> CdsGrid:
    """The discount curve and coupon dates of every contract in the snapshot."""
    running = [index.maturity for index in snapshot.index_quotes if index.maturity > snapshot.date]
    maturities = [snapshot.maturity, *members.maturities, *running]
    tenors = [snapshot.tenor, *(index.tenor for index in snapshot.index_quotes)]
    # The last coupon can be paid after the maturity, and textbook times ignore the series' age.
    horizon = max(years_between(snapshot.date, max(maturities)), *map(tenor_years, tenors)) + 0.1
    curve = build_discount_curve(snapshot.date, snapshot.currency, tuple(snapshot.rates), horizon)
    return _grid(snapshot.date, curve, tuple(maturities), snapshot.holidays or ())


def index_levels(snapshot: Snapshot, grid: CdsGrid) -> tuple[list[IndexLevel], list[Finding]]:
    """The usable index quotes, shortest first, and a finding for each of the others."""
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
    past_loss = past_loss_of(defaults)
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
    findings += _assumed_widths(standing)
    return replace(market, tranches=tuple(standing), findings=tuple(findings))


def _assumed_widths(tranches: list[TrancheQuote]) -> list[Finding]:
    one_way = [tranche for tranche in tranches if not tranche.quote.is_two_way]
    if not one_way:
        return []
    widths = "; ".join(
        f"{tranche.label} {tranche.quote.width * tranche.quote.type.per_unit:.3g}"
        f" {'bp' if tranche.quote.type is QuoteType.SPREAD else 'points'}"
        for tranche in one_way
    )
    message = f"Without a bid and an ask, errors are measured in these assumed widths: {widths}."
    return [Finding("assumed_width", Severity.INFO, "tranches", message)]
