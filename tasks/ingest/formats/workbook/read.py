"""A workbook's sheets."""

import datetime as dt
import io
from decimal import Decimal

import pyarrow as pa
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest.cells.text import TRUE_NUMBER
from tranchery.tasks.ingest.formats.far_cells import note_strays
from tranchery.tasks.ingest.formats.sheet import HEADER_SEARCH_ROWS, Sheet, to_columns
from tranchery.tasks.ingest.formats.workbook import compound, ods, xls, xlsb, xlsx
from tranchery.tasks.ingest.formats.workbook.parts import Parts
from tranchery.tasks.ingest.formats.workbook.scan import SheetScan, stray_cells

_BY_MAIN_PART = {"xl/workbook.xml": xlsx, "xl/workbook.bin": xlsb, "content.xml": ods}
MAIN_PARTS = set(_BY_MAIN_PART)


def read_workbook(data: bytes, label: str) -> list[Sheet]:
    """The visible worksheets that hold anything."""
    if data.startswith(compound.SIGNATURE):
        _check_is_xls(data, label)
        scanner = xls
    else:
        parts = Parts(data)
        scanner = next(scanner for part, scanner in _BY_MAIN_PART.items() if part in parts)
    scan = scanner.scan(data)
    scans: dict[str, SheetScan] = {sheet.name: sheet for sheet in scan.sheets}
    strays = {name: stray_cells(own, f"{label}, sheet {name}") for name, own in scans.items()}
    places = [(own.part, own.offsets[cell]) for name, own in scans.items() for cell in strays[name]]
    workbook = CalamineWorkbook.from_filelike(
        io.BytesIO(scanner.without_cells(data, places) if places else data)
    )
    names = [
        sheet.name
        for sheet in workbook.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    ]
    sheets = []
    for name in names:
        own = scans.get(name, SheetScan(name))
        rows = _rows(workbook.get_sheet_by_name(name), own)
        sheet = Sheet(
            label=f"{label}, sheet {name}" if len(names) > 1 else label,
            top=rows[:HEADER_SEARCH_ROWS],
            columns=[pa.chunked_array([column]) for column in to_columns(rows)],
            name=name,
            notes=note_strays(list(dict.fromkeys(map(own.address, strays.get(name, []))))),
            day_zero=scan.day_zero,
        )
        sheets += [sheet] if sheet.columns else []
    return sheets


def _check_is_xls(data: bytes, label: str) -> None:
    streams = compound.CompoundFile(data).streams
    if "encryptedpackage" in streams:
        raise InputError(f"{label}: the workbook has a password. Save a copy without one.")
    if not any(name in streams for name in xls.STREAMS):
        raise InputError(
            f"{label}: this is an Office file but no workbook, perhaps a Word document or an "
            "Outlook message. Save its table or attachment as CSV or xlsx."
        )


def _rows(sheet: CalamineSheet, scan: SheetScan) -> list[list[str]]:
    values = sheet.to_python(skip_empty_area=False)
    rows = [[_text(value) for value in row] for row in values]
    for row, column in scan.percent:
        if row < len(rows) and column < len(rows[row]):
            value = values[row][column]
            if isinstance(value, int | float):
                rows[row][column] = f"{Decimal(repr(value)).scaleb(2):f}{TRUE_NUMBER}%"
    for (row, column), error in scan.errors.items():
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = error
    return rows


def _text(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{value!r}{TRUE_NUMBER}"
    return value.isoformat() if isinstance(value, dt.date) else str(value)
