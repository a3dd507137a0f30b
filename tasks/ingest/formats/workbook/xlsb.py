"""Scanning xlsb files. The record numbers are those of Microsoft's [MS-XLSB]."""

import struct
from collections.abc import Iterable, Iterator

from tranchery.tasks.ingest.formats.workbook.parts import Parts
from tranchery.tasks.ingest.formats.workbook.scan import (
    DAY_ZERO_1904,
    SheetScan,
    WorkbookScan,
    error_text,
    percent_styles,
)

_ROW, _CELLS = 0, range(1, 12)
_SHORT_CELLS = range(12, 19)  # these state no column, and follow the cell before
_BLANK, _SHORT_BLANK, _ERRORS = 1, 12, (3, 11, 14)
_NUMBER_FORMAT, _STYLE, _CELL_STYLES_BEGIN = 44, 47, 617
_PROPERTIES, _SHEET = 153, 156


def scan(data: bytes) -> WorkbookScan:
    parts = Parts(data)
    targets, styles = parts.targets("workbook.bin"), _percent_styles(parts)
    sheets, day_zero = [], None
    for kind, _, body in _records(parts.read("xl/workbook.bin")):
        if kind == _PROPERTIES and body[0] & 1:
            day_zero = DAY_ZERO_1904
        elif kind == _SHEET and (link := _text(body[8:])) in targets:
            sheets.append(sheet := SheetScan(_text(body[12 + 2 * len(link) :]), targets[link]))
            _scan_cells(parts.read(sheet.part), styles, sheet)
    return WorkbookScan(sheets, day_zero)


def without_cells(data: bytes, places: Iterable[tuple[str, int]]) -> bytes:
    def make_blank(content: bytearray, offset: int) -> None:
        content[offset] = _SHORT_BLANK if content[offset] in _SHORT_CELLS else _BLANK

    return Parts(data).edited(places, make_blank)


def _records(content: bytes) -> Iterator[tuple[int, int, bytes]]:
    """Each record's kind, offset and body."""
    offset = 0
    while offset < len(content):
        kind, after_kind = _packed_number(content, offset)
        size, start = _packed_number(content, after_kind)
        yield kind, offset, content[start : start + size]
        offset = start + size


def _packed_number(content: bytes, offset: int) -> tuple[int, int]:
    """Seven bits to a byte, whose top bit says that another follows. Also gives the next offset."""
    number = 0
    for place in range(4):
        number |= (content[offset + place] & 0x7F) << 7 * place
        if content[offset + place] < 0x80:
            break
    return number, offset + place + 1


def _text(body: bytes) -> str:
    (length,) = struct.unpack_from("<I", body)
    return body[4 : 4 + 2 * length].decode("utf-16-le", errors="replace")


def _percent_styles(parts: Parts) -> set[int]:
    codes: dict[int, str] = {}
    format_ids: list[int] = []
    for kind, _, body in _records(parts.read("xl/styles.bin") if "xl/styles.bin" in parts else b""):
        if kind == _NUMBER_FORMAT:
            codes[int.from_bytes(body[:2], "little")] = _text(body[2:])
        elif kind == _CELL_STYLES_BEGIN:
            format_ids.clear()  # those so far were named styles, which no cell refers to
        elif kind == _STYLE:
            format_ids.append(int.from_bytes(body[2:4], "little"))
    return percent_styles(format_ids, codes)


def _scan_cells(content: bytes, styles: set[int], sheet: SheetScan) -> None:
    row = column = 0
    for kind, offset, body in _records(content):
        if kind == _ROW:
            row, column = int.from_bytes(body[:4], "little"), -1
        elif kind in _CELLS or kind in _SHORT_CELLS:
            column = int.from_bytes(body[:4], "little") if kind in _CELLS else column + 1
            style_and_value = body[4:] if kind in _CELLS else body
            if kind not in (_BLANK, _SHORT_BLANK):
                style = int.from_bytes(style_and_value[:3], "little")
                sheet.add(row, column, offset, percent=style in styles)
            if kind in _ERRORS:
                sheet.errors[row, column] = error_text(style_and_value[4])
