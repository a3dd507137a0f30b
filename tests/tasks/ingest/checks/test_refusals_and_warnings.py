"""Bad rows, damaged files, limits and warnings."""

import gzip
import random

import pytest

from tests.tasks.ingest.conftest import CDS_HEADER, TRANCHES, Reading, cds, workbook
from tests.tasks.ingest.formats.test_saved_forms import CELLS, SAVED_AGAIN, zipped
from tranchery.tasks.ingest import limits
from tranchery.tasks.settings import MOST_NAMES, settings_from


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("3,7,", "7,3,", "row 3, detach_pct: 3 is not above attach_pct 7."),
        ("7,15,", "7,150,", "row 4, detach_pct: 150 is not a possible"),
        ("7,15,", ",15,", "row 4, attach_pct: it is blank."),
        ("28,28.25", "28.5,28.25", "row 2, bid: 28.5 is above ask 28.25 (crossed)."),
        ("28.125,28,28.25", ",28,", "row 2, mid: it is blank."),
        ("1104.5", "inf", "row 4, mid: 'inf' is not a number."),
        ("1104.5", "-5", "row 4, mid: -5 is not a possible spread_bp"),
        ("-7.27", "727", "row 3, mid: 727 is not a possible upfront_pct"),
        (",500", ",", "row 3, coupon_bp: an upfront or a price needs its coupon."),
        ("spread_bp", "yield", "row 4, quote_type: 'yield' is not one of"),
        ("45,5Y,3", "45,5X,3", "row 3, tenor: '5x' is not a tenor."),
        ("45,5Y,3", "45,40Y,3", "row 3, tenor: 40Y is over the limit of 30 years."),
        ("45,5Y,3", "4.5,5Y,3", "row 3, series: '4.5' is not a series"),
        ("IG,45,5Y,3", "IG.44,45,5Y,3", "row 3, series: 45 differs from series 44"),
        ("IG,45,5Y,3", "IG 10Y,45,5Y,3", "row 3, index_name: the index's name says 10Y"),
        ("IG,45,5Y,3", "XX,45,5Y,3", "row 3, index_name: 'CDX.NA.XX' is not a known index"),
        ("19,CDX.NA.IG,45,5Y,3", "31,CDX.NA.IG,45,5Y,3", "row 3, date: '2025-11-31' is not a date"),
        ("1104.5", "1,104.5", "row 4: it has 12 cells and the header has 11."),
        ("1104.5,,,\n", "11", "row 4: the file ends in the middle of this row."),
        ("-7.27", '"-7.27', "row 3: a quotation mark"),
        (
            "3,7,upfront_pct,-7.27",
            "0,3,upfront_pct,29",
            "row 3, mid: 29 differs from 28.125 in row 2",
        ),
        (
            "detach_pct",
            "width",
            "row 1: read as tranche_quotes, it has no column for attach_pct and",
        ),
        ("bid,ask", "mid,ask", "columns 8 and 9 could both be mid"),
    ],
)
def test_a_bad_row_is_named_with_its_cause(old, new, fault):
    refusal = Reading(TRANCHES.replace(old, new)).refusal
    assert refusal.startswith("quotes.csv, row")
    assert fault in refusal


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ("date,name,tenor,upfront_pct\n2025-11-19,A,5Y,3", "coupon_bp: an upfront"),
        ("date,ticker,close\n2025-11-19,A,0", "close: it must be above 0."),
        ("date,ccy,tenor,rate_type,rate_pct\n2025-11-19,EUR,3,ois,2", "'3' is not a tenor"),
        ("date,ccy,tenor,rate_type,rate_pct\n2025-11-19,Euro,3M,ois,2", "not a currency code"),
        ("index,series,name\nMain,,A", "row 2, series: it is blank."),
        ("index,series,name,default_recovery_pct\nMain,9,A,30", "default_date: it is blank"),
        (
            TRANCHES.replace("bid", "maturity").replace(",28,", ",2024-12-20,"),
            "is not after the date",
        ),
        ("date,index,tenor,spread_bp,recovery_pct\n2025-11-19,Main,5Y,50,40", "no column for name"),
        (CDS_HEADER, "holds no rows"),
        ("", "is empty"),
        (b"\x89PNG\r\n\x1a\n\x00\x01", "quotes.csv"),
        (workbook(S=[CELLS[0], [*CELLS[1][:8], "#REF!", 29, 100]]), "row 2, bid: '#REF!' is not"),
        (workbook(A=CELLS, B=[row[1:] for row in CELLS]), "sheet B, row 1: read as tranche_quotes"),
        (zipped(**{"a.csv": TRANCHES, "b.csv": cds("x")}), "quotes.csv/b.csv, row 2, spread_bp"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_other_refusals(content, fault):
    assert fault in Reading(content).refusal


def test_every_fault_is_listed_in_the_order_of_the_rows_as_the_file_counts_them():
    lines = Reading(f"Title\n\n{cds('x', 50, -1)}\n2025-13-01,,5Y,50\n").refusal.splitlines()
    assert [line.split(":")[0] for line in lines] == [
        f"quotes.csv, row {place}"
        for place in ("4, spread_bp", "6, spread_bp", "8, date", "8, name")
    ]


def test_a_long_list_of_faults_is_cut_short():
    lines = Reading(CDS_HEADER + "2025-11-19,A,5Y,x\n" * 350).refusal.splitlines()
    assert (len(lines), lines[-1]) == (101, "There are 250 more faults.")


def test_a_refused_file_changes_nothing_and_the_others_go_in(desk):
    desk.ingest(desk.write("a.csv", cds(50)))
    before, bad = desk.bytes(), desk.write("b.csv", cds(60, "x"))
    (refused,) = desk.ingest(bad).refused
    assert refused.message.endswith("Nothing from this file was stored.")
    assert desk.bytes() == before
    desk.write("c.csv", cds(70, first_day=20))
    report = desk.ingest(desk.inbox, desk.root / "absent.csv")
    assert [outcome.path.name for outcome in report.refused] == ["b.csv", "absent.csv"]
    assert desk.column() == [50, 70]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (cds(50, first_day=23), "row 2, date: 2025-11-23 is a Sunday"),
        (cds(50).replace("2025", "2125"), "in the future"),
        (cds(50, 51, 0.55), "0.55 bp looks like a decimal or a percent"),
        (cds(50, "#N/A N/A"), "row 3, spread_bp: it has no quote and was left out."),
        (cds(50).replace("Alder", "CDX IG"), "'CDX IG' is an index"),
        (cds("50,140").replace("_bp", "_bp,recovery_pct"), "140 is outside 0 to 100%"),
        (TRANCHES.replace(",45,", ",46,"), "series 46 did not exist on 2025-11-19"),
        (TRANCHES.replace("28.125", "29"), "29 is outside bid and ask"),
    ],
)
def test_odd_rows_go_in_with_a_warning(content, warning):
    reading = Reading(content)
    assert reading.rows
    assert warning in reading.warnings


def test_clean_files_raise_no_warning():
    assert Reading(TRANCHES).warnings == Reading(cds(50)).warnings == ""


def test_an_index_of_the_users_own():
    own = {"currency": "USD", "size": 30, "recovery_pct": 25, "coupon_bp": 100}
    settings = settings_from({"indices": {"CDX.EM": own}})
    reading = Reading(TRANCHES.replace("CDX.NA.IG", "cdx em"), settings=settings)
    assert set(reading.pick("tranche_quotes", "index_name")) == {"CDX.EM"}


def test_synthetic_rows_are_marked():
    rows = ("A,Main,Synthetic run", "B,Synthetic IG,", "C,Main,broker")
    text = "series,name,index,source\n" + "".join(f"9,{row}\n" for row in rows)
    marks = dict(Reading(text).pick("constituents", "name", "synthetic"))
    assert marks == {"A": True, "B": True, "C": False}


def test_limits(desk, monkeypatch):
    with (huge := desk.inbox / "huge.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    assert "over the limit of 1,024 MB" in desk.ingest(huge).refused[0].message
    pool = "index,series,name\n" + "".join(f"Main,9,N{n}\n" for n in range(MOST_NAMES))
    assert Reading(pool + "Main,8,Other").rows
    assert "5,001 names, over the limit" in Reading(pool + "Main,9,Other").refusal
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2**20)
    for packed in (gzip.compress(b"0" * 2**21), zipped(**{"a.csv": "0" * 2**21})):
        assert "unpacked size is over the limit" in Reading(packed).refusal


@pytest.mark.parametrize("way", ["titles", "decimal comma", "gzip", "zip", "parquet", "workbook"])
def test_a_damaged_file_is_read_or_refused_but_never_crashes(way):
    draw, content = random.Random(way), SAVED_AGAIN[way]
    refused = 0
    for _ in range(40):
        data = bytearray(content.encode() if isinstance(content, str) else content)
        at = draw.randrange(len(data))
        data[at : at + draw.choice((0, 1, 9, 9999))] = draw.choice(
            (b"", b",", b'"', b"\n", b"\xff")
        )
        reading = Reading(bytes(data))
        assert reading.rows or reading.refusal.startswith("quotes.csv")
        refused += not reading.rows
    assert refused
