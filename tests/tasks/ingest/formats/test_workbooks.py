"""Every workbook format gives the same rows, whoever wrote it."""

import datetime as dt
import io
import random
import re
import zipfile
from pathlib import Path

import openpyxl
import pytest

from tests.tasks.ingest.conftest import TRANCHES, Reading, workbook
from tests.tasks.ingest.formats.test_saved_forms import CELLS, zipped
from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest.formats.unpack import Member

FOLDER = Path(__file__).parents[3] / "data" / "workbooks"
SAVED = sorted(path.name for path in FOLDER.iterdir() if path.suffix != ".md")


def with_cells(**cells):
    book = openpyxl.load_workbook(io.BytesIO(workbook(Quotes=CELLS)))
    for address, value in cells.items():
        book.active[address] = value
    book.save(data := io.BytesIO())
    return data.getvalue()


@pytest.mark.parametrize("name", SAVED)
def test_a_saved_workbook(name):
    data = (FOLDER / name).read_bytes()
    (sheet,) = Member(name, name, data).sheets(None, None)
    assert len(sheet.columns) == 11
    assert "xlwt" in name or sheet.row(4)[7] == "#N/A"
    reading = Reading(data, name)
    assert reading.rows == Reading(TRANCHES).rows, reading.refusal
    assert bool(re.search("XFD1500|IV65536", reading.warnings)) == ("stray" in name)


@pytest.mark.parametrize("strays", [["XFD1500"], ["A1048576"], ["XFD1048576"], ["XFC7", "C90000"]])
def test_stray_cells_are_named_and_left_out(strays):
    reading = Reading(with_cells(**dict.fromkeys(strays, 1)))
    assert reading.rows == Reading(TRANCHES).rows
    assert f"far from the table: {', '.join(strays)}." in reading.warnings


def test_a_far_row_of_data_is_no_stray():
    row = [*CELLS[3][:4], 15, 100, "spread_bp", 20]
    reading = Reading(with_cells(**{f"{c}12000": v for c, v in zip("ABCDEFGH", row, strict=True)}))
    assert reading.pick("tranche_quotes", "detach_pct") == [3, 7, 15, 100]


def test_a_vast_empty_sheet_is_refused_by_its_far_cells():
    assert "across to XFD1500" in Reading(with_cells(XFC1500=1, XFD1500=2)).refusal


def test_cells_without_addresses_keep_their_formats():
    rows = [CELLS[0], [*CELLS[1][:7], 0.28125, *CELLS[1][8:]]]
    archive = zipfile.ZipFile(io.BytesIO(workbook({"H2": "0.0%"}, Quotes=rows)))
    parts = {name: re.sub(rb' r="\w+"', b"", archive.read(name)) for name in archive.namelist()}
    assert Reading(zipped(**parts)).pick("tranche_quotes", "mid") == [28.125]


@pytest.mark.parametrize("name", ["libreoffice.xls", "libreoffice.ods", "sheetjs.xlsb"])
def test_a_workbook_that_is_cut_short_is_refused(name):
    data = (FOLDER / name).read_bytes()
    for length in random.Random(1).sample(range(8, len(data) - 600), 10):
        with pytest.raises(InputError, match="damaged"):
            Member(name, name, data[:length]).sheets(None, None)


def test_only_dates_are_counted_from_1904():
    book = openpyxl.Workbook()
    book.epoch = dt.datetime(1904, 1, 1)
    book.active.append(["name", "tenor", "when", "spread"])
    book.active.append(["Alder", "5Y", 44518, 10_500])
    book.save(data := io.BytesIO())
    reading = Reading(data.getvalue(), columns={"date": "when"})
    assert reading.pick("cds_quotes", "date", "spread_bp") == [(dt.date(2025, 11, 19), 10_500)]
