"""A file that holds no quotes is called what it is."""

import gzip
import io
import pickle
import sqlite3
import tarfile
from pathlib import Path

import numpy as np
import pyarrow.feather
import pytest

from tests.tasks.ingest.conftest import TRANCHES, Reading, cds
from tests.tasks.ingest.formats.test_saved_forms import TABLE, zipped

DATA = Path(__file__).parents[3] / "data"


def written(write):
    write(data := io.BytesIO())
    return data.getvalue()


def tar(stream):
    with tarfile.open(fileobj=stream, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))


def database():
    connection = sqlite3.connect(":memory:")
    connection.execute("create table quotes (mid)")
    data = connection.serialize()
    connection.close()
    return data


def word_document():
    xls = (DATA / "workbooks" / "libreoffice.xls").read_bytes()
    return xls.replace("Workbook".encode("utf-16-le"), "Document".encode("utf-16-le"))


FILES = [
    ("JSON", (DATA / "files" / "other-formats" / "h.json").read_bytes()),
    ("JSON", '[\n  {"date": "2025-11-19", "mid": 55}\n]'.encode("utf-16")),
    ("JSON", b'{"mid": 55}\n{"mid": 56}\n'),
    ("an R workspace", gzip.compress(b"RDX3\nX\n\0\0\0\3")),
    ("an R object", gzip.compress(b"X\n\0\0\0\3\0\4\3\1")),
    ("a PDF", b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n"),
    ("a web page", b"\n<!DOCTYPE html>\n<html><body>Please log in</body></html>"),
    ("a web page", b"<table><tr><td>date</td></tr></table>"),
    ("Excel's XML", b'<?xml?><Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet">'),
    ("XML, but not", b"<quotes>\n<mid>55</mid></quotes>"),
    ("a Python pickle", pickle.dumps({"mid": 55})),
    ("a NumPy array", written(lambda stream: np.save(stream, np.ones(3)))),
    ("an Arrow", written(lambda stream: pyarrow.feather.write_feather(TABLE, stream))),
    ("an SQLite database", database()),
    ("an image", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"),
    ("a tar archive", written(tar)),
    ("a Word document", zipped(**{"word/document.xml": "<document/>"})),
    ("an Office file but no workbook", word_document()),
    ("a Git LFS pointer", b"version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 9\n"),
]


@pytest.mark.parametrize(("what", "content"), FILES, ids=[what for what, _ in FILES])
def test_it_is_named_whatever_its_extension(what, content):
    assert Reading(content).refusal.startswith(f"quotes.csv: this is {what}")


def test_an_archive_of_other_files_lists_them():
    assert "such as 'h.json'" in Reading(zipped(**{"h.json": "{}"})).refusal


@pytest.mark.parametrize("title", ["[2025-11-19] Close", "<Confidential>", "{draft}", "BZh", "X"])
def test_a_title_is_not_taken_for_another_format(title):
    assert Reading(f"{title}\n{TRANCHES}").rows == Reading(TRANCHES).rows


def test_headers_in_brackets_are_not_json():
    assert Reading(cds(50).replace("date", "[date]")).pick("cds_quotes", "spread_bp") == [50]


@pytest.mark.parametrize(
    "headers",
    [
        "Dissemination Identifier,Action type,Execution Timestamp,Notional amount-Leg 1,Price",
        "DISSEMINATION_ID,ACTION,EXECUTION_TIMESTAMP,ROUNDED_NOTIONAL_AMOUNT_1,PRICE_NOTATION",
    ],
)
def test_a_repositorys_trade_report(headers):
    text = f"{headers}\n1001,NEWT,2025-11-19T14:02:11Z,25000000,0.0055\n"
    assert "this is a report of trades" in Reading(text).refusal


def test_a_blotter_is_read_as_quotes_only_on_request():
    text = "Trade Date,Index,Tenor,Buy/Sell,Notional,Spread\n2025-11-19,Main,5Y,Buy,5000000,55\n"
    assert "this is a report of trades" in Reading(text).refusal
    assert Reading(text, kind="index_quotes").pick("index_quotes", "mid") == [55]
