"""The levels at which quotes and rates are likely to be real.

Beyond them a figure was more likely typed in another unit, or is another kind of quote. Ingest
judges units by them, and so do the checks on a date's quotes.
"""

from typing import NamedTuple

from tranchery.pricing.quotes.indices import IndexDefinition

# The lowest spreads, in basis points.
LOW_NAME = 1.0
LOW_POOL = 5.0  # the median name, and since the crisis any name at five years
CRISIS_YEAR = 2008
LOW_SENIOR = 0.05
LOW_MEZZANINE = 2.0
LOW_JUNIOR_MEZZANINE = 10.0
LOW_EQUITY = 30.0
LOW_INDEX = 3.0
LOW_HIGH_YIELD = 20.0

# The highest spreads, in basis points.
HIGH_POOL = 5_000.0  # for three names in four
HIGH_NAME = 50_000.0
HIGH_TRANCHE = 30_000.0
HIGH_INDEX = 1_000.0
HIGH_HIGH_YIELD = 3_000.0

# A median spread in this range raises no doubt about its unit.
USUAL_SPREADS = (10.0, 2_000.0)
USUAL_COUPONS = (10.0, 1_000.0)
STANDARD_COUPONS = (25, 100, 300, 500, 1_000)
# A name's recovery can be under 1% only if it trades beyond one of these.
DISTRESSED_SPREAD_BP, DISTRESSED_UPFRONT_PCT = 10_000.0, 80.0
LOW_STRIKE = 0.5  # in percent, apart from 0
AUCTION_STEP_PCT = 0.125  # an auction's final price is a multiple of this

# The prices of indices, in percent. With years to run, a high-yield spread has never been so low.
HIGH_YIELD_PRICES = (50.0, 130.0)
INVESTMENT_GRADE_PRICES = (75.0, 115.0)
PRICES_NEAR_PAR = (80.0, 130.0)  # the usual ones of any index or senior tranche

# Rates in percent. A curve that lies wholly within NEAR_ZERO_RATE could also be in decimals.
LOW_RATE, HIGH_RATE, NEAR_ZERO_RATE = -2.0, 25.0, 0.25
USUAL_HIGH_RATE = 12.0
_HIGH_MAJOR_RATE = 8.0


class RateEra(NamedTuple):
    """What is known of a currency's rates in some years. `highest` is in percent, at any tenor."""

    highest: float
    short_near_zero: bool = True
    long_near_zero: bool = False  # at five years or more


_EURO_ERAS = {
    range(2009, 2015): RateEra(5.0),
    range(2015, 2022): RateEra(2.5, long_near_zero=True),
    range(2022, 2023): RateEra(3.5),
}
_RATE_ERAS = {
    "USD": {
        range(2008, 2016): RateEra(5.5),
        range(2020, 2022): RateEra(2.6),
        range(2022, 2023): RateEra(5.5),
    },
    "EUR": _EURO_ERAS,
    "DKK": _EURO_ERAS,
    "SEK": _EURO_ERAS,
    "GBP": {range(2009, 2020): RateEra(5.0), range(2020, 2022): RateEra(2.0, long_near_zero=True)},
    "JPY": {
        range(1995, 2016): RateEra(4.0),
        range(2016, 2022): RateEra(1.3, long_near_zero=True),
        range(2022, 2025): RateEra(2.5),
    },
    "CHF": {range(2003, 2011): RateEra(4.0), range(2011, 2031): RateEra(2.6, long_near_zero=True)},
}


def rate_era(currency: str, year: int) -> RateEra:
    if currency not in _RATE_ERAS:
        return RateEra(HIGH_RATE, short_near_zero=2009 <= year <= 2022)
    usual = RateEra(_HIGH_MAJOR_RATE if year >= 2000 else HIGH_RATE, short_near_zero=False)
    return next((era for years, era in _RATE_ERAS[currency].items() if year in years), usual)


def is_high_yield(index: IndexDefinition) -> bool:
    return index.coupon >= 0.05


def low_index(index: IndexDefinition) -> float:
    return LOW_HIGH_YIELD if is_high_yield(index) else LOW_INDEX
