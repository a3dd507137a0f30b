"""The date in a file's name, and the patterns that fit the same name on another day."""

import datetime as dt
import glob
import re
from dataclasses import dataclass
from pathlib import PurePath

from tranchery.tasks.ingest.cells.dates import calendar_day

_PIECES = {"y": "{year}", "m": "{month}", "d": "{day}"}
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_YEAR = r"(?:19|20)\d\d"
# Three parts with the marks between them, and the orders in which such parts can stand.
_SPELLINGS = (
    (rf"({_YEAR})([-_. ])(\d\d?)(\2)(\d\d?)", ["ymd"]),
    (rf"(\d\d?)([-_. ])(\d\d?)(\2)({_YEAR}|\d\d)", ["dmy", "mdy", "ymd"]),
    (rf"({_YEAR})()(\d\d)()(\d\d)", ["ymd"]),
    (rf"(\d\d)()(\d\d)()({_YEAR}|\d\d)", ["dmy", "mdy", "ymd"]),
    (rf"({_YEAR})([-_. ]?)({_MONTH})([-_. ]?)(\d\d?)", ["ymd"]),
    (rf"(\d\d?)([-_. ]?)({_MONTH})([-_. ]?)({_YEAR}|\d\d)", ["dmy"]),
    (rf"({_MONTH})([-_. ]?)(\d\d?)([-_. ]|, )({_YEAR}|\d\d)", ["mdy"]),
)
_TIME_OF_DAY = r"[-_ T]?(?:[01]\d|2[0-3])(?:[-_.:h]?[0-5]\d){1,2}"
_FIRST_YEAR = 2000


@dataclass(frozen=True)
class DatedName:
    """One way to read a name. `template` is for the layout key file_name, `glob` for [layouts]."""

    date: dt.date
    order: str
    template: str
    glob: str


def dated_readings(name: str) -> list[DatedName]:
    """Every way to read a date in the name: 05_12_22 has three."""
    stem = PurePath(name).stem if re.search(r"\.[a-zA-Z]\w*$", name) else name
    readings: list[DatedName] = []
    for spelling, orders in _SPELLINGS:
        pattern = re.compile(rf"(?<!\d){spelling}(?P<time>{_TIME_OF_DAY})?(?!\d)", re.IGNORECASE)
        # Dates may overlap, as in "S9_05_12_22", so every start is tried.
        for found in filter(None, (pattern.match(stem, start) for start in range(len(stem)))):
            readings += filter(None, (_reading(found, order, name) for order in orders))
    return readings


def _reading(found: re.Match[str], order: str, name: str) -> DatedName | None:
    parts = dict(zip(order, found.group(1, 3, 5), strict=True))
    date = calendar_day(parts["y"], parts["m"], parts["d"]) if len(parts["d"]) < 3 else None
    if date is None or not _FIRST_YEAR <= date.year <= dt.date.today().year + 1:
        return None
    first, second, third = (_PIECES[letter] for letter in order)
    before, after = found.string[: found.start()], found.string[found.end() :]
    template = f"{first}{found[2]}{second}{found[4]}{third}{'*' if found['time'] else ''}"
    has_fixed_width = all(part.isdecimal() and len(part) > 1 for part in parts.values())
    if has_fixed_width:
        wildcards = re.sub(r"\d", "?", found[0])
    else:
        wildcards = ("[0-9]" if found[0][0].isdecimal() else "") + "*[0-9]"
    return DatedName(
        date,
        order,
        _literal(before) + template + _literal(after),
        glob.escape(before) + wildcards + glob.escape(name[found.end() :]),
    )


def _literal(text: str) -> str:
    """A template cannot hold a brace, so a wildcard stands for it."""
    return re.sub(r"[{}]", "*", text)


def name_glob(name: str) -> str:
    """The pattern for this file on any day."""
    readings = dated_readings(name)
    return readings[0].glob if readings else glob.escape(name)
