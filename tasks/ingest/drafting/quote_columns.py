"""Which of a table's columns of figures are the quotes, and for which field."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from tranchery.tasks.ingest.drafting.headings import with_quote_type
from tranchery.tasks.ingest.drafting.table import Column
from tranchery.tasks.ingest.kinds import QUOTE_TYPES

_SIDES_BY_PREFERENCE = {"mid": 0, "": 1, "last": 2, "bid": 3, "ask": 3}


@dataclass
class QuoteColumns:
    """The columns `chosen` for each field, and the `rivals` among which the user must choose."""

    chosen: dict[str, list[Column]] = field(default_factory=dict)
    rivals: dict[str, list[Column]] = field(default_factory=dict)

    @property
    def columns(self) -> list[Column]:
        return [c for some in (*self.chosen.values(), *self.rivals.values()) for c in some]


def choose_quotes(candidates: Sequence[Column], kind: str) -> QuoteColumns:
    usable = _with_most_fields(candidates, kind)
    if kind in ("tranche_quotes", "index_quotes"):
        usable = _with_quote_types(usable, kind)
    by_field = defaultdict(list)
    for column in usable:
        by_field[_field(column, kind)].append(column)
    by_field.pop("", None)
    if ("bid" in by_field) != ("ask" in by_field):
        _settle_one_side(by_field, "spread_bp" if kind == "cds_quotes" else "mid")
    if kind == "cds_quotes" and any(map(_is_named, by_field.get("spread_bp", ()))):
        by_field.pop("bid", None)  # a name has one spread, so both sides only serve to find it
        by_field.pop("ask", None)
    _drop_mid_beside_types(by_field)
    quotes = QuoteColumns()
    for name, columns in by_field.items():
        best = _preferred(columns)
        said = [tuple(column.heading.captures.items()) for column in best]
        heading = best[0].heading
        says_quote = heading.measure or heading.side or "tranche" in heading.captures
        is_unnamed = heading.unknown and not says_quote
        (quotes.rivals if is_unnamed or len(set(said)) < len(said) else quotes.chosen)[name] = best
    if quotes.chosen:
        # A column that says nothing of itself is no rival to one that names a quote.
        quotes.rivals = {f: some for f, some in quotes.rivals.items() if _is_named(some[0])}
    return quotes


def _with_quote_types(columns: list[Column], kind: str) -> list[Column]:
    """Where upfronts and spreads each have a bid, the headers give the type of quote."""
    sided = [c for c in columns if c.heading.measure in QUOTE_TYPES and c.heading.side]
    sided = [c for c in sided if "tranche" not in c.heading.captures]
    if len({c.heading.measure for c in sided if c.heading.side == "bid"}) < 2:
        return columns
    if kind == "index_quotes":
        return [column for column in sided if column.heading.measure == "spread_bp"]
    return [replace(column, heading=with_quote_type(column.heading)) for column in sided]


def _is_named(column: Column) -> bool:
    """Whether the header says anything that is understood, such as Spread, Bid or 5Y."""
    return bool(column.heading.measure or column.heading.side or column.heading.captures)


def _with_most_fields(candidates: Sequence[Column], kind: str) -> list[Column]:
    """The columns whose headers give the most fields, such as tenor and tranche, or else all."""
    plain = [column for column in candidates if not column.heading.captures]
    shaped = [column for column in candidates if column.heading.captures]
    if kind != "rates" and any(map(_is_named, plain)):
        bare = [c for c in shaped if "tenor" in c.heading.captures and not c.heading.words]
        shaped = [c for c in shaped if c not in bare] if _are_changes(bare) else shaped
    if not shaped:
        return plain
    gives = max((set(column.heading.captures) for column in shaped), key=len)
    return [column for column in shaped if set(column.heading.captures) == gives]


def _are_changes(columns: Sequence[Column]) -> bool:
    """Beside a spread, "1W" and "1Y" are its changes over those periods, unless there is a 5Y."""
    has_five_years = any(re.fullmatch(r"5 ?(y\w*)?", c.header, re.IGNORECASE) for c in columns)
    return not has_five_years or any(value < 0 for column in columns for value in column.values)


def _field(column: Column, kind: str) -> str:
    """The field that the column would give in a table of this kind, or "" if none."""
    measure, side = column.heading.measure, column.heading.side
    if kind == "rates":
        return "rate_pct" if measure in ("", "rate_pct") else ""
    if kind == "equity_prices":
        return "close" if measure in ("", "price_pct") else ""
    if kind == "cds_quotes":
        spread = side if side in ("bid", "ask") else "spread_bp"
        return {"upfront_pct": "upfront_pct", "price_pct": ""}.get(measure, spread)
    if "quote_type" in column.heading.captures:
        return side if side in ("bid", "ask") else "mid"
    if measure == "rate_pct":
        return ""
    return side if side in ("bid", "ask") else measure or "mid"


def _settle_one_side(by_field: dict[str, list[Column]], plain_field: str) -> None:
    """A lone bid or ask is the quote only where no other column names one."""
    side = by_field.pop("bid" if "bid" in by_field else "ask")
    if not any(_is_named(column) for columns in by_field.values() for column in columns):
        by_field.clear()
        for column in side:
            by_field.setdefault(column.heading.measure or plain_field, []).append(column)


def _drop_mid_beside_types(by_field: dict[str, list[Column]]) -> None:
    """A tranche or an index is read from a mid, or from columns that are named after their type."""
    if "mid" in by_field and any(name in by_field for name in QUOTE_TYPES):
        mids = by_field.pop("mid")
        if "spread_bp" not in by_field and mids[0].heading.captures:
            by_field["spread_bp"] = mids


def _preferred(columns: Sequence[Column]) -> list[Column]:
    """For each tenor, tranche or date, the columns with the best header: Mid before Last or Ask."""

    def rank(column: Column) -> tuple[bool, bool, int, int]:
        heading = column.heading
        is_spread_beside_upfront = heading.side in ("bid", "ask") and heading.measure == "spread_bp"
        side = _SIDES_BY_PREFERENCE[heading.side]
        return not _is_named(column), bool(heading.unknown), side, is_spread_beside_upfront

    least = min(map(rank, columns))[:2]
    groups = defaultdict(list)
    for column in columns:
        if rank(column)[:2] == least:
            groups[tuple(column.heading.captures.items())].append(column)
    return [c for some in groups.values() for c in some if rank(c) == min(map(rank, some))]
