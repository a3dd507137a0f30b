"""What the values of each field show about their unit."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from tranchery.pricing.arrays import Array
from tranchery.tasks import plausible_levels as levels
from tranchery.tasks.ingest.cells.text import Mask
from tranchery.tasks.ingest.units.sample import Sample

_NAMES_IN_A_POOL = 20
_LONG_YEARS = 5
# A spread with under four years to run may be five times tighter than the usual lowest.
_SHORT_YEARS, _SHORT_TIGHTER = 4, 5
_FAR_ABOVE_ITS_ERA = 4  # times the highest rate of those years


class Doubt(NamedTuple):
    """Why a column's unit is in doubt.

    Each function in BY_FIELD returns one, or None if there is no doubt. It takes the values in the
    store's unit, assuming that the file's unit is the one in the header or in the field's name.
    """

    looks: Literal["small", "large"]
    possible: bool  # whether the values could be real as they stand
    fits: Callable[[Array], object]  # whether those that another unit gives could be
    may_convert: bool = False  # whether the only unit that fits is taken without asking


def spreads(values: Array, sample: Sample) -> Doubt | None:
    """Spreads are judged too low by the records that should be widest, such as the equity."""
    low, high = spread_limits(sample)
    telling = low == low.max()

    def too_low(spreads: Array) -> bool:
        return bool(np.mean(spreads[telling] < low.max()) >= 0.5)

    def fits(spreads: Array) -> bool:
        return not too_low(spreads) and bool(np.mean(spreads > high) < 0.25)

    least, most = levels.USUAL_SPREADS
    if too_low(values) or np.median(values) < least:
        # An equity tranche in percent or as a decimal may just as well be an upfront.
        has_equity = sample.kind == "tranche_quotes" and sample.equity.any()
        return Doubt("small", fits(values), fits, may_convert=not has_equity)
    if not fits(values) or np.median(values) > most:
        return Doubt("large", fits(values), fits)
    return None


def spread_limits(sample: Sample) -> tuple[Array, Array | float]:
    """Each record's lowest and highest likely spread."""
    if sample.kind == "cds_quotes":
        is_pool = _is_pool(sample)
        late = sample.derive(lambda date: date.year, "date") >= levels.CRISIS_YEAR
        # One name may be so tight if its header insists, but never a pool.
        wide = (sample.tenor_years >= _LONG_YEARS) & (
            is_pool | (late & (not sample.unit_in_header))
        )
        low = np.where(wide, levels.LOW_POOL, levels.LOW_NAME)
        return low, levels.HIGH_POOL if is_pool else levels.HIGH_NAME
    tighter = np.where(sample.years_left < _SHORT_YEARS, _SHORT_TIGHTER, 1)
    if sample.kind == "index_quotes":
        high_yield = sample.high_yield
        low = np.where(high_yield, levels.LOW_HIGH_YIELD, levels.LOW_INDEX)
        investment_grade = sample.known_index & ~high_yield
        return low / tighter, np.where(investment_grade, levels.HIGH_INDEX, levels.HIGH_HIGH_YIELD)
    attach, detach = sample.number("attach_pct"), sample.number("detach_pct")
    low = np.select(
        [detach > 50, sample.equity, (attach < 5) | sample.high_yield, attach < 10],
        [levels.LOW_SENIOR, levels.LOW_EQUITY, levels.LOW_JUNIOR_MEZZANINE, levels.LOW_MEZZANINE],
        levels.LOW_SENIOR,
    )
    return low / tighter, levels.HIGH_TRANCHE


def upfronts(values: Array, sample: Sample) -> Doubt | None:
    """An upfront may be near zero, but not an equity tranche's, nor those of a whole pool."""
    most, must_be_large = 100.0, False
    if sample.kind == "tranche_quotes":
        must_be_large = bool((sample.equity & (sample.years_left >= _SHORT_YEARS)).any())
    elif sample.kind == "cds_quotes":
        must_be_large = _is_pool(sample) and bool((sample.tenor_years >= _LONG_YEARS).any())
    elif sample.high_yield.any():
        most -= levels.HIGH_YIELD_PRICES[0]
    else:
        most -= levels.INVESTMENT_GRADE_PRICES[0]

    def fits(upfronts: Array) -> object:
        return np.abs(upfronts).max() <= most

    if np.mean(np.abs(values) > 100) > 0.5:
        return Doubt("large", False, fits)
    return Doubt("small", not must_be_large, fits) if 0 < np.abs(values).max() < 1 else None


def prices(values: Array, _: Sample) -> Doubt | None:
    if not 0 < values.max() <= 2:
        return None
    return Doubt("small", False, lambda prices: prices.max() <= 200, may_convert=values.max() > 0.5)


def coupons(values: Array, _: Sample) -> Doubt | None:
    least, most = levels.USUAL_COUPONS

    def fits(coupons: Array) -> object:
        return least < coupons.max() <= most

    if values.max() == 0 or fits(values):
        return None
    return Doubt("small" if values.max() <= least else "large", False, fits, may_convert=True)


def strikes(detachments: Array, sample: Sample) -> Doubt | None:
    """Alone, 0 to 1 may be the whole pool in decimals or a thin tranche in percent."""
    if detachments.max() > 1:
        return None
    points = np.append(detachments, sample.number("attach_pct"))
    too_thin = ((points > 0) & (points < levels.LOW_STRIKE)).any()
    return Doubt("small", not too_thin, lambda _: True, may_convert=True)


def default_recoveries(values: Array, _: Sample) -> Doubt | None:
    """Auctions have settled under 1%, but only in steps of an eighth."""
    if not 0 < values.max() <= 1:
        return None
    steps = values / levels.AUCTION_STEP_PCT
    return Doubt("small", np.allclose(steps, steps.round()), lambda _: True)


def rates(values: Array, sample: Sample) -> Doubt | None:
    """One currency's rates. Near zero they are real if that currency was there in that year."""
    highest, short_near_zero, long_near_zero = rate_eras(sample)
    largest = np.abs(values).max()

    def fits(rates: Array) -> object:
        return ((rates >= levels.LOW_RATE) & (rates <= highest)).all()

    if 0 < largest <= levels.NEAR_ZERO_RATE:
        # A long rate may cross zero, but a curve of several tenors does not stay there.
        crosses_zero = long_near_zero & (len(sample.label("tenor").values) <= 2)
        possible = np.where(sample.tenor_years >= _LONG_YEARS, crosses_zero, short_near_zero).all()
        return Doubt("small", bool(possible), fits)
    if np.median(np.abs(values)) > levels.HIGH_RATE:
        return Doubt("large", bool((highest == levels.HIGH_RATE).all()), fits)
    if np.median(values) < levels.LOW_RATE or np.median(values / highest) > _FAR_ABOVE_ITS_ERA:
        return Doubt("large", True, fits)
    return None


def strays(meaning: str, values: Array, sample: Sample) -> tuple[Mask, Mask]:
    """Single values that look too small, and too large, in a column whose unit is settled."""
    small, large = np.zeros((2, len(values)), bool)
    if meaning == "coupon_bp":
        small = (values > 0) & (values <= levels.USUAL_COUPONS[0])
    elif meaning == "rate_pct":
        near_zero = (values != 0) & (np.abs(values) < levels.NEAR_ZERO_RATE)
        if near_zero.any():
            small[near_zero] = ~rate_eras(sample.only(near_zero))[1]
    elif meaning == "spread_bp":
        of_names = sample.kind == "cds_quotes"
        odd = values < (levels.LOW_POOL if of_names else levels.LOW_EQUITY)
        odd |= values > (2 * levels.HIGH_NAME if of_names else levels.HIGH_INDEX)
        if odd.any():
            low, high = spread_limits(sample.only(odd))
            small[odd], large[odd] = values[odd] < low, values[odd] > high
    return small, large


def _is_pool(sample: Sample) -> bool:
    return len(sample.label("name").values) >= _NAMES_IN_A_POOL


def rate_eras(sample: Sample) -> tuple[Array, Mask, Mask]:
    """The fields of each record's `RateEra`."""
    years = sample.label("date").map(lambda date: date.year)
    keys = sample.label("currency").pair(years)
    eras = [levels.rate_era(currency or "", year or 0) for currency, year in keys.values]
    highest, short, long = np.array(eras, float)[keys.codes].T
    return highest, short > 0, long > 0


BY_FIELD: dict[str, Callable[[Array, Sample], Doubt | None]] = {
    "spread_bp": spreads,
    "upfront_pct": upfronts,
    "price_pct": prices,
    "coupon_bp": coupons,
    "detach_pct": strikes,
    "default_recovery_pct": default_recoveries,
    "rate_pct": rates,
}
