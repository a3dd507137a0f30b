"""The dates of a standard CDS contract, as the ISDA standard model lays them out."""

import datetime as dt
import functools
from dataclasses import dataclass

import numpy as np

from pricing.arrays import Array
from pricing.dates import DAY, add_business_days, add_months, following, previous_twentieth
from pricing.errors import PricingError

ACCRUAL_PER_YEAR = 365 / 360
_HALF_DAY = 0.5 / 365


@dataclass(frozen=True, eq=False)
class Contract:
    """P premium periods. Times are ACT/365 years from the end of the trade date."""

    ends: Array  # (P,) the end of each period's last day; the last is the maturity
    payments: Array  # (P,) when each coupon is paid
    fractions: Array  # (P,) ACT/360
    accrued: float  # ACT/360, from the last coupon date to the step-in date
    settlement: float  # when the upfront is paid

    @property
    def accrual_origins(self) -> Array:
        """(P,) a default at time t owes the premium since then, with half of its own day."""
        return self.ends - self.fractions / ACCRUAL_PER_YEAR - _HALF_DAY


@functools.lru_cache(maxsize=64)
def standard_contract(trade_date: dt.date, maturity: dt.date) -> Contract:
    """Quarterly coupons on the 20th, step-in on T+1 and cash settlement on T+3.

    Coupon dates move off weekends. The maturity does not, and its own day is covered and paid for.
    """
    if maturity <= trade_date:
        raise PricingError(f"The maturity {maturity} is not after the date {trade_date}.")
    step_in = trade_date + DAY
    twentieth = previous_twentieth(step_in)
    if following(twentieth) > step_in or following(twentieth) >= maturity:
        twentieth = add_months(twentieth, -3)
    starts = []
    while (start := following(twentieth)) < maturity:
        starts.append(start)
        twentieth = add_months(twentieth, 3)
    days = np.array([(date - trade_date).days for date in (*starts, maturity + DAY)])
    return Contract(
        ends=(days[1:] - 1) / 365,
        payments=np.append(days[1:-1], (following(maturity) - trade_date).days) / 365,
        fractions=np.diff(days) / 360,
        accrued=(step_in - starts[0]).days / 360,
        settlement=(add_business_days(trade_date, 3) - trade_date).days / 365,
    )
