"""Scanning xls files. The record numbers are those of Microsoft's [MS-XLS]."""

import struct
from collections.abc import Iterable, Iterator

from tranchery.tasks.ingest.formats.workbook.compound import CompoundFile, Offsets
from tranchery.tasks.ingest.formats.workbook.scan import (
    DAY_ZERO_1904,
    SheetScan,
    WorkbookScan,
    error_text,
    percent_styles,
)

STREAMS = ("workbook", "book")
_END, _PASSWORD, _DATE_SYSTEM, _SHEET = 0x0A, 0x2F, 0x22, 0x85
_NUMBER_FORMAT, _STYLE = 0x41E, 0xE0
_FORMULA, _FORMULA_TEXT, _BOOLEAN_OR_ERROR, _NUMBERS_IN_A_ROW = 0x06, 0x207, 0x205, 0xBD
_SINGLE_CELLS = {0x203, 0x27E, 0xFD, 0x204, 0xD6, _FORMULA, _BOOLEAN_OR_ERROR}
_BLANK_CELL = (0x201).to_bytes(2, "little")
_EXCEL_97 = b"\x00\x06"


def scan(data: bytes) -> WorkbookScan:
    file = CompoundFile(data)
    stream = file.read(_stream_offsets(file))
    unicode = stream[4:6] == _EXCEL_97
    codes, format_ids, starts, day_zero = {}, [], {}, None
    for kind, _, body in _records(stream, 0):
        if kind == _PASSWORD:
            raise ValueError("it is encrypted")
        if kind == _DATE_SYSTEM and body[0]:
            day_zero = DAY_ZERO_1904
        elif kind == _NUMBER_FORMAT:
            codes[int.from_bytes(body[:2], "little")] = _text(body[4 if unicode else 3 :], unicode)
        elif kind == _STYLE:
            format_ids.append(int.from_bytes(body[2:4], "little"))
        elif kind == _SHEET:
            starts[_text(body[7:], unicode)] = int.from_bytes(body[:4], "little")
    styles, sheets = percent_styles(format_ids, codes), [SheetScan(name) for name in starts]
    for sheet in sheets:
        _scan_cells(_records(stream, starts[sheet.name]), styles, sheet)
    return WorkbookScan(sheets, day_zero)


def without_cells(data: bytes, places: Iterable[tuple[str, int]]) -> bytes:
    edited, in_file = bytearray(data), _stream_offsets(CompoundFile(data))
    for _, offset in places:
        edited[in_file[offset]], edited[in_file[offset + 1]] = _BLANK_CELL
    return bytes(edited)


def _stream_offsets(file: CompoundFile) -> Offsets:
    return file.offsets(next(name for name in STREAMS if name in file.streams))


def _records(stream: bytes, offset: int) -> Iterator[tuple[int, int, bytes]]:
    """Each record's kind, offset and body, up to the end of the sheet or of the common records."""
    while offset + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, offset)
        if kind == _END:
            return
        yield kind, offset, stream[offset + 4 : offset + 4 + size]
        offset += 4 + size


def _text(body: bytes, unicode: bool) -> str:
    """Since Excel 97, the first byte says whether a character takes one byte or two."""
    if not unicode:
        return body.decode("cp1252", "replace")
    return body[1:].decode("utf-16-le" if body[0] & 1 else "latin-1", "replace")


def _scan_cells(
    records: Iterable[tuple[int, int, bytes]], styles: set[int], sheet: SheetScan
) -> None:
    row = column = 0
    for kind, offset, body in records:
        if kind in _SINGLE_CELLS:
            row, column, style = struct.unpack_from("<HHH", body)
            sheet.add(row, column, offset, percent=style in styles)
            if kind == _BOOLEAN_OR_ERROR and body[7]:
                sheet.errors[row, column] = error_text(body[6])
            elif kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff":
                sheet.errors[row, column] = error_text(body[8])
        elif kind == _FORMULA_TEXT:
            sheet.add(row, column, offset)
        elif kind == _NUMBERS_IN_A_ROW:
            row, first = struct.unpack_from("<HH", body)
            for column, (style,) in enumerate(struct.iter_unpack("<H4x", body[4:-2]), first):
                sheet.add(row, column, offset, percent=style in styles)
