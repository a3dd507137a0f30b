"""A market's quotes as linear conditions on the expected losses of base tranches."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tranchery.pricing.arrays import Array
from tranchery.pricing.contracts.legs import Legs, index_legs
from tranchery.pricing.market.market import Market
from tranchery.pricing.quotes.quote import Quote, QuoteType


@dataclass(frozen=True, eq=False)
class LinearLegs:
    """The legs of C contracts as coefficients (C, K, T) on base losses (K, T) at `strikes`.

    The risky annuity is `riskless_annuity` less the `unpaid` term. The last contract is the index.
    """

    strikes: Array
    protection: Array
    unpaid: Array
    expected_loss: Array
    riskless_annuity: float

    @classmethod
    def of(cls, market: Market, extra: Sequence[tuple[float, float]] = ()) -> "LinearLegs":
        """The quoted tranches, any `extra` (attachment, detachment) pairs, then the index."""
        quoted = [(tranche.attachment, tranche.detachment) for tranche in market.tranches]
        tranches = market.tranche_set([*quoted, *extra, (0.0, 1.0)])
        riskless = market.schedule.riskless_annuity
        shape = len(tranches.strikes), len(market.schedule.times)
        terms = np.zeros((3, len(quoted) + len(extra) + 1, *shape))

        def coefficients(legs: Legs) -> tuple[Array, Array, Array]:
            return legs.protection, riskless - legs.risky_annuity, legs.expected_loss

        terms[:] = np.transpose(coefficients(tranches.unit_legs()), (0, 2, 1)).reshape(terms.shape)
        terms[:, -1] = 0.0
        for time, unit in enumerate(np.eye(shape[1])):
            terms[:, -1:, -1, time] = coefficients(index_legs(market.schedule, market.pool, unit))
        return cls(tranches.strikes, terms[0], terms[1], terms[2], riskless)


def index_quote(market: Market) -> Quote:
    """The index spread that the tranches must add up to.

    Without an index quote it is the pool's own spread. Textbook conventions do not scale the pool
    to the index, so bid and ask stretch to take in the pool's spread as well.
    """
    own = float(index_legs(market.schedule, market.pool, market.pool.expected_loss).par_spread[0])
    if market.index is None:
        return Quote(QuoteType.SPREAD, own)
    spread, half = market.index.spread, market.index.width / 2
    bid, ask = min(spread - half, own), max(spread + half, own)
    return Quote(QuoteType.SPREAD, (bid + ask) / 2, bid, ask)


def all_quotes(market: Market) -> list[Quote]:
    """The tranches' quotes, then the index's."""
    return [*(tranche.quote for tranche in market.tranches), index_quote(market)]


def band(quote: Quote) -> tuple[Quote, Quote]:
    """The cheapest and dearest protection within the quote's width.

    That is bid and ask where both are given, and otherwise half a width either side of the mid.
    """
    low, high = quote.mid - quote.width / 2, quote.mid + quote.width / 2
    if quote.bid is not None and quote.ask is not None and quote.bid != quote.ask:
        low, _, high = sorted((quote.bid, quote.mid, quote.ask))
    if quote.type is QuoteType.PRICE:
        low, high = high, low
    return Quote(quote.type, low, coupon=quote.coupon), Quote(quote.type, high, coupon=quote.coupon)
