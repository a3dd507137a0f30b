"""Patterns for headers, sheet names and file names, such as "Spread_{tenor}"."""

import functools
import math
import re

from tranchery.tasks.ingest.cells.dates import calendar_day
from tranchery.tasks.ingest.cells.labels import TRANCHE_PATTERN
from tranchery.tasks.ingest.cells.text import tidy
from tranchery.tasks.ingest.kinds import FIELDS

_NUMBER = r"(?<![\d.])\d+(?:[.,]\d+)?"
_PATTERNS = {
    "tenor": rf"{_NUMBER} ?(?:[ymwd][a-z]*)?",
    "tranche": rf"(?<![\d.]){TRANCHE_PATTERN}|index",
    "tenor_years": _NUMBER,
    "tenor_months": _NUMBER,
    "attach_pct": _NUMBER,
    "detach_pct": _NUMBER,
    "series": r"(?<!\d)\d+",
    "date": r"(?<!\d)(?:\d{8}|\d{1,4}[-/. ]?(?:[a-z]{3,9}|(?<!\d)\d\d?(?!\d))[-/. ]?\d{1,4})(?!\d)",
    "year": r"\d{4}|\d\d",
    "month": r"\d\d?|[a-z]{3,9}",
    "day": r"\d\d?",
}
_DATE_PARTS = ("year", "month", "day")
# With no mark between the parts, a month or day of one digit would let 200415 be 5 January 2004.
_DATE_PARTS_TOUCH = re.compile(r"\{(year|month|day)\}\{(year|month|day)\}")
_TOUCHING = {"month": r"\d\d|[a-z]{3,9}", "day": r"\d\d|(?<!\d)\d(?!\d)"}
_TENOR_UNITS = {"tenor_years": "Y", "tenor_months": "M"}
_TOKEN = re.compile(r"\{(\w*)\}|[ _]+|.")
# The unit in "{tenor}M" belongs to the tenor.
_TENOR_WITH_UNIT = re.compile(
    r"\{tenor\}[ _]?(y|yrs?|years?|m|mos?|months?)(?![a-z])", re.IGNORECASE
)


def is_expression(template: str) -> bool:
    """Whether the pattern is a regular expression, which stands between slashes."""
    return len(template) > 2 and template[0] == template[-1] == "/"


def is_literal(template: str) -> bool:
    return not is_expression(template) and "*" not in template and "{" not in template


def specificity(template: str) -> float:
    """The amount of fixed text. A regular expression counts as more than any."""
    return math.inf if is_expression(template) else len(re.sub(r"\{\w*\}|\*", "", template))


@functools.lru_cache(maxsize=256)
def placeholders(template: str) -> tuple[str, ...]:
    """The fields that a template yields. Raises ValueError for a template that makes no sense."""
    expression = is_expression(template)
    names = (
        list(_compiled(template).groupindex) if expression else re.findall(r"\{(\w*)\}", template)
    )
    names = ["tenor" if name in _TENOR_UNITS else name for name in names]
    for name in names:
        if name not in (*FIELDS, *_DATE_PARTS) or names.count(name) > 1:
            raise ValueError(f"{{{name}}} in {template!r} is not a field, or stands there twice.")
    parts = [name for name in names if name in _DATE_PARTS]
    if 0 < len(parts) < 3:
        raise ValueError(f"{template!r} needs all of {{year}}, {{month}} and {{day}}.")
    return (*(name for name in names if name not in parts), *(["date"] if parts else []))


@functools.lru_cache(maxsize=256)
def _compiled(template: str) -> re.Pattern[str]:
    patterns = _PATTERNS | (_TOUCHING if _DATE_PARTS_TOUCH.search(template) else {})

    def translate(token: re.Match[str]) -> str:
        if token[1]:
            return f"(?P<{token[1]}>{patterns.get(token[1], '.+?')})"
        if token[0] == "*":
            return ".*?"
        return "[ _]+" if token[0][0] in " _" else re.escape(token[0])

    expression = (
        template[1:-1] if is_expression(template) else _TOKEN.sub(translate, tidy(template))
    )
    try:
        return re.compile(expression, re.IGNORECASE)
    except re.error as error:
        raise ValueError(f"{template!r} is not a regular expression: {error}.") from None


def match(template: str, text: str) -> dict[str, str] | None:
    """The text of each placeholder, or None. Case is ignored, and a space is an underscore."""
    found = _compiled(template).fullmatch(tidy(text))
    if found is None:
        return None
    captures = {name: text for name, text in found.groupdict().items() if text is not None}
    for name in captures.keys() & _TENOR_UNITS:
        captures["tenor"] = captures.pop(name) + _TENOR_UNITS[name]
    if (unit := _TENOR_WITH_UNIT.search(template)) and captures["tenor"][-1].isdigit():
        captures["tenor"] += unit[1]
    if captures.keys() >= set(_DATE_PARTS):
        day = calendar_day(*(captures.pop(part) for part in _DATE_PARTS))
        if day is None:
            return None
        captures["date"] = day.isoformat()
    return captures
