"""A grid of cells, before anything is known of its meaning."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Protocol

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

HEADER_SEARCH_ROWS = 50


@dataclass(frozen=True)
class Sheet:
    """`columns` hold text or doubles, null where empty, title and header rows included.

    `top` has the first rows as text, and the header is looked for there. Only Parquet keeps its
    header outside the columns. `widths` counts each row's cells where a text file's rows differ.

    One of several tables on a sheet is a sheet too, which `is_cut_out` from `first_row` and
    `first_column` (from 0). `stated` has the fields that its title gives.
    """

    label: str
    top: Sequence[Sequence[str]]
    columns: Sequence[pa.ChunkedArray]
    name: str | None = None
    separator: str | None = None
    header_apart: bool = False
    widths: NDArray[np.int32] | None = None
    notes: tuple[str, ...] = ()
    day_zero: dt.date | None = None  # of serial dates, if a workbook has an unusual one
    is_cut_out: bool = False
    first_row: int = 0
    first_column: int = 0
    stated: Mapping[str, str] = field(default_factory=dict)

    @property
    def height(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def row_number(self, position: int) -> int:
        """As the file has it, from 1."""
        return self.first_row + position + 1

    def column_number(self, position: int) -> int:
        return self.first_column + position + 1

    def row(self, position: int) -> list[str]:
        cells = (column[position].as_py() for column in self.columns)
        return ["" if cell is None else str(cell) for cell in cells]


class SheetSource(Protocol):
    """A file or a DataFrame. `name` is what patterns see, `label` what messages say."""

    @property
    def name(self) -> str: ...

    @property
    def label(self) -> str: ...

    def sheets(self, encoding: str | None, separator: str | None) -> list[Sheet]: ...


def to_columns(rows: Sequence[Sequence[str]]) -> list[pa.Array]:
    return [pa.array([cell or None for cell in cells], pa.string()) for cells in zip_longest(*rows)]
