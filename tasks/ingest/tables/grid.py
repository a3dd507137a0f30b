"""Where a sheet's cells are filled, and cutting pieces out of it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tranchery.tasks.ingest.cells.text import TRUE_NUMBER, Mask, tidy
from tranchery.tasks.ingest.formats.sheet import HEADER_SEARCH_ROWS, Sheet

_NUMBER = rf"^\s*[-+($€£]?\.?\d[\d.,' ]*{TRUE_NUMBER}?\s*(%|bps?)?\)?\s*$"


class Grid:
    """Works on whole columns, since most sheets are one long table and must stay quick to read."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.filled_columns = [
            position
            for position, column in enumerate(sheet.columns)
            if column.null_count < len(column)
        ]

    @cached_property
    def counts(self) -> NDArray[np.int16]:
        """The number of filled cells in each row."""
        counts = np.zeros(self.sheet.height, np.int16)
        for column in (self.sheet.columns[position] for position in self.filled_columns):
            counts += np.asarray(column.is_valid()) if column.null_count else 1
        return counts

    def texts(self, row: int) -> list[str]:
        """The row's filled cells."""
        cells = self.sheet.top[row] if row < len(self.sheet.top) else self.sheet.row(row)
        return [text for text in map(tidy, cells) if text]

    def have_numbers(self, rows: NDArray[np.intp]) -> Mask:
        found = np.zeros(len(rows), bool)
        for position in reversed(self.filled_columns):
            if found.all():
                break
            cells = self.sheet.columns[position].take(rows[~found])
            found[~found] = np.asarray(pc.match_substring_regex(cells, _NUMBER).fill_null(False))
        return found


def with_rows(sheet: Sheet, rows: range, head: range = range(0)) -> Sheet:
    """These rows, which keep their numbers, below those of `head`."""
    columns = [
        pa.chunked_array(
            [*column[head.start : head.stop].chunks, *column[rows.start : rows.stop].chunks],
            pa.string(),
        )
        for column in sheet.columns
    ]
    widths = sheet.widths
    if widths is not None:
        widths = np.concatenate([widths[head.start : head.stop], widths[rows.start : rows.stop]])
    first_row = sheet.first_row + rows.start - len(head)
    return replace(sheet, top=_top(columns), columns=columns, widths=widths, first_row=first_row)


def with_columns(sheet: Sheet, columns: range) -> Sheet:
    """These columns, down to their last filled row."""
    own = sheet.columns[columns.start : columns.stop]
    height = np.flatnonzero(Grid(replace(sheet, columns=own)).counts).max(initial=0) + 1
    own = [column[:height] for column in own]
    first_column = sheet.first_column + columns.start
    return replace(sheet, top=_top(own), columns=own, widths=None, first_column=first_column)


def _top(columns: Sequence[pa.ChunkedArray]) -> list[list[str]]:
    first_cells = (column[:HEADER_SEARCH_ROWS].to_pylist() for column in columns)
    return [[cell or "" for cell in row] for row in zip(*first_cells, strict=True)]
