"""Text for a terminal or a log, in which a user's text cannot act as a control code."""

import datetime as dt
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from numbers import Number
from typing import Any

_MOST_LISTED = 30
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def say(text: str) -> None:
    """Progress goes to standard error, so that standard output holds only the outcome."""
    print(printable(text), file=sys.stderr, flush=True)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Sequence[str]) -> str:
    """Names for a message, so that one finding can stand for many."""
    more = len(names) - _MOST_LISTED
    return "; ".join(names[:_MOST_LISTED]) + (f"; and {more} more" if more > 0 else "")


def table_lines(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> Iterator[str]:
    """Aligned columns, numbers to the right. Nothing is cut off or wrapped."""
    cells = [[cell_text(value) for value in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    numeric = [any(isinstance(row[i], Number) for row in rows) for i in range(len(header))]
    for row in cells:
        padded = (
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(row, widths, numeric, strict=True)
        )
        yield "  ".join(padded).rstrip()


def row_lines(rows: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    """`table_lines` for rows that name their columns."""
    return table_lines(list(rows[0]), [list(row.values()) for row in rows]) if rows else iter(())


def cell_text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, dt.datetime):
        return value.isoformat(" ", "seconds")
    return "" if value is None else printable(str(value).replace("\n", " "))
