"""From a snapshot, or a few plain numbers, to a market."""

from collections.abc import Sequence

import numpy as np

from pricing.arrays import Array
from pricing.choices import PoolKind
from pricing.discount import DiscountCurve
from pricing.market import CurvePoint, Market
from pricing.pool import Pool
from pricing.quotes import Quote, QuoteType, TrancheQuote
from pricing.schedules import textbook_schedule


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
    probabilities = -np.expm1(-np.outer(spreads / (1.0 - recovery), schedule.times))
    pool = Pool(kind, size, np.full(rows, 1.0 / rows), recovery, loadings, probabilities)
    if kind is not PoolKind.NAMES and rows > 1:
        pool = pool.averaged(kind)
    index = None
    if index_spread is not None:
        width = Quote(QuoteType.SPREAD, index_spread).width
        index = CurvePoint(f"{years:g}Y", schedule, index_spread, width)
    return Market(schedule, pool, tuple(tranches), index, (index,) if index else (), rate)
