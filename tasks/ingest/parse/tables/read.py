"""Matching each table of a sheet, with the fields that its title gives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from tranchery.pricing.quotes.indices import IndexDefinition
from tranchery.tasks.ingest.cells.text import distinct
from tranchery.tasks.ingest.formats.sheet import Sheet
from tranchery.tasks.ingest.parse.matching import SheetMatch
from tranchery.tasks.ingest.parse.tables.grid import Grid
from tranchery.tasks.ingest.parse.tables.split import Splitter, Table
from tranchery.tasks.ingest.parse.tables.titles import Title, carried_over, read_title
from tranchery.tasks.spellings import identify_index

Definitions = Mapping[str, IndexDefinition]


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
        stated = _fields_to_take(found, title, definitions)
        # An option speaks for the whole file, so it yields where the titles tell the tables apart.
        stated = {
            name: value
            for name, value in stated.items()
            if name not in found.best.constants
            or any(other.fields.get(name) != value for other in titles)
        }
        label = sheet.label
        if is_side_by_side:
            label += f", table from column {piece.column_number(Grid(piece).filled_columns[0])}"
        notes = (*(() if matches else sheet.notes), *_notes(found, stated))
        piece = replace(piece, label=label, notes=notes, stated=stated)
        matches.append(_with_stated(match(piece)) if stated else replace(found, sheet=piece))
    return matches


def _may_be_cut(whole: SheetMatch) -> bool:
    """Not a DataFrame or Parquet file, nor a sheet whose layout says where things are."""
    sheet, layout = whole.sheet, whole.layout
    if sheet.header_apart or not (sheet.name or sheet.separator) or not whole.column_maps:
        return False
    by_number = any(isinstance(h, int) and h > 1 for some in layout.columns.values() for h in some)
    is_placed = not whole.recognised and (layout.header_row or layout.parts or by_number)
    return bool(sheet.height) and not (is_placed or layout.skip)


def _full_titles(tables: Sequence[Table]) -> list[Title]:
    earlier: list[tuple[Sheet, Title]] = []
    for table in tables:
        own = table.found.sheet
        above = (title for sheet, title in reversed(earlier) if _is_above(sheet, own))
        beside = (title for sheet, title in reversed(earlier) if _is_left_of(sheet, own))
        neighbours = [*islice(above, 1), *islice(beside, 1 if own.first_column else 0)]
        earlier.append((own, carried_over(table.title, neighbours)))
    return [title for _, title in earlier]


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
    if series and best.kind and "index_name" in best.kind.needs and "series" not in best.fields:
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


def _notes(found: SheetMatch, stated: Mapping[str, str]) -> list[str]:
    sheet, header = found.sheet, found.best.row
    notes = []
    if stated:
        fields = ", ".join(f"{name} = {value}" for name, value in stated.items())
        notes.append(f"The table in row {sheet.row_number(header)} takes from its title: {fields}.")
    above = np.array([r for r in range(header) if sum(map(bool, sheet.top[r])) > 2], np.intp)
    if len(figures := above[Grid(sheet).have_numbers(above)]) > 1:
        first, last = sheet.row_number(figures[0]), sheet.row_number(figures[-1])
        notes.append(
            f"Rows {first} to {last} hold figures under no known header, and were left out."
        )
    return notes
