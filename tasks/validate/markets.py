"""The papers' markets, from the bundled quote files or from the figures that they print."""

import csv
import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from tranchery.pricing.contracts.pool import PoolKind
from tranchery.pricing.curves.discount import build_discount_curve
from tranchery.pricing.market.market import Market
from tranchery.pricing.market.schedules import textbook_schedule
from tranchery.pricing.market.textbook_pool import textbook_market
from tranchery.pricing.quotes.quote import Quote, QuoteType, TrancheQuote
from tranchery.pricing.quotes.snapshot import Names, RateQuote, RateType, Snapshot

ITRAXX = tuple(pairwise((0.0, 0.03, 0.06, 0.09, 0.12, 0.22)))


@dataclass(frozen=True)
class Published:
    folder: Path

    def uniform(
        self, date: str, spread: float | None = None, kind: PoolKind | None = None
    ) -> Market:
        """125 equal names at `spread`, or at the date's index, with a rate of 3%."""
        spread = spread or float(self._rows("index_quotes", date)[0]["mid"]) / 1e4
        return textbook_market(spread, kind=kind, tranches=self._tranches(date))

    def names(self, date: str) -> Market:
        """The date's own single names and zero curve."""
        spreads = [float(row["spread_bp"]) / 1e4 for row in self._rows("cds_quotes", date)]
        rates = tuple(
            RateQuote(row["tenor"], RateType(row["rate_type"]), float(row["rate_pct"]) / 100)
            for row in self._rows("rates", date)
        )
        curve = build_discount_curve(dt.date.fromisoformat(date), "EUR", rates)
        market = textbook_market(spreads, tranches=self._tranches(date))
        return replace(market, schedule=textbook_schedule(5.0, curve))

    def _tranches(self, date: str) -> list[TrancheQuote]:
        return [_tranche(row) for row in self._rows("tranche_quotes", date)]

    def _rows(self, table: str, date: str) -> list[dict[str, str]]:
        with (self.folder / f"{table}.csv").open(encoding="utf-8", newline="") as file:
            return [row for row in csv.DictReader(file) if row["date"] == date]


def spread_quotes(spreads_bp: Sequence[float]) -> list[TrancheQuote]:
    """On iTraxx's five tranches."""
    return [
        TrancheQuote(*bounds, Quote(QuoteType.SPREAD, spread / 1e4))
        for bounds, spread in zip(ITRAXX, spreads_bp, strict=True)
    ]


def flat_names(
    date: dt.date, maturity: dt.date, spreads_bp: Sequence[float], rate: float
) -> Snapshot:
    """Equally weighted names with one 5Y par spread each and a recovery of 40%, and no index."""
    ones, spreads = np.ones(len(spreads_bp)), np.array(spreads_bp)[:, None] / 1e4
    names = Names(
        tuple(f"Name {number:03}" for number in range(len(ones))),
        weights=ones / len(ones),
        recoveries=0.4 * ones,
        loadings=0.5 * ones,
        tenors=("5Y",),
        spreads=spreads,
        upfronts=np.nan * spreads,
        coupons=np.nan * spreads,
    )
    return Snapshot(
        date=date,
        index_name="Portfolio",
        series=1,
        tenor="5Y",
        maturity=maturity,
        currency="USD",
        size=len(ones),
        recovery=0.4,
        loading=0.5,
        tranches=(),
        index_quotes=(),
        rates=(RateQuote("5Y", RateType.ZERO, rate),),
        names=names,
    )


def moosbrucker_average(kind: PoolKind = PoolKind.UNIFORM) -> Market:
    """The average quotes of Moosbrucker (2006), Tables 3 and 4, with a rate of 3%."""
    equity = TrancheQuote(0.0, 0.03, Quote(QuoteType.UPFRONT, 0.271, coupon=0.05))
    tranches = [equity, *spread_quotes((0.0, 86.7, 26.8, 14.1, 8.4))[1:]]
    markets = {
        years: textbook_market(
            bp / 1e4, years=years, kind=kind, tranches=tranches, index_spread=bp / 1e4
        )
        for years, bp in {3: 21.87, 5: 37.0, 7: 46.68, 10: 57.31}.items()
    }
    return replace(markets[5], index_curve=tuple(m.index_curve[0] for m in markets.values()))


def _tranche(row: dict[str, str]) -> TrancheQuote:
    form = QuoteType(row["quote_type"])
    bid, ask = (float(row[side]) / form.per_unit if row[side] else None for side in ("bid", "ask"))
    coupon = float(row["coupon_bp"]) / 1e4 if row["coupon_bp"] else None
    quote = Quote(form, float(row["mid"]) / form.per_unit, bid, ask, coupon)
    return TrancheQuote(float(row["attach_pct"]) / 100, float(row["detach_pct"]) / 100, quote)
