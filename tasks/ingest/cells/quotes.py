"""A cell that holds more than one number's worth of a quote: 41.5%+500bp, or 131/135."""

import math
import re
from typing import NamedTuple

from tranchery.tasks.ingest.cells.numbers import Unit, parse_number
from tranchery.tasks.ingest.cells.text import plain, quoted

_STANDARD_COUPONS = (100, 500)
_NUMBER = r"(?:[-+]? ?\d[\d.,']*|[-+]?[.,]\d+|\([\d.,]+ ?%?\))"
_UNIT = r"(?: ?(?:%|pct|percent|points|pts?|bps?|pb|basis points)\.?)?"
_LEVEL = rf"(?P<first>{_NUMBER}{_UNIT})(?: ?[-/] ?(?P<second>{_NUMBER}{_UNIT}))?"
_UPFRONT = r"(?:up[- ]?front|upf|u/?f|puf)\.?"
_RUNNING = r"(?:running|run|rng|r|coupon|cpn|p\.? ?a)\.?"
_COUPON = rf"(?:{_RUNNING}:? ?)?(?P<coupon>\d[\d.,]*{_UNIT})(?: ?{_RUNNING})?"
_JOIN = r"(?: ?(?:\+|plus|&|and|with|w/|@) ?| (?=\())"
_MARKED_LEVEL = rf"(?P<before>{_UPFRONT}:? ?)?{_LEVEL}(?P<after> ?{_UPFRONT})?"
_FORMS = (
    # 500bp + 41.5%, which needs both units
    re.compile(
        rf"(?P<coupon>\d[\d.,]* ?bps?)(?: ?{_RUNNING})?{_JOIN}(?=.*(?:%|pt|point|u)){_MARKED_LEVEL}"
    ),
    # 41.5% / 500bp, likewise
    re.compile(
        rf"(?P<first>{_NUMBER} ?(?:%|pts?|points))(?: ?{_UPFRONT})?"
        rf"(?: ?[/,;] ?| )(?=.*bp){_COUPON}"
    ),
    # 41.5%+500bp, 41.25/41.75 + 500, 41.5 upfront, 131/135
    re.compile(rf"{_MARKED_LEVEL}(?:{_JOIN}\(?\+?{_COUPON}\)?)?"),
)


class QuoteCell(NamedTuple):
    """The bid, ask and coupon are NaN if the cell has none. The first three are in `unit`."""

    mid: float
    bid: float
    ask: float
    unit: Unit
    coupon_bp: float
    is_upfront: bool


def parse_quote(text: str, mark: str | None = ".") -> QuoteCell:
    body = plain(text).lstrip("'")
    found = next(filter(None, (form.fullmatch(body) for form in _FORMS)), None)
    if found is None:
        raise ValueError(f"{quoted(text)} is not a number, nor a quote such as 41.5%+500bp.")
    parts = found.groupdict()
    mid, unit = parse_number(parts["first"], mark)
    bid = ask = math.nan
    if parts.get("second"):
        bid, (ask, ask_unit) = mid, parse_number(parts["second"], mark)
        if len({unit, ask_unit} - {Unit.UNSTATED}) > 1 or not _is_a_market(bid, ask):
            raise ValueError(
                f"{quoted(text)} is unclear. Write a bid and ask in full, as 131/135, and an "
                "upfront with its coupon as 41.5%+500bp."
            )
        mid, unit = float(f"{(bid + ask) / 2:.15g}"), max(unit, ask_unit)
    coupon = _coupon_bp(parts["coupon"], mark) if parts["coupon"] else math.nan
    is_upfront = any(parts.get(part) for part in ("coupon", "before", "after"))
    return QuoteCell(mid, bid, ask, unit, coupon, is_upfront)


def _is_a_market(bid: float, ask: float) -> bool:
    """False for 133/6, which is short for 133/136, and for 41.5/500, which has a coupon."""
    if ask in _STANDARD_COUPONS and bid < 0.9 * ask:
        return False
    return 0 <= ask - bid <= max(0.6 * max(abs(bid), abs(ask)), 2.0)


def _coupon_bp(text: str, mark: str | None) -> float:
    value, unit = parse_number(text, mark)
    if unit == Unit.UNSTATED and 0 < value <= 10:
        raise ValueError(f"the coupon {quoted(text)} needs its unit, as in 500bp or 5%.")
    return round(100 * value, 10) if unit == Unit.PERCENT else value
