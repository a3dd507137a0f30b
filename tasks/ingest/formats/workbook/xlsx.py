"""Scanning xlsx and xlsm files (ECMA-376)."""

import functools
import re
from collections.abc import Iterable

from tranchery.tasks.ingest.formats.safe_xml import parse_xml
from tranchery.tasks.ingest.formats.workbook.parts import Parts, blank_out_element
from tranchery.tasks.ingest.formats.workbook.scan import (
    DAY_ZERO_1904,
    SheetScan,
    WorkbookScan,
    percent_styles,
)

_ROW_OR_CELL = re.compile(
    rb"<(?:\w+:)?(?P<tag>c|row)(?=[\s/>])"
    rb"""(?:(?=[^>]*?\sr=["'](?P<letters>[A-Z]*)(?P<number>\d+))|)"""
    rb"(?P<attributes>[^>]*)>(?P<closed></)?"
)


def scan(data: bytes) -> WorkbookScan:
    parts = Parts(data)
    workbook, targets = parse_xml(parts.read("xl/workbook.xml")), parts.targets("workbook.xml")
    styles, sheets = _percent_styles(parts), []
    for entry in workbook.iterfind("{*}sheets/{*}sheet"):
        if link := next((value for key, value in entry.items() if key.endswith("}id")), None):
            sheets.append(sheet := SheetScan(entry.get("name", ""), targets[link]))
            _scan_cells(parts.read(sheet.part), styles, sheet)
    systems = {entry.get("date1904") for entry in workbook.iterfind("{*}workbookPr")}
    return WorkbookScan(sheets, DAY_ZERO_1904 if systems & {"1", "true"} else None)


def without_cells(data: bytes, places: Iterable[tuple[str, int]]) -> bytes:
    return Parts(data).edited(places, blank_out_element)


def _percent_styles(parts: Parts) -> set[int]:
    if "xl/styles.xml" not in parts:
        return set()
    styles = parse_xml(parts.read("xl/styles.xml"))
    codes = {
        int(entry.get("numFmtId", 0)): entry.get("formatCode", "")
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    used = styles.iterfind("{*}cellXfs/{*}xf")
    return percent_styles((int(style.get("numFmtId", 0)) for style in used), codes)


def _scan_cells(xml: bytes, styles: set[int], sheet: SheetScan) -> None:
    """A row or cell without an address follows the one before."""
    percent = [b' s="%d"' % style for style in styles]
    row = column = -1
    for found in _ROW_OR_CELL.finditer(xml):
        tag, letters, number, attributes, closed = found.groups()
        if tag == b"row":
            row, column = int(number) - 1 if number else row + 1, -1
            continue
        row, column = (int(number) - 1, _column(letters)) if letters else (row, column + 1)
        if closed or attributes.endswith(b"/"):
            continue
        is_percent = bool(percent) and any(style in attributes for style in percent)
        sheet.add(row, column, found.start(), percent=is_percent)
        if b't="e"' in attributes:
            error = re.search(rb">(#[^<]*)<", xml[found.end() : found.end() + 2000])
            sheet.errors[row, column] = error[1].decode() if error else "#ERROR"


@functools.lru_cache(maxsize=16_384)
def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1])) - 1
