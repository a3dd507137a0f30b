"""A sheet as a draft sees it: where its header is, and what each column's cells hold."""

import datetime as dt
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property, partial

from tranchery.tasks.ingest.cells import labels
from tranchery.tasks.ingest.cells.dates import date_order, is_date, parse_date
from tranchery.tasks.ingest.cells.numbers import UNIT_WORDS, parse_number
from tranchery.tasks.ingest.cells.text import plain, says_no_value, tidy
from tranchery.tasks.ingest.drafting.headings import Heading, read_heading
from tranchery.tasks.ingest.formats.sheet import Sheet
from tranchery.tasks.ingest.headers.header_row import joined_headers
from tranchery.tasks.ingest.layouts.schema import Part
from tranchery.tasks.settings import Settings
from tranchery.tasks.spellings import identify_index

_SAMPLE_CELLS = 60


class Holds(Enum):
    DATES = auto()
    TRANCHES = auto()
    FIGURES = auto()
    TENORS = auto()
    QUOTE_TYPES = auto()
    RATE_TYPES = auto()
    CURRENCIES = auto()
    INDICES = auto()
    TEXT = auto()
    NOTHING = auto()


@dataclass(frozen=True, eq=False)
class Column:
    """`texts` are the first of its cells that are not empty."""

    position: int
    header: str
    texts: Sequence[str]
    holds: Holds
    heading: Heading

    @cached_property
    def values(self) -> list[float]:
        return [value for value in map(figure, self.texts) if value is not None]

    @cached_property
    def dates(self) -> list[dt.date]:
        """Its dates. They are read day first if in doubt, since they are never stored."""
        order = date_order(self.texts, None) or "dmy"
        fitting = (text for text in self.texts if _passes(partial(parse_date, order=order), text))
        return [date for text in fitting if (date := parse_date(text, order))]


@dataclass(frozen=True)
class Table:
    """The header ends in `header_row`, counted from 1.

    `titles` is the text above it, and `rows` are the first ones below it.
    """

    sheet: Sheet
    header_row: int
    header_rows: int
    titles: Sequence[str]
    rows: Sequence[Sequence[str]]
    columns: Sequence[Column]

    def holding(self, holds: Holds) -> list[Column]:
        return [column for column in self.columns if column.holds == holds]

    def reference(self, column: Column) -> str:
        """How an option names the column: by pattern or header, or else by its number."""
        if column.heading.captures:
            return column.heading.template
        header = column.header
        is_unique = sum(c.header.casefold() == header.casefold() for c in self.columns) == 1
        is_pattern = header.startswith("/") or set(header) & set("{}*<|")
        is_plain = header and not header.isdecimal() and not is_pattern
        return header if is_unique and is_plain else str(column.position + 1)


def read_table(sheet: Sheet, stated: Part, settings: Settings) -> Table | None:
    """None if the sheet has no header over some rows. What is `stated` of the header holds."""
    top = [[tidy(cell) for cell in row] for row in sheet.top]
    if not any(map(any, top)) or (stated.header_row or 0) > len(top):
        return None
    row, count = _find_header(top)
    if stated.header_row:
        row, count = stated.header_row - 1, stated.header_rows
    start = row + 1
    while start < len(top) and _continues_header(top[start]):
        start += 1
    columns = []
    for position, header in enumerate(joined_headers(sheet, row, count)):
        cells = sheet.columns[position][0 if sheet.header_apart else start :].drop_null()
        texts = [tidy(str(cell)) for cell in cells[:_SAMPLE_CELLS].to_pylist()]
        texts = [text for text in texts if text and not says_no_value(text)]
        holds = _what_holds(texts, position, settings)
        columns.append(Column(position, header, texts, holds, read_heading(header)))
    if not any(column.texts for column in columns) or not _is_header(top[row]):
        return None
    if sum(map(bool, top[row])) == 1 and sum(bool(column.texts) for column in columns) > 2:
        return None  # a title
    titles = [" ".join(filter(None, cells)) for cells in top[: row + 1 - count] if any(cells)]
    return Table(sheet, row + 1, count, titles, top[start:], columns)


def figure(text: str) -> float | None:
    """The number in a cell, or the first one of "41.5%+500bp" or "131/136"."""
    try:
        first = re.split(r"(?<=[\d% ])[+/]", text)[0] if text.count("/") < 2 else text
        value = parse_number(first, money=first[:1] in "$€£¥")[0]
    except ValueError:
        return None
    return None if math.isnan(value) else value


def _find_header(top: Sequence[Sequence[str]]) -> tuple[int, int]:
    """The header's last row, from 0, and the number of its rows."""
    sizes = [_header_size(cells) for cells in top]
    row = sizes.index(max(sizes))
    data = next((r for r in range(row + 1, len(top)) if _has_figures(top[r])), None)
    if data is None:
        return row, 1
    # A title such as "Index: Main" may be as wide as the header below it.
    row = max(r for r in range(row, data) if sizes[r] == sizes[row])
    over_figures = [
        top[row][position] if position < len(top[row]) else ""
        for position, cell in enumerate(top[data])
        if position and figure(cell) is not None
    ]
    if len(set(over_figures) - {""}) < len(over_figures):
        if row + 1 < data and sizes[row + 1] > 1:
            return row + 1, 2
        if row and sizes[row - 1] > 1:
            return row, 2
    return row, 1


def _is_header(cells: Sequence[str]) -> bool:
    """Whether the row can be a header. In a file without one, the best row is a row of data."""
    numbers = {figure(cell) for cell in cells if not _is_date(cell)} - {None}
    return numbers <= labels.USUAL_YEARS and (_header_size(cells) > 1 or any(map(_is_word, cells)))


def _header_size(cells: Sequence[str]) -> int:
    """How many different cells could be headers. Dates and years count only as a run of them."""
    words = {cell for cell in cells if _is_word(cell)}
    dates = {cell for cell in cells if _is_date(cell)}
    numbers = [value for cell in cells if cell not in dates and (value := figure(cell)) is not None]
    if numbers and (numbers != sorted(set(numbers)) or not labels.USUAL_YEARS.issuperset(numbers)):
        return 0 if len(numbers) > 1 else len(words)
    return len(words) + len(numbers) + (len(dates) if len(dates) > 1 else 0)


def _is_word(text: str) -> bool:
    is_value = figure(text) is not None or is_date(text) or says_no_value(text)
    return bool(text) and not is_value and not _is_unit(text)


def _is_unit(text: str) -> bool:
    """A unit, or Bloomberg's name for a closing level."""
    word = plain(text).strip("()[]")
    return word in UNIT_WORDS or bool(re.fullmatch(r"px_(last|mid)|(last|mid) price", word))


def _continues_header(cells: Sequence[str]) -> bool:
    return all(_is_unit(cell) or plain(cell) in ("", "date", "dates") for cell in cells)


def _has_figures(cells: Sequence[str]) -> bool:
    return any(figure(cell) is not None for cell in cells)


def _is_date(text: str) -> bool:
    return is_date(text) and (figure(text) is None or len(text) >= len("20251119"))


def _is_tranche(text: str) -> bool:
    if labels.means_index(text):
        return True
    attach, detach = labels.parse_tranche(text) or (0, 0)
    return attach < detach <= 100


def _what_holds(texts: Sequence[str], position: int, settings: Settings) -> Holds:
    """What most of the cells are. Not all need be, since a note or a total may stand among them."""
    if not texts:
        return Holds.NOTHING

    def is_serial_date(text: str) -> bool:
        return position == 0 and text.isdecimal() and 36_000 < int(text) < 55_000

    # "41/42" is a bid and an ask, unless the column starts as tranches do.
    may_be_tranches = "/" not in texts[0] or texts[0].startswith("0/")
    tests: dict[Holds, Callable[[str], object]] = {
        Holds.DATES: lambda text: _is_date(text) or is_serial_date(text),
        Holds.TRANCHES: lambda text: may_be_tranches and _is_tranche(text),
        Holds.FIGURES: lambda text: figure(text) is not None,
        Holds.TENORS: labels.parse_swap_tenor,
        Holds.QUOTE_TYPES: labels.parse_quote_type,
        Holds.RATE_TYPES: labels.parse_rate_type,
        Holds.CURRENCIES: lambda text: text.casefold() in labels.USUAL_CURRENCIES,
        Holds.INDICES: lambda text: identify_index(text, definitions),
    }
    definitions = settings.index_definitions
    for holds, test in tests.items():
        if 2 * sum(_passes(test, text) for text in texts) > len(texts):
            return holds
    return Holds.TEXT


def _passes(test: Callable[[str], object], text: str) -> bool:
    try:
        return bool(test(text))
    except ValueError:
        return False
