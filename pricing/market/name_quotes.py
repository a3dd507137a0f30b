"""A snapshot's single-name quotes made ready for either convention, and the findings about them."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tranchery.pricing.arrays import Array
from tranchery.pricing.contracts.pool import Pool, PoolKind
from tranchery.pricing.errors import PricingError
from tranchery.pricing.findings import Finding, Severity
from tranchery.pricing.quotes.dates import cds_maturity
from tranchery.pricing.quotes.snapshot import Snapshot
from tranchery.pricing.quotes.unnamed import with_unnamed_counted

# A probability of exactly 0 or 1 has no finite copula threshold.
_PROBABILITY_BOUNDS = (1e-15, 1.0 - 1e-12)
_NAMES_LISTED = 30


@dataclass(frozen=True, eq=False)
class NameQuotes:
    """n names with quotes at k tenors. A spread is a coupon with an upfront of zero."""

    names: tuple[str, ...]
    weights: Array  # (n,) sum to 1
    recoveries: Array  # (n,)
    loadings: Array  # (n,)
    tenors: tuple[str, ...]
    maturities: tuple[dt.date, ...]
    coupons: Array  # (n, k) NaN where there is no quote
    upfronts: Array  # (n, k)
    converts_on: Array  # (n, k) the contract's coupon where a spread is conventional, or else NaN
    findings: tuple[Finding, ...] = ()

    def pool(self, probabilities: Array) -> Pool:
        probabilities = np.clip(probabilities, *_PROBABILITY_BOUNDS)
        arrays = self.weights, self.recoveries, self.loadings, probabilities
        return Pool(PoolKind.NAMES, len(self.names), *arrays)

    def left_out(self, unusable: np.ndarray) -> list[Finding]:
        """A finding for each name that has a quote marked in `unusable` (n, k)."""
        return [
            Finding(
                "unusable_quote",
                Severity.WARNING,
                self.names[i],
                f"No default rate gives the quote at {tenors_where(self.tenors, unusable[i])} with"
                f" a recovery of {100 * self.recoveries[i]:g}%, so it was left out.",
            )
            for i in np.flatnonzero(unusable.any(axis=1))
        ]

    def stand_ins(self, unquoted: np.ndarray, at_index: bool) -> Finding:
        names = [name for name, absent in zip(self.names, unquoted, strict=True) if absent]
        level = "the index spread" if at_index else "the other names' average spread"
        shown = with_unnamed_counted(names)
        listed = "; ".join(shown[:_NAMES_LISTED]) + ("; ..." if shown[_NAMES_LISTED:] else ".")
        subject = names[0] if len(names) == 1 else f"{len(names)} names"
        message = f"Without a usable quote, and so put at {level}: {listed}"
        return Finding("missing_names", Severity.WARNING, subject, message)


def name_quotes(snapshot: Snapshot) -> NameQuotes:
    """The snapshot's names; where it has none, one unquoted name that stands for them all."""
    names = snapshot.names
    if names is None or not names.names:
        return _one_name(snapshot, snapshot.recovery, snapshot.loading)
    total = math.fsum(names.weights)
    if not (total > 0 and (names.weights >= 0).all()):
        raise PricingError("The names' weights must not be negative, and not all be zero.")
    possible = (names.recoveries >= 0) & (names.recoveries < 1)
    findings = tuple(
        Finding(
            "recovery_range",
            Severity.WARNING,
            names.names[i],
            f"A recovery of {100 * names.recoveries[i]:g}% cannot be priced, so the index's"
            f" {100 * snapshot.recovery:g}% was used.",
        )
        for i in np.flatnonzero(~possible)
    )
    has_spread = ~np.isnan(names.spreads)
    upfronts = np.where(has_spread, 0.0, names.upfronts)
    return NameQuotes(
        names.names,
        names.weights / total,
        np.where(possible, names.recoveries, snapshot.recovery),
        np.array(names.loadings, dtype=float),
        names.tenors,
        tuple(cds_maturity(snapshot.date, tenor) for tenor in names.tenors),
        np.where(has_spread, names.spreads, np.where(np.isnan(upfronts), np.nan, names.coupons)),
        upfronts,
        np.where(has_spread, names.coupons, np.nan),
        findings,
    )


def uniform_fallback(
    snapshot: Snapshot, members: NameQuotes, has_index: bool
) -> tuple[NameQuotes, Finding]:
    """The one average name of a pool in which none is quoted."""
    if not has_index:
        raise PricingError(
            f"{snapshot.index_name} series {snapshot.series} has neither a usable index quote nor"
            f" single-name quotes on {snapshot.date}. Ingest one or the other."
        )
    recovery, loading = members.weights @ members.recoveries, members.weights @ members.loadings
    message = (
        f"There are no single-name quotes, so the pool is {snapshot.size} equal names at the index"
        f" spread, with a recovery of {100 * recovery:.4g}%."
    )
    finding = Finding("uniform_pool", Severity.INFO, snapshot.index_name, message)
    return _one_name(snapshot, float(recovery), float(loading)), finding


def _one_name(snapshot: Snapshot, recovery: float, loading: float) -> NameQuotes:
    terms, unquoted = (np.ones(1), np.array([recovery]), np.array([loading])), np.empty((1, 0))
    return NameQuotes((snapshot.index_name,), *terms, (), (), unquoted, unquoted, unquoted)


def tenors_where(tenors: Sequence[str], marked: np.ndarray) -> str:
    return ", ".join(tenor for tenor, mark in zip(tenors, marked, strict=True) if mark)
