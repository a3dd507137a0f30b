"""The pool under market conventions: each name bootstrapped, then all scaled to the index."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from tranchery.pricing.arrays import Array
from tranchery.pricing.contracts.legs import index_legs
from tranchery.pricing.curves.hazard import CdsGrid, HazardFit
from tranchery.pricing.curves.hazard_kernels import FLOORED, UNREACHABLE
from tranchery.pricing.curves.upfront_conversion import IndexLevel, flat_curves
from tranchery.pricing.findings import Finding, Severity
from tranchery.pricing.market.market import CurvePoint, Market
from tranchery.pricing.market.name_quotes import NameQuotes, tenors_where, uniform_fallback
from tranchery.pricing.market.schedules import market_schedule
from tranchery.pricing.quotes.snapshot import LevelSource, Snapshot

_WIDE_BASIS = 1.5


def scaled_market(
    snapshot: Snapshot, grid: CdsGrid, members: NameQuotes, levels: Sequence[IndexLevel]
) -> Market:
    """The schedule, pool and index of `snapshot`, without its tranches."""
    members, fit, findings = unscaled_hazards(snapshot, grid, members, levels)
    schedule = market_schedule(grid.contracts[snapshot.maturity], grid.curve)
    if members.tenors:
        findings += _basis(snapshot, grid, members, fit.hazards, levels)
    hazards, scaling_findings = scaled_hazards(snapshot, grid, members, fit.hazards, levels)
    pool = members.pool(grid.default_probabilities(hazards, snapshot.maturity))
    index, points = None, []
    for level in levels:
        legs = _pool_legs(grid, hazards, members.weights, members.recoveries, level.maturity)
        protection, annuity = legs
        spread = level.coupon + level.upfront / annuity
        if level.tenor == snapshot.tenor:
            # Restated on `schedule`, so that a pool that reprices the index shows no error at all.
            on_schedule = float(index_legs(schedule, pool, pool.expected_loss).par_spread[0])
            spread += on_schedule - protection / annuity
            index = CurvePoint(level.tenor, schedule, spread, level.width)
            points.append(index)
        else:
            own = market_schedule(grid.contracts[level.maturity], grid.curve)
            points.append(CurvePoint(level.tenor, own, spread, level.width))
    findings += scaling_findings
    return Market(schedule, pool, index=index, index_curve=tuple(points), findings=tuple(findings))


def unscaled_hazards(
    snapshot: Snapshot, grid: CdsGrid, members: NameQuotes, levels: Sequence[IndexLevel]
) -> tuple[NameQuotes, HazardFit, list[Finding]]:
    """Each name's own curve. Where no name is quoted, one average name takes their place."""
    findings: list[Finding] = []
    if members.tenors:
        worthless = (members.coupons <= 0) & (members.upfronts <= 0)
        coupons = np.where(worthless, np.nan, members.coupons)
        contracts = _as_traded(grid, members, coupons)
        fit = grid.bootstrap(members.maturities, members.recoveries, *contracts)
        unconverted = np.isnan(contracts[0]) & ~np.isnan(coupons)
        findings += members.left_out(worthless | unconverted | (fit.outcomes == UNREACHABLE))
        for i in np.flatnonzero((fit.outcomes == FLOORED).any(axis=1)):
            findings.append(_floored(members.names[i], members.tenors, fit.outcomes[i]))
        quoted = np.asarray(fit.used.any(axis=1))
        if quoted.any():
            if not quoted.all():
                findings.append(members.stand_ins(~quoted, at_index=bool(levels)))
                fit.hazards[~quoted] = _stand_ins(snapshot, grid, members, fit, levels)
            return members, fit, findings
    members, finding = uniform_fallback(snapshot, members, has_index=bool(levels))
    return members, _index_curve(grid, members.recoveries, levels), [*findings, finding]


def _as_traded(grid: CdsGrid, members: NameQuotes, running: Array) -> tuple[Array, Array]:
    """(n, k) coupons and upfronts, with each conventional spread turned into its upfront."""
    coupons, upfronts = running.copy(), members.upfronts.copy()
    conventional = ~np.isnan(members.converts_on) & ~np.isnan(running)
    for k in np.flatnonzero(conventional.any(axis=0)):
        rows = conventional[:, k]
        flat = flat_curves(grid, members.maturities[k], members.recoveries[rows], running[rows, k])
        upfronts[rows, k] = flat.upfront(members.converts_on[rows, k])
        coupons[rows, k] = np.where(np.isnan(flat.hazard), np.nan, members.converts_on[rows, k])
    return coupons, upfronts


def _stand_ins(
    snapshot: Snapshot,
    grid: CdsGrid,
    members: NameQuotes,
    fit: HazardFit,
    levels: Sequence[IndexLevel],
) -> Array:
    """Hazards for the names without a quote, as if quoted at the index's spreads.

    They are quoted at the other names' tenors, so that scaling shapes them as it does the others.
    """
    quoted = fit.used.any(axis=1)
    recovery = np.array([snapshot.recovery])
    if levels:
        source = _index_curve(grid, recovery, levels).hazards, np.ones(1), recovery
    else:
        source = fit.hazards[quoted], members.weights[quoted], members.recoveries[quoted]
    maturities = [members.maturities[k] for k in np.flatnonzero(fit.used.any(axis=0))]
    legs = np.array([_pool_legs(grid, *source, maturity) for maturity in maturities])
    spreads = (legs[:, 0] / legs[:, 1])[None]
    hazards = grid.bootstrap(maturities, recovery, spreads, np.zeros_like(spreads)).hazards
    return np.asarray(hazards * (1.0 - recovery) / (1.0 - members.recoveries[~quoted, None]))


def scaled_hazards(
    snapshot: Snapshot,
    grid: CdsGrid,
    members: NameQuotes,
    hazards: Array,
    levels: Sequence[IndexLevel],
) -> tuple[Array, list[Finding]]:
    """A factor fitted to shorter tenors says nothing about longer ones, so it is not carried on."""
    name, tenor = snapshot.index_name, snapshot.tenor
    if snapshot.level_source is LevelSource.NAMES:
        return hazards, []
    findings: list[Finding] = []
    used: list[IndexLevel] = []
    if levels:
        start = hazards if members.tenors else np.ones_like(hazards)
        fit = grid.scale(start, members.weights, members.recoveries, *_contracts(levels))
        tenors = [level.tenor for level in levels]
        used = [level for level, fitted in zip(levels, fit.used, strict=True) if fitted]
        if (fit.outcomes == FLOORED).any():
            findings.append(_floored(name, tenors, fit.outcomes))
        if missed := tenors_where(tenors, fit.outcomes == UNREACHABLE):
            message = f"No scaling of the names reaches the index at {missed}; check the units."
            findings.append(Finding("index_unreachable", Severity.ERROR, name, message))
    if any(level.tenor == tenor for level in used):
        return fit.hazards, findings
    spanned = any(level.maturity >= snapshot.maturity for level in used)
    if not members.tenors:
        outcome = "the pool follows the index at its other tenors"
    elif spanned:
        outcome = "the names are scaled to the index at its other tenors"
    else:
        outcome = "the names are not scaled"
    message = f"There is no usable {tenor} index quote, so {outcome}."
    findings.append(Finding("no_index_quote", Severity.INFO, name, message))
    return fit.hazards if spanned else hazards, findings


def _basis(
    snapshot: Snapshot,
    grid: CdsGrid,
    members: NameQuotes,
    hazards: Array,
    levels: Sequence[IndexLevel],
) -> list[Finding]:
    level = next((level for level in levels if level.tenor == snapshot.tenor), None)
    if level is None or level.tenor not in members.tenors:
        return []
    protection, annuity = _pool_legs(
        grid, hazards, members.weights, members.recoveries, level.maturity
    )
    if 1 / _WIDE_BASIS < protection / annuity / level.spread < _WIDE_BASIS:
        return []
    message = (
        f"The names add up to {1e4 * protection / annuity:.1f} bp, far from the index's"
        f" {1e4 * level.spread:.1f} bp. Check that they are this series' names, in basis points."
    )
    return [Finding("index_basis", Severity.WARNING, snapshot.index_name, message)]


def _index_curve(grid: CdsGrid, recovery: Array, levels: Sequence[IndexLevel]) -> HazardFit:
    maturities, coupons, upfronts = _contracts(levels)
    return grid.bootstrap(maturities, recovery, coupons[None], upfronts[None])


def _contracts(levels: Sequence[IndexLevel]) -> tuple[list[dt.date], Array, Array]:
    return (
        [level.maturity for level in levels],
        np.array([level.coupon for level in levels]),
        np.array([level.upfront for level in levels]),
    )


def _pool_legs(
    grid: CdsGrid, hazards: Array, weights: Array, recoveries: Array, maturity: dt.date
) -> tuple[float, float]:
    legs = grid.legs(hazards, recoveries, maturity)
    return float(weights @ legs.protection), float(weights @ legs.risky_annuity)


def _floored(subject: str, tenors: Sequence[str], outcomes: np.ndarray) -> Finding:
    message = (
        f"The curve implies a negative hazard up to {tenors_where(tenors, outcomes == FLOORED)}."
        " It was floored at zero, so the curve is wider there than the quote."
    )
    return Finding("negative_hazard", Severity.WARNING, subject, message)
