"""Telling an index's price from its spread, whatever the header calls it."""

import numpy as np

from tranchery.tasks import plausible_levels as levels
from tranchery.tasks.ingest.cells.numbers import Unit
from tranchery.tasks.ingest.cells.text import Mask
from tranchery.tasks.ingest.parse.label_columns import LabelColumn
from tranchery.tasks.ingest.parse.units.quotes import PRICE, SPREAD, Quotes

# With this many years left, a high-yield spread has never been as low as a price. An index that
# is quoted by price, as those in dollars are, needs fewer if it has no other kind of figure.
_SURE_YEARS, _LIKELY_YEARS = 4.0, 2.5


def find_prices(quotes: Quotes, *, may_be_either: bool = False) -> None:
    """Reads a high-yield "spread" of 107 as a price. With `may_be_either`, no header objects."""
    judge, written, (low, high) = quotes.judge, quotes.written, levels.HIGH_YIELD_PRICES
    everything = judge.sample(np.arange(len(quotes.types)))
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
    everything, values = judge.sample(np.arange(len(prices))), quotes.read_as(PRICE)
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


def _any_of_index(names: LabelColumn, mask: Mask) -> Mask:
    """For each record, whether `mask` holds for any record of its index."""
    indices = LabelColumn.zipped(names)
    return np.isin(indices.codes, np.unique(indices.codes[mask]))
