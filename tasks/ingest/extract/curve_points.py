"""Curves that give maturity dates in place of tenors, or discount factors in place of rates."""

import datetime as dt
import functools
import math
import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from tranchery.pricing.quotes.dates import (
    add_business_days,
    add_months,
    add_tenor,
    tenor_years,
    years_between,
)
from tranchery.tasks.ingest.cells.dates import is_date, parse_date
from tranchery.tasks.ingest.cells.labels import (
    FRACTIONS_OF_A_YEAR,
    parse_rate_type,
    parse_swap_tenor,
)
from tranchery.tasks.ingest.cells.numbers import Unit, parse_number
from tranchery.tasks.ingest.cells.text import distinct, quoted, tidy
from tranchery.tasks.ingest.extract.label_columns import LabelColumn, read_labels
from tranchery.tasks.ingest.extract.unpivot import RawColumn, RawTable
from tranchery.tasks.ingest.problem_log import ProblemLog

_SPOT_DAYS = 2
# Days by which weekends, holidays and late payment may move a swap's end back or forward.
_EARLY_DAYS, _LATE_DAYS = 3, 7
_THREE_WEEKS = 21
_DAYS_IN_MONTH = 365.25 / 12
_ROUNDING_MONTHS = 0.06  # years to two places, as 0.08 for a month, are this far off at most
_LARGEST_DISCOUNT_FACTOR = 2.0
# From a year on, rounding a rate to two places and its factor to four explains half of this.
_LARGEST_GAP_PCT = 0.02


def as_tenors_and_rates(raw: RawTable, date_order: str | None) -> RawTable:
    """The same curve with a tenor and a rate in each record. Other tables are left as they are."""
    if raw.kind.name != "rates":
        return raw
    raw = _with_tenor_unit(raw)
    if any(map(is_date, maturity_texts(raw))):
        raw = _with_tenors(raw, date_order)
    elif "date" in raw.sources and "tenor" in raw.sources:
        _refuse_maturities_as_dates(raw, date_order)
    if "discount_factor" not in raw.sources or not len(raw):
        return raw
    if "rate_pct" in raw.sources:
        _warn_of_other_compounding(raw, date_order)
        return raw
    source, rates = raw.sources["discount_factor"], _zero_rates_pct(raw, date_order)
    units = [Unit.PERCENT] * len(source.units)
    column = RawColumn(rates.to_arrow(pa.float64()), source.headers, units)
    return replace(raw, sources={**raw.sources, "rate_pct": column})


def maturity_texts(raw: RawTable) -> list[str]:
    """What stands in a curve's column of tenors, which may be dates."""
    has_column = raw.kind.name == "rates" and "tenor" in raw.sources
    return distinct(raw.sources["tenor"].cells)[0] if has_column else []


def tenor_until(date: dt.date, maturity: dt.date, rate_type: str | None) -> str | None:
    """A zero rate keeps its exact day. A swap gets its whole months, which set its payments."""
    if rate_type == "zero":
        return f"{(maturity - date).days}D"
    spot = add_business_days(date, _SPOT_DAYS)
    days = (maturity - spot).days
    months = round(days / _DAYS_IN_MONTH)
    # In some currencies a swap starts at once.
    moves = ((maturity - add_months(start, months)).days for start in (date, spot))
    if days > _THREE_WEEKS and any(-_EARLY_DAYS <= move <= _LATE_DAYS for move in moves):
        return f"{months}M"
    return f"{max(days, 1)}D" if days <= 365 else None


def _with_tenor_unit(raw: RawTable) -> RawTable:
    """Bare numbers under a header such as "Maturity (years)" take the header's unit.

    Under any other header they are years if they include 5 and a fraction such as 0.25.
    """
    if (source := raw.sources.get("tenor")) is None:
        return raw
    texts, codes = distinct(source.cells)
    header = source.headers[0] if len(set(source.headers)) == 1 else ""
    unit = re.search(r"(?<![a-z])(?:(years?|yrs?)|months?)(?![a-z])", header, re.IGNORECASE)
    written = {tidy(text).replace(",", ".") for text in texts}
    if unit is None and not (written & FRACTIONS_OF_A_YEAR and written & {"5", "5.0", "5.00"}):
        return raw
    months_each = 1 if unit and not unit[1] else 12

    def tenor(text: str) -> str | None:
        if not re.fullmatch(r"\d{1,3}([.,]\d+)?", tidy(text)):
            return text or None
        months = float(tidy(text).replace(",", ".")) * months_each
        if round(months) and abs(months - round(months)) <= _ROUNDING_MONTHS:
            return f"{round(months)}M"
        return f"{round(months * _DAYS_IN_MONTH)}D"

    cells = pa.array(list(map(tenor, texts)), pa.string()).take(codes)
    return replace(raw, sources={**raw.sources, "tenor": replace(source, cells=cells)})


def _with_tenors(raw: RawTable, date_order: str | None) -> RawTable:
    dates, ends = (_dates(raw, field, date_order) for field in ("date", "tenor"))
    points = LabelColumn.zipped(dates, ends, read_labels(raw, "rate_type", parse_rate_type))
    points = points.map(lambda point: point if point[0] and point[1] else None)
    days = points.map(lambda point: (point[1] - point[0]).days)
    tenors = points.map(lambda point: tenor_until(*point))
    raw.refuse(
        days.where(lambda count: count < 0),
        "tenor",
        lambda at: f"the maturity {ends[at]} is before the curve's date {dates[at]}.",
    )
    raw.refuse(
        ~points.blank & tenors.blank,
        "tenor",
        lambda at: (
            f"{ends[at]} is no whole number of months after {dates[at]}, as the end of a "
            "swap is. Check the curve's date and its rate_type."
        ),
    )
    if raw.problem_log.faults:
        return raw.keep(np.zeros(len(raw), bool))
    is_today = days.where(lambda count: count == 0)  # it holds only a discount factor of 1
    column = replace(raw.sources["tenor"], cells=tenors.to_arrow(pa.string()))
    return replace(raw, sources={**raw.sources, "tenor": column}).keep(~is_today)


def _refuse_maturities_as_dates(raw: RawTable, date_order: str | None) -> None:
    """Dates that advance with the tenors would store each point as a curve of its own."""
    if len(distinct(raw.sources["date"].cells)[0]) <= len(raw):
        return  # some rows share a date, since the texts end in a blank
    points = _points(_without_logging(raw), date_order)
    spans = [
        (date, add_tenor(date, tenor) - date) for date, tenor in points.values if date and tenor
    ]
    if len(spans) < 3:
        return
    ends, starts = [date for date, _ in spans], [date - length for date, length in spans]
    if (max(starts) - min(starts)).days <= 2 * _LATE_DAYS < (max(ends) - min(ends)).days / 4:
        cause = (
            "these dates advance with the tenors, so they are maturities. Leave the column out "
            "with --ignore, and give the curve's own date with --set date=DATE."
        )
        raw.refuse(np.arange(len(raw)) == 0, "date", cause)


def _warn_of_other_compounding(raw: RawTable, date_order: str | None) -> None:
    """The unit of the rates is not settled yet, so they may fit as percent or as decimals."""
    quiet = _without_logging(raw)
    implied = _zero_rates_pct(quiet, date_order)
    pairs = read_labels(quiet, "rate_pct", _number).pair(implied)
    gaps = pairs.map(lambda p: None if None in p else min(abs(p[0] * k - p[1]) for k in (1, 100)))
    raw.warn(
        gaps.where(lambda gap: gap > _LARGEST_GAP_PCT)
        & read_labels(quiet, "rate_type", parse_rate_type).where(lambda name: name == "zero")
        & read_labels(quiet, "tenor", parse_swap_tenor).where(lambda t: tenor_years(t) >= 1),
        "rate_pct",
        lambda at: (
            f"it is taken as continuously compounded, but its discount factor gives "
            f"{implied[at]:.3f}%. To use the factors, leave the rates out with --ignore"
        ),
    )


def _zero_rates_pct(raw: RawTable, date_order: str | None) -> LabelColumn:
    def rate(date: dt.date, tenor: str, factor: float) -> float:
        return -100 * math.log(factor) / years_between(date, add_tenor(date, tenor))

    factors = read_labels(raw, "discount_factor", _discount_factor)
    points = _points(raw, date_order).pair(factors).map(lambda pair: (*pair[0], pair[1]))
    return points.map(lambda point: rate(*point) if all(point) else None)


def _discount_factor(text: str) -> float | None:
    value = _number(text)
    if value is not None and not 0 < value <= _LARGEST_DISCOUNT_FACTOR:
        raise ValueError(f"{quoted(text)} is not a discount factor.")
    return value


def _number(text: str) -> float | None:
    """Rates and factors have no thousands, so a comma is their decimal mark."""
    value, unit = parse_number(text, "," if "," in text else ".")
    return None if math.isnan(value) else value / 10 ** max(unit, Unit.DECIMAL)


def _without_logging(raw: RawTable) -> RawTable:
    """The table with a log of its own, so that a check can read cells without adding faults."""
    return replace(raw, problem_log=ProblemLog())


def _points(raw: RawTable, date_order: str | None) -> LabelColumn:
    return _dates(raw, "date", date_order).pair(read_labels(raw, "tenor", parse_swap_tenor))


def _dates(raw: RawTable, field: str, date_order: str | None) -> LabelColumn:
    return read_labels(raw, field, functools.partial(parse_date, order=date_order))
