"""How each name's default probabilities follow its own quotes, with its scaling held.

A par spread is moved as it is. A conventional spread or an upfront is moved in conventional
spread. A name without a quote counts as quoted at its par spreads, at the other names' tenors.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tranchery.pricing.arrays import Array
from tranchery.pricing.curves.hazard import CdsGrid, HazardFit
from tranchery.pricing.curves.hazard_kernels import FITTED
from tranchery.pricing.curves.upfront_conversion import flat_curves
from tranchery.pricing.market.from_snapshot import cds_grid, index_levels, with_levels
from tranchery.pricing.market.isda_pool import scaled_hazards, unscaled_hazards
from tranchery.pricing.market.market import Conventions, Market
from tranchery.pricing.market.name_quotes import NameQuotes, name_quotes
from tranchery.pricing.market.textbook_pool import at_tenor, conventional_spreads
from tranchery.pricing.quotes.dates import tenor_years
from tranchery.pricing.quotes.snapshot import Snapshot

Mask = NDArray[np.bool_]

_STEP = 1e-8  # in a hazard or a spread; the CDS legs are exact to rounding


@dataclass(frozen=True, eq=False)
class SpreadDerivatives:
    """Of n names' default probabilities at T times, by their spreads at k tenors."""

    tenors: tuple[str, ...]
    quoted: Mask  # (n, k) the quotes that the curves were built from
    values: Array  # (n, k, T)

    @property
    def listed(self) -> Mask:
        """(n, k) each name's tenors."""
        return _with_stand_ins(self.quoted, self.quoted)


def spread_derivatives(
    snapshot: Snapshot, conventions: Conventions, market: Market
) -> SpreadDerivatives:
    """For the `market` of this snapshot, which must have a `names` pool."""
    snapshot = with_levels(snapshot, conventions)
    members = name_quotes(snapshot)
    grid = cds_grid(snapshot, members)
    if conventions == Conventions.TEXTBOOK:
        return _of_flat_hazards(grid, members, tenor_years(snapshot.tenor), market)
    levels, _ = index_levels(snapshot, grid)
    _, fit, _ = unscaled_hazards(snapshot, grid, members, levels)
    scaled, _ = scaled_hazards(snapshot, grid, members, fit.hazards, levels)
    factors = scaled.sum(axis=0) / np.maximum(fit.hazards.sum(axis=0), 1e-300)
    # The cumulative hazard at each of the schedule's times, per unit of each interval's hazard.
    is_before = grid.times[1:, None] <= market.schedule.times
    exposure = (factors * np.diff(grid.times))[:, None] * is_before
    survival = 1.0 - market.pool.default_probabilities
    values = _cumulative_hazards(grid, members, fit, exposure) * survival[:, None, :]
    return SpreadDerivatives(members.tenors, fit.used, values)


def _of_flat_hazards(
    grid: CdsGrid, members: NameQuotes, years: float, market: Market
) -> SpreadDerivatives:
    quoted = ~np.isnan(conventional_spreads(grid, members))
    listed = _with_stand_ins(quoted, quoted)
    weights = [
        at_tenor(np.where(listed, one, np.nan), members.tenors, years)
        for one in np.eye(len(members.tenors))
    ]
    pool = market.pool
    per_spread = np.outer(1 / (1.0 - pool.recoveries), market.schedule.times)
    per_spread *= 1.0 - pool.default_probabilities
    return SpreadDerivatives(
        members.tenors, quoted, np.transpose(weights)[:, :, None] * per_spread[:, None, :]
    )


def _with_stand_ins(values: Mask, quoted: Mask) -> Mask:
    """`values` (n, k), with every tenor that is quoted at all set for the names without a quote."""
    return np.where(quoted.any(axis=1, keepdims=True), values, quoted.any(axis=0))


def _cumulative_hazards(
    grid: CdsGrid, members: NameQuotes, fit: HazardFit, exposure: Array
) -> Array:
    """(n, k, T) the derivatives of hazards @ `exposure` (G, T) by each spread.

    The bootstrap solves one hazard for each quote so that the contract keeps its quoted value.
    Differentiating those conditions gives a triangular system for each name. A hazard that was
    floored at zero stays there.
    """
    stretches = _stretches(grid, members, _with_stand_ins(fit.used, fit.used))
    per_hazard = stretches @ exposure
    free = _with_stand_ins(fit.outcomes == FITTED, fit.used) & per_hazard.any(axis=2)
    names, tenors = free.shape
    moves = np.zeros((names, tenors, tenors))  # of each solved hazard, by each spread
    for k in np.flatnonzero(free.any(axis=0)).tolist():
        # The name's curve as it is, and then with each of its hazards up to this one raised.
        curves = np.repeat(fit.hazards[:, None], k + 2, axis=1)
        curves[:, 1:] += _STEP * stretches[:, : k + 1]
        recoveries = np.repeat(members.recoveries, k + 2)
        legs = grid.legs(curves.reshape(len(recoveries), -1), recoveries, members.maturities[k])
        coupons, per_spread = _contracts(grid, members, k, fit.used[:, k])
        is_par = np.isnan(coupons)
        coupons[is_par] = legs.par_spread[:: k + 2][is_par]
        per_spread[is_par] = legs.risky_annuity[:: k + 2][is_par]
        values = legs.upfront(np.repeat(coupons, k + 2)).reshape(names, -1)
        slopes = (values[:, 1:] - values[:, :1]) / _STEP
        wanted = -np.einsum("nm,nms->ns", slopes[:, :k], moves[:, :k])
        wanted[:, k] = per_spread
        np.divide(wanted, slopes[:, k:], out=moves[:, k], where=free[:, k, None])
    return np.asarray(moves.transpose(0, 2, 1) @ per_hazard)


def _stretches(grid: CdsGrid, members: NameQuotes, used: Mask) -> Array:
    """(n, k, G) 1 on the intervals whose hazard each quote solves. The last one carries on."""
    ends = np.array([grid.contracts[maturity].ends[-1] for maturity in members.maturities])
    reached = np.maximum.accumulate(np.where(used, ends, 0.0), axis=1)
    starts = np.hstack([np.zeros((len(used), 1)), reached[:, :-1]])
    stops = np.where(used & (reached == reached[:, -1:]), np.inf, reached)
    inside = (starts[:, :, None] < grid.times[1:]) & (grid.times[1:] <= stops[:, :, None])
    return np.asarray(inside, dtype=float)


def _contracts(grid: CdsGrid, members: NameQuotes, k: int, used: Mask) -> tuple[Array, Array]:
    """(n,) the coupons at tenor k, and the upfronts' changes by conventional spread.

    Both are NaN for a par spread.
    """
    running, upfronts = members.coupons[:, k], members.upfronts[:, k]
    coupons = np.where(used, np.where(upfronts != 0, running, members.converts_on[:, k]), np.nan)
    per_spread, rows = coupons.copy(), ~np.isnan(coupons)
    if rows.any():
        maturity, recoveries = members.maturities[k], members.recoveries[rows]
        flat = flat_curves(grid, maturity, recoveries, running[rows], upfronts[rows])
        wider = flat_curves(grid, maturity, recoveries, flat.spread + 100 * _STEP)
        rise = wider.upfront(coupons[rows]) - flat.upfront(coupons[rows])
        per_spread[rows] = rise / (100 * _STEP)
    return coupons, per_spread
