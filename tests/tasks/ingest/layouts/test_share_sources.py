"""Share downloads need no layout. All figures are invented."""

import datetime as dt
import io

import pandas as pd
import pytest

from tests.tasks.ingest.conftest import Reading, read_case, workbook
from tranchery.tasks.settings import Settings

DOWNLOAD = "Date,Open,High,Low,Close,Volume,Dividends\n2025-11-17 00:00:00-05:00,1,2,3,4,500,0\n"
NASDAQ = (
    "Date, Close/Last, Volume, Open, High, Low\n"
    '11/04/2025, $41.50, 120, $41, $42, $40\n11/03/2025,"$1,041.25",120,$41,$42,$40\n'
)
FIELDS = ["Open", "High", "Low", "Close", "Adj Close", "Volume"]


def closes(reading):
    return reading.pick("equity_prices", "ticker", "close")


@pytest.mark.parametrize("layout", [None, "bloomberg-equity"])
def test_yahoo_gives_the_adjusted_close_under_the_files_ticker(layout):
    reading = read_case("ohlcv-draft/ALDR.csv", layout)
    assert closes(reading) == [("ALDR", 41.1), ("ALDR", 41.6)]
    assert not reading.warnings


@pytest.mark.parametrize("layout", [None, "bloomberg-equity", "works.toml"])
def test_yfinance_with_three_header_rows(layout):
    reading = read_case("yfinance-three-headers/ALDR.csv", layout)
    assert closes(reading) == [("ALDR", 41.5), ("ALDR", 42)]


def saved(write):
    write(data := io.BytesIO())
    return data.getvalue()


def by_ticker(frame):
    return frame.swaplevel(axis=1).sort_index(axis=1)


@pytest.mark.parametrize(
    "save",
    [
        lambda frame: frame.to_csv(),
        lambda frame: frame.to_csv(sep=";", decimal=","),
        lambda frame: frame.rename_axis(index=None, columns=[None, None]).to_csv(),
        lambda frame: frame.reset_index().to_csv(),
        lambda frame: frame.reset_index().to_csv(index=False),
        lambda frame: by_ticker(frame).to_csv(),
        lambda frame: frame.set_axis(["_".join(pair) for pair in frame], axis=1).to_csv(),
        lambda frame: frame.set_axis([f"{t}.{field}" for field, t in frame], axis=1).to_csv(),
        lambda frame: saved(frame.to_excel),
        lambda frame: saved(lambda data: frame.to_excel(data, startrow=2, startcol=1)),
        lambda frame: saved(by_ticker(frame).to_excel),
        lambda frame: saved(frame.to_parquet),
    ],
)
def test_several_tickers_however_pandas_saves_them(save):
    columns = pd.MultiIndex.from_product([FIELDS, ["ALDR.DE", "LOW"]], names=["Price", "Ticker"])
    dates = pd.DatetimeIndex(["2025-11-17"], name="Date")
    content = save(pd.DataFrame([[n + 0.5 for n in range(12)]], dates, columns))
    for layouts in ({}, {"*": "bloomberg-equity"}):
        reading = Reading(content, "PORT.dat", Settings(layouts=layouts))
        assert closes(reading) == [("ALDR.DE", 8.5), ("LOW", 9.5)]
        assert not reading.warnings


@pytest.mark.parametrize(
    ("name", "ticker"),
    [
        ("BRK-B.csv", "BRK-B"),
        ("7203.T.csv", "7203.T"),
        ("^GSPC.csv", "^GSPC"),
        ("ALV.DE (1).csv", "ALV.DE"),
        ("ALDR_2020-2025.csv", "ALDR"),
    ],
)
def test_a_name_that_gives_the_ticker(name, ticker):
    assert closes(Reading(DOWNLOAD, name)) == [(ticker, 4)]
    assert closes(Reading(DOWNLOAD, name, constants={"ticker": "OWN"})) == [("OWN", 4)]


@pytest.mark.parametrize("name", ["prices.csv", "DATA.CSV", "US_banks.csv", "2025.csv"])
def test_a_name_that_is_no_ticker(name):
    assert "it has no column for ticker" in Reading(DOWNLOAD, name).refusal


def test_a_sheet_per_ticker():
    rows = [line.split(",") for line in DOWNLOAD.splitlines()]
    assert closes(Reading(workbook(ALDR=rows, BIRC=rows), "ALL.xlsx")) == [("ALDR", 4), ("BIRC", 4)]
    assert closes(Reading(workbook(ABOUT=[["Notes"]], PX=rows), "ALDR.xlsx")) == [("ALDR", 4)]


def test_nasdaq_writes_the_month_first_unless_its_dates_show_otherwise():
    reading = Reading(NASDAQ, "ALDR.csv", Settings(date_order="dmy"))
    assert reading.pick("equity_prices", "date", "close") == [
        (dt.date(2025, 11, 3), 1041.25),
        (dt.date(2025, 11, 4), 41.5),
    ]
    resaved = Reading(NASDAQ.replace("11/04", "14/11").replace("11/03", "03/11"), "ALDR.csv")
    assert resaved.pick("equity_prices", "date")[0] == dt.date(2025, 11, 3)
    assert "no column for ticker" in Reading(NASDAQ, "HistoricalData_1763.csv").refusal


@pytest.mark.parametrize(
    "headers",
    ["Open,High,Volume", "OPEN,HIGH,LOW", "ALDR.Open,ALDR.High,ALDR.Low", "PX_OPEN,PX_HIGH,PX_LOW"],
)
@pytest.mark.parametrize("layout", ["bloomberg-equity", "bloomberg-cds", "bloomberg-index", None])
def test_no_layout_stores_open_high_or_volume_as_names(headers, layout):
    content = f"Date,{headers}\n2025-11-17,41,42,43\n"
    if layout:
        assert Reading(content, settings=Settings(layouts={"*": layout})).rows is None
    else:
        assert Reading(content, columns={"date": 1, "close": "{ticker}"}).rows is None


def test_low_and_open_are_also_tickers():
    content = "Date,LOW,OPEN,Close Brothers\n2025-11-17,1,2,3\n"
    reading = Reading(content, settings=Settings(layouts={"*": "bloomberg-equity"}))
    assert closes(reading) == [("Close Brothers", 3), ("LOW", 1), ("OPEN", 2)]
    # Nothing says that these are share prices and not spreads.
    assert Reading(content).rows is None


def test_the_same_bytes_under_another_ticker_are_new(desk):
    first, second = (desk.write(name, DOWNLOAD) for name in ("ALDR.csv", "BIRC.csv"))
    assert len(desk.ingest(first).stored) == len(desk.night().stored) == 1
    assert desk.column("equity_prices", "ticker") == ["ALDR", "BIRC"]
    before = desk.bytes()
    assert len(desk.ingest(first, second).unchanged) == 2
    assert desk.bytes() == before
