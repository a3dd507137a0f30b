"""Finding the row that is a sheet's header, by reading each of its top rows as one."""

import re
from collections.abc import Mapping, Sequence

from tranchery.tasks.ingest.cells.dates import is_date
from tranchery.tasks.ingest.cells.numbers import UNIT_WORDS
from tranchery.tasks.ingest.cells.text import plain, says_no_value, tidy
from tranchery.tasks.ingest.formats.sheet import Sheet
from tranchery.tasks.ingest.kinds import (
    ANY_QUOTE,
    FIELDS,
    KINDS,
    NAME_FIELDS,
    QUOTE_FIELDS,
    Kind,
    guess_kind,
    usual_columns,
)
from tranchery.tasks.ingest.layouts.patterns import match, placeholders
from tranchery.tasks.ingest.layouts.schema import Part
from tranchery.tasks.ingest.parse.column_groups import (
    group_columns,
    header_captures,
    name_bare_tenors,
)
from tranchery.tasks.ingest.parse.column_map import ColumnMap, find_columns, map_named, map_usual
from tranchery.tasks.ingest.parse.wide_history import (
    is_price_field,
    is_row_of_fields,
    pick_columns,
    price_fields_among,
    spread_right,
    top_row,
)

_TYPED_QUOTE = re.compile(r"\d ?bps?\b|\d ?%? ?\+ ?\d", re.IGNORECASE)
_NUMBER = re.compile(r"nan|\W*\d[\d\W]*(e[-+]?\d+|bps?)?")
_NOT_NAMES = "its headers are a share's Open, Close and so on, and not names"


def find_header(sheet: Sheet, part: Part, constants: Mapping[str, str]) -> ColumnMap:
    """The best reading of the sheet's top rows. It has problems if no row will do as the header."""
    rows = (
        range(part.header_rows - 1, len(sheet.top))
        if part.header_row is None
        else [part.header_row - 1]
    )
    patterns = part.patterns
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
        headers = [
            tidy(f"{over} {own}") for over, own in zip(spread_right(cells), headers, strict=True)
        ]
    return headers


def _captured(patterns: Mapping[str, Sequence[str]]) -> set[str]:
    return {f for templates in patterns.values() for t in templates for f in placeholders(t)}


def _map_row(sheet: Sheet, column_map: ColumnMap, patterns: Mapping[str, Sequence[str]]) -> None:
    part = column_map.part
    headers = {column: header for column, header in enumerate(column_map.headers) if header}
    free = _without(headers, _fitting(part.ignore, headers))
    column_map.passed_over = _fitting((*part.ignore, *part.unused), headers)
    for name in (name for name in part.columns if name not in patterns):
        map_named(column_map, name, part.columns[name], free)
    taken = {*part.columns, *_captured(patterns)}
    for key in part.where:
        if key not in FIELDS and (found := find_columns(key, free)):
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
    map_usual(column_map, kind, usual, taken)
    if patterns:
        _map_patterns(sheet, column_map, patterns, _without(free, column_map.used))
    if kind.name == "equity_prices":
        column_map.passed_over |= {c for c, header in headers.items() if is_price_field(header)}
    given = column_map.fields | set(column_map.constants)
    if _quotes_carry_units(sheet, column_map):
        given.add("quote_type")
    if "discount_factor" in given:
        given.add("rate_pct")
    for need in kind.lacking(given | taken):
        column_map.lack(need)
    # Members have no date to tell their series, but the index's name may end in it.
    may_name_series = "index_name" in column_map.fields or re.search(
        r"\d", column_map.constants.get("index_name", "")
    )
    if kind.name == "constituents" and "series" not in given and not may_name_series:
        column_map.lack("series")
    for key in part.where.keys() - column_map.filters - given:
        column_map.problems.append(f"it has no column for {key}")


def _fitting(templates: Sequence[str], headers: Mapping[int, str]) -> set[int]:
    return {c for t in templates for c, header in headers.items() if match(t, header) is not None}


def _likely_kind(part: Part, taken: set[str], usual: set[str]) -> Kind | None:
    """The fields that a layout names decide the kind, before other columns with known headers."""
    own = [kind for kind in KINDS.values() if taken and taken <= set(kind.fields)]
    if len(own) == 1:
        return own[0]
    return guess_kind(taken | usual) or (KINDS["tranche_quotes"] if "mid" in taken else None)


def _without(headers: Mapping[int, str], used: set[int]) -> dict[int, str]:
    return {position: header for position, header in headers.items() if position not in used}


def _map_patterns(
    sheet: Sheet,
    column_map: ColumnMap,
    patterns: Mapping[str, Sequence[str]],
    free: Mapping[int, str],
) -> None:
    part, own_dates = column_map.part, {}
    if part.pick and part.header_rows == 1:
        picked = pick_columns(sheet, column_map.row, column_map.shared.get("date", 0), part.pick)
        column_map.row = picked.last_row
        if not picked.has_dates:
            column_map.shared.pop("date", None)
            column_map.lack("date")
        for column, name in picked.names.items():
            column_map.headers[column] = name
        ignored = _fitting(part.ignore, picked.names)
        free, own_dates = _without(picked.names, column_map.used | ignored), picked.own_dates
        column_map.passed_over |= picked.passed_over | ignored
    if part.only:
        free = {
            column: header
            for column, header in free.items()
            if any(header_captures(template, header) is not None for template in part.only)
            and _starts_with_number(_cells_below(sheet, column_map, column))
        }
    column_map.groups = group_columns(patterns, free)
    name_bare_tenors(column_map.groups)
    if own_dates:
        column_map.shared.pop("date", None)
        for group in column_map.groups:
            group.columns["date"] = own_dates[group.first_column]
    _check_groups(column_map, patterns)


def _check_groups(column_map: ColumnMap, patterns: Mapping[str, Sequence[str]]) -> None:
    groups, problems = column_map.groups, column_map.problems
    names = {group.captures.get(name) for group in groups for name in NAME_FIELDS}
    if names - {None} and names & price_fields_among(column_map.headers):
        problems.append(_NOT_NAMES)
    # An index is quoted by spread or by price, and a history may hold either or both.
    either = {"spread_bp", "price_pct"}
    found = column_map.fields | (either if either & column_map.fields else set())
    for name in (name for name in patterns if name not in found):
        problems.append(f"no header fits {' or '.join(map(repr, patterns[name]))}")
    if len(groups) > 1 and patterns.keys() & ANY_QUOTE:
        for name in column_map.shared.keys() & QUOTE_FIELDS:
            header = column_map.headers[column_map.shared[name]]
            problems.append(f"{header!r} cannot be the {name} of all {len(groups)} quotes in a row")


def _cells_below(sheet: Sheet, column_map: ColumnMap, column: int) -> list[str]:
    below = sheet.top[column_map.row + 1 :]
    return [cells[column] for cells in below if column < len(cells) and cells[column].strip()]


def _starts_with_number(cells: Sequence[str]) -> bool:
    """A column that does not is headed by a title or by a row of data, which may name an index."""
    first = next((text for text in map(plain, cells) if text.strip("()") not in UNIT_WORDS), "")
    return not first or says_no_value(first) or bool(_NUMBER.fullmatch(first))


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
        columns <= ANY_QUOTE
        and not column_map.filters
        and rows > 1
        and "mid" in column_map.kind.fields
    ):
        need = "date" if "tranche" in column_map.fields else "tranche"
        column_map.lack(need, ", so nothing tells its rows apart")
