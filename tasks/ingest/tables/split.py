"""Cutting a sheet into its tables. A cut is made only where each side reads as a table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tranchery.tasks.ingest.formats.sheet import Sheet
from tranchery.tasks.ingest.headers.column_map import ColumnMap
from tranchery.tasks.ingest.headers.matching import SheetMatch
from tranchery.tasks.ingest.kinds import NUMBER_FIELDS, stem
from tranchery.tasks.ingest.tables.grid import Grid, with_columns, with_rows
from tranchery.tasks.ingest.tables.stacked import (
    ReadTitle,
    Start,
    looks_like_header,
    possible_starts,
)
from tranchery.tasks.ingest.tables.titles import TITLE_FIELDS, Title

_WIDEST_TITLE = 6  # in cells


@dataclass(frozen=True)
class TitledTable:
    found: SheetMatch
    title: Title


@dataclass(frozen=True)
class Splitter:
    match: Callable[[Sheet], SheetMatch]
    read_title: ReadTitle

    def tables(self, found: SheetMatch) -> list[TitledTable]:
        """Blank rows and columns are tried first, since a cut along them goes through no table."""
        grid = Grid(found.sheet)
        if len(grid.filled_columns) < 2:
            return [TitledTable(found, self._title(found))]
        starts = self._starts(grid, found)
        pieces = (
            self._stacked(grid, [start for start in starts if start.after_blank])
            or self._side_by_side(found, _after_blank_columns(grid))
            or self._stacked(grid, starts)
            or self._side_by_side(found, _repeats_of_first_header(found.best))
        )
        if pieces:
            return [table for piece in pieces for table in self.tables(piece)]
        return self._sections(grid, found)

    def _title(self, found: SheetMatch) -> Title:
        above = found.sheet.top[: _header_top(found.best)]
        rows = ([cell for cell in cells if cell] for cells in above)
        return self.read_title([cells for cells in rows if 0 < len(cells) <= _WIDEST_TITLE])

    def _starts(self, grid: Grid, found: SheetMatch) -> list[Start]:
        """Where further tables begin. A header that is repeated without a title begins none."""
        sheet, starts = grid.sheet, list[Start]()
        last_header = None
        for start in possible_starts(grid, found.best.row, self.read_title):
            if last_header is None:
                above = self.match(with_rows(sheet, range(start.row)))
                if not _is_table_with_rows(above):
                    continue
                last_header = sheet.row(above.best.row)
            header = sheet.row(start.header)
            if header == last_header:
                starts += [start] if grid.counts[start.row : start.header].any() else []
            elif _has_headers(self.match(with_rows(sheet, range(start.header, start.stop)))):
                starts.append(start)
                last_header = header
        return starts

    def _stacked(self, grid: Grid, starts: Sequence[Start]) -> list[SheetMatch]:
        if not starts:
            return []
        filled = np.flatnonzero(grid.counts)
        firsts = filled[np.searchsorted(filled, [start.row for start in starts])].tolist()
        edges = pairwise([0, *firsts, grid.sheet.height])
        return [self.match(with_rows(grid.sheet, range(*edge))) for edge in edges]

    def _side_by_side(self, whole: SheetMatch, columns: Sequence[int]) -> list[SheetMatch]:
        """`columns` are those at which a table may begin."""
        sheet, groups = whole.sheet, [group for one in whole.usable for group in one.groups]
        if not columns or any("date" in group.columns for group in groups):
            return []
        edges = [0]
        for start, stop in pairwise([*columns, len(sheet.columns)]):
            right = self.match(with_columns(sheet, range(start, stop)))
            if not _has_headers(right):
                continue
            if _labels(right.best) == {"date"} and not self._title(right).is_understood:
                return []  # dates and levels under each of many names are one history
            left = self.match(with_columns(sheet, range(edges[-1], start)))
            both = self.match(with_columns(sheet, range(edges[-1], stop)))
            if _has_headers(left) and self._are_apart(left, right, both):
                edges.append(start)
        pieces = pairwise([*edges, len(sheet.columns)]) if len(edges) > 1 else ()
        return [self.match(with_columns(sheet, range(*edge))) for edge in pieces]

    def _are_apart(self, left: SheetMatch, right: SheetMatch, both: SheetMatch) -> bool:
        """Whether these are two tables, and not two halves of one.

        Halves have their headers in one row and no label twice, and one needs the other's columns.
        """
        if not (_lacking_columns(left.best) or _lacking_columns(right.best)):
            return True
        if not both.usable and _labels(left.best) & _labels(right.best):
            return True
        if not (_is_complete(left.best) and _is_complete(right.best)):
            return False
        if left.best.row != right.best.row or not _is_complete(both.best):
            return True
        return any(self._title(right).fields.values())

    def _sections(self, grid: Grid, found: SheetMatch) -> list[TitledTable]:
        """Under one header, a line such as "7Y" gives the rows below it a field that they lack."""
        best, title = found.best, self._title(found)
        wanted = _lacking_columns(best) & TITLE_FIELDS
        wanted |= {"series"} - best.fields if "index_name" in wanted else set()
        last_data = np.flatnonzero(grid.counts > 1).max(initial=0) if wanted else 0
        lone: list[int] = np.flatnonzero(grid.counts[:last_data] == 1).tolist()
        lone = [row for row in lone if row > best.row]
        headings = [r for r in lone if wanted & self.read_title([grid.texts(r)]).fields.keys()]
        if not headings:
            return [TitledTable(found, title)]
        below = np.arange(best.row + 1, headings[0])
        first_data = below[grid.have_numbers(below)].min(initial=headings[0])
        head, tables = range(_header_top(best), first_data), []
        if first_data < headings[0]:
            tables.append(TitledTable(self.match(with_rows(grid.sheet, range(headings[0]))), title))
            title = Title()
        for heading, stop in pairwise([*headings, grid.sheet.height]):
            title = title.followed_by(self.read_title([grid.texts(heading)]))
            if grid.counts[heading + 1 : stop].any():
                piece = with_rows(grid.sheet, range(heading + 1, stop), head)
                tables.append(TitledTable(self.match(piece), title))
                title = Title()
        return tables


def _header_top(column_map: ColumnMap) -> int:
    return max(column_map.row + 1 - column_map.part.header_rows, 0)


def _after_blank_columns(grid: Grid) -> list[int]:
    return [right for left, right in pairwise(grid.filled_columns) if right > left + 1]


def _repeats_of_first_header(column_map: ColumnMap) -> list[int]:
    stems = [(column, stem(text)) for column, text in enumerate(column_map.headers) if text]
    return [column for column, text in stems[1:] if text == stems[0][1]]


def _labels(column_map: ColumnMap) -> set[str]:
    return column_map.shared.keys() - NUMBER_FIELDS


def _has_headers(found: SheetMatch) -> bool:
    """Whether it has a column that tells its rows apart, and another that is known."""
    if not found.column_maps:
        return False
    best = found.best
    return bool(_labels(best)) and len(best.used) > 1 and best.kind is not None


def _lacking_columns(column_map: ColumnMap) -> set[str]:
    """The needs that no column meets, whether or not an option does."""
    return set(column_map.kind.lacking(column_map.fields)) if column_map.kind else set()


def _is_complete(column_map: ColumnMap) -> bool:
    """Whether it lacks nothing but what a title can give."""
    return column_map.only_lacks_fields and TITLE_FIELDS.issuperset(column_map.lacking)


def _is_table_with_rows(found: SheetMatch) -> bool:
    """Whether it has headers and data, unlike a vendor's preamble of "Start Date" and "Period"."""
    if not _has_headers(found):
        return False
    best, grid = found.best, Grid(found.sheet)
    below = np.flatnonzero(grid.counts > 1)
    below = below[below > best.row]
    holds_text = best.kind is not None and not best.kind.quote_fields
    has_rows = len(below) > 0 if holds_text else grid.have_numbers(below).any()
    return bool(has_rows) and looks_like_header(best.headers[grid.filled_columns[0] :])
