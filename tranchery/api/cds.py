"""Single-name and index CDS under the ISDA standard model."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from tranchery.api.arguments import as_date, number_within
from tranchery.pricing.curves.discount import DiscountCurve, build_discount_curve
from tranchery.pricing.curves.hazard import CdsGrid
from tranchery.pricing.curves.hazard_kernels import FITTED, FLOORED
from tranchery.pricing.curves.upfront_conversion import flat_curves
from tranchery.pricing.errors import PricingError
from tranchery.pricing.quotes.coupon_holidays import coupon_holidays
from tranchery.pricing.quotes.dates import cds_maturity, parse_tenor, years_between
from tranchery.tasks.display import Display, Displayed, figure_rows
from tranchery.tasks.errors import InputError
from tranchery.tasks.snapshots.from_frames import Frame, rates_from_frame

__all__ = ["CdsValue", "bootstrap_cds", "convert_cds", "discount_factors"]

Date = dt.date | str
_STATUS = {FITTED: "ok", FLOORED: "floored"}


@dataclass(frozen=True)
class CdsValue(Displayed):
    """One quote in each of its forms. Amounts are percent of notional that the buyer pays."""

    maturity: dt.date
    spread_bp: float
    coupon_bp: float
    upfront_pct: float  # clean
    price_pct: float
    accrued_pct: float  # handed back to the buyer, who pays a full first coupon
    cash_pct: float  # the upfront less the accrued
    hazard_pct: float  # a year
    risky_annuity: float

    def _display(self) -> Display:
        figures = asdict(self)
        return Display(f"CDS to {figures.pop('maturity')}", {"": figure_rows(figures)})


def convert_cds(
    date: Date,
    maturity: Date,
    *,
    spread_bp: float | None = None,
    upfront_pct: float | None = None,
    price_pct: float | None = None,
    coupon_bp: float = 100.0,
    recovery_pct: float = 40.0,
    flat_rate_pct: float | None = None,
    rates: Frame | None = None,
    currency: str = "USD",
) -> CdsValue:
    """From one of conventional spread, upfront and price to the others.

    `maturity` is a date, or a single name's tenor such as "5Y".
    """
    if sum(quote is not None for quote in (spread_bp, upfront_pct, price_pct)) != 1:
        raise InputError("Give exactly one of spread_bp, upfront_pct and price_pct.")
    coupon = number_within("coupon_bp", coupon_bp, 0, 1e5) / 1e4
    if spread_bp is not None:
        terms = number_within("spread_bp", spread_bp, 0, 1e6) / 1e4, 0.0
    elif upfront_pct is not None:
        terms = coupon, number_within("upfront_pct", upfront_pct, -100, 100) / 100
    else:
        terms = coupon, 1 - number_within("price_pct", price_pct, 0, 200) / 100
    today = as_date(date)
    end = _maturity(today, maturity)
    grid = _grid(today, _curve(today, flat_rate_pct, rates, currency), [end], currency)
    flat = flat_curves(grid, end, _recovery(recovery_pct), *terms)
    if np.isnan(flat.hazard[0]):
        raise PricingError(
            f"No default rate gives this quote on a coupon of {coupon_bp:g} bp with a recovery of"
            f" {recovery_pct:g}%. Check its sign and unit."
        )
    upfront = terms[1] if spread_bp is None else float(flat.upfront(coupon)[0])
    accrued = coupon * grid.contracts[end].accrued
    return CdsValue(
        maturity=end,
        spread_bp=float(1e4 * flat.spread[0] if spread_bp is None else spread_bp),
        coupon_bp=float(coupon_bp),
        upfront_pct=100 * upfront,
        price_pct=100 * (1 - upfront),
        accrued_pct=100 * accrued,
        cash_pct=100 * (upfront - accrued),
        hazard_pct=100 * float(flat.hazard[0]),
        risky_annuity=float(flat.risky_annuity[0]),
    )


def bootstrap_cds(
    date: Date,
    spreads_bp: Mapping[str, float],
    *,
    recovery_pct: float = 40.0,
    flat_rate_pct: float | None = None,
    rates: Frame | None = None,
    currency: str = "USD",
) -> pd.DataFrame:
    """A name's hazard curve from its par spreads by tenor or maturity, a row for each.

    `status` is ok; floored, where the hazard would be negative and is zero; or unreachable, where
    no hazard gives the spread and it is left out.
    """
    if not hasattr(spreads_bp, "items") or not len(spreads_bp):
        raise InputError('spreads_bp must be spreads by tenor, such as {"3Y": 40, "5Y": 60}.')
    today, recovery = as_date(date), np.array([_recovery(recovery_pct)])
    quotes = {
        _maturity(today, tenor): number_within(f"The {tenor} spread", spread, 1e-6, 1e6)
        for tenor, spread in spreads_bp.items()
    }
    if len(quotes) < len(spreads_bp):
        raise InputError("spreads_bp has two quotes for one maturity.")
    maturities = sorted(quotes)
    spreads = np.array([[quotes[maturity] for maturity in maturities]])
    grid = _grid(today, _curve(today, flat_rate_pct, rates, currency), maturities, currency)
    fit = grid.bootstrap(maturities, recovery, spreads / 1e4, np.zeros_like(spreads))
    if not fit.used.any():
        raise PricingError(f"No default rate gives these spreads at {recovery_pct:g}% recovery.")
    legs = [grid.legs(fit.hazards, recovery, maturity) for maturity in maturities]
    last_intervals = grid.times.searchsorted([years_between(today, end) for end in maturities]) - 1
    return pd.DataFrame(
        {
            "maturity": pd.to_datetime(maturities),
            "spread_bp": spreads[0],
            "fitted_bp": [1e4 * each.par_spread[0] for each in legs],
            "hazard_pct": 100 * fit.hazards[0, last_intervals],
            "survival_pct": [
                100 * (1 - each.expected_loss[0] / (1 - recovery[0])) for each in legs
            ],
            "risky_annuity": [each.risky_annuity[0] for each in legs],
            "status": [_STATUS.get(outcome, "unreachable") for outcome in fit.outcomes[0]],
        }
    )


def discount_factors(
    date: Date, rates: Frame, dates: Sequence[Date], *, currency: str = "USD"
) -> "pd.Series[float]":
    """The discount factors from `date` to each of `dates`."""
    today = as_date(date)
    ends = [as_date(end) for end in ([dates] if isinstance(dates, Date) else dates)]
    if min(ends, default=today) < today:
        raise InputError(f"{min(ends)} is before the date {today}.")
    times = np.array([years_between(today, end) for end in ends])
    factors = _curve(today, None, rates, currency).discount(times)
    return pd.Series(factors, pd.DatetimeIndex(ends, name="date"), name="discount_factor")


def _maturity(today: dt.date, maturity: Date) -> dt.date:
    if isinstance(maturity, str) and not maturity.strip()[-1:].isdigit():
        return cds_maturity(today, parse_tenor(maturity))
    return as_date(maturity)


def _recovery(recovery_pct: float) -> float:
    return number_within("recovery_pct", recovery_pct, 0, 99.99) / 100


def _grid(
    today: dt.date, curve: DiscountCurve, maturities: list[dt.date], currency: str
) -> CdsGrid:
    holidays = coupon_holidays(currency.upper(), today, max(maturities))
    return CdsGrid(today, curve, maturities, holidays)


def _curve(
    today: dt.date, flat_rate_pct: float | None, rates: Frame | None, currency: str
) -> DiscountCurve:
    if (rates is None) == (flat_rate_pct is None):
        raise InputError("Give either rates or flat_rate_pct.")
    if rates is None:
        return DiscountCurve.flat(number_within("flat_rate_pct", flat_rate_pct, -10, 100) / 100)
    currency = currency.upper()
    if not (quotes := rates_from_frame(rates, today, currency)):
        raise InputError(f"rates has no rows of {currency} on {today}. Check date and currency.")
    return build_discount_curve(today, currency, quotes)
