"""Finding the row that is a sheet's header, by reading each of its top rows as one."""

import re
from collections.abc import Mapping

from tranchery.tasks.ingest.cells.dates import is_date
from tranchery.tasks.ingest.cells.text import tidy
from tranchery.tasks.ingest.formats.sheet import Sheet
from tranchery.tasks.ingest.headers.column_groups import NOT_NAMES, map_patterns
from tranchery.tasks.ingest.headers.column_map import (
    ColumnMap,
    find_columns,
    fitting,
    imply_spread_type,
    map_named,
    map_usual,
    without,
)
from tranchery.tasks.ingest.headers.needs import check_needs, check_rows_differ
from tranchery.tasks.ingest.headers.price_fields import is_price_field
from tranchery.tasks.ingest.headers.top_rows import filled_right, top_row
from tranchery.tasks.ingest.kinds import FIELDS, KINDS, NAME_FIELDS, Kind, guess_kind, usual_columns
from tranchery.tasks.ingest.layouts.recognition import first_filled_column
from tranchery.tasks.ingest.layouts.schema import Part

_WORD = re.compile(r"[^\W\d]\w")


def find_header(sheet: Sheet, part: Part, constants: Mapping[str, str]) -> ColumnMap:
    """The best reading of the sheet's top rows. It has problems if no row will do as the header."""
    tried = []
    for row in _rows_to_try(sheet, part):
        headers = joined_headers(sheet, row, part.header_rows)
        tried.append(column_map := ColumnMap(row, headers, part, dict(constants)))
        if part.picks_fields and any(map(is_price_field, headers)):
            column_map.problems.append(NOT_NAMES)  # though the row above or below may have them
            continue
        _map_row(sheet, column_map)
        if NOT_NAMES in column_map.problems:
            return column_map
        # A pattern such as "{name}" also fits a title, so there a later row may be better.
        if not column_map.problems and not part.patterns and column_map.headers_matched > 1:
            break
    if not tried:
        return ColumnMap(0, [], part, {}, problems=["it has no such row"])
    best = max(tried, key=lambda column_map: column_map.rank)
    check_rows_differ(sheet, best)
    return best


def joined_headers(sheet: Sheet, row: int, count: int) -> list[str]:
    """Headers that span `count` rows, joined. An upper cell also covers blanks to its right."""
    *above, headers = (top_row(sheet, one) for one in range(row - count + 1, row + 1))
    for cells in map(filled_right, reversed(above)):
        headers = [tidy(f"{over} {own}") for over, own in zip(cells, headers, strict=True)]
    return headers


def _rows_to_try(sheet: Sheet, part: Part) -> list[int]:
    """The rows that may be the header. Leaving out plain data saves most of a small file's time."""
    rows = list(range(part.header_rows - 1, len(sheet.top)))
    if part.header_row is not None:
        return [part.header_row - 1] if part.header_row <= len(sheet.top) else []
    if 1 in part.columns.get("date", ()):
        first = first_filled_column(sheet)
        rows[1:] = [r for r in rows[1:] if not any(map(is_date, sheet.top[r][first : first + 1]))]
    elif not part.columns and part.header_rows == 1:
        rows[1:] = [row for row in rows[1:] if _WORD.search(" ".join(sheet.top[row]))]
    return rows


def _map_row(sheet: Sheet, column_map: ColumnMap) -> None:
    part, patterns = column_map.part, column_map.part.patterns
    headers = {column: header for column, header in enumerate(column_map.headers) if header}
    free = without(headers, fitting(part.ignore, headers))
    column_map.passed_over = fitting((*part.ignore, *part.unused), headers)
    for name in (name for name in part.columns if name not in patterns):
        map_named(sheet, column_map, name, part.columns[name], free)
    taken = {*part.columns, *part.captured}
    for key in part.where:
        if key not in FIELDS and (found := find_columns(key, free)):
            column_map.filters[key] = found[0]
    usual = usual_columns(FIELDS, without(free, set(column_map.shared.values())))
    if any(f"{{{name}}}" in templates for name in NAME_FIELDS for templates in patterns.values()):
        # Where any header may be a name, RR is Rolls-Royce and not a recovery rate.
        usual = {name: usual[name] for name in ("date", "tenor", "series") if name in usual}
    column_map.kind = kind = KINDS[part.kind] if part.kind else _likely_kind(taken, set(usual))
    if kind is None:
        column_map.problems.append("its headers name no kind of input")
        return
    map_usual(column_map, kind, usual, taken)
    if patterns:
        map_patterns(sheet, column_map, without(free, column_map.used))
    if kind.name == "cds_quotes":
        imply_spread_type(column_map)
    if kind.name == "equity_prices":
        column_map.passed_over |= {c for c, header in headers.items() if is_price_field(header)}
    check_needs(sheet, column_map, kind, taken)


def _likely_kind(taken: set[str], usual: set[str]) -> Kind | None:
    """The fields that a layout names decide the kind, before other columns with known headers."""
    own = [kind for kind in KINDS.values() if taken and taken <= set(kind.fields)]
    if len(own) == 1:
        return own[0]
    return guess_kind(taken | usual) or (KINDS["tranche_quotes"] if "mid" in taken else None)
