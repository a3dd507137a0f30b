"""Bloomberg, Datastream and dealers' tables need no layout. All figures are invented."""

import datetime as dt

import pytest

from tests.tasks.ingest.conftest import Reading, read_case, workbook
from tranchery.tasks.settings import Settings

MAIN = {"index_name": "Main", "tenor": "5Y", "quote_type": "spread_bp"}


@pytest.mark.parametrize("layout", [None, "bloomberg-index"])
def test_bloombergs_index_tickers(layout):
    reading = read_case("bloomberg-tickers/history.csv", layout)
    assert reading.pick("index_quotes", "index_name", "quote_type", "mid")[:3] == [
        ("CDX.NA.HY", "price_pct", 107.2),
        ("CDX.NA.IG", "spread_bp", 54.3),
        ("iTraxx Europe", "spread_bp", 55.4),
    ]
    assert not reading.warnings


@pytest.mark.parametrize(
    ("header", "value", "expected"),
    [
        ("IBOXHYAE CBIN CURNCY", 107, ("CDX.NA.HY", "5Y", "price_pct")),
        ("IBOXHYSE MKIT Curncy", 330, ("CDX.NA.HY", "5Y", "spread_bp")),
        ("CDX HY CDSI S45 3Y Curncy", 106, ("CDX.NA.HY", "3Y", "price_pct")),
        ("CDX HY CDSI GEN 5Y SPRD Corp", 330, ("CDX.NA.HY", "5Y", "spread_bp")),
        ("CDX IG CDSI GEN 10Y PRC CBIN Corp", 101, ("CDX.NA.IG", "10Y", "price_pct")),
        ("ITRXEXE Index", 270, ("iTraxx Crossover", "5Y", "spread_bp")),
        ("iTraxx Main (bp)", 55, ("iTraxx Europe", "5Y", "spread_bp")),
    ],
)
def test_what_an_index_header_says(header, value, expected):
    reading = Reading(f";{header}\n18/11/2025;{value}\n")
    assert reading.pick("index_quotes", "index_name", "tenor", "quote_type") == [expected]
    assert not reading.warnings


def test_a_bloomberg_request_of_several_kinds_and_fields():
    reading = Reading(
        "Start Date,11/18/2025\n\n"
        ",ALD CDS EUR SR 5Y D14 Corp,,,ALD GY Equity,,IBOXHYAE Index,IBOXHYSE Index,VIX Index,"
        "CBIR1E10 CBIN Curncy,USOSFR5 Curncy\n"
        "Dates,PX_BID,PX_LAST,PX_ASK,PX_OPEN,PX_LAST,PX_LAST,PX_LAST,PX_LAST,PX_LAST,PX_LAST\n"
        "11/18/2025,40,41,42,9,10,107,330,20,88,3.4\n"
    )
    assert reading.pick("cds_quotes", "name", "tenor", "spread_bp") == [
        ("ALD", "5Y", 41),
        ("CBIR1E10 CBIN Curncy", "10Y", 88),
    ]
    assert reading.pick("equity_prices", "ticker", "close") == [("ALD GY Equity", 10)]
    assert reading.pick("index_quotes", "quote_type", "mid") == [("spread_bp", 330)]
    assert reading.pick("rates", "currency", "tenor", "rate_pct") == [("USD", "5Y", 3.4)]
    assert "the numbers in 'VIX Index' were not used" in reading.warnings


@pytest.mark.parametrize(
    "headers",
    [
        "{A},,,{B},\nDate,PX_LAST,,Date,PX_LAST",
        "{A},,,{B},",
        "Date,{A},,Date,{B}",
        ",{A},,,{B}",
    ],
)
def test_each_security_with_its_own_dates(headers):
    headers = headers.format(A="ALD CDS EUR SR 5Y D14 Corp", B="BIR CDS EUR SR 5Y D14 Corp")
    reading = Reading(f"{headers}\n2025-11-17,41,,2025-11-18,71\n,,,2025-11-19,72\n")
    picked = reading.pick("cds_quotes", "date", "name", "spread_bp")
    assert [(date.day, *rest) for date, *rest in picked] == [
        (17, "ALD", 41),
        (18, "BIR", 71),
        (19, "BIR", 72),
    ]


def test_other_dates_in_a_history_are_not_a_securitys_own():
    content = "Date,Maturity,ALD\n2025-11-19,2030-12-20,41\n"
    reading = Reading(content, settings=Settings(layouts={"*": "bloomberg-cds"}), ignore="Maturity")
    assert reading.pick("cds_quotes", "date") == [dt.date(2025, 11, 19)]


def test_the_export_of_one_security():
    reading = Reading(
        "Security,CDX IG CDSI GEN 5Y Corp,\nStart Date,1/1/2025,\nEnd Date,11/19/2025,\n"
        "Period,D,\n,,\nDate,PX_BID,PX_LAST\n11/19/2025,52,53\n"
    )
    assert reading.pick("index_quotes", "index_name", "mid") == [("CDX.NA.IG", 53)]


@pytest.mark.parametrize(
    "content",
    [
        "Date,ALD,BIR\n2025-11-19,41,77\n",
        "Date,CDX IG,0-3,3-7\n2025-11-19,53,30,230\n",
        "Date,CDX IG Volume\n2025-11-19,53\n",
        "CDX IG,CDX IG\nDate,Level\n2025-11-19,53\n",
        "Tenor,CDX IG\n5Y,53\n",
        ",ALD GY Equity\nDates,CUR_MKT_CAP\n2025-11-19,5300\n",
    ],
)
def test_headers_that_do_not_tell_are_not_recognised(content):
    assert "Its headers are" in Reading(content).refusal


@pytest.mark.parametrize("layout", [None, "bloomberg-cds", "works.toml"])
def test_datastream(layout):
    reading = read_case("datastream/cds.csv", layout)
    assert reading.pick("cds_quotes", "name", "tenor", "spread_bp")[:2] == [
        ("ALDER AG", "5Y", 41.2),
        ("BIRCH SA", "5Y", 77.9),
    ]
    assert not reading.warnings


def test_a_datastream_workbook_with_shares_and_errors():
    columns = [
        ["Name", "Code", "CURRENCY", dt.date(2025, 11, 19)],
        ["ALDER AG SNR CR14 10Y $ - CDS PREM. MID", "ALD10(SM)", "U$", 41],
        ["#ERROR", "$$ER: E100,INVALID CODE OR EXPRESSION ENTERED", None, None],
        ["A-B CO SEN 5YR CDS - CDS PREM. MID", "AB..S5(SM)", "E", 55],
        ["ALDER AG SUB MM 5Y E - CDS PREM. MID", "ALDS5(SM)", "E", 90],
        ["ALDER AG", "D:ALD(P)", "E", 12.5],
        ["BIRCH SA - TOT RETURN IND", "F:BIR(RI)", "E", 300],
    ]
    reading = Reading(workbook(S=[["Frequency", "D"], *zip(*columns, strict=True)]), "ds.xlsx")
    assert reading.pick("cds_quotes", "name", "tenor") == [("A-B CO", "5Y"), ("ALDER AG", "10Y")]
    assert reading.pick("equity_prices", "ticker") == ["ALDER AG", "BIRCH SA"]
    assert "'ALDER AG SUB MM 5Y E - CDS PREM. MID' were not used" in reading.warnings


@pytest.mark.parametrize(
    "content",
    [
        "Tranche,20071105,20071113\n3-6,131,136\n",
        ";05/11/2007;13/11/2007\n3% - 6%;131;136\n",
        'Tenor,Tranche,5-Nov-07,"Nov 13, 2007"\n5Y,Mezz 3-6%,131,136\n',
        workbook(S=[["Strike", dt.date(2007, 11, 5), dt.date(2007, 11, 13)], ["3-6%", 131, 136]]),
    ],
    ids=["digits", "no corner", "months by name", "workbook"],
)
def test_tranches_down_the_side_and_a_column_per_date(content):
    assert Reading(content, constants=MAIN).pick("tranche_quotes", "date", "detach_pct", "mid") == [
        (dt.date(2007, 11, 5), 6, 131),
        (dt.date(2007, 11, 13), 6, 136),
    ]
    assert "it has no column for index_name" in Reading(content).refusal


def test_rows_without_labels_name_the_missing_tranche():
    assert "detach_pct or tranche" in read_case("unlabelled-rows/t.csv", "l.toml").refusal
    constants = MAIN | {"date": "2025-11-19"}
    grid = Reading("5Y,7Y\n131,200\n60,90\n", columns={"mid": "{tenor}"}, constants=constants)
    assert "no column for tranche, so nothing tells its rows apart" in grid.refusal


def test_the_indexs_bid_and_ask_are_not_each_tranches():
    content = "Date,Bid,Ask,3-6,6-12\n2025-11-19,52,53,220,110\n"
    reading = Reading(content, columns={"mid": "{tranche}"}, constants=MAIN)
    assert reading.pick("tranche_quotes", "mid", "bid") == [(220, None), (110, None)]
    named = Reading(content, columns={"mid": "{tranche}", "bid": "Bid"}, constants=MAIN)
    assert "'Bid' cannot be the bid of all 2 quotes" in named.refusal


def test_the_spreads_of_a_member_list_are_named():
    constants = {"date": "2025-11-19", "index_name": "CDX IG", "series": 45}
    reading = read_case("spreads-dropped/members.csv", constants=constants)
    assert reading.pick("constituents", "name") == ["Alder", "Birch"]
    assert "the numbers in '5Y_Spread', 'Recovery' were not used" in reading.warnings
    del constants["series"]
    assert (
        "no column for series"
        in read_case("spreads-dropped/members.csv", constants=constants).refusal
    )


def test_only_columns_of_numbers_that_nobody_left_out_are_named():
    rows = "".join(f"{n};2025-11-19;N{n};5Y;50;0,8%;Banks;2030-12-20;3;\n" for n in range(80))
    content = f";Date;Name;Tenor;Spread;Weight;Sector;Ends;Depth;Late\n{rows[:-1]}7\n"
    reading = Reading(content, ignore="Dep*")
    assert len(reading.pick("cds_quotes", "name")) == 80
    assert "the numbers in 'Weight', 'Late' were not used" in reading.warnings


def test_an_index_in_datastream_is_no_company():
    names = ("DS ITRAXX EUROPE 5Y", "CDX.NA.IG S9 10Y", "ITRAXX SNR FIN 5Y", "ALDER SNR MM 5Y E")
    header = ",".join(f"{name} - CDS PREM. MID" for name in names)
    reading = Reading(f"Name,{header}\n14/03/2008,154.5,170,160,41\n")
    assert reading.pick("cds_quotes", "name") == ["ALDER"]
    assert sorted(reading.pick("index_quotes", "index_name", "series", "tenor", "mid")) == [
        ("CDX.NA.IG", 9, "10Y", 170),
        ("ITRAXX SNR FIN", 0, "5Y", 160),
        ("iTraxx Europe", 8, "5Y", 154.5),
    ]
