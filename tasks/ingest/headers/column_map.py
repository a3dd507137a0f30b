"""The column that each field comes from: one that a layout names, or one with a usual header."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from tranchery.tasks.ingest.cells.dates import is_date
from tranchery.tasks.ingest.formats.sheet import Sheet
from tranchery.tasks.ingest.kinds import (
    ANY_QUOTE,
    QUOTE_FIELDS,
    QUOTE_TYPES,
    RATE_TYPE_OF,
    Kind,
    stem,
)
from tranchery.tasks.ingest.layouts.patterns import is_expression, match
from tranchery.tasks.ingest.layouts.recognition import first_filled_column, is_value_of
from tranchery.tasks.ingest.layouts.schema import Part

_CONVENTIONAL = re.compile(r"(conv(entional)?|quoted)[\W_]*(spr|spd)", re.IGNORECASE)


@dataclass
class Group:
    """Columns that give one record per row, and what their headers say of it (tenor 5Y)."""

    columns: dict[str, int] = field(default_factory=dict)
    captures: dict[str, str] = field(default_factory=dict)

    @property
    def first_column(self) -> int:
        return next(iter(self.columns.values()))


@dataclass
class ColumnMap:
    """The column of each field if `row` is the header. It is usable if it has no `problems`.

    `lacking` has the needs of its kind that nothing meets. `passed_over` has the columns that the
    layout leaves out knowingly. `full_headers` describe those whose header has several rows.
    """

    row: int
    headers: list[str]
    part: Part
    constants: dict[str, str]
    kind: Kind | None = None
    shared: dict[str, int] = field(default_factory=dict)
    groups: list[Group] = field(default_factory=list)
    filters: dict[str, int] = field(default_factory=dict)
    passed_over: set[int] = field(default_factory=set)
    lacking: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    full_headers: Mapping[int, str] = field(default_factory=dict)

    def full_header(self, column: int) -> str:
        return self.full_headers.get(column, self.headers[column])

    @property
    def used(self) -> set[int]:
        grouped = (column for group in self.groups for column in group.columns.values())
        return {*self.shared.values(), *self.filters.values(), *grouped}

    @property
    def fields(self) -> set[str]:
        return {*self.shared, *(f for g in self.groups for f in (*g.columns, *g.captures))}

    @property
    def headers_matched(self) -> int:
        """How many different headers are mapped to a field or a filter."""
        return len({self.headers[column] for column in self.used})

    @property
    def only_lacks_fields(self) -> bool:
        return len(self.problems) == len(self.lacking)

    @property
    def rank(self) -> tuple[bool, int]:
        """Higher for the better of two readings."""
        return not self.problems, self.headers_matched

    def lack(self, need: str, consequence: str = "") -> None:
        self.lacking.append(need)
        self.problems.append(f"it has no column for {need}{consequence}")


def without(headers: Mapping[int, str], used: set[int]) -> dict[int, str]:
    return {position: header for position, header in headers.items() if position not in used}


def fitting(templates: Sequence[str], headers: Mapping[int, str]) -> set[int]:
    return {c for t in templates for c, header in headers.items() if match(t, header) is not None}


def find_columns(wanted: str, headers: Mapping[int, str]) -> list[int]:
    """The columns that match as written, or else apart from punctuation and unit."""
    exact = [p for p, header in headers.items() if match(wanted, header) is not None]
    if exact or is_expression(wanted):
        return exact
    return [p for p, header in headers.items() if stem(header) == stem(wanted)]


def map_named(
    sheet: Sheet,
    column_map: ColumnMap,
    name: str,
    wanted: Sequence[str | int],
    free: Mapping[int, str],
) -> None:
    """Gives the field the first of the `wanted` headers or column numbers that the row has."""
    for header in wanted:
        if isinstance(header, str):
            found = find_columns(header, free)
        else:
            column = first_filled_column(sheet) if header == 1 else header - 1
            own = column_map.headers[column : column + 1]
            found = [column for text in own if not (is_date(text) or is_value_of(name, text))]
        if found:
            _take(column_map, name, found)
            return
    column_map.problems.append(f"it has no column {' or '.join(map(repr, wanted))} for {name}")


def _take(column_map: ColumnMap, name: str, found: Sequence[int]) -> None:
    column_map.shared[name] = found[0]
    # In a history, each name may have its own column of dates.
    if len(found) > 1 and not (name == "date" and column_map.part.pick):
        column_map.problems.append(
            f"columns {found[0] + 1} and {found[1] + 1} could both be {name} "
            f"(choose with --column {name}={found[0] + 1})"
        )


def map_usual(
    column_map: ColumnMap, kind: Kind, usual: dict[str, list[int]], taken: set[str]
) -> None:
    """Gives each field that is not `taken` its usual column, unless another field replaces it."""
    constants = column_map.constants
    if kind.name == "cds_quotes" and "ticker" in usual:
        usual = {"name": usual["ticker"]} | usual
    if kind.name == "index_quotes" and "name" in usual:
        usual = {"index_name": usual["name"]} | usual
    if "maturity" in usual and "tenor" not in (*usual, *taken, *constants):
        usual = {("tenor" if name == "maturity" else name): found for name, found in usual.items()}
    given = taken | set(usual)
    unwanted = set(taken)
    if column_map.part.patterns.keys() & ANY_QUOTE:
        # Beside a column per tranche or tenor, a plain Bid or Last belongs to something else.
        unwanted |= set(QUOTE_FIELDS)
    if "tranche" in taken or {"attach_pct", "detach_pct"} <= given:
        unwanted |= {"attach_pct", "detach_pct"} if "tranche" in taken else {"tranche"}
    if kind.name in ("tranche_quotes", "index_quotes"):
        # A quote is read from the mid or from columns named after its type, never from both.
        types = set(QUOTE_TYPES)
        if types & taken or (types & given and "quote_type" not in given and "mid" not in taken):
            unwanted |= {"mid"} | (types if types & taken else set())
        elif "mid" in given:
            unwanted |= types
    if kind.name == "cds_quotes" and given & {"spread_bp", "upfront_pct"}:
        unwanted |= {"bid", "ask"}
    for name in kind.fields:
        if name in usual and name not in unwanted:
            _take(column_map, name, usual[name])
    _imply_rate_type(column_map)


def imply_spread_type(column_map: ColumnMap) -> None:
    """ConvSpread and Quoted Spread are not par spreads."""
    maps = (column_map.shared, *(group.columns for group in column_map.groups))
    headers = [column_map.headers[one["spread_bp"]] for one in maps if "spread_bp" in one]
    if headers and all(map(_CONVENTIONAL.search, headers)):
        column_map.constants.setdefault("spread_type", "conventional")


def _imply_rate_type(column_map: ColumnMap) -> None:
    """Zero Rate says the type of its rates, and discount factors alone become zero rates."""
    shared, constants = column_map.shared, column_map.constants
    if "rate_pct" in shared and "rate_type" not in shared:
        if rate_type := RATE_TYPE_OF.get(stem(column_map.headers[shared["rate_pct"]])):
            constants.setdefault("rate_type", rate_type)
    elif "discount_factor" in shared and "rate_pct" not in (*shared, *column_map.part.columns):
        shared.pop("rate_type", None)
        constants["rate_type"] = "zero"
