"""Dates in any spelling, and the order of day and month."""

import datetime as dt
import functools
import re
from collections.abc import Iterable
from contextlib import suppress

from tranchery.tasks.ingest.cells.text import NeedsSettingError, plain, quoted, says_no_value

_FIRST, _LAST = dt.date(1970, 1, 1), dt.date(2150, 1, 1)
_EXCEL_EPOCH = dt.date(1899, 12, 30)
_MONTH_NAMES = (
    "january januar janvier enero gennaio",
    "february februar février fevrier febrero febbraio",
    "march märz mrz mars marzo",
    "april avril abril aprile",
    "may mai mayo maggio",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august août aout agosto",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember décembre decembre diciembre dicembre",
)
_TIME = re.compile(
    r"(?:t|,? |:)\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?([a-z]{1,4}|[-+][\d:]+)?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]? ")
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th)\b")
_YEAR_LAST = re.compile(r"(\d{1,2})[-/. ]+(\d{1,2})[-/. ]+(\d{4}|\d\d)")
_YEAR_FIRST = re.compile(
    r"(\d{4})(?:[-/._ 年]+(\d{1,2})[-/._ 月]+(\d{1,2})[.日]?|(\d\d)(\d\d)(?:\.0)?)"
)


@functools.lru_cache(maxsize=16_384)
def _bare(text: str) -> str:
    return _ORDINAL.sub("", _WEEKDAY.sub("", _TIME.sub("", plain(text).lstrip("'"))))


def date_order(texts: Iterable[str], stated: str | None) -> str | None:
    """`stated`, or the one order that the texts leave possible; None if they do not tell."""
    if stated:
        return stated
    pairs = [(int(m[1]), int(m[2])) for text in texts if (m := _YEAR_LAST.fullmatch(_bare(text)))]
    day_first, month_first = any(a > 12 >= b for a, b in pairs), any(b > 12 >= a for a, b in pairs)
    return None if day_first == month_first else "dmy" if day_first else "mdy"


def parse_date(text: str, order: str | None = None) -> dt.date | None:
    """The day as written: a time of day and its zone are dropped."""
    body = _bare(text)
    if not body or body == "nan" or says_no_value(body):
        return None
    day = None
    with suppress(OverflowError):
        day = _read(body, order)
    if day is None:
        in_order = f" in the order {order}" if order and _YEAR_LAST.fullmatch(body) else ""
        raise ValueError(f"{quoted(text)} is not a date{in_order}. Write it as 2025-11-19.")
    if not _FIRST <= day < _LAST:
        raise ValueError(f"{quoted(text)} is not between {_FIRST.year} and {_LAST.year}.")
    return day


def half_converted(texts: Iterable[str]) -> bool:
    """Whether a spreadsheet in another locale turned just the ambiguous texts into dates."""
    bodies = set(map(_bare, texts))
    days = [int(m[3]) for body in bodies if (m := _YEAR_FIRST.fullmatch(body)) and m[3]]
    return bool(days) and max(days) <= 12 and any(map(_YEAR_LAST.fullmatch, bodies))


def is_date(text: str) -> bool:
    try:
        return parse_date(text, date_order([text], None) or "dmy") is not None
    except ValueError:
        return False


def serial_date(text: str, day_zero: dt.date = _EXCEL_EPOCH) -> dt.date | None:
    """The date if the text is a spreadsheet's count of days, such as 45980."""
    found = re.fullmatch(r"(\d{5})([.,]\d+)?", text)
    return day_zero + dt.timedelta(int(found[1])) if found else None


def _read(body: str, order: str | None) -> dt.date | None:
    if found := _YEAR_FIRST.fullmatch(body):
        return calendar_day(found[1], found[2] or found[4], found[3] or found[5])
    if day := serial_date(body):
        return day
    if found := _YEAR_LAST.fullmatch(body):
        first, second, last = found.groups()
        if order == "ymd" and len(last) == 2:
            return calendar_day(first, second, last)
        day_first, month_first = (
            calendar_day(last, second, first),
            calendar_day(last, first, second),
        )
        if order in ("dmy", "mdy"):
            return day_first if order == "dmy" else month_first
        if day_first != month_first:
            raise NeedsSettingError(
                "the file's dates do not show whether day or month comes first. "
                "Give --date-order dmy or --date-order mdy.",
                option="--date-order",
                answers=("dmy", "mdy"),
            )
        return day_first
    return _read_named_month(re.findall(r"\d+|[^\W\d_]+", body))


def _read_named_month(words: list[str]) -> dt.date | None:
    numbers = [word for word in words if word.isdecimal()]
    if len(words) != 3 or len(numbers) != 2:
        return None
    month = next(word for word in words if not word.isdecimal())
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return calendar_day(year, month, day)


def calendar_day(year: str, month: str, day: str) -> dt.date | None:
    """`month` may be a name or its beginning. Two-digit years run from 1970 to 2069."""
    if not month.isdecimal():
        named = [
            number
            for number, names in enumerate(_MONTH_NAMES, 1)
            if len(month) >= 3 and any(name.startswith(month.casefold()) for name in names.split())
        ]
        month = str(named[0] if len(named) == 1 else 0)
    if len(year) not in (2, 4):
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    try:
        return dt.date(century + int(year), int(month), int(day))
    except ValueError:
        return None
