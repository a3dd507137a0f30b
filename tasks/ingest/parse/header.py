"""Finding a sheet's header, and the column that each field comes from."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate

from tranchery.tasks.ingest.cells.dates import is_date
from tranchery.tasks.ingest.cells.text import tidy
from tranchery.tasks.ingest.formats.sheet import Sheet
from tranchery.tasks.ingest.kinds import (
    FIELDS,
    IMPLIED,
    KINDS,
    NAME_FIELDS,
    QUOTE_FIELDS,
    QUOTE_TYPES,
    Kind,
    guess_kind,
    stem,
    usual_columns,
)
from tranchery.tasks.ingest.layouts.patterns import is_expression, match, placeholders
from tranchery.tasks.ingest.layouts.schema import Part
from tranchery.tasks.ingest.parse.column_groups import Group, group_columns, header_captures
from tranchery.tasks.ingest.parse.wide_history import (
    are_price_fields,
    is_price_field,
    is_row_of_fields,
    pick_columns,
    top_row,
)

_QUOTES = {*QUOTE_FIELDS, *QUOTE_TYPES}
_TYPED_QUOTE = re.compile(r"\d ?bps?\b|\d ?%? ?\+ ?\d", re.IGNORECASE)
_NOT_NAMES = "its headers are a share's Open, Close and so on, and not names"


@dataclass
class ColumnMap:
    """The column of each field if `row` is the header. It is usable if it has no `problems`.

    `lacking` has the needs of its kind that nothing meets. `passed_over` has the columns that the
    layout leaves out knowingly.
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


def find_header(sheet: Sheet, part: Part, constants: Mapping[str, str]) -> ColumnMap:
    """The best reading of the sheet's top rows. It has problems if no row will do as the header."""
    rows = (
        range(part.header_rows - 1, len(sheet.top))
        if part.header_row is None
        else [part.header_row - 1]
    )
    patterns = _patterns(part)
    any_name_fits = bool(_captured(patterns) & set(NAME_FIELDS))
    tried = []
    for row in (row for row in rows if row < len(sheet.top)):
        column_map = ColumnMap(
            row, joined_headers(sheet, row, part.header_rows), part, {**constants}
        )
        if tried and 1 in part.columns.get("date", ()) and is_date(column_map.headers[0]):
            continue
        tried.append(column_map)
        if (
            any_name_fits
            and part.pick
            and part.header_rows == 1
            and is_row_of_fields(column_map.headers)
        ):
            column_map.problems.append(_NOT_NAMES)
            continue
        _map_row(sheet, column_map, patterns)
        if _NOT_NAMES in column_map.problems:
            return column_map
        # A pattern such as "{name}" also fits a title, so there a later row may be better.
        if not column_map.problems and not patterns and column_map.headers_matched > 1:
            break
    if not tried:
        return ColumnMap(0, [], part, {}, problems=["it has no such row"])
    best = max(tried, key=lambda column_map: column_map.rank)
    _check_rows_differ(sheet, best)
    return best


def joined_headers(sheet: Sheet, row: int, count: int) -> list[str]:
    """Headers that span `count` rows, joined. An upper cell also covers blanks to its right."""
    *above, headers = (top_row(sheet, one) for one in range(row - count + 1, row + 1))
    for cells in reversed(above):
        spread = accumulate(cells, lambda left, cell: cell or left)
        headers = [tidy(f"{over} {own}") for over, own in zip(spread, headers, strict=True)]
    return headers


def _patterns(part: Part) -> dict[str, list[str]]:
    """The fields whose headers give other fields too."""
    return {
        name: [str(header) for header in wanted]
        for name, wanted in part.columns.items()
        if any(placeholders(str(header)) for header in wanted)
    }


def _captured(patterns: Mapping[str, Sequence[str]]) -> set[str]:
    return {f for templates in patterns.values() for t in templates for f in placeholders(t)}


def _map_row(sheet: Sheet, column_map: ColumnMap, patterns: Mapping[str, Sequence[str]]) -> None:
    part = column_map.part
    headers = {column: header for column, header in enumerate(column_map.headers) if header}
    free = _without(headers, _fitting(part.ignore, headers))
    column_map.passed_over = _fitting((*part.ignore, *part.unused), headers)
    for name in (name for name in part.columns if name not in patterns):
        _map_named(column_map, name, part.columns[name], free)
    taken = {*part.columns, *_captured(patterns)}
    for key in part.where:
        if key not in FIELDS and (found := _find(key, free)):
            column_map.filters[key] = found[0]
    usual = usual_columns(FIELDS, _without(free, set(column_map.shared.values())))
    if any(f"{{{name}}}" in templates for name in NAME_FIELDS for templates in patterns.values()):
        # Where any header may be a name, RR is Rolls-Royce and not a recovery rate.
        usual = {name: usual[name] for name in ("date", "tenor", "series") if name in usual}
    kind = KINDS[part.kind] if part.kind else _likely_kind(part, taken, set(usual))
    if kind is None:
        column_map.problems.append("its headers name no kind of input")
        return
    column_map.kind = kind
    _map_usual(column_map, kind, usual, taken)
    if patterns:
        _map_patterns(sheet, column_map, patterns, _without(free, column_map.used))
    if kind.name == "equity_prices":
        column_map.passed_over |= {c for c, header in headers.items() if is_price_field(header)}
    given = column_map.fields | set(column_map.constants)
    if _quotes_carry_units(sheet, column_map):
        given.add("quote_type")
    for need in kind.lacking(given | taken):
        column_map.lack(need)
    for key in part.where.keys() - column_map.filters - given:
        column_map.problems.append(f"it has no column for {key}")


def _fitting(templates: Sequence[str], headers: Mapping[int, str]) -> set[int]:
    return {c for t in templates for c, header in headers.items() if match(t, header) is not None}


def _likely_kind(part: Part, taken: set[str], usual: set[str]) -> Kind | None:
    """The fields that a layout names decide the kind, before other columns with known headers."""
    own = [kind for kind in KINDS.values() if taken and taken <= set(kind.fields)]
    return own[0] if len(own) == 1 else guess_kind(taken | usual)


def _without(headers: Mapping[int, str], used: set[int]) -> dict[int, str]:
    return {position: header for position, header in headers.items() if position not in used}


def _find(wanted: str, headers: Mapping[int, str]) -> list[int]:
    """The columns that match as written, or else apart from punctuation and unit."""
    exact = [p for p, header in headers.items() if match(wanted, header) is not None]
    if exact or is_expression(wanted):
        return exact
    return [p for p, header in headers.items() if stem(header) == stem(wanted)]


def _map_named(
    column_map: ColumnMap, name: str, wanted: Sequence[str | int], free: Mapping[int, str]
) -> None:
    for header in wanted:
        if isinstance(header, str):
            found = _find(header, free)
        else:
            fits = header <= len(column_map.headers) and not is_date(column_map.headers[header - 1])
            found = [header - 1] if fits else []
        if found:
            _take(column_map, name, found)
            return
    column_map.problems.append(f"it has no column {' or '.join(map(repr, wanted))} for {name}")


def _take(column_map: ColumnMap, name: str, found: Sequence[int]) -> None:
    column_map.shared[name] = found[0]
    if len(found) > 1:
        column_map.problems.append(
            f"columns {found[0] + 1} and {found[1] + 1} could both be {name} "
            f"(choose with --column {name}={found[0] + 1})"
        )


def _map_usual(
    column_map: ColumnMap,
    kind: Kind,
    usual: dict[str, list[int]],
    taken: set[str],
) -> None:
    constants = column_map.constants
    if kind.name == "cds_quotes" and "ticker" in usual:
        usual = {"name": usual["ticker"]} | usual
    if kind.name == "index_quotes" and "name" in usual:
        usual = {"index_name": usual["name"]} | usual
    if "maturity" in usual and "tenor" not in (*usual, *taken, *constants):
        usual = {("tenor" if name == "maturity" else name): found for name, found in usual.items()}
    given = taken | set(usual)
    unwanted = set(taken)
    if _patterns(column_map.part).keys() & _QUOTES:
        # Beside a column per tranche or tenor, a plain Bid or Last belongs to something else.
        unwanted |= set(QUOTE_FIELDS)
    if "tranche" in taken or {"attach_pct", "detach_pct"} <= given:
        unwanted |= {"attach_pct", "detach_pct"} if "tranche" in taken else {"tranche"}
    if kind.name in ("tranche_quotes", "index_quotes"):
        # A quote is read from the mid or from columns named after its type, never from both.
        forms = {"spread_bp", "upfront_pct", "price_pct"}
        if forms & taken or (forms & given and "quote_type" not in given and "mid" not in taken):
            unwanted |= {"mid"} | (forms if forms & taken else set())
        elif "mid" in given:
            unwanted |= forms
    for name in kind.fields:
        if name in usual and name not in unwanted:
            _take(column_map, name, usual[name])
    if "rate_pct" in column_map.shared and "rate_type" not in given:
        header = column_map.headers[column_map.shared["rate_pct"]]
        column_map.constants = IMPLIED.get(stem(header), {}) | constants


def _map_patterns(
    sheet: Sheet,
    column_map: ColumnMap,
    patterns: Mapping[str, Sequence[str]],
    free: Mapping[int, str],
) -> None:
    part, own_dates = column_map.part, {}
    if part.pick and part.header_rows == 1:
        picked = pick_columns(sheet, column_map.row, column_map.headers, part.pick)
        for column, name in picked.names.items():
            column_map.headers[column] = name
        ignored = _fitting(part.ignore, picked.names)
        free, own_dates = _without(picked.names, column_map.used | ignored), picked.own_dates
        column_map.passed_over |= picked.passed_over | ignored
    if part.only:
        free = {
            c: h
            for c, h in free.items()
            if any(header_captures(t, h) is not None for t in part.only)
        }
    column_map.groups = group_columns(patterns, free)
    if own_dates:
        column_map.shared.pop("date", None)
        for group in column_map.groups:
            group.columns["date"] = own_dates[group.first_column]
    _check_groups(column_map, patterns)


def _check_groups(column_map: ColumnMap, patterns: Mapping[str, Sequence[str]]) -> None:
    groups, problems = column_map.groups, column_map.problems
    if any(are_price_fields(g.captures.get(name, "") for g in groups) for name in NAME_FIELDS):
        problems.append(_NOT_NAMES)
    # An index is quoted by spread or by price, and a history may hold either or both.
    either = {"spread_bp", "price_pct"}
    found = column_map.fields | (either if either & column_map.fields else set())
    for name in (name for name in patterns if name not in found):
        problems.append(f"no header fits {' or '.join(map(repr, patterns[name]))}")
    if len(groups) > 1 and patterns.keys() & _QUOTES:
        for name in column_map.shared.keys() & QUOTE_FIELDS:
            header = column_map.headers[column_map.shared[name]]
            problems.append(f"{header!r} cannot be the {name} of all {len(groups)} quotes in a row")


def _cells_below(sheet: Sheet, column_map: ColumnMap, column: int) -> list[str]:
    below = sheet.top[column_map.row + 1 :]
    return [cells[column] for cells in below if column < len(cells) and cells[column].strip()]


def _quotes_carry_units(sheet: Sheet, column_map: ColumnMap) -> bool:
    """Whether cells such as 133bp tell the type of each quote, as in a dealer's run."""
    maps = (column_map.shared, *(group.columns for group in column_map.groups))
    columns = {one[name] for one in maps for name in QUOTE_FIELDS if name in one}
    cells = (cell for column in columns for cell in _cells_below(sheet, column_map, column))
    return any(_TYPED_QUOTE.search(cell) for cell in cells)


def _check_rows_differ(sheet: Sheet, column_map: ColumnMap) -> None:
    """A grid whose only columns are quotes has lost the labels of its rows."""
    if column_map.problems or not column_map.groups or column_map.kind is None:
        return
    columns = {*column_map.shared, *(name for group in column_map.groups for name in group.columns)}
    rows = max(len(set(_cells_below(sheet, column_map, column))) for column in column_map.used)
    if (
        columns <= _QUOTES
        and not column_map.filters
        and rows > 1
        and "mid" in column_map.kind.fields
    ):
        need = "date" if "tranche" in column_map.fields else "tranche"
        column_map.lack(need, ", so nothing tells its rows apart")
