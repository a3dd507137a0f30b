"""What makes a row bad, once its cells have been read."""

import numpy as np

from tranchery.pricing.quotes.dates import tenor_years
from tranchery.storage.tables import TABLES
from tranchery.storage.tables.market import REFERENCE_COLUMNS
from tranchery.tasks.ingest import limits
from tranchery.tasks.ingest.cells.text import Mask, says_no_value, tidy, where_text
from tranchery.tasks.ingest.extract.unpivot import first_of
from tranchery.tasks.ingest.kinds import QUOTE_FIELDS
from tranchery.tasks.ingest.problem_log import Question
from tranchery.tasks.ingest.records.parse import Records
from tranchery.tasks.ingest.records.series import quote_sets
from tranchery.tasks.ingest.units.upfronts import COUPON_QUESTION

# Wide enough for any market there has been: merely odd values are warnings, not faults.
_RANGES = {
    "attach_pct": (0, 100),
    "detach_pct": (0, 100),
    "spread_bp": (0, 1_000_000),
    "upfront_pct": (-100, 100),
    "price_pct": (0, 200),
    "reference_bp": (0, 1_000_000),
    "reference_price_pct": (0, 200),
    "coupon_bp": (0, 10_000),
    "weight": (0, 1e18),
    "recovery_pct": (-1e6, 1e6),
    "default_recovery_pct": (0, 100),
    "rate_pct": (-20, 100),
    "close": (0, 1e18),
}


def refuse_bad_rows(records: Records) -> None:
    raw, numbers = records.raw, records.numbers
    for column in TABLES[raw.kind.name].columns:
        name = column.name
        if name in _RANGES:
            _check_range(records, name, name, np.True_)
            if not column.optional and (name in raw.sources or name in raw.constants):
                blank = np.isnan(numbers[name]) & ~records.number_columns.unreadable(name)
                raw.refuse(blank, name, "it is blank.")
        if name in ("close", *REFERENCE_COLUMNS.values()):
            raw.refuse(numbers[name] == 0, name, "it must be above 0.")
    if "mid" in numbers:
        _check_quotes(records)
    if check := _BY_KIND.get(raw.kind.name):
        check(records)


def _check_range(records: Records, field: str, like: str, among: Mask | np.bool_) -> None:
    (low, high), values = _RANGES[like], records.numbers[field]
    records.raw.refuse(
        among & ((values < low) | (values > high)),
        like if like in records.raw.sources and field == "mid" else field,
        lambda at: f"{values[at]:g} is not a possible {like}: it must be from {low:,} to {high:,}.",
    )


def _check_quotes(records: Records) -> None:
    raw, types = records.raw, records.labels["quote_type"]
    mid, bid, ask = (records.numbers[field] for field in QUOTE_FIELDS)
    for quote_type in filter(None, types.values):
        for field in QUOTE_FIELDS:
            _check_range(records, field, quote_type, types.where(quote_type.__eq__))
    readable = ~records.number_columns.unreadable(*raw.kind.quote_fields)
    raw.refuse(np.isnan(mid) & readable, "mid", "it is blank. Give it, or both bid and ask.")
    untyped = types.blank & ~np.isnan(mid)
    if (cells := raw.cells("quote_type")) is not None and untyped.any():
        untyped &= where_text(cells, lambda text: not tidy(text) or says_no_value(tidy(text)))
    if untyped.any():
        answers = tuple(f"quote_type={name}" for name in ("spread_bp", "upfront_pct", "price_pct"))
        question = Question("What are the quotes without a type?", "--set", answers)
        raw.problem_log.ask(question)
        cause = f"nothing says whether this is a spread, an upfront or a price. {question.advice}"
        raw.refuse(first_of(untyped), "quote_type", cause)
    raw.refuse(bid > ask, "bid", lambda at: f"{bid[at]:g} is above ask {ask[at]:g} (crossed).")
    tenors = records.labels["tenor"]
    raw.refuse(
        tenors.where(lambda tenor: tenor_years(tenor) > limits.TRANCHE_YEARS),
        "tenor",
        lambda at: f"{tenors[at]} is over the limit of {limits.TRANCHE_YEARS} years.",
    )


def _check_tranches(records: Records) -> None:
    raw, labels = records.raw, records.labels
    attach, detach = records.numbers["attach_pct"], records.numbers["detach_pct"]
    field = "tranche" if "tranche" in raw.sources else "detach_pct"
    raw.refuse(
        detach <= attach,
        field,
        lambda at: f"{detach[at]:g} is not above attach_pct {attach[at]:g}.",
    )
    _check_references(records)
    _check_coupon(records, labels["quote_type"].where(lambda name: name != "spread_bp"))
    if not labels["maturity"].blank.all():
        both = labels["date"].pair(labels["maturity"])
        raw.refuse(
            both.where(lambda pair: all(pair) and pair[1] <= pair[0]),
            "maturity",
            lambda at: f"{both[at][1]} is not after the date {both[at][0]}.",
        )


def _check_references(records: Records) -> None:
    given = [f for f in REFERENCE_COLUMNS.values() if f in records.number_columns.numbers]
    for field in REFERENCE_COLUMNS.values():
        if not np.isnan(records.numbers[field]).all():
            _refuse_two_levels(records, field, field if field in given else given[0])


def _refuse_two_levels(records: Records, field: str, column: str) -> None:
    raw, levels, sets = records.raw, records.numbers[field], quote_sets(records.labels)
    filled = np.flatnonzero(~np.isnan(levels))
    first_of_set = np.zeros(len(sets.values), np.intp)
    codes, firsts = np.unique(sets.codes[filled], return_index=True)
    first_of_set[codes] = filled[firsts]
    first = first_of_set[sets.codes]
    raw.refuse(
        sets.where(all) & ~np.isnan(levels) & (levels != levels[first]),
        column,
        lambda at: (
            f"{levels[at]:g} differs from {levels[first[at]]:g} in row {raw.rows[first[at]]}. "
            "The tranches of a date and tenor have one reference level; if this column is "
            "something else, rename it or give it as `ignore` in a layout."
        ),
    )


def _check_coupon(records: Records, upfront: Mask) -> None:
    blank = np.isnan(records.numbers["coupon_bp"]) & ~records.number_columns.unreadable("coupon_bp")
    if (upfront & blank).any():
        records.raw.problem_log.ask(COUPON_QUESTION)
        cause = f"an upfront or a price needs its coupon. {COUPON_QUESTION.advice}"
        records.raw.refuse(upfront & blank, "coupon_bp", cause)


def _check_cds(records: Records) -> None:
    _check_coupon(records, ~np.isnan(records.numbers["upfront_pct"]))


def _check_constituents(records: Records) -> None:
    paid = ~np.isnan(records.numbers["default_recovery_pct"])
    cause = "it is blank, though the row has a default_recovery_pct."
    if not records.raw.problem_log.faults:
        records.raw.refuse(paid & records.labels["default_date"].blank, "default_date", cause)


_BY_KIND = {
    "tranche_quotes": _check_tranches,
    "cds_quotes": _check_cds,
    "constituents": _check_constituents,
}
