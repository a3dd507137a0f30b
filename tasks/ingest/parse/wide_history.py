"""Histories with a column per name, which may have several columns and its own dates for each."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate

from tranchery.tasks.ingest.cells.dates import is_date
from tranchery.tasks.ingest.cells.text import plain, tidy
from tranchery.tasks.ingest.formats.sheet import Sheet
from tranchery.tasks.ingest.kinds import PRICE_WORDS
from tranchery.tasks.ingest.layouts.patterns import match

_PRICE_WORD = re.compile(
    rf"(?<![a-z])(px_(last|open|high|low|volume)|{PRICE_WORDS})(?![a-z])", re.IGNORECASE
)
_ALSO_TICKERS = {"OPEN", "HIGH", "LOW"}
_BLOOMBERG_FIELD = re.compile(r"px[_ ]\w+|(last|mid|bid|ask) price", re.IGNORECASE)
_NO_LEVEL = re.compile(r"(px[_ ])?(open|high|low|volume)( price)?")
_DATE_HEADERS = ("date", "dates")
_ROWS_TO_FIRST_DATE = 5
_MOST_ROWS_TO_FIELDS = 8


@dataclass(frozen=True)
class NamedColumns:
    """By column: the name whose levels it holds, and the column of its dates if not the first.

    `passed_over` has the names' other columns, such as Open and Volume. The header ends in
    `last_row`.
    """

    names: dict[int, str]
    own_dates: dict[int, int]
    passed_over: set[int]
    last_row: int
    has_dates: bool


def top_row(sheet: Sheet, row: int) -> list[str]:
    """A tidy cell for every column, all blank if there is no such row."""
    cells = [tidy(cell) for cell in sheet.top[row]] if 0 <= row < len(sheet.top) else []
    return cells + [""] * (len(sheet.columns) - len(cells))


def spread_right(cells: Sequence[str]) -> list[str]:
    """Each cell also in the blanks to its right, as if it were merged across them."""
    return list(accumulate(cells, lambda left, cell: cell or left))


def is_price_field(text: str) -> bool:
    """Whether the text is Open, Volume or the like. LOW in capitals is a company's ticker."""
    return text not in _ALSO_TICKERS and bool(_PRICE_WORD.fullmatch(text))


def price_fields_among(headers: Iterable[str]) -> set[str]:
    """The headers that differ from another only in such a word, as ALDR.Open and ALDR.Close do."""
    by_name: dict[str, dict[str, str]] = defaultdict(dict)
    for header in headers:
        name, word = _split_field(header)
        if word:
            by_name[name][header] = word.upper()
    return {
        header
        for words in by_name.values()
        if len(set(words.values())) > 1 and set(words.values()) != {"OPEN", "LOW"}
        for header in words
    }


def _split_field(header: str) -> tuple[str, str]:
    """ "Close_LOW" is the Close of LOW."""
    words = sorted(_PRICE_WORD.finditer(header), key=lambda word: word[0] in _ALSO_TICKERS)
    if not words:
        return header, ""
    rest = header[: words[0].start()] + header[words[0].end() :]
    return rest.strip(" ._-:|,()'"), words[0][0]


def is_row_of_fields(cells: Sequence[str]) -> bool:
    """Whether a row says what each column holds, as PX_LAST and Close do, and not whose it is."""
    return any(is_price_field(cell) or _BLOOMBERG_FIELD.fullmatch(cell) for cell in cells)


def pick_columns(sheet: Sheet, row: int, date_column: int, pick: Sequence[str]) -> NamedColumns:
    """Of the columns under each name in `row`, those with the first of `pick` as their field."""
    headers, (fields, last_row) = top_row(sheet, row), _fields_beside(sheet, row)
    if joined := price_fields_among(headers):
        parts = [_split_field(header) if header in joined else (header, "") for header in headers]
        headers, fields = [name for name, _ in parts], [word for _, word in parts]
    dates = {date_column} | {
        column
        for column, header in enumerate(headers)
        if _holds_dates(sheet, last_row, column, fields[column] or header)
    }
    columns_of, name, next_row = defaultdict(list), "", top_row(sheet, row + 1)
    for column, header in enumerate(headers):
        # A name may stand over its dates, or over the first of its several columns.
        covered = fields[column] or (column - 1 in dates and is_date(next_row[column - 1]))
        name = header or (name if covered else "")
        if name and column not in dates and plain(name) not in _DATE_HEADERS:
            columns_of[name].append(column)
    names = {c: name for name, own in columns_of.items() for c in _picked(own, fields, pick)}
    own_dates = {c: max((d for d in dates if d < c), default=date_column) for c in names}
    others = {c for own in columns_of.values() if names.keys() & own for c in own} - names.keys()
    below = [cells[c] for cells in sheet.top[last_row + 1 :] for c in dates if c < len(cells)]
    is_data = not sheet.header_apart and any(header[:1].isdigit() for header in headers)
    return NamedColumns(
        names=names,
        own_dates=own_dates if len(dates) > 1 else {},
        passed_over=others | dates,
        last_row=last_row,
        has_dates=any(map(is_date, below)) if any(below) else not is_data,
    )


def _fields_beside(sheet: Sheet, row: int) -> tuple[list[str], int]:
    """The row of fields below or above the names, or else blanks, and the lower of the two rows."""
    # The export of one security has a few lines on its period between the two.
    reach = _MOST_ROWS_TO_FIELDS if plain(top_row(sheet, row)[0]) == "security" else 2
    for lower in range(row + 1, row + 1 + reach):
        if is_row_of_fields(cells := top_row(sheet, lower)):
            return cells, lower
    above, below = top_row(sheet, row - 1), top_row(sheet, row + 1)
    if is_row_of_fields(above):
        return spread_right(above), row
    # Bloomberg's other fields are known only by their form, as in CUR_MKT_CAP.
    if plain(below[0]) in _DATE_HEADERS and any(
        re.fullmatch(r"[A-Z]+_[A-Z_\d]+", c) for c in below
    ):
        return below, row + 1
    return [""] * len(below), row


def _holds_dates(sheet: Sheet, row: int, column: int, header: str) -> bool:
    """A date that is written as a number shows only in its header."""
    below = sheet.top[row + 1 : row + 1 + _ROWS_TO_FIRST_DATE]
    cells = (plain(cells[column]) for cells in below if column < len(cells))
    return plain(header) in _DATE_HEADERS or any(
        not re.fullmatch(r"\d*[.,]?\d*", cell) and is_date(cell) for cell in cells
    )


def _picked(columns: list[int], fields: Sequence[str], pick: Sequence[str]) -> list[int]:
    levels = [column for column in columns if not _NO_LEVEL.fullmatch(plain(fields[column]))]
    fitting = ([c for c in levels if match(wanted, fields[c]) is not None] for wanted in pick)
    return next(filter(None, fitting), [])
