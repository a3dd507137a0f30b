"""Finding the rows at which a table below another may begin."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tranchery.tasks.ingest.cells.text import tidy, where_text
from tranchery.tasks.ingest.kinds import FIELDS, stem, usual_columns
from tranchery.tasks.ingest.tables.grid import Grid
from tranchery.tasks.ingest.tables.titles import Title

ReadTitle = Callable[[Sequence[Sequence[str]]], Title]
_FIRST_LETTER = pa.scalar("A")  # digits and signs sort before it


@dataclass(frozen=True)
class Start:
    """A table that may begin in `row`, with its title. Its rows end by `stop` at the latest."""

    row: int
    header: int
    stop: int
    after_blank: bool


def possible_starts(grid: Grid, first_header: int, read_title: ReadTitle) -> list[Start]:
    """One for each run of rows that look like headers, with rows of data above it."""
    headers = _header_like_rows(grid, first_header)
    is_data = grid.counts > 1
    is_data[headers] = False
    if not len(headers) or not is_data[: headers[-1]].any():
        return []
    data_rows = np.flatnonzero(is_data)
    data_above = np.searchsorted(data_rows, headers)
    counts, firsts = np.unique(data_above, return_index=True)
    runs = np.split(headers, firsts[1:])
    stops = [*headers[firsts[1:]].tolist(), grid.sheet.height]
    starts = []
    for count, run, stop in zip(counts, runs, stops, strict=True):
        if count:
            # "Name" and "5Y" would pass for a title, but data follows the last row of a run.
            header = next((row for row in run if not _is_title(grid, row, read_title)), run[-1])
            starts.append(_start(grid, int(header), stop, read_title))
    return starts


def looks_like_header(cells: Sequence[str]) -> bool:
    """It has a known header, or it is a row of dates, tenors or tranches with a blank corner."""
    texts = [tidy(cell) for cell in cells]
    if texts[0][:1].isdigit():
        return False
    is_grid = not texts[0] and all(text[:1].isdigit() for text in texts if text)
    return is_grid or any(map(_is_known_header, texts))


@functools.lru_cache(maxsize=4096)
def _is_known_header(text: str) -> bool:
    return bool(usual_columns(FIELDS, {0: text}))


def _header_like_rows(grid: Grid, first_header: int) -> NDArray[np.intp]:
    """A header follows a blank row or a title, or else it begins with a known word."""
    sheet, counts = grid.sheet, grid.counts
    first = grid.filled_columns[0]
    leading = sheet.columns[first]
    chosen = np.concatenate([[True], counts[:-1] < 2])
    worded = pc.indices_nonzero(pc.greater_equal(leading, _FIRST_LETTER)).to_numpy()
    if worded.any():
        chosen[worded] |= where_text(leading.take(worded), _is_known_header)
    rows = np.flatnonzero(chosen & (counts > 1))
    if not rows.any():
        return rows
    # Under a header that is known by its first cell, numbers may be tenors or serial dates.
    corner = leading[first_header].as_py() or ""
    begins_alike = np.asarray(pc.equal(leading.take(rows), corner).fill_null(False))
    rows = rows[begins_alike | ~grid.have_numbers(rows)]
    return rows[[looks_like_header(sheet.row(row)[first:]) for row in rows.tolist()]]


def _is_title(grid: Grid, row: int, read_title: ReadTitle) -> bool:
    """A lone cell, or cells such as "Tenor" and "5Y" that give a field and nothing else."""
    if grid.counts[row] < 2:
        return True
    texts = grid.texts(row)
    title = read_title([texts])
    if not (title.is_understood and any(title.fields.values())):
        return False
    # In "Main" and "55", the number is a quote and no series.
    return "series" in map(stem, texts) or not grid.have_numbers(np.array([row])).any()


def _is_text_after_blank(grid: Grid, row: int) -> bool:
    """Whether the row is all text, and a blank row parts it from numbers above: likely a title."""
    filled_above = np.flatnonzero(grid.counts[:row] > 1)[-1:]
    if not len(filled_above) or grid.counts[filled_above[0] : row].all():
        return False
    above, own = grid.have_numbers(np.append(filled_above, row))
    return bool(above and not own)


def _start(grid: Grid, header: int, stop: int, read_title: ReadTitle) -> Start:
    """Where the table with this header begins, its title included.

    Text between the table above and a blank row is that table's footnote, and no title.
    """
    top = header
    while top and (_is_title(grid, top - 1, read_title) or _is_text_after_blank(grid, top - 1)):
        top -= 1
    counts = grid.counts[top:header]
    if (counts == 0).any():
        return Start(top + int(counts.argmin()), header, stop, after_blank=True)
    lone = header
    while lone > top and grid.counts[lone - 1] == 1:
        lone -= 1
    return Start(lone, header, stop, after_blank=False)
