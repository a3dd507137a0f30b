"""Each record's quote, with its type and coupon, from whichever columns the file has."""

import numpy as np

from tranchery.pricing.arrays import Array
from tranchery.tasks.ingest.cells.labels import parse_quote_type, parse_tranche
from tranchery.tasks.ingest.cells.numbers import Unit, converted, rounded
from tranchery.tasks.ingest.cells.text import Mask
from tranchery.tasks.ingest.extract.label_columns import LabelColumn, read_labels
from tranchery.tasks.ingest.kinds import QUOTE_FIELDS, QUOTE_TYPES, stem, unit_of
from tranchery.tasks.ingest.units import index_prices, upfronts
from tranchery.tasks.ingest.units.column import FieldColumn
from tranchery.tasks.ingest.units.judge import UnitJudge
from tranchery.tasks.ingest.units.quotes import PRICE, SPREAD, UNTYPED, UPFRONT, Quotes

_TYPE_NAMES = [*QUOTE_TYPES, None]


def read_index_quotes(judge: UnitJudge) -> tuple[LabelColumn, dict[str, Array]]:
    """The types, and the mid, bid, ask and coupon, of an index or its tranches."""
    raw, is_tranche = judge.raw, judge.raw.kind.name == "tranche_quotes"
    quotes = _find_quotes(
        judge, QUOTE_TYPES if is_tranche else ("spread_bp", "upfront_pct", "price_pct")
    )
    typed_by_file = "upfront_pct" in raw.sources or "quote_type" in raw.sources
    file_has_types = (
        typed_by_file and (quotes.types == SPREAD).any() and (quotes.types != SPREAD).any()
    )
    coupons = _read_coupons(quotes)
    if is_tranche:
        _apply_upfronts(quotes, coupons)
        _type_by_unit(quotes)
        if not index_prices.refuse_tranche_prices(quotes):
            upfronts.judge_tranches(quotes, coupons, file_has_types=bool(file_has_types))
    else:
        _type_by_unit(quotes)
        index_prices.find_spreads(quotes)
        index_prices.find_prices(quotes)
        upfronts.judge_percentages(quotes, coupons)
    if is_tranche and "coupon_bp" not in raw.sources:
        coupons[quotes.types == SPREAD] = np.nan
    return LabelColumn(_TYPE_NAMES, quotes.types), _read_levels(quotes) | {"coupon_bp": coupons}


def read_name_quotes(judge: UnitJudge) -> dict[str, Array]:
    """The spread, upfront and coupon of single names. Of a bid and ask, only the mid is kept."""
    numbers, upfront = judge.columns.numbers, judge.read("upfront_pct")
    field = "bid" if "bid" in numbers and "spread_bp" not in numbers else "spread_bp"

    def read(meaning: str, among: Mask | None = None) -> Array:
        if field == "spread_bp":
            return judge.read(field, meaning, among)
        bid, ask = (judge.read(side, meaning, among) for side in ("bid", "ask"))
        judge.raw.refuse(bid > ask, "bid", "it is above the ask (crossed).")
        lone = (np.isnan(bid) != np.isnan(ask)) & ~judge.columns.unreadable("bid", "ask")
        judge.raw.refuse(lone, "bid", "give both bid and ask.")
        return rounded((bid + ask) / 2)

    in_percent = field in numbers and (numbers[field].units == Unit.PERCENT).any()
    if not judge.columns.extras and not in_percent:
        coupons = judge.read("coupon_bp")
        return {"upfront_pct": upfront, "spread_bp": read("spread_bp"), "coupon_bp": coupons}
    by_field = {field: ~np.isnan(numbers[field].values)} if field in numbers else {}
    quotes = Quotes(judge, by_field, np.full(len(judge.raw), SPREAD, np.int32))
    coupons = _read_coupons(quotes)
    upfronts.judge_percentages(quotes, coupons)
    moved = read("upfront_pct", quotes.types == UPFRONT)
    return {
        "upfront_pct": np.where(np.isnan(moved), upfront, moved),
        "spread_bp": read("spread_bp", quotes.types == SPREAD),
        "coupon_bp": coupons,
    }


def read_references(judge: UnitJudge) -> dict[str, Array]:
    """The index's spread and price at which tranches were quoted."""
    fields = {SPREAD: "reference_bp", PRICE: "reference_price_pct"}
    found = {field: np.full(len(judge.raw), np.nan) for field in fields.values()}
    for own_type, field in fields.items():
        if (numbers := judge.columns.numbers.get(field)) is None:
            continue
        types = np.full(len(judge.raw), own_type, np.int32)
        quotes = Quotes(judge, {field: ~np.isnan(numbers.values)}, types)
        says_spread = (
            "spread" in stem(judge.raw.header(field, 0))
            or (FieldColumn(judge.raw, field, "spread_bp").header_units == Unit.BP).any()
        )
        index_prices.find_spreads(quotes)
        index_prices.find_prices(quotes, may_be_either=not says_spread)
        for quote_type, target in fields.items():
            values = judge.read(field, QUOTE_TYPES[quote_type], types == quote_type)
            found[target] = np.where(np.isnan(values), found[target], values)
    return found


def _find_quotes(judge: UnitJudge, preferred: tuple[str, ...]) -> Quotes:
    """A quote is a mid with its type, or stands in a column that is named after its type."""
    raw, numbers = judge.raw, judge.columns.numbers
    type_columns = [field for field in preferred if field in numbers]
    stated = read_labels(raw, "quote_type", parse_quote_type)
    types = np.array([*map(_TYPE_NAMES.index, stated.values)], np.int32)[stated.codes]
    by_field = {"mid": ~np.isnan(numbers["mid"].values)} if "mid" in numbers else {}
    taken = by_field.get("mid", np.zeros(len(raw), bool))
    for field in type_columns:
        filled, code = ~np.isnan(numbers[field].values), QUOTE_TYPES.index(field)
        if field == "upfront_pct" and "spread_bp" in type_columns:
            # An upfront of zero beside a spread is a placeholder: the quote is the spread.
            filled &= ~((numbers[field].values == 0) & (numbers["spread_bp"].values > 0))
        chosen = np.isin(types, (UNTYPED, code)) & filled
        types[chosen], by_field[field] = code, chosen & ~taken
        taken = taken | chosen
    if len(type_columns) == 1:
        types[types == UNTYPED] = QUOTE_TYPES.index(type_columns[0])
    if "bid" in numbers:
        by_field["bid"] = ~taken & ~np.isnan(numbers["bid"].values)
    return Quotes(judge, by_field, types)


def _read_coupons(quotes: Quotes) -> Array:
    """A cell such as 41.5%+500bp gives its record's coupon, and says that it is no spread."""
    raw, coupons = quotes.judge.raw, quotes.judge.read("coupon_bp").copy()
    has_column = np.full(len(raw), "coupon_bp" in raw.sources and "coupon_bp" not in raw.constants)
    for field, extras in quotes.judge.columns.extras.items():
        own, used = extras["coupon_bp"], quotes.by_field.get(field, np.True_)
        given = used & ~np.isnan(own)
        raw.refuse(
            given & has_column & ~np.isnan(coupons) & (coupons != own),
            field,
            "its coupon differs from the one in the coupon's column.",
        )
        coupons[given] = own[given]
        if field != "upfront_pct":
            quotes.types[used & extras["is_upfront"] & (quotes.types != PRICE)] = UPFRONT
    return coupons


def _apply_upfronts(quotes: Quotes, coupons: Array) -> None:
    """The layout's upfront tranches and their coupons."""
    raw, numbers, types = quotes.judge.raw, quotes.judge.numbers, quotes.types
    type_columns = set(QUOTE_TYPES) & set(quotes.by_field)
    for tranche, coupon in raw.part.upfronts.items():
        attach, detach = parse_tranche(tranche) or (None, None)
        named = (numbers["attach_pct"] == attach) & (numbers["detach_pct"] == detach)
        if not type_columns:
            types[named] = UPFRONT
        elif type_columns == {"spread_bp"}:
            written = quotes.written
            types[named & (np.abs(written.values) <= 100) & (written.units != Unit.BP)] = UPFRONT
        coupons[named & (types == UPFRONT) & np.isnan(coupons)] = coupon


def _type_by_unit(quotes: Quotes) -> None:
    """Where nothing else gives a type, 133bp is a spread and a percentage beside it an upfront."""
    if not (untyped := quotes.types == UNTYPED).any():
        return
    units = quotes.written.units
    in_bp = units == Unit.BP
    quotes.types[untyped & in_bp] = SPREAD
    if in_bp.any() and quotes.judge.raw.kind.name == "tranche_quotes":
        cause = "was read as an upfront, being in percent where others are in basis points"
        quotes.retype(untyped & (units == Unit.PERCENT), UPFRONT, cause)


def _read_levels(quotes: Quotes) -> dict[str, Array]:
    """The mid, bid and ask, each in the unit of its record's type."""
    judge, raw = quotes.judge, quotes.judge.raw
    levels = {field: np.full(len(raw), np.nan) for field in QUOTE_FIELDS}
    present = np.unique(quotes.types)
    for code in present:
        meaning = _TYPE_NAMES[code] or ""
        wanted = unit_of(meaning) if meaning else Unit.BP
        for field in (f for f in (*QUOTE_TYPES, *QUOTE_FIELDS) if f in judge.columns.numbers):
            numbers, column = judge.columns.numbers[field], FieldColumn(raw, field, meaning)
            among = (quotes.types == code) & ~np.isnan(numbers.values)
            if field in QUOTE_TYPES:
                among &= quotes.by_field[field]
            if not among.any():
                continue
            if len(present) > 1 and field in QUOTE_FIELDS and meaning:
                judge.check_header_unit(column, numbers, among)
            units = judge.units(column, numbers, among)
            figures = {field if field in QUOTE_FIELDS else "mid": numbers.values}
            if (extras := judge.columns.extras.get(field)) is not None:
                figures = {"bid": extras["bid"], "ask": extras["ask"]} | figures
            for name, values in figures.items():
                filled = among & ~np.isnan(values)
                levels[name][filled] = converted(values, units, wanted)[filled]
            if field in quotes.by_field:
                read = levels["bid" if field == "bid" else "mid"]
                judge.warn_of_strays(column, np.where(among & quotes.by_field[field], read, np.nan))
    mid, bid, ask = levels.values()
    return levels | {"mid": np.where(np.isnan(mid), rounded((bid + ask) / 2), mid)}
