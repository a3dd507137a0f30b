"""Several tables on one sheet give the rows that each gives in a file of its own."""

import datetime as dt
import random
from itertools import zip_longest

import pytest

from tests.tasks.ingest.conftest import TRANCHES, Reading, cds, workbook

DAY = dt.date(2025, 11, 19)
TABLES = [
    TRANCHES,
    cds(50, 51, 52),
    "Name,Spread,Tenor,Date\nBirch,80,5Y,2025-11-19\n",
    "Date,Index,Tenor,Spread\n2025-11-19,Main,5Y,55\n2025-11-19,Main,7Y,75\n",
    "date,currency,tenor,rate_type,rate_pct\n2025-11-19,USD,1Y,ois,3.6\n2025-11-19,USD,5Y,ois,3.4\n",
    "name,index,series\nAlder,Main,44\nBirch,Main,44\nCedar,Main,44\nDamson,Main,44\nElm,Main,44\n",
]
STRIKES = "Tranche,Upfront,Coupon\n0-3%,{},100\n3-7%,{},100\n"
KEYS = ("date", "index_name", "series", "tenor", "attach_pct", "mid")


def beside(*texts, gap=1):
    grids = [[line.split(",") for line in text.splitlines()] for text in texts]
    widths = [max(map(len, grid)) + gap for grid in grids]
    lines = [
        [
            cell
            for row, width in zip(rows, widths, strict=True)
            for cell in (row + [""] * width)[:width]
        ]
        for rows in zip_longest(*grids, fillvalue=[])
    ]
    return "".join(",".join(line) + "\n" for line in lines)


def as_workbook(text):
    return workbook(Run=[[cell or None for cell in line.split(",")] for line in text.splitlines()])


def all_rows(*contents):
    readings = [Reading(content) for content in contents]
    assert not any(reading.refusal for reading in readings), readings[0].refusal
    return sorted(str(row) for one in readings for rows in one.rows.values() for row in rows)


def equity(reading):
    rows = reading.pick("tranche_quotes", *KEYS)
    return sorted((*key, mid) for *key, attach, mid in rows if attach == 0)


ARRANGEMENTS = {
    "stacked": "\n".join,
    "stacked without a gap": "".join,
    "stacked with titles": lambda tables: "".join(f"Dealer A\n{table}\n\n" for table in tables),
    "stacked with footnotes": lambda tables: "".join(f"{t}Source: us\n\n" for t in tables),
    "side by side": lambda tables: beside(*tables),
    "at different heights": lambda tables: beside(*("\n" * n + t for n, t in enumerate(tables))),
    "two by two": lambda tables: f"{beside(*tables[:2])}\n{beside(*tables[2:])}",
    "a stack beside one": lambda tables: beside(tables[0], "\n".join(tables[1:])),
}


@pytest.mark.parametrize("way", ARRANGEMENTS)
def test_any_tables_in_any_arrangement(way):
    chance = random.Random(way)
    for save in (str, str, as_workbook):
        tables = chance.sample(TABLES, 4)
        assert all_rows(save(ARRANGEMENTS[way](tables))) == all_rows(*tables)


def test_a_second_header_in_another_order_is_not_a_repeat():
    first = "date,name,tenor,spread,recovery\n2025-11-19,Alder,5Y,50,40\n"
    second = "date,name,tenor,recovery,spread\n2025-11-19,Birch,5Y,25,60\n"
    assert Reading(first + second).pick("cds_quotes", "spread_bp") == [50, 60]


@pytest.mark.parametrize(
    "arrange", ["\n".join, "".join, lambda t: beside(*t), lambda t: beside(*t, gap=0)]
)
def test_titles_give_the_index_and_tenor(arrange):
    text = "Closing levels 19 Nov 2025\n" + arrange(
        [
            "CDX.NA.IG.43 5Y tranches\n" + STRIKES.format(21, 2),
            "7 year\n" + STRIKES.format(31, 4),
            "iTraxx Europe (Series 42) - 5Y\n" + STRIKES.format(25, 3),
        ]
    )
    reading = Reading(text)
    assert equity(reading) == [
        (DAY, "CDX.NA.IG", 43, "5Y", 21),
        (DAY, "CDX.NA.IG", 43, "7Y", 31),
        (DAY, "iTraxx Europe", 42, "5Y", 25),
    ]
    assert "Taken from titles: date = 19 nov 2025, index_name = CDX.NA.IG" in reading.warnings


def test_titles_in_pairs_of_cells():
    text = "".join(
        f"Date,2025-11-{day}\nIndex,CDX IG\nSeries,45\nTenor,5Y\n\n{STRIKES.format(day, 2)}\n"
        for day in (18, 19)
    )
    assert equity(Reading(text)) == [
        (dt.date(2025, 11, day), "CDX.NA.IG", 45, "5Y", day) for day in (18, 19)
    ]


def test_headings_under_one_header():
    text = "CDX IG 45 2025-11-19\nTranche,Upfront,Coupon\n5Y\n0-3,21,100\n\n7Y\n0-3,31,100\n"
    assert [row[3:] for row in equity(Reading(text))] == [("5Y", 21), ("7Y", 31)]
    assert "row 7, Upfront" in Reading(text.replace("31", "x")).refusal


def test_a_curves_title():
    text = "USD OIS 2025-11-19\nTenor,Rate\n5Y,3.4\n\nEUR swaps\nTenor,Rate\n5Y,2.3\n"
    assert sorted(Reading(text).pick("rates", "date", "currency", "rate_type", "rate_pct")) == [
        (DAY, "EUR", "swap", 2.3),
        (DAY, "USD", "ois", 3.4),
    ]


@pytest.mark.parametrize(
    ("title", "lacking"),
    [
        ("iTraxx Europe Senior Financials 5Y", "index_name"),
        ("iTraxx 5Y\nSenior Financials", "index_name"),
        ("CDX HY 5Y,Dealer A", "index_name"),
        ("", "index_name"),
        ("CDX HY", "tenor"),
        ("Main 5Y and 7Y", "tenor"),
        ("Main 5Y 20-Dec-2030", "date"),
    ],
)
def test_a_doubtful_title_gives_nothing(title, lacking):
    text = f"CDX IG 5Y 2025-11-19\n{STRIKES.format(21, 2)}\n{title}\nTranche,Spread\n7-15,80\n"
    assert f"tranche_quotes, it has no column for {lacking}" in Reading(text).refusal


def test_an_option_overrules_one_title_but_not_those_that_tell_tables_apart():
    first, second = (f"CDX IG {n}Y 2025-11-19\n{STRIKES.format(20 + n, 2)}" for n in (5, 7))
    options = {"constants": {"tenor": "3Y", "date": "2025-11-18"}}
    assert [row[3] for row in equity(Reading(first, **options))] == ["3Y"]
    both = equity(Reading(first + second, **options))
    assert [(row[0].day, row[3]) for row in both] == [(18, "5Y"), (18, "7Y")]


def test_a_footnotes_date_is_not_the_next_tables():
    first = f"Main 5Y ref 55.5 2025-11-19\n{STRIKES.format(21, 2)}\nSource: us, 21 Nov 2025\n\n"
    assert [row[0] for row in equity(Reading(f"{first}7Y\n{STRIKES.format(31, 4)}"))] == [DAY] * 2


def test_a_table_that_lacks_something_refuses_the_file():
    assert "row 4: read as rates" in Reading(cds(50) + "\nTenor,Rate\n5Y,3.4\n").refusal


def test_each_part_of_a_layout_finds_its_table():
    text = "Tranche,5Y\n3-6%,210\n\nName,5Y\nAlder,47\nBirch,80\n"
    parts = [{"kind": kind} for kind in ("tranche_quotes", "cds_quotes")]
    constants = {"date": "2025-11-19", "index_name": "Main"}
    reading = Reading(text, parts=parts, columns={"spread_bp": "{tenor}"}, constants=constants)
    assert reading.pick("tranche_quotes", "mid") == [210]
    assert reading.pick("cds_quotes", "spread_bp") == [47, 80]


def test_the_twentieth_of_june_in_a_daily_series_is_no_maturity():
    text = "".join(f"Main 5Y 6/{day}/2024\n{STRIKES.format(day, 2)}" for day in (19, 20, 21))
    assert [row[0].day for row in equity(Reading(text))] == [19, 20, 21]


def test_a_history_with_dates_for_each_name_stays_whole():
    text = "ALD,,,BIR,\nDate,PX_LAST,,Date,PX_LAST\n2025-11-18,50,,2025-11-19,70\n"
    assert "table from column" not in Reading(text).refusal


def test_a_title_fills_no_blank_in_a_column():
    assert "row 3, date" in Reading("2025-11-19\n" + cds(50, 51).replace("2025-11-17", "")).refusal


def test_faults_have_the_files_own_row_numbers():
    long = "date,name,tenor,spread_bp\n" + "".join(f"2025-11-19,N{n},5Y,50\n" for n in range(70))
    faulty = TRANCHES.replace("1104.5", "x")
    assert "quotes.csv, row 76, mid" in Reading(f"{long}\n{faulty}").refusal
    assert "from column 6, row 7, mid" in Reading(beside(long, "\n\n\n" + faulty)).refusal


@pytest.mark.parametrize("table", TABLES)
def test_blank_rows_and_columns_do_not_cut_a_table(table):
    rows = [line.split(",") for line in table.splitlines()]
    gapped = (
        "".join(",".join([*row[:at], "", *row[at:]]) + "\n\n" for row in rows)
        for at in range(len(rows[0]))
    )
    expected = all_rows(table)
    assert all(all_rows(text) == expected for text in gapped)


def test_figures_above_the_header_are_named():
    assert "Rows 2 to 3 hold figures" in Reading(f"a,b,c\n1,2,3\n4,5,6\n\n{TRANCHES}").warnings
