"""Histories with a column per name, which may have several columns and its own dates for each."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from tranchery.tasks.ingest.cells.dates import is_date
from tranchery.tasks.ingest.cells.text import plain, tidy
from tranchery.tasks.ingest.formats.sheet import Sheet
from tranchery.tasks.ingest.kinds import PRICE_WORDS
from tranchery.tasks.ingest.layouts.patterns import match

_PRICE_WORD = re.compile(rf"(?<![a-z])({PRICE_WORDS})(?![a-z])")
_ALSO_TICKERS = {"OPEN", "HIGH", "LOW"}
_FIELD_NAME = re.compile(r"px[_ ]\w+|(last|mid|bid|ask) price|(adj )?close|volume")
_NO_LEVEL = re.compile(r"(px[_ ])?(open|high|low|volume)( price)?")
_DATE_HEADERS = ("date", "dates")
_ROWS_TO_FIRST_DATE = 5


@dataclass(frozen=True)
class NamedColumns:
    """By column: the name whose levels it holds, and the column of its dates if not the first.

    `passed_over` has the names' other columns, such as Open and Volume.
    """

    names: dict[int, str]
    own_dates: dict[int, int]
    passed_over: set[int]


def top_row(sheet: Sheet, row: int) -> list[str]:
    """A tidy cell for every column, all blank if there is no such row."""
    cells = [tidy(cell) for cell in sheet.top[row]] if 0 <= row < len(sheet.top) else []
    return cells + [""] * (len(sheet.columns) - len(cells))


def is_price_field(text: str) -> bool:
    """Whether the text is Open, Volume or the like. LOW in capitals is a company's ticker."""
    return text not in _ALSO_TICKERS and bool(_PRICE_WORD.fullmatch(plain(text)))


def are_price_fields(headers: Iterable[str]) -> bool:
    """Whether some headers differ only in such words, as ALDR.Open and ALDR.Close do."""
    words_by_rest = defaultdict(set)
    for header in map(plain, headers):
        if found := _PRICE_WORD.search(header):
            words_by_rest[_PRICE_WORD.sub("", header)].add(found[0])
    return any(len(words) > 1 and words != {"open", "low"} for words in words_by_rest.values())


def is_row_of_fields(cells: Sequence[str]) -> bool:
    """Whether a row says what each column holds, as PX_LAST and Close do, and not whose it is."""
    return any(_FIELD_NAME.fullmatch(plain(cell)) for cell in cells)


def pick_columns(sheet: Sheet, row: int, headers: list[str], pick: Sequence[str]) -> NamedColumns:
    """Of each name's columns, those under the first of `pick` that it has in the row of fields."""
    fields = _fields_beside(sheet, row)
    dates = [c for c in range(len(headers)) if _holds_dates(sheet, row, c, fields[c] or headers[c])]
    columns_of = defaultdict(list)
    name = ""
    for column, header in enumerate(headers):
        # A name may stand over its dates, or over the first of its several columns.
        covered = fields[column] or column - 1 in dates
        name = header or (name if covered else "")
        if name and column and column not in dates and plain(name) not in _DATE_HEADERS:
            columns_of[name].append(column)
    names = {c: name for name, own in columns_of.items() for c in _picked(own, fields, pick)}
    own_dates = {}
    if any(dates):
        own_dates = {c: max(d for d in (0, *dates) if d < c) for c in names}
    others = {c for own in columns_of.values() if names.keys() & own for c in own} - names.keys()
    return NamedColumns(names, own_dates, others)


def _fields_beside(sheet: Sheet, row: int) -> list[str]:
    """The row of fields below or above the names, or else blanks."""
    below, further, above = (top_row(sheet, row + step) for step in (1, 2, -1))
    for cells in (below, further):
        if is_row_of_fields(cells):
            return cells
    if is_row_of_fields(above):
        # A field's cell is merged across all the names that it covers.
        for column in range(1, len(above)):
            above[column] = above[column] or above[column - 1]
        return above
    return below if plain(below[0]) in _DATE_HEADERS else [""] * len(below)


def _holds_dates(sheet: Sheet, row: int, column: int, header: str) -> bool:
    """A date that is written as a number shows only in its header."""
    below = sheet.top[row + 1 : row + 1 + _ROWS_TO_FIRST_DATE]
    cells = (plain(cells[column]) for cells in below if column < len(cells))
    return plain(header) in _DATE_HEADERS or any(
        not re.fullmatch(r"\d*[.,]?\d*", cell) and is_date(cell) for cell in cells
    )


def _picked(columns: list[int], fields: Sequence[str], pick: Sequence[str]) -> list[int]:
    if not any(fields[column] for column in columns):
        return columns
    levels = [column for column in columns if not _NO_LEVEL.fullmatch(plain(fields[column]))]
    fitting = ([c for c in levels if match(wanted, fields[c]) is not None] for wanted in pick)
    return next(filter(None, fitting), [])
