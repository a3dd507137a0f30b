"""Columns whose headers hold fields, as "Spread_5Y" holds a tenor under "Spread_{tenor}"."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from tranchery.tasks.ingest.cells.dates import is_date
from tranchery.tasks.ingest.cells.labels import USUAL_YEARS
from tranchery.tasks.ingest.cells.numbers import UNIT_WORDS, Unit
from tranchery.tasks.ingest.cells.text import plain, says_no_value
from tranchery.tasks.ingest.formats.sheet import Sheet
from tranchery.tasks.ingest.headers.column_map import ColumnMap, Group, fitting, without
from tranchery.tasks.ingest.headers.price_fields import is_price_field, price_fields_among
from tranchery.tasks.ingest.headers.top_rows import cells_below
from tranchery.tasks.ingest.headers.wide_history import WideHistory, read_history
from tranchery.tasks.ingest.kinds import ANY_QUOTE, NAME_FIELDS, QUOTE_FIELDS, split_unit
from tranchery.tasks.ingest.layouts.patterns import is_expression, match, placeholders, specificity
from tranchery.tasks.spellings import identify_index

NOT_NAMES = "its headers are a share's Open, Close and so on, and not names"
_NUMBER = re.compile(r"nan|\W*\d[\d\W]*(e[-+]?\d+|bps?)?")
_CURVE_YEARS = {*USUAL_YEARS, 25, 40, 50}
_ONLY_YEARS = {5, 7, 10, 20, 30}  # unlike 3 or 6, these are no usual numbers of months


def map_patterns(sheet: Sheet, column_map: ColumnMap, free: Mapping[int, str]) -> None:
    """Gives the column map its groups, from the `free` columns that fit its part's patterns."""
    part, history = column_map.part, None
    if part.picks_fields:
        history = read_history(sheet, column_map.row, column_map.shared.get("date", 0), part.pick)
        free = _take_history(sheet, column_map, history)
    if part.only:
        free = {c: header for c, header in free.items() if _is_wanted(sheet, column_map, c)}
    column_map.groups = _group_columns(part.patterns, free)
    _name_bare_tenors(column_map.groups)
    if history and len(history.date_columns) > 1:
        column_map.shared.pop("date", None)
        for group in column_map.groups:
            group.columns["date"] = history.dates_of(group.first_column)
    _check_groups(column_map)


def _take_history(sheet: Sheet, column_map: ColumnMap, history: WideHistory) -> dict[int, str]:
    """Puts the names over their columns, and returns those that patterns may take."""
    if not _heads_dates(sheet, column_map, history):
        column_map.shared.pop("date", None)
        column_map.lack("date")
    column_map.row, column_map.full_headers = history.last_row, history.full_headers
    for column, name in history.names.items():
        column_map.headers[column] = name
    ignored = fitting(column_map.part.ignore, history.names)
    column_map.passed_over |= history.other_fields | history.date_columns | ignored
    return without(history.names, column_map.used | ignored)


def _heads_dates(sheet: Sheet, column_map: ColumnMap, history: WideHistory) -> bool:
    """Whether the row is a header above dates.

    With nothing below it, it may be the header of an empty file, unless it looks like data itself.
    """
    below = [cell for c in history.date_columns for cell in cells_below(sheet, history.last_row, c)]
    if below or sheet.header_apart:
        return sheet.header_apart or any(map(is_date, below))
    return not column_map.part.only and not any(h[:1].isdigit() for h in column_map.headers)


def _is_wanted(sheet: Sheet, column_map: ColumnMap, column: int) -> bool:
    """Whether the header fits `only`, and has a number below it. A title may fit, but has none."""
    header = column_map.headers[column]
    if all(_captures(template, header) is None for template in column_map.part.only):
        return False
    below = map(plain, cells_below(sheet, column_map.row, column))
    first = next((text for text in below if text.strip("()") not in UNIT_WORDS), "")
    return not first or says_no_value(first) or bool(_NUMBER.fullmatch(first))


def _group_columns(
    patterns: Mapping[str, Sequence[str]], headers: Mapping[int, str]
) -> list[Group]:
    """Columns whose headers give the same values. A repeated header starts a new group."""
    groups: dict[object, Group] = {}
    seen: Counter[object] = Counter()
    most_specific_first = sorted(
        ((name, template) for name, templates in patterns.items() for template in templates),
        key=lambda pair: -specificity(pair[1]),
    )
    for position, header in headers.items():
        for name, template in most_specific_first:
            if (captures := _captures(template, header)) is not None:
                said = frozenset((f, _meaning(f, text)) for f, text in captures.items())
                seen[said, name] += 1
                group = groups.setdefault((said, seen[said, name]), Group(captures=captures))
                group.columns[name] = position
                break
    return list(groups.values())


def _name_bare_tenors(groups: Sequence[Group]) -> None:
    """Adds "Y" to headers such as 1, 3, 5 and 10, if together they can only be years.

    A rate's bare 3 may be months, but a curve in months has no 5, 7 or 10 unless it has a 12.
    """
    bare = [g.captures for g in groups if re.fullmatch(r"\d+(\.\d+)?", g.captures.get("tenor", ""))]
    counts = {float(captures["tenor"]) for captures in bare}
    if counts & _ONLY_YEARS and counts <= _CURVE_YEARS:
        for captures in bare:
            captures["tenor"] += "Y"


def _meaning(name: str, text: str) -> object:
    """What a header's field is compared by, so that two tickers of one index form one group."""
    return (name == "index_name" and identify_index(text)) or plain(text)


def _captures(template: str, header: str) -> dict[str, str] | None:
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


def _check_groups(column_map: ColumnMap) -> None:
    groups, problems, patterns = column_map.groups, column_map.problems, column_map.part.patterns
    names = {group.captures.get(name) for group in groups for name in NAME_FIELDS}
    if names & price_fields_among(column_map.headers):
        problems.append(NOT_NAMES)
    # An index is quoted by spread or by price, and a history may hold either or both.
    either = {"spread_bp", "price_pct"}
    found = column_map.fields | (either if either & column_map.fields else set())
    for name in (name for name in patterns if name not in found):
        problems.append(f"no header fits {' or '.join(map(repr, patterns[name]))}")
    if len(groups) > 1 and patterns.keys() & ANY_QUOTE:
        for name in column_map.shared.keys() & QUOTE_FIELDS:
            header = column_map.headers[column_map.shared[name]]
            problems.append(f"{header!r} cannot be the {name} of all {len(groups)} quotes in a row")
