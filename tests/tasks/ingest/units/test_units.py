"""Figures are judged by their values as well as their headers. All numbers are invented."""

import numpy as np
import pytest

from tests.tasks.ingest.conftest import Reading


def curve(date, currency, rates, header="rate_pct", **options):
    pairs = (pair.split("=") for pair in rates.split())
    rows = "".join(f"{date},{currency},ois,{tenor},{rate}\n" for tenor, rate in pairs)
    return Reading(f"date,ccy,rate_type,tenor,{header}\n{rows}", **options)


def names(header, *cells, date="2025-11-19", tenor="5Y", **options):
    rows = "".join(f"{date},N{number:03},{tenor},{cell}\n" for number, cell in enumerate(cells))
    return Reading(f"date,name,tenor,{header}\n{rows}", **options)


def index(name, header, *cells, tenor="5Y", month="2025-11", **options):
    rows = "".join(f"{month}-{day},{name},{tenor},{cell}\n" for day, cell in enumerate(cells, 17))
    return Reading(f"date,index,tenor,{header}\n{rows}", **options)


def tranches(header, *cells, strikes="0-3 3-6 6-12 12-100", name="Main", **options):
    pairs = zip(strikes.split(), cells, strict=False)
    rows = "".join(f"2025-11-19,{name},5Y,{tranche},{cell}\n" for tranche, cell in pairs)
    return Reading(f"date,index,tenor,tranche,{header}\n{rows}", **options)


def quotes(reading, kind="tranche_quotes"):
    return reading.pick(kind, "quote_type", "mid", "coupon_bp")


# The three ways in which a column is chosen.
RATE_COLUMNS = [("Rate", {}), ("rate_pct", {}), ("Yld", {"columns": {"rate_pct": "Yld"}})]
SPREAD_COLUMNS = [("Spread", {}), ("spread_bp", {}), ("Lvl", {"columns": {"spread_bp": "Lvl"}})]
AS_SPREADS = {"constants": {"quote_type": "spread_bp"}}


@pytest.mark.parametrize(("header", "options"), RATE_COLUMNS)
@pytest.mark.parametrize(
    ("date", "currency", "rates", "unit", "power"),
    [
        ("2025-11-19", "EUR", "1Y=0.0191 5Y=0.0228", "decimal", 2),
        ("2018-11-19", "USD", "3M=0.026", "decimal", 2),
        ("2015-03-04", "USD", "3M=0.0027 5Y=0.0171", "decimal", 2),
        ("2020-08-04", "USD", "1Y=0.0004 5Y=0.0012", "decimal", 2),
        ("2019-08-15", "EUR", "1Y=-0.0055 2Y=-0.0062 5Y=-0.0061", "decimal", 2),
        ("2019-08-15", "JPY", "1Y=-0.0009 5Y=-0.0021 10Y=0.0002", "decimal", 2),
        ("2025-11-19", "BRL", "1Y=0.142 5Y=0.133", "decimal", 2),
        ("2025-11-19", "USD", "1Y=375 5Y=351", "bp", -2),
        ("2019-08-15", "EUR", "1Y=-55 5Y=-61", "bp", -2),
    ],
)
def test_rates_in_another_unit_are_questioned(date, currency, rates, unit, power, header, options):
    assert (
        f"Give --unit rate_pct={unit} or" in curve(date, currency, rates, header, **options).refusal
    )
    told = curve(date, currency, rates, header, **options, units={"rate_pct": unit})
    typed = [float(pair.split("=")[1]) * 10**power for pair in rates.split()]
    assert sorted(told.pick("rates", "rate_pct")) == pytest.approx(sorted(typed))


@pytest.mark.parametrize(("header", "options"), RATE_COLUMNS)
@pytest.mark.parametrize(
    ("date", "currency", "rates"),
    [
        ("2011-09-20", "USD", "1M=0.08 1Y=0.09 2Y=0.12"),
        ("2020-08-04", "USD", "1M=0.08 2Y=-0.01 5Y=0.1"),
        ("2015-03-04", "EUR", "1Y=-0.12 3Y=-0.08 5Y=0.02"),
        ("2019-08-15", "EUR", "1Y=-0.55 5Y=-0.61"),
        ("2017-03-06", "JPY", "1Y=-0.04 5Y=0.01 10Y=0.13"),
        ("2021-03-04", "JPY", "5Y=0.02"),
        ("2012-12-04", "CHF", "1Y=-0.05 5Y=0.15"),
        ("2016-07-06", "CHF", "1Y=-0.85 5Y=-1.02"),
        ("2020-12-07", "GBP", "1Y=-0.02 5Y=0.09"),
        ("2025-11-19", "USD", "1Y=0 5Y=0"),
    ],
)
def test_real_curves_near_zero_go_in_without_a_word(date, currency, rates, header, options):
    reading = curve(date, currency, rates, header, **options)
    typed = [float(pair.split("=")[1]) for pair in rates.split()]
    assert sorted(reading.pick("rates", "rate_pct")) == sorted(typed)
    assert not reading.warnings


def test_each_currency_is_judged_alone_and_a_stray_day_is_named():
    rows = "date,ccy,rate_type,tenor,rate\n2025-11-19,USD,ois,5Y,3.5\n2025-11-20,{},ois,5Y,0.035\n"
    assert "row 3, rate: figures such as 0.035" in Reading(rows.format("EUR")).refusal
    assert "row 3, rate: 0.035% looks like a decimal" in Reading(rows.format("USD")).warnings


def test_a_stated_unit_is_believed():
    reading = curve("2025-11-19", "USD", "5Y=0.035", units={"rate_pct": "percent"})
    assert (reading.pick("rates", "rate_pct"), reading.warnings) == ([0.035], "")
    assert quotes(index("CDX HY", "Spread", 107, units={"spread_bp": "bp"}), "index_quotes") == [
        ("spread_bp", 107, None)
    ]
    reading = names("spread,recovery", "50,0.4", units={"recovery_pct": "percent"})
    assert reading.pick("cds_quotes", "recovery_pct") == [0.4]


@pytest.mark.parametrize(("header", "options"), SPREAD_COLUMNS)
@pytest.mark.parametrize("median", [35, 70, 380])
def test_a_pool_in_any_unit_is_read_rightly_or_refused(median, header, options):
    spreads = np.random.default_rng(median).lognormal(np.log(median), 0.6, 40).round(1)
    assert names(header, *spreads, **options).pick("cds_quotes", "spread_bp") == list(spreads)
    for unit, power in (("percent", -2), ("decimal", -4)):
        reading = names(header, *(f"{spread}e{power}" for spread in spreads), **options)
        if reading.refusal:
            assert f"--unit spread_bp={unit}" in reading.refusal
        else:
            assert reading.pick("cds_quotes", "spread_bp") == list(spreads)
            assert "were read so" in reading.warnings


def test_basis_points_under_a_header_in_percent_are_questioned():
    assert "--unit spread_bp=bp or" in names("Spread (%)", *range(40, 90)).refusal
    assert "--unit spread_bp=bp or" in index("Main", "Spread (%)", 55).refusal


@pytest.mark.parametrize(
    ("cells", "when", "tenor"),
    [((3.5,), "2006-11-20", "5Y"), ((2.2,), "2021-06-15", "1Y"), ((14500, 62), "2009-03-09", "5Y")],
)
def test_real_odd_names_go_in(cells, when, tenor):
    reading = names("Lvl", *cells, date=when, tenor=tenor, columns={"spread_bp": "Lvl"})
    assert reading.pick("cds_quotes", "spread_bp") == list(cells)


@pytest.mark.parametrize(("header", "options"), SPREAD_COLUMNS)
@pytest.mark.parametrize(
    ("name", "tenor", "cells", "types"),
    [
        ("CDX HY", "5Y", (107.2, 106.9), "pp"),
        ("CDX HY", "3Y", (105.5,), "p"),
        ("CDX HY", "5Y", (335, 107.2), "sp"),
        ("Crossover", "5Y", (110.4,), "p"),
        ("Crossover", "5Y", (171,), "s"),
        ("Crossover", "3Y", (112,), "s"),
        ("CDX HY", "1Y", (104,), "s"),
        ("CDX HY 37", "5Y", (104,), "s"),
        ("CDX IG", "5Y", (107.2, 101.0), "ss"),
    ],
)
def test_a_high_yield_price_is_told_from_a_spread(name, tenor, cells, types, header, options):
    reading = index(name, header, *cells, tenor=tenor, **options)
    expected = [
        ({"p": "price_pct", "s": "spread_bp"}[t], c) for t, c in zip(types, cells, strict=True)
    ]
    assert reading.pick("index_quotes", "quote_type", "mid") == expected
    assert ("read as the index's price" in reading.warnings) == ("p" in types)


def test_a_price_keeps_its_bid_and_ask_under_headers_in_basis_points():
    reading = index("CDX HY", "Bid (bp),Ask (bp)", "107.1,107.3", **AS_SPREADS)
    found = reading.pick("index_quotes", "quote_type", "bid", "mid", "ask")
    assert found == [("price_pct", 107.1, 107.2, 107.3)]


@pytest.mark.parametrize(
    ("name", "cell", "quote"),
    [
        ("CDX HY", 335, ("spread_bp", 335)),
        ("CDX IG", 53.1, ("spread_bp", 53.1)),
        ("CDX IG", 102.1, ("price_pct", 102.1)),
        ("CDX HY", 68, ("price_pct", 68)),
        ("CDX HY", 1.0725, ("price_pct", 107.25)),
    ],
)
def test_what_stands_under_price(name, cell, quote):
    reading = index(name, "Price", cell)
    assert reading.pick("index_quotes", "quote_type", "mid") == [quote]
    assert bool(reading.warnings) == (quote != ("price_pct", cell))


def test_prices_of_which_only_some_are_impossible_are_refused():
    assert "row 3, Price: 135 cannot be the price" in index("Main", "Price", 98, 135).refusal


@pytest.mark.parametrize(
    ("header", "options"), [*SPREAD_COLUMNS, ("Spread (bp)", {}), ("Mid", AS_SPREADS)]
)
@pytest.mark.parametrize(
    "cells", [(26.1, 3.9, 98, 25), ("26.1%", "3.9%", 98, 25), (26.1, -1.5, 98)]
)
def test_upfronts_among_spreads_are_questioned_together(cells, header, options):
    refusal = tranches(header, *cells, **options).refusal
    assert [f"--upfront {t}=" in refusal for t in ("0-3", "3-6", "6-12")] == [True, True, False]
    told = tranches(header, *cells, **options, upfronts={"0-3": 100, "3-6": 100})
    assert quotes(told)[:3:2] == [("upfront_pct", 26.1, 100), ("spread_bp", 98, None)]
    assert not told.warnings


def test_an_upfront_that_has_its_coupon_is_read_so():
    reading = tranches("Spread,Coupon", "26.1,500", "212,")
    assert quotes(reading) == [("upfront_pct", 26.1, 500), ("spread_bp", 212, None)]
    assert "26.1 was read as an upfront" in reading.warnings
    assert "--unit upfront_pct=decimal" in tranches("Spread,Coupon", "0.261,500", "212,").refusal


@pytest.mark.parametrize(
    ("strikes", "cells"),
    [
        ("0-3 3-6 6-9 22-100", (850, 45, 12, 0.6)),
        ("0-100 3-7 15-100", (55, 190, 20)),
        ("3-100 3-7", (30, 190)),
        ("0-3 3-6", ("12.5%", "2.12%")),
    ],
)
def test_real_tranche_spreads_go_in(strikes, cells):
    reading = tranches("Spread", *cells, strikes=strikes)
    assert set(reading.pick("tranche_quotes", "quote_type")) == {"spread_bp"}
    assert not reading.warnings


def test_high_yield_tranche_prices_under_a_spreads_header_are_refused():
    reading = tranches("Spread", 48, 103.5, 114.5, strikes="0-15 15-25 25-35", name="CDX HY")
    assert "row 3, Spread: 103.5 looks like this tranche's price" in reading.refusal


def test_one_odd_name_among_many_is_named():
    assert "row 3, Spread: 3.6 bp looks like" in names("Spread", 55, 3.6, 80).warnings
    assert "0.4% looks like a decimal" in names("Spread,Recovery", "55,0.4%").warnings


def test_tranche_spreads_that_are_all_small_are_in_another_unit():
    refusal = tranches("Mid", 12.5, 2.12, 0.98, 0.25, **AS_SPREADS).refusal
    assert "--unit spread_bp=percent" in refusal
    assert "--upfront" not in refusal


@pytest.mark.parametrize("cells", [(26.1, 3.9, 98), ("26.1%", "20bp")])
def test_spreads_among_upfronts_are_refused(cells):
    constants = {"quote_type": "upfront", "coupon_bp": 100}
    assert "a spread among upfronts" in tranches("Mid", *cells, constants=constants).refusal


def test_upfronts_in_decimals_can_be_settled_without_touching_the_spreads():
    cells, options = (0.261, 212), {**AS_SPREADS, "upfronts": {"0-3": 500}}
    assert "--unit upfront_pct=decimal" in tranches("Mid", *cells, **options).refusal
    told = tranches("Mid", *cells, **options, units={"upfront_pct": "decimal"})
    assert quotes(told) == [("upfront_pct", 26.1, 500), ("spread_bp", 212, None)]


def test_a_names_bid_and_ask_give_its_spread_unless_it_has_one():
    reading = names("Bid,Offer", "54,57", "32+500,33+500")
    assert reading.pick("cds_quotes", "spread_bp", "upfront_pct") == [(55.5, None), (None, 32.5)]
    assert names("Bid,Ask,Spread", "54,x,55").pick("cds_quotes", "spread_bp") == [55]
    assert "--unit spread_bp=percent" in names("Bid,Ask", "0.54,0.57").refusal
    assert "not a possible spread_bp" in names("Bid,Ask", "50,52", "50,52", "-9,-7").refusal
    assert "crossed" in names("Bid,Ask", "57,54").refusal
    assert "both bid and ask" in names("Bid,Ask", "54,").refusal


def test_a_distressed_name_in_points_among_spreads():
    assert "--set coupon_bp=" in names("Spread", 55, "32.5%").refusal
    expected = [(55, None), (None, 32.5)]
    for reading in (
        names("Spread", 55, "32.5%", constants={"coupon_bp": 500}),
        names("Spread", "54/56", "32/33 + 500"),
    ):
        assert reading.pick("cds_quotes", "spread_bp", "upfront_pct") == expected
        assert reading.pick("cds_quotes", "coupon_bp")[1] == 500


@pytest.mark.parametrize("header", ["Recovery", "Recovery (%)", "recovery_pct"])
@pytest.mark.parametrize(
    ("cells", "recoveries"),
    [
        (("50,0.4", "80,0.25"), [40, 25]),
        (("50,40", "80,0.25"), [40, 25]),
        (("50,40", "45000,0.5"), [40, 0.5]),
    ],
)
def test_recoveries_in_decimals(header, cells, recoveries):
    reading = names(f"spread_bp,{header}", *cells)
    assert reading.pick("cds_quotes", "recovery_pct") == recoveries
    assert "a decimal" in reading.warnings


def test_recoveries_that_may_really_be_tiny():
    assert "--unit recovery_pct=decimal" in names("spread_bp,Recovery", "45000,0.5").refusal
    default = "index,series,name,default_date,default_recovery_pct\nMain,9,A,2008-11-05,{}\n"
    assert Reading(default.format(0.125)).pick("constituents", "default_recovery_pct") == [0.125]
    assert "--unit default_recovery_pct=decimal" in Reading(default.format(0.4)).refusal


@pytest.mark.parametrize("coupon", [5, 0.05])
def test_coupons_in_percent_or_decimals(coupon):
    assert quotes(tranches("Upfront,Coupon", f"26.1,{coupon}")) == [("upfront_pct", 26.1, 500)]
    assert "--unit coupon_bp=" in tranches("Upfront,Coupon (bp)", f"26.1,{coupon}").refusal


def test_strikes_in_decimals():
    rows = "2025-11-19,Main,5Y,0.03,0.06,212\n2025-11-19,Main,5Y,0.12,1,25\n"
    for reading in (
        Reading("date,index,tenor,Attach,Detach,Spread\n" + rows),
        tranches("Spread", 212, 25, strikes="0.03-0.06 0.12-1"),
    ):
        assert reading.pick("tranche_quotes", "attach_pct", "detach_pct") == [(3, 6), (12, 100)]
        assert "can only be decimals" in reading.warnings
    assert "0.03 looks like a decimal" in tranches("Spread", 900, 90, strikes="0-0.03 3-7").refusal
    assert tranches("Spread", 2900, strikes="0-1%").pick("tranche_quotes", "detach_pct") == [1]


def test_weights_in_mixed_units():
    members = "index,series,name,weight\nMain,44,A,{}\nMain,44,B,0.8\n"
    assert Reading(members.format("0.8%")).pick("constituents", "weight") == [0.008, 0.008]
    assert "check their units" in Reading(members.format("0.008")).warnings
    assert not Reading(members.format("1.6")).warnings
