"""What a scan of a workbook finds: where its cells are, how they show, and when its dates start."""

import datetime as dt
import re
from array import array
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest import limits

DAY_ZERO_1904 = dt.date(1904, 1, 1)
_BUILT_IN_PERCENT = {9, 10}
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_SMALL_SHEET = 100_000
_LEAST_FILLED = 0.01


@dataclass
class SheetScan:
    """Each filled cell's row and column, from 0, and its offset in `part`, the sheet's bytes."""

    name: str
    part: str = ""
    rows: "array[int]" = field(default_factory=lambda: array("I"))
    columns: "array[int]" = field(default_factory=lambda: array("I"))
    offsets: "array[int]" = field(default_factory=lambda: array("I"))
    percent: list[tuple[int, int]] = field(default_factory=list)
    errors: dict[tuple[int, int], str] = field(default_factory=dict)

    def add(self, row: int, column: int, offset: int, *, percent: bool = False) -> None:
        self.rows.append(row)
        self.columns.append(column)
        self.offsets.append(offset)
        if percent:
            self.percent.append((row, column))

    def address(self, cell: int) -> str:
        """As a spreadsheet shows it: XFD1500."""
        letters, number = "", self.columns[cell] + 1
        while number:
            number, letter = divmod(number - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"{letters}{self.rows[cell] + 1}"


@dataclass(frozen=True)
class WorkbookScan:
    """`day_zero` is the day that serial dates count from, if it is not the usual one."""

    sheets: list[SheetScan]
    day_zero: dt.date | None


def percent_styles(format_ids: Iterable[int], codes: Mapping[int, str]) -> set[int]:
    """Which of Excel's cell styles show a percentage, given each one's number format."""
    formats = _BUILT_IN_PERCENT | {
        number for number, code in codes.items() if "%" in re.sub(r'"[^"]*"|[\\_*].', "", code)
    }
    return {style for style, number in enumerate(format_ids) if number in formats}


def error_text(code: int) -> str:
    """For the error codes of xls and xlsb."""
    return _ERRORS.get(code, "#N/A")


def stray_cells(sheet: SheetScan, label: str) -> list[int]:
    """Lone cells far from the rest. A sheet that is too large even without them is refused.

    Calamine allocates the whole rectangle up to the farthest cell, however empty it is.
    """
    rows, columns = np.asarray(sheet.rows), np.asarray(sheet.columns)
    if _area(rows, columns) <= _SMALL_SHEET:
        return []
    stray = _past_gap(rows, limits.FAR_ROWS) | _past_gap(columns, limits.FAR_COLUMNS)
    far_cells = np.unique(np.stack([rows[stray], columns[stray]]), axis=1)
    far_rows, counts = np.unique(far_cells[0], return_counts=True)
    stray &= np.isin(rows, far_rows[counts == 1])
    rows, columns = np.where(stray, 0, rows), np.where(stray, 0, columns)
    area = _area(rows, columns)
    if area > limits.NEARLY_EMPTY_CELLS and len(rows) < _LEAST_FILLED * area:
        lowest, rightmost = sheet.address(int(rows.argmax())), sheet.address(int(columns.argmax()))
        raise InputError(
            f"{label}: the sheet is nearly empty, but reaches down to {lowest} and across to "
            f"{rightmost}. Delete the cells that lie far from the table."
        )
    limits.check_shape(int(rows.max()) + 1, int(columns.max()) + 1, limits.WORKBOOK_CELLS, label)
    return np.flatnonzero(stray).tolist()


def _area(rows: NDArray[np.uint32], columns: NDArray[np.uint32]) -> int:
    return (int(rows.max(initial=0)) + 1) * (int(columns.max(initial=0)) + 1)


def _past_gap(positions: NDArray[np.uint32], gap: int) -> NDArray[np.bool_]:
    used = np.unique(positions)
    after_gap = used[np.diff(used, prepend=0) > gap]
    return positions >= after_gap[0] if len(after_gap) else np.zeros(len(positions), bool)
