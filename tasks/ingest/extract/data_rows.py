"""Which rows below a header hold data."""

import re
from dataclasses import dataclass

import numpy as np

from tranchery.tasks.ingest.cells.dates import is_date
from tranchery.tasks.ingest.cells.numbers import UNIT_WORDS, Unit
from tranchery.tasks.ingest.cells.text import plain, quoted
from tranchery.tasks.ingest.formats.sheet import Sheet
from tranchery.tasks.ingest.headers.column_map import ColumnMap
from tranchery.tasks.ingest.headers.price_fields import BLOOMBERG_FIELD
from tranchery.tasks.ingest.kinds import split_unit
from tranchery.tasks.ingest.problem_log import MOST_LISTED, ProblemLog

# What may stand between a header and its data: a rule, field, currency, type or date format.
_UNDER_HEADER = re.compile(
    rf"-*|:?-+:?|{BLOOMBERG_FIELD.pattern}|dates?|usd|eur|gbp|jpy|[$€£¥]|years?|text"
    r"|[dmy]{2,4}[-/.][dmy]{2,3}[-/.][dmy]{2,4}"
)
_ROW_LABELS = ("code", "currency")
_SUMMARY = re.compile(r"(grand |sub)?totals?:?|summe?:?|average:?|mean:?")
_FREE_TEXT = ("name", "ticker", "tranche", "source")
_MOST_FOOTNOTES = 20


@dataclass(frozen=True)
class DataRows:
    """The data lies in rows `start` to `stop`. `units` has each column's, as its header states."""

    start: int
    stop: int
    units: list[Unit]


def find_data_rows(sheet: Sheet, column_map: ColumnMap, problem_log: ProblemLog) -> DataRows:
    units = [split_unit(header)[1] for header in column_map.headers]
    for group in column_map.groups:
        for column in group.columns.values():
            # The % of "0-3%" and the PT of "Telkom PT" are not the column's unit.
            if plain(column_map.headers[column]).endswith(
                tuple(map(plain, group.captures.values()))
            ):
                units[column] = Unit.UNSTATED
    if sheet.header_apart:
        return DataRows(0, sheet.height, units)
    start = column_map.row + 1
    while start < len(sheet.top) and _continues_header(words := _words(sheet, start), column_map):
        for column, word in enumerate(words):
            units[column] = UNIT_WORDS.get(word, units[column])
        start += 1
    stop = _before_footnotes(sheet, column_map, start, problem_log)
    if sheet.widths is not None and stop > start:
        _check_widths(sheet, sheet.widths, column_map, DataRows(start, stop, units), problem_log)
    return DataRows(start, stop, units)


def _words(sheet: Sheet, row: int) -> list[str]:
    return [plain(cell).strip("()[]") for cell in sheet.top[row]]


def _continues_header(words: list[str], column_map: ColumnMap) -> bool:
    """A row of units or field names, or one that says Code or Currency in place of a date."""
    if dict(enumerate(words)).get(column_map.shared.get("date", -1)) in _ROW_LABELS:
        return True
    used = (word for column, word in enumerate(words) if column in column_map.used)
    return all(word in UNIT_WORDS or _UNDER_HEADER.fullmatch(word) for word in used)


def _before_footnotes(
    sheet: Sheet, column_map: ColumnMap, start: int, problem_log: ProblemLog
) -> int:
    """Totals and notes are known by a first cell that cannot begin a row of data."""
    free_text = {column_map.shared.get(name) for name in _FREE_TEXT}
    stop = sheet.height
    while stop > max(start, sheet.height - _MOST_FOOTNOTES):
        cells = [(c, text) for c, text in enumerate(sheet.row(stop - 1)) if plain(text)]
        if cells:
            column, text = cells[0]
            lone_words = len(cells) == 1 and not plain(text)[0].isdigit() and not is_date(text)
            dated = column == column_map.shared.get("date") or column not in column_map.used
            note = lone_words and (dated or ":" in text or not text.strip("`~-=* "))
            if not (note or (_SUMMARY.fullmatch(plain(text)) and column not in free_text)):
                break
            place = f"{sheet.label}, row {sheet.row_number(stop - 1)}"
            problem_log.warn(f"{place}: {quoted(text)} is not data and was left out.")
        stop -= 1
    return stop


def _check_widths(
    sheet: Sheet,
    widths: np.ndarray,
    column_map: ColumnMap,
    data_rows: DataRows,
    problem_log: ProblemLog,
) -> None:
    """A separator too many or too few moves every later cell into the wrong column."""
    header_width, own = int(widths[column_map.row]), widths[data_rows.start : data_rows.stop]
    if (own == header_width).all():
        return
    filled = np.zeros(len(own), bool)
    for column in sheet.columns[1:]:
        filled |= np.asarray(column[data_rows.start : data_rows.stop].is_valid())
    long = filled & (own > max(header_width, own[filled].min(initial=2**30)))
    for column in sheet.columns[header_width:]:
        long |= np.asarray(column[data_rows.start : data_rows.stop].is_valid())
    for row in np.flatnonzero(long)[:MOST_LISTED]:
        cause = (
            f": it has {own[row]} cells and the header has {header_width}. "
            f"Put a cell that holds {sheet.separator!r} in quotation marks."
        )
        problem_log.fault(sheet.label, sheet.row_number(data_rows.start + int(row)), cause)
    if len(short := np.flatnonzero(filled & (own <= max(column_map.used)))):
        first = sheet.row_number(data_rows.start + int(short[0]))
        problem_log.warn(
            f"{sheet.label}, row {first}: fewer cells than the header; "
            f"the last ones were taken as blank ({len(short):,} in all)."
        )
