"""Columns whose headers hold fields, as "Spread_5Y" holds a tenor under "Spread_{tenor}"."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from tranchery.tasks.ingest.cells.dates import is_date
from tranchery.tasks.ingest.cells.numbers import Unit
from tranchery.tasks.ingest.cells.text import plain, says_no_value
from tranchery.tasks.ingest.kinds import NAME_FIELDS, split_unit
from tranchery.tasks.ingest.layouts.patterns import is_expression, match, placeholders, specificity
from tranchery.tasks.ingest.parse.wide_history import is_price_field
from tranchery.tasks.spellings import identify_index

_USUAL_YEARS = {*range(1, 11), 15, 20, 25, 30, 40, 50}
_ONLY_YEARS = {5, 7, 10, 20, 30}


@dataclass
class Group:
    """Columns that give one record per row, and what their headers say of it (tenor 5Y)."""

    columns: dict[str, int] = field(default_factory=dict)
    captures: dict[str, str] = field(default_factory=dict)

    @property
    def first_column(self) -> int:
        return next(iter(self.columns.values()))


def group_columns(patterns: Mapping[str, Sequence[str]], headers: Mapping[int, str]) -> list[Group]:
    """Columns whose headers give the same values. A repeated header starts a new group."""
    groups: dict[object, Group] = {}
    seen: Counter[object] = Counter()
    most_specific_first = sorted(
        ((name, template) for name, templates in patterns.items() for template in templates),
        key=lambda pair: -specificity(pair[1]),
    )
    for position, header in headers.items():
        for name, template in most_specific_first:
            if (captures := header_captures(template, header)) is not None:
                said = frozenset((f, _meaning(f, text)) for f, text in captures.items())
                seen[said, name] += 1
                group = groups.setdefault((said, seen[said, name]), Group(captures=captures))
                group.columns[name] = position
                break
    return list(groups.values())


def name_bare_tenors(groups: Sequence[Group]) -> None:
    """A rate's bare 3 may be months, but curves in months have no 5, 7 or 10 without a 12."""
    bare = [group.captures for group in groups if group.captures.get("tenor", "").isdecimal()]
    counts = {int(captures["tenor"]) for captures in bare}
    if counts & _ONLY_YEARS and counts <= _USUAL_YEARS:
        for captures in bare:
            captures["tenor"] += "Y"


def _meaning(name: str, text: str) -> object:
    """An index's spread and its price may stand under different tickers."""
    return (name == "index_name" and identify_index(text)) or plain(text)


def header_captures(template: str, header: str) -> dict[str, str] | None:
    """As `match`, but a unit may end the header, and a date, an error or Volume is no name."""
    if says_no_value(header) and header.startswith("#"):
        return None
    bare, unit = split_unit(header)
    text = header
    names_unit = "(" in template and not is_expression(template)
    if unit != Unit.UNSTATED and header.endswith((")", "]")) and not names_unit:
        text = re.sub(r" ?[(\[][^(\[]*$", "", header)
    captures = match(template, text)
    if captures is None and unit != Unit.UNSTATED:
        captures = match(template, text[: len(bare)])
    if captures is None or any(is_price_field(captures.get(f, "")) for f in NAME_FIELDS):
        return None
    if "date" not in placeholders(template) and is_date(header) and not header.isdecimal():
        return None
    return captures
