"""Matching each table of a sheet, with the fields that its title gives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from tranchery.pricing.quotes.indices import IndexDefinition
from tranchery.tasks.ingest.cells.text import distinct
from tranchery.tasks.ingest.formats.sheet import Sheet
from tranchery.tasks.ingest.headers.matching import SheetMatch
from tranchery.tasks.ingest.kinds import Kind
from tranchery.tasks.ingest.layouts.schema import Part
from tranchery.tasks.ingest.tables.grid import Grid
from tranchery.tasks.ingest.tables.split import Splitter, TitledTable
from tranchery.tasks.ingest.tables.titles import Title, carried_over, read_title
from tranchery.tasks.spellings import identify_index

Definitions = Mapping[str, IndexDefinition]
_TITLES_LISTED = 4


def match_tables(
    sheet: Sheet, match: Callable[[Sheet], SheetMatch], definitions: Definitions
) -> list[SheetMatch]:
    """A match for each table on the sheet, from the top left. Most sheets hold one."""
    whole = match(sheet)
    if not _may_be_cut(whole):
        return [whole]
    tables = Splitter(match, partial(read_title, definitions=definitions)).tables(whole)
    tables.sort(key=lambda table: (table.found.sheet.first_row, table.found.sheet.first_column))
    titles = _full_titles(tables)
    is_side_by_side = any(table.found.sheet.first_column for table in tables)
    matches = []
    for table, title in zip(tables, titles, strict=True):
        found, piece = table.found, table.found.sheet
        # An option speaks for the whole file, so it yields where the titles tell the tables apart.
        stated = {
            name: value
            for name, value in _fields_to_take(found, title, definitions).items()
            if name not in found.best.constants
            or any(other.fields.get(name) != value for other in titles)
        }
        label = sheet.label
        if is_side_by_side:
            label += f", table from column {piece.column_number(Grid(piece).filled_columns[0])}"
        piece = replace(
            piece,
            label=label,
            notes=_note_skipped_figures(found),
            stated=stated,
            is_cut_out=len(tables) > 1,
        )
        matches.append(_with_stated(match(piece)) if stated else replace(found, sheet=piece))
    first = matches[0].sheet
    notes = (*sheet.notes, *first.notes, *_note_titles(matches))
    return [replace(matches[0], sheet=replace(first, notes=notes)), *matches[1:]]


def _may_be_cut(whole: SheetMatch) -> bool:
    """Not a DataFrame or Parquet file, nor a sheet whose layout says where things are."""
    sheet, layout = whole.sheet, whole.layout
    if sheet.header_apart or not (sheet.name or sheet.separator) or not whole.column_maps:
        return False
    is_placed = not whole.recognised and any(map(_says_where, layout.resolved_parts))
    return bool(sheet.height) and not (is_placed or layout.skip)


def _says_where(part: Part) -> bool:
    """Whether the part gives a row or column number, other than column 1, which every table has."""
    wanted = (header for headers in part.columns.values() for header in headers)
    return bool(part.header_row) or any(isinstance(one, int) and one > 1 for one in wanted)


def _full_titles(tables: Sequence[TitledTable]) -> list[Title]:
    """Each table's title, completed from those of the tables above it and to its left."""
    earlier: list[tuple[Sheet, Title]] = []
    last_kind = None
    for table in tables:
        own, title, kind = table.found.sheet, table.title, table.found.best.kind
        above = (theirs for sheet, theirs in reversed(earlier) if _is_above(sheet, own))
        beside = (theirs for sheet, theirs in reversed(earlier) if _is_left_of(sheet, own))
        neighbours = [*islice(above, 1), *islice(beside, 1 if own.first_column else 0)]
        if kind == last_kind and _is_of_index(kind) and not title.fields:
            # Something sets it apart from the table before, and that may be its index.
            title = Title({"index_name": None})
        earlier.append((own, carried_over(title, neighbours)))
        last_kind = kind
    return [title for _, title in earlier]


def _is_of_index(kind: Kind | None) -> bool:
    return kind is not None and "index_name" in kind.needs


def _is_above(earlier: Sheet, own: Sheet) -> bool:
    return earlier.first_column <= own.first_column < earlier.first_column + len(earlier.columns)


def _is_left_of(earlier: Sheet, own: Sheet) -> bool:
    reaches_down = earlier.first_row + earlier.height > own.first_row
    return earlier.first_column < own.first_column and reaches_down


def _fields_to_take(found: SheetMatch, title: Title, definitions: Definitions) -> dict[str, str]:
    """Those that the table needs and has no column for, and the series of its one index."""
    best = found.best
    needed = best.kind.lacking(best.fields) if best.kind and title.fields else []
    stated = {name: value for name in needed if (value := title.fields.get(name))}
    series = title.fields.get("series")
    if series and _is_of_index(best.kind) and "series" not in best.fields:
        if "index_name" in best.shared:
            column = found.sheet.columns[best.shared["index_name"]]
            names = distinct(column[best.row + 1 :])[0]
        else:
            names = [stated.get("index_name") or best.constants.get("index_name", "")]
        indices = {identify_index(name, definitions) for name in names if name} - {None}
        name = title.fields.get("index_name")
        if len(indices) == 1 and any(own == (name or own[0], None) for own in indices if own):
            stated["series"] = series
    return stated


def _with_stated(found: SheetMatch) -> SheetMatch:
    stated = found.sheet.stated
    column_maps = [replace(one, constants={**one.constants, **stated}) for one in found.column_maps]
    return replace(found, column_maps=column_maps)


def _note_titles(matches: Sequence[SheetMatch]) -> tuple[str, ...]:
    taken = [
        ", ".join(f"{name} = {value}" for name, value in found.sheet.stated.items())
        + f" for the table in row {found.sheet.row_number(found.best.row)}"
        for found in matches
        if found.sheet.stated
    ]
    more = "; --dry-run shows the rest" if len(taken) > _TITLES_LISTED else ""
    return (f"Taken from titles: {'; '.join(taken[:_TITLES_LISTED])}{more}.",) if taken else ()


def _note_skipped_figures(found: SheetMatch) -> tuple[str, ...]:
    sheet = found.sheet
    wide = [row for row in range(found.best.row) if sum(map(bool, sheet.top[row])) > 2]
    above = np.array(wide, np.intp)
    if len(above) < 2 or len(figures := above[Grid(sheet).have_numbers(above)]) < 2:
        return ()
    first, last = sheet.row_number(figures[0]), sheet.row_number(figures[-1])
    return (f"Rows {first} to {last} hold figures under no known header, and were left out.",)
