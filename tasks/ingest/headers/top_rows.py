"""The first rows of a sheet as text, in which its header is looked for."""

from collections.abc import Sequence
from itertools import accumulate

from tranchery.tasks.ingest.cells.text import tidy
from tranchery.tasks.ingest.formats.sheet import Sheet


def top_row(sheet: Sheet, row: int) -> list[str]:
    """A tidy cell for every column, all blank if there is no such row."""
    cells = [tidy(cell) for cell in sheet.top[row]] if 0 <= row < len(sheet.top) else []
    return cells + [""] * (len(sheet.columns) - len(cells))


def cells_below(sheet: Sheet, row: int, column: int) -> list[str]:
    """Those among the top rows that are not blank."""
    below = (cells[column] for cells in sheet.top[row + 1 :] if column < len(cells))
    return [cell for cell in below if cell.strip()]


def filled_right(cells: Sequence[str]) -> list[str]:
    """Each cell also in the blanks to its right, as if it were merged across them."""
    return list(accumulate(cells, _or_left))


def _or_left(left: str, cell: str) -> str:
    return cell or left
