"""Each file takes one step: the printed command, with answers in it. All figures are invented."""

import io
import re
import shlex
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import tranchery
from tests.tasks.ingest.conftest import cds, workbook

CASES = Path(__file__).parents[3] / "data" / "files"
SHOWN = {
    "tranche_quotes": "date tenor attach_pct quote_type mid bid coupon_bp",
    "index_quotes": "date index_name tenor quote_type mid bid",
    "cds_quotes": "date name tenor spread_bp recovery_pct",
    "constituents": "series name weight",
    "rates": "date currency tenor rate_type rate_pct",
    "equity_prices": "date ticker close",
}
DAY = "2025-11-19"
MAIN = {"index_name": "Main"}
TODAY = {"date": DAY, **MAIN}


def on_day(*rows):
    return [f"{DAY} {row}" for row in rows]


def case(name):
    return Path(name).name, (CASES / name).read_bytes()


FILES = {
    "draft-3m-low": (
        *case("draft-3m-low/members_19_11_25.csv"),
        TODAY | {"tenor": "5Y"},
        {"cds_quotes": on_day("Alder AG 5Y 61.2 -", "Birch SA 5Y 94.7 -")},
    ),
    "changes over periods": (
        "movers 19Nov2025.csv",
        "Issuer,Sector,Last,1D,1W,1M,1Y,52W High\nAlder,Autos,61.2,1,2,3,14,70\n",
        MAIN | {"tenor": "5Y"},
        {"cds_quotes": on_day("Alder 5Y 61.2 -")},
    ),
    "draft-decimal-recovery": (
        *case("draft-decimal-recovery/names.csv"),
        TODAY,
        {
            "cds_quotes": on_day(
                "Alder 3Y 31 40", "Alder 5Y 47 40", "Birch 3Y 55 25", "Birch 5Y 83 25"
            )
        },
    ),
    "recovery with a decimal comma": (
        "a.csv",
        "Sector;Firma;CDS5;Recov.\nAutos;Alder;47,5;0,35\nAutos;Birch;83;0,4\n",
        TODAY,
        {"cds_quotes": on_day("Alder 5Y 47.5 35", "Birch 5Y 83 40")},
    ),
    "draft-spread-and-upfront": (
        *case("draft-spread-and-upfront/grid.csv"),
        {"date": DAY, "index_name": "CDX IG", "coupon_bp": 100},
        {
            "index_quotes": on_day(
                "CDX.NA.IG 5Y spread_bp 52.3 52.1", "CDX.NA.IG 7Y spread_bp 71.2 70.4"
            ),
            "tranche_quotes": on_day(
                "5Y 0 upfront_pct 29.1 - 100",
                "5Y 3 upfront_pct 5.4 - 100",
                "5Y 7 spread_bp 117.3 - -",
                "5Y 10 spread_bp 58.8 - -",
                "5Y 15 spread_bp 22.9 - -",
                "7Y 0 upfront_pct 42 - 100",
                "7Y 3 upfront_pct 12.9 - 100",
                "7Y 7 spread_bp 181.2 - -",
                "7Y 10 spread_bp 100.4 - -",
                "7Y 15 spread_bp 38.7 - -",
            ),
        },
    ),
    "seniority, deltas and the index beside tranches": (
        "a.csv",
        "COB,Index,Equity 0%-3% UF,Equity 0%-3% Delta,Mezz 3%-6% Sprd,Mezz 3%-6% Delta\n"
        f"{DAY},55.5,24.5,11,212,4\n",
        MAIN | {"tenor": "5Y", "coupon_bp": 500},
        {
            "index_quotes": on_day("iTraxx Europe 5Y spread_bp 55.5 -"),
            "tranche_quotes": on_day("5Y 0 upfront_pct 24.5 - 500", "5Y 3 spread_bp 212 - -"),
        },
    ),
    "two header rows under a title": (
        "a.csv",
        "Dealer run,,,,\n,0-3%,,3-6%,\nDate,Bid,Ask,Bid,Ask\n19 Nov 2025,24.5,25,210,214\n",
        MAIN | {"tenor": "5Y", "upfront": "0-3=100"},
        {"tranche_quotes": on_day("5Y 0 upfront_pct 24.75 24.5 100", "5Y 3 spread_bp 212 210 -")},
    ),
    "points under unknown headers, and the date in a title": (
        "a.csv",
        "Close of 19 Nov 2025\nFrom,To,Bid,Offer,Delta\n0,3,24,25,11\n3,6,3,4,5\n6,12,98,100,2\n",
        MAIN | {"tenor": "5Y", "upfront": "0-3,3-6=100"},
        {
            "tranche_quotes": on_day(
                "5Y 0 upfront_pct 24.5 24 100",
                "5Y 3 upfront_pct 3.5 3 100",
                "5Y 6 spread_bp 99 98 -",
            )
        },
    ),
    "tranches by price": (
        "hy.csv",
        f"Date,0-15,15-25,25-35\n{DAY},47.5,98.25,113\n",
        {"index_name": "CDX HY", "tenor": "5Y", "quote_type": "price_pct", "coupon_bp": 500},
        {
            "tranche_quotes": on_day(
                "5Y 0 price_pct 47.5 - 500",
                "5Y 15 price_pct 98.25 - 500",
                "5Y 25 price_pct 113 - 500",
            )
        },
    ),
    "draft-wrong-kind, rates": (
        *case("draft-wrong-kind/ois.csv"),
        {"date": DAY, "currency": "USD"},
        {"rates": on_day("USD 1M ois 4.12", "USD 5Y ois 3.51")},
    ),
    "draft-wrong-kind, names": (
        *case("draft-wrong-kind/names.csv"),
        TODAY,
        {
            "cds_quotes": on_day(
                *(f"ALD {q} 40" for q in ("3Y 14", "5Y 24", "7Y 33", "10Y 39")),
                *(f"BIR {q} 40" for q in ("3Y 31", "5Y 52", "7Y 66", "10Y 78")),
            )
        },
    ),
    "draft-wrong-kind, dates": (
        *case("draft-wrong-kind/dates.csv"),
        MAIN | {"tenor": "5Y", "upfront": "0-3=500"},
        {
            "tranche_quotes": [
                "2007-11-05 5Y 0 upfront_pct 21 - 500",
                "2007-11-05 5Y 3 spread_bp 131 - -",
                "2007-11-06 5Y 0 upfront_pct 21.4 - 500",
                "2007-11-06 5Y 3 spread_bp 136 - -",
            ]
        },
    ),
    "rates that only their values tell": (
        "a.csv",
        f"Day,3M,2Y\n{DAY},2.05,2.2\n",
        {"currency": "EUR", "rate_type": "swap"},
        {"rates": on_day("EUR 2Y swap 2.2", "EUR 3M swap 2.05")},
    ),
    "an index under the same headers": (
        "a.csv",
        f"Day,3Y,5Y\n{DAY},33,55\n",
        MAIN,
        {
            "index_quotes": on_day(
                *(f"iTraxx Europe {q} -" for q in ("3Y spread_bp 33", "5Y spread_bp 55"))
            )
        },
    ),
    "rates with tickers": (
        "sofr_20251119.csv",
        "Ticker,Term,Bid,Ask,Mid\nUSOSFR1 Curncy,1Y,3.6,3.8,3.7\nUSOSFR5 Curncy,5Y,3.4,3.6,3.5\n",
        {"currency": "USD", "rate_type": "ois"},
        {"rates": on_day("USD 1Y ois 3.7", "USD 5Y ois 3.5")},
    ),
    "names with a column per date": (
        "a.csv",
        "Obligor,Nov-18-2025,Nov-19-2025\nAlder,47,48\n",
        MAIN | {"tenor": "5Y"},
        {"cds_quotes": ["2025-11-18 Alder 5Y 47 -", f"{DAY} Alder 5Y 48 -"]},
    ),
    "tenors with a column per name": (
        "a.csv",
        "Tenor,Alder,Birch\n5Y,47,83\n",
        TODAY,
        {"cds_quotes": on_day("Alder 5Y 47 -", "Birch 5Y 83 -")},
    ),
    "a history of shares or spreads, with dates in doubt": (
        "a.csv",
        "Date,ALD,BIR\n03/11/2025,41.5,12\n",
        {"layout": "bloomberg-equity", "date-order": "dmy"},
        {"equity_prices": ["2025-11-03 ALD 41.5", "2025-11-03 BIR 12"]},
    ),
    "members with spreads": (
        "a.csv",
        "Company,5Y_Spread,Wgt\nAlder,47.1,0.5\nBirch,83.4,0.5\n",
        TODAY | {"series": 44},
        {
            "cds_quotes": on_day("Alder 5Y 47.1 -", "Birch 5Y 83.4 -"),
            "constituents": ["44 Alder 0.5", "44 Birch 0.5"],
        },
    ),
    "rival columns": (
        "a.csv",
        f"Date,Name,Dealer A,Dealer B\n{DAY},Alder,47,49\n",
        MAIN | {"tenor": "5Y", "spread_bp": "Dealer B"},
        {"cds_quotes": on_day("Alder 5Y 49 -")},
    ),
    "a sheet for each kind": (
        "eod_2025-11-19.xlsx",
        workbook(
            Tranches=[["Slice", "5Y"], ["0-3%", 24.5], ["3-6%", 212]],
            Names=[["Name", "5Y"], ["Alder", 47]],
            Curve=[["Term", "EUR OIS"], ["1Y", 1.9]],
            Notes=[["Remarks"], ["Typed by hand"]],
        ),
        MAIN | {"upfront": "0-3=100"},
        {
            "tranche_quotes": on_day("5Y 0 upfront_pct 24.5 - 100", "5Y 3 spread_bp 212 - -"),
            "cds_quotes": on_day("Alder 5Y 47 -"),
            "rates": on_day("EUR 1Y ois 1.9"),
        },
    ),
    "tables below one another": (
        "a.csv",
        "Tranche,Upfront,Spread\n0-3%,24.5,\n3-6%,,212\n\nName,Spread\nAlder,47\nBirch,83\n\n"
        "Tenor,OIS Rate\n1Y,1.9\n5Y,2.2\n",
        TODAY | {"tenor": "5Y", "coupon_bp": 100, "currency": "EUR"},
        {
            "tranche_quotes": on_day("5Y 0 upfront_pct 24.5 - 100", "5Y 3 spread_bp 212 - -"),
            "cds_quotes": on_day("Alder 5Y 47 -", "Birch 5Y 83 -"),
            "rates": on_day("EUR 1Y ois 1.9", "EUR 5Y ois 2.2"),
        },
    ),
    "upfronts beside their running spreads": (
        "a.csv",
        "Tranche,Upfront,Running,Delta\n0-3%,24.5,500,11\n3-6%,-1.2,300,5\n6-9%,0,162,2\n",
        TODAY | {"tenor": "5Y"},
        {
            "tranche_quotes": on_day(
                "5Y 0 upfront_pct 24.5 - 500",
                "5Y 3 upfront_pct -1.2 - 300",
                "5Y 6 spread_bp 162 - -",
            )
        },
    ),
    "a bid and an ask for upfronts, and others for spreads": (
        "a.csv",
        "Tranche,Bid UF,Ask UF,Bid Spd,Ask Spd\n"
        "0-3%,24,25,700,712\n3-6%,0,0,180,186\n6-9%,-,-,95,98\n",
        TODAY | {"tenor": "5Y", "coupon_bp": 100},
        {
            "tranche_quotes": on_day(
                "5Y 0 upfront_pct 24.5 24 100",
                "5Y 3 spread_bp 183 180 -",
                "5Y 6 spread_bp 96.5 95 -",
            )
        },
    ),
    "tranches with names across": (
        "a.csv",
        f"Date,Equity,Senior Mezz,Senior\n{DAY},24,210,60\n",
        MAIN
        | {"tenor": "5Y", "upfront": "0-3=100", "Equity": "0-3", "Mezz": "3-7", "Senior": "7-15"},
        {
            "tranche_quotes": on_day(
                "5Y 0 upfront_pct 24 - 100", "5Y 3 spread_bp 210 - -", "5Y 7 spread_bp 60 - -"
            )
        },
    ),
    "tranches with names down the side": (
        "a.csv",
        "Tranche,Bid,Ask\nFirst Loss,24,25\nMezzanine,210,214\n",
        TODAY | {"tenor": "5Y", "upfront": "0-4=100", "Loss": "0-4", "Mezzanine": "4-8"},
        {"tranche_quotes": on_day("5Y 0 upfront_pct 24.5 24 100", "5Y 4 spread_bp 212 210 -")},
    ),
    "one company's spreads under Price": (
        "Alder CDS 5 Years.csv",
        f"Date,Price,Open,Change %\n{DAY},98.2,97,1.2%\n",
        MAIN | {"tenor": "5Y", "name": "Alder"},
        {"cds_quotes": on_day("Alder 5Y 98.2 -")},
    ),
    "an index's spreads under Last Price": (
        "a.csv",
        f"Date,Last Price\n{DAY},98.2\n",
        MAIN | {"tenor": "5Y", "quote_type": "spread_bp"},
        {"index_quotes": on_day("iTraxx Europe 5Y spread_bp 98.2 -")},
    ),
    "a ticker in small letters": (
        "aldr.csv",
        f"Date,Open,Close,Adj Close,Volume\n{DAY},10,10.5,10.2,900\n",
        {},
        {"equity_prices": on_day("ALDR 10.2")},
    ),
    "share prices under PRC": (
        "a.csv",
        "PERMNO,date,TICKER,PRC,RET\n10001,20251119,ALD,10.5,-0.05\n",
        {},
        {"equity_prices": on_day("ALD 10.5")},
    ),
    "fixings by their effective date": (
        "a.csv",
        f"Effective Date,Rate Type,Rate (%)\n{DAY},SOFR,3.91\n2025-11-18,SOFR,3.94\n",
        {"currency": "USD", "tenor": "1D"},
        {"rates": ["2025-11-18 USD 1D ois 3.94", *on_day("USD 1D ois 3.91")]},
    ),
    "fractions of a year across": (
        "a.csv",
        f"Date,0.25,0.5,5\n{DAY},2.1,2.2,2.4\n",
        {"currency": "EUR", "rate_type": "zero"},
        {"rates": on_day("EUR 3M zero 2.1", "EUR 6M zero 2.2", "EUR 5Y zero 2.4")},
    ),
    "fractions of a year down the side": (
        "a.csv",
        "Tenor,Zero Rate\n0.25,2.1\n5,2.4\n",
        {"currency": "EUR", "date": DAY},
        {"rates": on_day("EUR 3M zero 2.1", "EUR 5Y zero 2.4")},
    ),
    "a bid and an ask for each name": (
        "a.csv",
        f"Date,Alder AG Bid,Alder AG Ask,Birch Bid,Birch Ask\n{DAY},45,49,80,86\n",
        MAIN | {"tenor": "5Y"},
        {"cds_quotes": on_day("Alder AG 5Y 47 -", "Birch 5Y 83 -")},
    ),
    "a spread and a price for each name": (
        "a.csv",
        f"Date,Alder 5Y Spread,Alder 5Y Price,Birch 5Y Spread,Birch 5Y Price\n{DAY},45,102,80,99\n",
        MAIN,
        {"cds_quotes": on_day("Alder 5Y 45 -", "Birch 5Y 80 -")},
    ),
    "a column of dates for each name": (
        "a.csv",
        f"ALD,,,BIR,\nDate,PX_LAST,,Date,PX_LAST\n2025-11-18,50,,{DAY},70\n{DAY},51,,,\n",
        {"layout": "bloomberg-cds"},
        {"cds_quotes": ["2025-11-18 ALD 5Y 50 -", *on_day("ALD 5Y 51 -", "BIR 5Y 70 -")]},
    ),
    "a curve in years": (
        "a.csv",
        "Maturity (years),Zero\n0.02,2.0\n0.08,2.1\n0.5,2.2\n5,2.5\n",
        {"date": DAY, "currency": "EUR"},
        {
            "rates": on_day(
                *(f"EUR {p}" for p in ("1W zero 2", "1M zero 2.1", "6M zero 2.2", "5Y zero 2.5"))
            )
        },
    ),
    "two tiers": (
        "a.csv",
        "Name,Tier,5Y\nAlder,SUB,90\nAlder,SNR,47\n",
        TODAY | {"Tier": "SNR"},
        {"cds_quotes": on_day("Alder 5Y 47 -")},
    ),
    "rates in a unit that is in doubt": (
        "a.csv",
        "Term,USD Zero\n1Y,0.041\n5Y,0.035\n",
        {"date": "2020-11-19", "rate_pct": "percent"},
        {"rates": ["2020-11-19 USD 1Y zero 0.041", "2020-11-19 USD 5Y zero 0.035"]},
    ),
    "a sheet for each date": (
        "a.xlsx",
        workbook(**{day: [["Name", "5Y"], ["Alder", 47]] for day in ("2025-11-18", DAY)}),
        MAIN,
        {"cds_quotes": ["2025-11-18 Alder 5Y 47 -", f"{DAY} Alder 5Y 47 -"]},
    ),
    "text that means something to a shell": (
        "it's $(a) `b`.csv",
        "Who's it; $HOME,Mid; $(rm x) 'bp',Chg\nAlder,47,1\nBirch,48,1\n",
        TODAY | {"tenor": "5Y"},
        {"cds_quotes": on_day("Alder 5Y 47 -", "Birch 5Y 48 -")},
    ),
}


@pytest.mark.parametrize("title", FILES)
def test_the_printed_command_stores_the_right_rows(user, desk, title):
    name, content, answers, expected = FILES[title]
    user.copy(user.draft(desk.write(name, content)), **answers)
    assert "would be stored" in user.refusal.stderr
    stored = {table: rows for table in SHOWN if (rows := user.rows(table, SHOWN[table]))}
    assert stored == {table: sorted(rows) for table, rows in expected.items()}


NAMES = "Name,5Y\nAlder,47\n"


@pytest.mark.parametrize(
    "content", [NAMES, "Date,ALD,BIR\n2025-11-19,41,12\n", "Name,Foo,Bar\nAlder,47,48\n"]
)
def test_a_placeholder_that_is_left_in_is_refused(user, desk, content):
    words = shlex.split(user.draft(desk.write("a.csv", content)))[1:]
    before, result = desk.bytes(), user.type(*words)
    assert result.exit_code == 2
    assert all(found in result.stderr for found in re.findall(r"<.*?>", " ".join(words)))
    assert desk.bytes() == before


def test_the_command_keeps_what_was_given_and_asks_only_for_the_rest(user, desk):
    command = user.draft(desk.write("a.csv", NAMES), "--set", "index_name=CDX IG", "--force")
    assert "--force" in command
    user.copy(command, date=DAY)
    assert user.rows("cds_quotes", "date index_name") == [f"{DAY} CDX.NA.IG"]


def test_files_that_differ_in_their_dates_share_one_command(user, desk):
    for day in ("03_12_2025", "19_11_2025"):
        desk.write(f"names_{day}.csv", NAMES)
    user.copy(user.draft(desk.inbox), **MAIN)
    assert user.rows("cds_quotes", "date") == [DAY, "2025-12-03"]


@pytest.mark.parametrize(
    "content",
    [
        cds("x"),
        "Alder,47\nBirch,83\n",
        f"Date,Senior,Junior\n{DAY},60,210\n",
        "Tranche,Base Corr 5Y\n0-3%,45\n3-6%,55\n",
        "Main 5Y\n0-3\t24/25\t100\n3-6\t3/4\t100\n",
    ],
)
def test_no_command_is_printed_that_would_misread(user, desk, content):
    result = user.type("ingest", desk.write("a.csv", content), "--store", "store")
    assert result.exit_code == 2
    assert "tranchery ingest" not in result.output


def test_a_layout_that_does_not_fit_is_left_out_of_the_draft(user, desk):
    folder = CASES / "draft-spread-and-upfront"
    command = user.draft(folder / "grid.csv", "--layout", folder / "draft.toml")
    assert "--layout" not in command
    user.copy(command, date=DAY, index_name="CDX IG", coupon_bp=100)
    assert len(user.rows("tranche_quotes", "mid")) == 10


def test_a_header_is_said_to_be_missing_only_if_it_is(user, desk):
    def says_so(content):
        result = user.type("ingest", desk.write("a.csv", content), "--store", "store")
        assert "No options were found" in result.output
        return "No row of headers" in result.output

    assert says_so("Alder,47\nBirch,83\n")
    assert not says_so("Tranche,Base Corr 5Y\n0-3%,45\n3-6%,55\n")


@pytest.mark.parametrize("as_frame", [False, True])
def test_python_is_told_the_arguments(desk, as_frame):
    given = pd.read_csv(io.StringIO(NAMES)) if as_frame else desk.write("a.csv", NAMES)
    (refused,) = tranchery.ingest(given, desk.store.location).refused
    assert "columns={'spread_bp': ['{tenor}']}" in refused.message
    assert "--" not in refused.message.replace(str(desk.root), "")
    assert tomllib.loads(refused.draft)["columns"] == {"spread_bp": "{tenor}"}
    with pytest.raises(tranchery.InputError, match="<INDEX>"):
        tranchery.ingest(given, desk.store.location, **refused.options)
    tranchery.ingest(given, desk.store.location, **{**refused.options, "constants": TODAY})
    assert desk.column() == [47]


def test_an_index_without_a_definition_is_not_drafted_as_a_company(user):
    user.desk.write("a.csv", "Date,iTraxx Asia Bid,iTraxx Asia Ask\n2025-11-19,70,72\n")
    assert "--kind index_quotes" in user.draft("inbox/a.csv")
