"""Cutting a text file's rows short where they run on, empty, far beyond the table.

Every column is as long as the sheet, so one cell thousands of columns out would fill the memory.
"""

from collections import Counter
from collections.abc import Sequence

from tranchery.tasks.ingest import limits
from tranchery.tasks.ingest.cells.text import first_few

_STRAYS_LISTED = 5


class RowTrimmer:
    """Takes the table's width from its `top` rows, and notes each stray cell that it cuts off."""

    def __init__(self, top: Sequence[Sequence[str]]) -> None:
        self._strays: list[str] = []
        filled = [_filled_columns(row) for row in top]
        rows_filling = Counter(column for columns in filled for column in columns)
        for columns in filled:
            if _ends_far_out(columns) and rows_filling[columns[-1]] == 1:
                columns.pop()
        self._width = max((columns[-1] + 1 for columns in filled if columns), default=0)

    def trimmed(self, number: int, row: list[str]) -> list[str]:
        """The row without the empty cells at its far end, and without a lone cell there."""
        if len(row) <= self._width + limits.FAR_COLUMNS:
            return row
        if not any(row[self._width :]):
            return row[: self._width]
        columns = sorted({self._width - 1, *_filled_columns(row)})
        if _ends_far_out(columns):
            self._strays.append(f"column {columns.pop() + 1:,} of row {number}")
        return row[: columns[-1] + 1]

    @property
    def notes(self) -> tuple[str, ...]:
        return note_strays(self._strays)


def note_strays(places: Sequence[str]) -> tuple[str, ...]:
    """The warning for cells that were left out, of a text file or of a workbook."""
    listed = first_few(places, _STRAYS_LISTED)
    return (f"Left out what stands alone, far from the table: {listed}.",) if places else ()


def _filled_columns(row: Sequence[str]) -> list[int]:
    return [column for column, cell in enumerate(row) if cell]


def _ends_far_out(columns: Sequence[int]) -> bool:
    before, last = [0, 0, *columns][-2:]
    return last - before > limits.FAR_COLUMNS
