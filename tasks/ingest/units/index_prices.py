"""Telling an index's price from its spread, whatever the header calls it."""

import numpy as np

from tranchery.tasks import plausible_levels as levels
from tranchery.tasks.ingest.cells.numbers import Unit
from tranchery.tasks.ingest.cells.text import Mask
from tranchery.tasks.ingest.extract.label_columns import LabelColumn
from tranchery.tasks.ingest.units.quotes import PRICE, SPREAD, Quotes

# With this many years left, a high-yield spread has never been as low as a price. An index that
# is quoted by price, as those in dollars are, needs fewer if it has no other kind of figure.
_SURE_YEARS, _LIKELY_YEARS = 4.0, 2.5
_JUNIOR_HIGH_YIELD_PCT = 20  # a tranche that attaches below this is wider than the index


def find_prices(quotes: Quotes, *, may_be_either: bool = False) -> None:
    """Reads a high-yield "spread" of 107 as a price.

    `may_be_either` is for a header such as Ref, which says neither. The years left then do not
    matter.
    """
    judge, written, (low, high) = quotes.judge, quotes.written, levels.HIGH_YIELD_PRICES
    everything = judge.sample()
    spreads = quotes.open_to_doubt(SPREAD) & everything.high_yield
    like_price = spreads & (written.values >= low) & (written.values <= high)
    if not like_price.any():
        return
    names, years = judge.labels["index_name"], everything.years_left
    in_dollars = names.where(
        lambda n: n in judge.definitions and judge.definitions[n].currency == "USD"
    )
    only_prices = like_price & ~_any_of_index(names, spreads & ~like_price)
    sure = like_price & (may_be_either | (years >= _SURE_YEARS))
    sure |= only_prices & _any_of_index(
        names, sure | (like_price & in_dollars & (years >= _LIKELY_YEARS))
    )
    prices = sure & (written.units != Unit.BP)
    quotes.warn((sure | only_prices) & ~prices, "went in as a spread, but looks like a price")
    quotes.retype(prices, PRICE, "was read as the index's price: its spread is never so low")


def find_spreads(quotes: Quotes) -> None:
    """Reads an index's "prices" as spreads if none of them can be a price."""
    if not (prices := quotes.open_to_doubt(PRICE)).any():
        return
    judge, written = quotes.judge, quotes.written
    everything, values = judge.sample(), quotes.read_as(PRICE)
    least, most = levels.INVESTMENT_GRADE_PRICES
    investment_grade = everything.known_index & ~everything.high_yield
    like_spread = np.where(
        investment_grade,
        ((values < least) | (values > most))
        & (values > levels.LOW_INDEX)
        & (values < levels.HIGH_INDEX),
        (values > levels.HIGH_YIELD_PRICES[1]) & (values < levels.HIGH_HIGH_YIELD),
    )
    like_spread &= prices
    names = judge.labels["index_name"]
    mixed = _any_of_index(names, prices & ~(like_spread & (written.units == Unit.UNSTATED)))
    for at in np.flatnonzero(like_spread & mixed)[:1]:
        cause = (
            f"{values[at]:g} cannot be the price of {names[at]}. If the column holds spreads, "
            "give it as --column spread_bp=HEADER."
        )
        quotes.refuse(int(at), cause)
    quotes.retype(like_spread & ~mixed, SPREAD, "was read as the index's spread: it is no price")


def refuse_tranche_prices(quotes: Quotes) -> bool:
    """Whether a junior high-yield tranche has a "spread" that can only be its price."""
    everything, written = quotes.judge.sample(), quotes.written
    attach, high = everything.number("attach_pct"), levels.HIGH_YIELD_PRICES[1]
    # Up to 100 it may be an upfront too, and is questioned as one.
    like_price = (written.values > 100) & (written.values <= high) & (written.units != Unit.BP)
    like_price &= quotes.open_to_doubt(SPREAD) & (attach < _JUNIOR_HIGH_YIELD_PCT)
    if like_price.any():
        some = everything.only(like_price)
        like_price[like_price.copy()] = some.high_yield & (some.years_left >= _SURE_YEARS)
    for at in np.flatnonzero(like_price)[:1]:
        cause = (
            f"{written.values[at]:g} looks like this tranche's price. If the column holds prices, "
            "give it as --column price_pct=HEADER, with --set coupon_bp=500."
        )
        quotes.refuse(int(at), cause)
    return bool(like_price.any())


def _any_of_index(names: LabelColumn, mask: Mask) -> Mask:
    """For each record, whether `mask` holds for any record of its index."""
    indices = LabelColumn.zipped(names)
    return np.isin(indices.codes, np.unique(indices.codes[mask]))
