"""Warnings of columns that nothing was read from, and that may matter."""

import re
from collections.abc import Sequence

import numpy as np

from tranchery.tasks.ingest.cells.numbers import parse_numbers
from tranchery.tasks.ingest.cells.text import first_few, quoted, where_text
from tranchery.tasks.ingest.formats.sheet import Sheet
from tranchery.tasks.ingest.headers.column_map import ColumnMap
from tranchery.tasks.ingest.kinds import KINDS, TIER_HEADERS, stem

_SAMPLE_CELLS = 30
_MOST_NAMED = 40
_SUBORDINATED = re.compile(r"\s*(sub|jr|junior)", re.IGNORECASE)
_OVER_ROW_NUMBERS = ("", "unnamed: 0", "#", "no", "no.", "id", "ticker")


def unused_numbers(sheet: Sheet, column_maps: Sequence[ColumnMap]) -> str | None:
    """A warning of those that no part of the layout reads, or leaves out knowingly."""
    known = {c for column_map in column_maps for c in (*column_map.used, *column_map.passed_over)}
    first = min(column_maps, key=lambda column_map: column_map.row)
    start = 0 if sheet.header_apart else first.row + 1
    names = [
        quoted(header) if header else f"column {sheet.column_number(column)}"
        for column, header in enumerate(first.headers)
        if column not in known and _holds_numbers(sheet, column, start, header)
    ]
    if not names:
        return None
    return (
        f"the numbers in {first_few(names, _MOST_NAMED)} were not used. "
        "In `ingest`, --column reads a column, and --ignore leaves it out without this warning."
    )


def unused_tiers(sheet: Sheet, column_maps: Sequence[ColumnMap]) -> str | None:
    """A warning of subordinated quotes, which the store cannot tell from senior ones."""
    for column_map in (one for one in column_maps if one.kind is KINDS["cds_quotes"]):
        for column, header in enumerate(column_map.headers):
            if (
                stem(header) in TIER_HEADERS
                and column not in column_map.used
                and where_text(sheet.columns[column], _SUBORDINATED.match).any()
            ):
                return (
                    f"{quoted(header)} shows subordinated quotes, which are stored like senior "
                    "ones. To leave them out, give the senior tier with --where."
                )
    return None


def _holds_numbers(sheet: Sheet, column: int, start: int, header: str) -> bool:
    cells = sheet.columns[column][start:]
    sample = cells[:_SAMPLE_CELLS].drop_null()
    if len(sample) < _SAMPLE_CELLS // 2:
        sample = cells.drop_null()[:_SAMPLE_CELLS]
    if not len(sample):
        return False
    numbers = parse_numbers(sample, ".")
    values = numbers.values[~np.isnan(numbers.values)].tolist()
    # pandas and R write the rows' numbers in a first column.
    counts_rows = column == 0 and all(value.is_integer() for value in values)
    if not values or (counts_rows and header.casefold() in _OVER_ROW_NUMBERS):
        return False
    # Text above the first number is more of the header.
    return len(values) > int(numbers.bad[np.isnan(numbers.values).argmin() :].sum())
