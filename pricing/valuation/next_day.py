"""The same spreads and rates one calendar day later, with no default in between."""

import datetime as dt
from dataclasses import replace

import numpy as np

from tranchery.pricing.market.from_snapshot import build_market, cds_grid, index_levels, with_levels
from tranchery.pricing.market.market import Conventions, Market
from tranchery.pricing.market.name_quotes import name_quotes
from tranchery.pricing.market.schedules import textbook_schedule
from tranchery.pricing.market.textbook_pool import conventional_spreads
from tranchery.pricing.quotes.dates import cds_maturity
from tranchery.pricing.quotes.quote import Quote, QuoteType
from tranchery.pricing.quotes.snapshot import IndexQuote, Snapshot

_DAY = dt.timedelta(days=1)


def one_day_apart(
    snapshot: Snapshot, market: Market, conventions: Conventions
) -> tuple[Market, Market]:
    """The snapshot's `market` and the next day's.

    If the names' contracts roll or an index matures overnight, the same quotes would describe other
    contracts. The two are then the previous day's and `market`.
    """
    if conventions == Conventions.TEXTBOOK:
        return market, _one_day_shorter(snapshot, market)
    snapshot = _in_spreads(with_levels(snapshot, conventions))
    today, tomorrow = snapshot.date, snapshot.date + _DAY
    maturities = {snapshot.maturity, *(index.maturity for index in snapshot.index_quotes)}
    if tomorrow in maturities or cds_maturity(today, "5Y") != cds_maturity(tomorrow, "5Y"):
        yesterday = replace(snapshot, date=today - _DAY)
        return build_market(yesterday, conventions, market.pool.kind), market
    return market, build_market(replace(snapshot, date=tomorrow), conventions, market.pool.kind)


def _one_day_shorter(snapshot: Snapshot, market: Market) -> Market:
    """Textbook times ignore the date, so the maturity is brought forward on the same hazards."""
    years, pool = float(market.schedule.times[-1]), market.pool
    schedule = textbook_schedule(years - 1 / 365, cds_grid(snapshot, name_quotes(snapshot)).curve)
    log_survival = np.log1p(-pool.default_probabilities[:, -1:]) * schedule.times / years
    pool = replace(pool, default_probabilities=-np.expm1(log_survival))
    return replace(market, schedule=schedule, pool=pool)


def _in_spreads(snapshot: Snapshot) -> Snapshot:
    """Each upfront or price as its conventional spread, so that it runs down as time passes."""
    members, names = name_quotes(snapshot), snapshot.names
    grid = cds_grid(snapshot, members)
    index_quotes = tuple(
        IndexQuote(
            level.tenor, level.maturity, Quote(QuoteType.SPREAD, level.spread, coupon=level.coupon)
        )
        for level in index_levels(snapshot, grid)[0]
    )
    if names and names.names:
        spreads = np.where(
            np.isnan(names.spreads), conventional_spreads(grid, members), names.spreads
        )
        names = replace(
            names, spreads=spreads, upfronts=np.where(np.isnan(spreads), names.upfronts, np.nan)
        )
    return replace(snapshot, index_quotes=index_quotes, names=names)
