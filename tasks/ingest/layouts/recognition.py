"""Knowing a source's files by their headers."""

from collections.abc import Sequence
from itertools import chain

from tranchery.tasks.ingest.cells.dates import is_date
from tranchery.tasks.ingest.cells.labels import looks_like_tranche, means_index
from tranchery.tasks.ingest.cells.text import tidy
from tranchery.tasks.ingest.formats.sheet import HEADER_SEARCH_ROWS, Sheet
from tranchery.tasks.ingest.kinds import stem, usual_columns
from tranchery.tasks.ingest.layouts.patterns import is_literal, match
from tranchery.tasks.ingest.layouts.schema import Layout

_HEADER_ROWS = 10
# Rows of codes and currencies may stand between a header and its first date.
_ROWS_TO_FIRST = {"date": 8, "tranche": 1}


def is_recognised(source: Layout, sheet: Sheet) -> bool:
    """Whether one of the top rows has every header in `recognise` and none in `unless`."""
    top = sheet.top[:_HEADER_ROWS]
    # Most files are of another source, and one search of all these cells shows it.
    if not _has(list(chain.from_iterable(top)), source.recognise[-1]):
        return False
    return any(
        all(_has(cells, wanted) for wanted in source.recognise)
        and not any(_has(cells, unwanted) for unwanted in source.unless)
        and (not source.rows_are or _heads_rows_of(source.rows_are, sheet, row))
        for row, cells in enumerate(top)
    )


def _has(cells: Sequence[str], wanted: str) -> bool:
    if is_literal(wanted):
        return stem(wanted) in map(stem, cells)
    return any(match(wanted, cell) is not None for cell in cells)


def is_value_of(field: str, text: str) -> bool:
    """Whether the text is a value of the field, which is `date` or `tranche`, and so no header."""
    if field == "tranche":
        return looks_like_tranche(tidy(text))
    return field == "date" and is_date(text)


def first_filled_column(sheet: Sheet) -> int:
    """A table in a workbook often starts in column B."""
    return next((c for c, cells in enumerate(sheet.columns) if cells.null_count < len(cells)), 0)


def _heads_rows_of(field: str, sheet: Sheet, row: int) -> bool:
    """Whether dates or tranches stand below the row, in the first column or under their header."""
    headers = dict(enumerate(sheet.top[row]))
    column = usual_columns([field], headers).get(field, [first_filled_column(sheet)])[0]
    start = 0 if sheet.header_apart else row + 1
    cells = sheet.columns[column][start : start + HEADER_SEARCH_ROWS].drop_null().to_pylist()
    below = [text for text in map(str, cells) if not means_index(text)][: _ROWS_TO_FIRST[field]]
    return not is_value_of(field, headers.get(column, "")) and any(
        is_value_of(field, text) for text in below
    )
