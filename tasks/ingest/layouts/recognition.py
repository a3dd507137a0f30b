"""Knowing a source's files by their headers."""

from collections.abc import Callable, Sequence

from tranchery.tasks.ingest.cells.dates import is_date
from tranchery.tasks.ingest.cells.labels import TRANCHE_PATTERN
from tranchery.tasks.ingest.formats.sheet import Sheet
from tranchery.tasks.ingest.kinds import stem, usual_columns
from tranchery.tasks.ingest.layouts.patterns import is_literal, match
from tranchery.tasks.ingest.layouts.schema import Layout

_HEADER_ROWS = 10
_ROWS_BELOW = 8
_IS_A: dict[str, Callable[[str], bool]] = {
    "date": is_date,
    "tranche": lambda text: match(rf"/\D*{TRANCHE_PATTERN}\D*/", text) is not None,
}


def is_recognised(source: Layout, sheet: Sheet) -> bool:
    """Whether one of the top rows has every header in `recognise` and none in `unless`."""
    return any(
        all(_has(cells, wanted) for wanted in source.recognise)
        and not any(_has(cells, unwanted) for unwanted in source.unless)
        and (not source.rows_are or _heads_rows_of(source.rows_are, sheet, row))
        for row, cells in enumerate(sheet.top[:_HEADER_ROWS])
    )


def _has(cells: Sequence[str], wanted: str) -> bool:
    if is_literal(wanted):
        return stem(wanted) in map(stem, cells)
    return any(match(wanted, cell) is not None for cell in cells)


def _heads_rows_of(field: str, sheet: Sheet, row: int) -> bool:
    """Whether dates or tranches stand below the row, in the first column or under their header."""
    headers, is_one = dict(enumerate(sheet.top[row])), _IS_A[field]
    column = usual_columns([field], headers).get(field, [0])[0]
    start = 0 if sheet.header_apart else row + 1
    below = sheet.columns[column][start : start + _ROWS_BELOW].drop_null().to_pylist()
    return not is_one(headers.get(column, "")) and any(is_one(str(cell)) for cell in below)
