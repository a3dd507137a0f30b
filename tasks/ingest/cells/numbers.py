"""Numbers in any locale, with their units."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tranchery.pricing.arrays import Array
from tranchery.tasks.ingest.cells.text import (
    TRUE_NUMBER,
    Cells,
    Mask,
    NeedsSettingError,
    distinct,
    plain,
    quoted,
    says_no_value,
)


class Unit(IntEnum):
    """The power of ten by which a value in the unit exceeds the same value as a decimal."""

    UNSTATED = -1
    DECIMAL = 0
    PERCENT = 2
    BP = 4


UNIT_WORDS = {
    **dict.fromkeys(("%", "pct", "percent", "pt", "pts", "points"), Unit.PERCENT),
    **dict.fromkeys(("bp", "bps", "pb", "basis points"), Unit.BP),
    **dict.fromkeys(("decimal", "fraction"), Unit.DECIMAL),
}
_SUFFIX = re.compile(rf" ?({'|'.join(UNIT_WORDS)})\.?(?=\)?$)")
_MONEY = re.compile(r" ?([$€£¥]|usd|eur|gbp|jpy|chf) ?")
_MIXED_FRACTION = re.compile(r"(-?)(\d{1,3}) ([13579]|[123][13579])/(2|4|8|16|32)")  # 107 3/8
# In these two patterns, D stands for the decimal mark and T for the thousands separator.
# _SHOWS finds what can be read in only one way, such as 1,234.5 or 0.5. _FORM fits any number.
_SHOWS = r"T\d{3}D|D(\d{1,2}|\d{4,})($|[^\d.,])|(^|[^\d.,])0?D\d|\d{4}D\d|T\d{3}T\d|[ ']\d{3}D"
_FORM = r"[-+]?(\d{1,3}([T ']\d{3})+|\d*)(D\d*)?(e[-+]?\d+)?"


def _for_marks(pattern: str) -> dict[str, str]:
    """The pattern for each decimal mark D, with its thousands separator T."""
    return {
        d: pattern.replace("D", f"[{d}]").replace("T", t) for d, t in ((".", ","), (",", r"\."))
    }


_SHOWS_MARK, _FORMS = _for_marks(_SHOWS), _for_marks(_FORM)


@dataclass(frozen=True)
class Numbers:
    """`values` is NaN where there is none. Units are those written in the cells."""

    values: Array
    units: NDArray[np.int8]
    bad: Mask


def decimal_mark(columns: Sequence[Cells], stated: str | None, separator: str | None) -> str | None:
    """How to read 1.234 and 1,234, as the sheet's other numbers show; None if nothing tells."""
    texts = [column for column in columns if column.type == pa.string()]
    commas = any(pc.any(pc.match_substring(column, ",")).as_py() for column in texts)
    if not commas and (separator == "," or (stated != "," and separator != ";")):
        return "."
    typed = [column.filter(pc.invert(pc.match_substring(column, TRUE_NUMBER))) for column in texts]
    shown = [
        mark
        for mark, pattern in _SHOWS_MARK.items()
        if any(pc.any(pc.match_substring_regex(column, pattern)).as_py() for column in typed)
    ]
    return shown[0] if len(shown) == 1 else stated


def parse_number(text: str, mark: str | None = ".", *, money: bool = False) -> tuple[float, Unit]:
    """NaN for an empty cell, and for one that says there is no value."""
    body, unit = plain(text).replace("’", "'").lstrip("'"), Unit.UNSTATED
    if not body or body == "nan" or says_no_value(body):
        return math.nan, unit
    if money:
        body = _MONEY.sub("", body)
    elif suffix := _SUFFIX.search(body):
        body, unit = _SUFFIX.sub("", body), UNIT_WORDS[suffix[1]]
    # (7.27), 7.27- and "- 7.27" are negative.
    body = re.sub(r"^\( ?(.*?) ?\)$|^([\d.,]+)-$|^- (.*)", r"-\1\2\3", body)
    if mixed := _MIXED_FRACTION.fullmatch(body):
        sign, whole, above, below = mixed.groups()
        return (-1 if sign else 1) * (int(whole) + int(above) / int(below)), unit
    if TRUE_NUMBER in text:
        mark = "."
    else:
        mark = next((m for m, shows in _SHOWS_MARK.items() if re.search(shows, body)), mark)
    readings = {_read(body, candidate) for candidate in mark or ".,"} - {None}
    if len(readings) > 1:
        raise NeedsSettingError(
            f"{quoted(text)} may have a decimal mark or a thousands separator. "
            "Give --decimal . or --decimal , to say which mark is the decimal one.",
            option="--decimal",
            answers=(".", ","),
        )
    if not readings or (value := readings.pop()) is None or not math.isfinite(value):
        raise ValueError(f"{quoted(text)} is not a number.")
    return value, unit


def _read(body: str, mark: str) -> float | None:
    if not re.fullmatch(_FORMS[mark], body):
        return None
    try:
        return float(re.sub(rf"[^\de+\-{mark}]", "", body).replace(",", "."))
    except ValueError:
        return None


def parse_numbers(cells: Cells, mark: str | None, *, money: bool = False) -> Numbers:
    """Arrow converts the plain numbers; the distinct others are parsed one by one."""
    values = _plain_numbers(cells, mark)
    units = np.full(len(values), Unit.UNSTATED, np.int8)
    bad = np.zeros(len(values), bool)
    rest = np.flatnonzero(~np.isfinite(values) & np.asarray(cells.is_valid()))
    if len(rest):
        texts, codes = distinct(cells.take(rest))
        parsed = np.array([_attempt(text, mark, money) for text in texts]).T
        values[rest], units[rest], bad[rest] = (part[codes] for part in parsed)
    return Numbers(values, units, bad)


def _attempt(text: str, mark: str | None, money: bool) -> tuple[float, int, bool]:
    try:
        value, unit = parse_number(text, mark, money=money)
    except ValueError:
        return math.nan, Unit.UNSTATED, True
    return value, unit, False


def _plain_numbers(cells: Cells, mark: str | None) -> Array:
    if mark == "." or pa.types.is_floating(cells.type):
        try:
            return np.require(cells.cast(pa.float64()), requirements=["W", "E"])
        except pa.ArrowInvalid:
            pass
    # Three decimals are left to `parse_number` unless the point is known to be the mark.
    decimals = r"\d+" if mark == "." else r"(\d{1,2}|\d{4,})"
    simple = pc.match_substring_regex(cells, rf"^ *-?\d+(\.{decimals}|\.\d+{TRUE_NUMBER})? *$")
    bare = pc.utf8_trim(pc.if_else(simple, cells, None), f" {TRUE_NUMBER}")
    return np.require(bare.cast(pa.float64()), requirements=["W", "E"])


def rounded(values: Array) -> Array:
    """To 15 digits, so that arithmetic gives the double that parsing the decimal text would."""
    with np.errstate(divide="ignore", invalid="ignore"):
        digits = np.nan_to_num(14 - np.floor(np.log10(np.abs(values))))
    scale = 10.0 ** np.clip(digits, 0, 22)
    return np.round(values * scale) / scale


def converted(values: Array, units: NDArray[np.int8], wanted: NDArray[np.int8] | Unit) -> Array:
    """In the `wanted` unit, which a value without a unit of its own is taken to have."""
    moved = np.flatnonzero((units != int(Unit.UNSTATED)) & (units != np.asarray(wanted, np.int8)))
    if len(moved):
        values, shift = values.copy(), np.broadcast_to(wanted, len(values))[moved] - units[moved]
        with np.errstate(over="ignore", invalid="ignore"):
            values[moved] = rounded(values[moved] * 10.0 ** shift.astype(float))
    return values
