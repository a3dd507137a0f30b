"""The pricing errors of all tenors at once, from one pricing of the longest."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tranchery.pricing.arrays import Array
from tranchery.pricing.calibration.levenberg_marquardt import ResidualFunction
from tranchery.pricing.calibration.quote_errors import QuoteErrors
from tranchery.pricing.calibration.search_space import Space
from tranchery.pricing.contracts.pool import Pool, PoolKind
from tranchery.pricing.engine.precision import FULL, ROUGH, Precision
from tranchery.pricing.market.market import Market
from tranchery.pricing.models.common_shock.losses import base_losses
from tranchery.pricing.models.common_shock.shocks import split_curves

_SHARES_OF_LIFE = (0.1, 0.3, 0.6)  # rough prices have a date near each, and at every maturity
_NEAR = 0.11
# Unequal losses on a quarter of the buckets misprice by hundredths of a width, which least squares
# hardly notices. Matching a quote exactly needs them all.
_FITTING = replace(FULL, loss_buckets=FULL.loss_buckets // 4)


class TenorResiduals:
    """The `GradedErrors` of one date's markets, shortest first.

    `exact` has all names and dates, `medium` has fewer dates and nodes, and `coarse` is that on a
    uniform pool. Errors are in widths; with `as_spreads`, all but the first are in basis points.
    """

    fine = None

    def __init__(
        self, markets: Sequence[Market], space: Space, *, as_spreads: bool = False
    ) -> None:
        self._space = space
        quotes = [tranche.quote for market in markets for tranche in market.tranches]
        self._scaled = QuoteErrors(quotes, as_spreads)
        groups = _on_the_same_curves(markets)
        self.coarse = self._at([_Tenors(group, ROUGH, averaged=True) for group in groups])
        self.medium = self._at([_Tenors(group, ROUGH) for group in groups])
        self.exact = self._at(
            [_Tenors(group, FULL if as_spreads else _FITTING) for group in groups]
        )

    def _at(self, groups: list["_Tenors"]) -> ResidualFunction:
        def errors(point: Array) -> Array:
            parameters, legs = self._space.values(point), []
            for group in groups:
                shocks = split_curves(group.pool, group.times, parameters)
                losses = base_losses(group.pool, shocks, group.strikes, group.precision)
                legs += [
                    each.legs(losses[rows] @ to_dates) for each, rows, to_dates in group.tenors
                ]
            protection = np.concatenate([each.protection for each in legs])
            annuity = np.concatenate([each.risky_annuity for each in legs])
            return self._scaled(protection, annuity)

        return errors


class _Tenors:
    """Markets that are read from the losses of one pool, at its `strikes` and `times`."""

    def __init__(
        self, markets: Sequence[Market], precision: Precision, *, averaged: bool = False
    ) -> None:
        pool, times = markets[-1].pool, markets[-1].schedule.times
        kept = _few_dates(markets) if precision == ROUGH else np.arange(len(times))
        pool = replace(pool, default_probabilities=pool.default_probabilities.take(kept, axis=1))
        self.pool = pool.averaged() if averaged and pool.kind is PoolKind.NAMES else pool
        self.times, self.precision = times[kept], precision
        sets = [market.tranche_set() for market in markets]
        self.strikes = np.unique(np.concatenate([tranches.strikes for tranches in sets]))
        self.tenors = [
            (tranches, np.searchsorted(self.strikes, tranches.strikes), self._to_dates(market))
            for market, tranches in zip(markets, sets, strict=True)
        ]

    def _to_dates(self, market: Market) -> Array:
        """(times, T) weights that interpolate a base tranche's share of the pool's loss."""
        units = np.diag(1 / np.maximum(self.pool.expected_loss, 1e-300))
        # Time is measured in the pool's expected loss, which the last term keeps rising.
        known = self.pool.expected_loss + 1e-12 * self.times
        wanted = market.pool.expected_loss + 1e-12 * market.schedule.times
        shares = np.array([np.interp(wanted, known, unit) for unit in units])
        return np.asarray(shares * market.pool.expected_loss)


def _few_dates(markets: Sequence[Market]) -> NDArray[np.intp]:
    ends = np.array([len(market.schedule.times) for market in markets])
    others = [s * ends[-1] for s in _SHARES_OF_LIFE if np.abs(ends / ends[-1] - s).min() > _NEAR]
    return np.unique(np.ceil([*ends, *others]).astype(np.intp)) - 1


def _on_the_same_curves(markets: Sequence[Market]) -> list[list[Market]]:
    """Runs of markets of which each continues the one before.

    Under market conventions that is all of them, as a rule. Under the papers' each tenor has flat
    hazards of its own.
    """
    groups = [[markets[0]]]
    for market in markets[1:]:
        if _continues(groups[-1][-1].pool, market.pool):
            groups[-1].append(market)
        else:
            groups.append([market])
    return groups


def _continues(shorter: Pool, longer: Pool) -> bool:
    """The last date is not compared: protection runs a day past the coupon date at maturity."""
    before, after = shorter.default_probabilities, longer.default_probabilities
    periods = before.shape[1]
    return (
        (shorter.kind, shorter.size, len(before)) == (longer.kind, longer.size, len(after))
        and 1 < periods <= after.shape[1]
        and np.array_equal(shorter.losses, longer.losses)
        and np.allclose(before[:, :-1], after[:, : periods - 1], rtol=1e-9, atol=0.0)
    )
