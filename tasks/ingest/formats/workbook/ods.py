"""Scanning OpenDocument spreadsheets."""

import datetime as dt
import html
import re
from collections.abc import Iterable
from itertools import product

from tranchery.tasks.ingest import limits
from tranchery.tasks.ingest.formats.workbook.parts import Parts, blank_out_element
from tranchery.tasks.ingest.formats.workbook.scan import SheetScan, WorkbookScan

_PART = "content.xml"
_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[\s/>])([^>]*)>")
_NAME = re.compile(rb'table:name="([^"]*)"')
_REPEATS = re.compile(rb'table:number-(?:rows|columns)-repeated="(\d+)"')
_DAY_ZERO = re.compile(rb'<table:null-date [^>]*date-value="(\d{4}-\d\d-\d\d)')


def scan(data: bytes) -> WorkbookScan:
    """Rows and cells have no addresses here, and each may stand for a run of equal ones."""
    xml, sheets = Parts(data).read(_PART), []
    rows = columns = range(0)
    for found in _TAG.finditer(xml):
        tag, attributes = found.groups()
        count = int(repeats[1]) if (repeats := _REPEATS.search(attributes)) else 1
        if tag == b"table":
            name = _NAME.search(attributes)
            sheets.append(SheetScan(html.unescape(name[1].decode()) if name else "", _PART))
            rows = range(0)
        elif tag == b"table-row":
            rows, columns = range(rows.stop, rows.stop + count), range(0)
        else:
            columns = range(columns.stop, columns.stop + count)
            if b"office:value-type=" in attributes:
                _add_cells(sheets[-1], rows, columns, found)
    stated = _DAY_ZERO.search(xml)
    return WorkbookScan(sheets, dt.date.fromisoformat(stated[1].decode()) if stated else None)


def without_cells(data: bytes, places: Iterable[tuple[str, int]]) -> bytes:
    return Parts(data).edited(set(places), blank_out_element)


def _add_cells(sheet: SheetScan, rows: range, columns: range, tag: re.Match[bytes]) -> None:
    if len(sheet.rows) + len(rows) * len(columns) > limits.WORKBOOK_CELLS:
        raise ValueError(f"it repeats cells past the limit of {limits.WORKBOOK_CELLS:,}")
    error = None
    if b'value-type="error"' in tag[2]:
        shown = re.search(rb"<text:p>(#[^<]*)<", tag.string[tag.end() : tag.end() + 200])
        error = shown[1].decode() if shown else "#VALUE!"
    for row, column in product(rows, columns):
        sheet.add(row, column, tag.start(), percent=b'value-type="percentage"' in tag[2])
        if error:
            sheet.errors[row, column] = error
