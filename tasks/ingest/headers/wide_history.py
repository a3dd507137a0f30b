"""Histories with a column per name, in which a name may have several fields and its own dates."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from tranchery.tasks.ingest.cells.dates import is_date
from tranchery.tasks.ingest.cells.text import plain
from tranchery.tasks.ingest.formats.sheet import Sheet
from tranchery.tasks.ingest.headers.price_fields import (
    cannot_be_close,
    is_price_field,
    price_fields_among,
    split_field,
)
from tranchery.tasks.ingest.headers.top_rows import cells_below, filled_right, top_row
from tranchery.tasks.ingest.layouts.patterns import match

_DATE_HEADER = re.compile(r"(dates?|timestamp)(\W?\d+)?", re.IGNORECASE)
_BARE_NUMBER = re.compile(r"\d*[.,]?\d*")
_FIELD_CODE = re.compile(r"[A-Z]+_[A-Z_\d]+")  # such as Bloomberg's CUR_MKT_CAP
# Rows from the names to their fields. The export of one security has its period between the two.
_ROWS_TO_FIELDS, _ROWS_TO_FIELDS_OF_ONE = 2, 8


@dataclass(frozen=True)
class WideHistory:
    """The columns to read, each with its name, under a header that ends in `last_row`."""

    names: dict[int, str]
    date_columns: set[int]
    other_fields: set[int]  # the columns of those names that were not picked, such as Volume
    last_row: int
    full_headers: dict[int, str]  # each name with its field, and "Date" over the dates

    def dates_of(self, column: int) -> int:
        """The nearest column of dates to the left, if there is one."""
        return max((c for c in self.date_columns if c < column), default=min(self.date_columns))


def read_history(sheet: Sheet, row: int, date_column: int, pick: Sequence[str]) -> WideHistory:
    """Of the columns under each name in `row`, takes those with the first field in `pick`."""
    headers, (fields, last_row) = top_row(sheet, row), _fields_beside(sheet, row)
    joined = price_fields_among(headers)
    for column, header in enumerate(headers):
        if header in joined:
            headers[column], fields[column] = split_field(header)
    dates = {date_column, *_date_columns(sheet, last_row, headers, fields)}
    next_row, name, columns_of = top_row(sheet, row + 1), "", defaultdict(list)
    for column, header in enumerate(headers):
        # A name may stand over the first of its fields, or directly over its dates.
        is_covered = fields[column] or (column - 1 in dates and is_date(next_row[column - 1]))
        name = header or (name if is_covered else "")
        if name and column not in dates and not _DATE_HEADER.fullmatch(name):
            columns_of[name].append(column)
    names = {c: name for name, own in columns_of.items() for c in _picked(own, fields, pick)}
    others = {c for name in names.values() for c in columns_of[name]} - names.keys()
    full = {c: f"{name} {fields[c]}".strip() for name, own in columns_of.items() for c in own}
    return WideHistory(names, dates, others, last_row, full | dict.fromkeys(dates, "Date"))


def _fields_beside(sheet: Sheet, row: int) -> tuple[list[str], int]:
    """The row of fields below or above the names, or else blanks, and the lower of the two rows."""
    above, own, below = (top_row(sheet, row + step) for step in (-1, 0, 1))
    reach = _ROWS_TO_FIELDS_OF_ONE if "security" in map(plain, own) else _ROWS_TO_FIELDS
    for lower in range(row + 1, row + 1 + reach):
        if any(map(is_price_field, top_row(sheet, lower))):
            # Bloomberg may give each field twice: Last Price, and PX_LAST below it.
            last = lower + any(map(is_price_field, top_row(sheet, lower + 1)))
            return top_row(sheet, last), last
    if any(map(is_price_field, above)):
        return filled_right(above), row
    if any(map(_DATE_HEADER.fullmatch, below)) and any(map(_FIELD_CODE.fullmatch, below)):
        return below, row + 1
    return [""] * len(own), row


def _date_columns(sheet: Sheet, row: int, headers: list[str], fields: list[str]) -> list[int]:
    """Those headed Date, and those that hold dates and have or are followed by a blank header."""
    found = []
    for column, header in enumerate(headers):
        if _DATE_HEADER.fullmatch(fields[column] or header):
            found.append(column)
        elif "" in headers[column : column + 2]:
            first = [plain(cell) for cell in cells_below(sheet, row, column)[:1]]
            found += [
                column for cell in first if not _BARE_NUMBER.fullmatch(cell) and is_date(cell)
            ]
    return found


def _picked(columns: list[int], fields: Sequence[str], pick: Sequence[str]) -> list[int]:
    closes = [column for column in columns if not cannot_be_close(fields[column])]
    fitting = ([c for c in closes if match(wanted, fields[c]) is not None] for wanted in pick)
    return next(filter(None, fitting), [])
