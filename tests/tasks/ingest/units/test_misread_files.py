"""The files in tests/data/files that invite a misreading, each beside another spelling of it."""

from pathlib import Path

import pytest

from tests.tasks.ingest.conftest import Reading
from tests.tasks.ingest.units.test_units import AS_SPREADS, names, quotes, tranches
from tranchery.tasks.ingest.layouts.schema import load_layout

FILES = Path(__file__).parents[3] / "data" / "files"
INDEX_HISTORY = load_layout("bloomberg-index").model_dump(exclude_defaults=True, exclude={"name"})


def case(path, **options):
    return Reading((FILES / path).read_bytes(), **options)


def test_decimal_rates():
    constants = {"date": "2025-11-19", "currency": "USD", "rate_type": "ois"}
    options = {"constants": constants, "columns": {"rate_pct": "Mid_Yield"}}
    assert "Give --unit rate_pct=decimal" in case("decimal-rates/ois.csv", **options).refusal
    told = case("decimal-rates/ois.csv", **options, units={"rate_pct": "decimal"})
    assert sorted(told.pick("rates", "rate_pct")) == [3.51, 3.68, 3.75, 4.12]


def test_price_as_spread():
    reading = case("price-as-spread/history.csv", **INDEX_HISTORY)
    types = set(reading.pick("index_quotes", "index_name", "quote_type"))
    assert types == {("CDX.NA.IG", "spread_bp"), ("CDX.NA.HY", "price_pct")}
    assert "CDX HY: 107.21 was read as the index's price" in reading.warnings


@pytest.mark.parametrize("options", [{}, AS_SPREADS])
def test_quote_cells(options):
    right = [("upfront_pct", 41.5, 500), ("spread_bp", 133, None)]
    assert quotes(case("quote-cells/plus.csv", **options)) == right
    assert "COUPON_BP" in case("quote-cells/units.csv", **options).refusal
    assert quotes(case("quote-cells/units.csv", **options, upfronts={"0-3": 500})) == right


def test_a_run_with_bids_and_asks_in_one_cell():
    reading = tranches("Spread (bp)", "41.25/41.75 + 500", "131/135", "#N/A", "12")
    assert reading.pick("tranche_quotes", "quote_type", "bid", "mid", "ask", "coupon_bp") == [
        ("upfront_pct", 41.25, 41.5, 41.75, 500),
        ("spread_bp", 131, 133, 135, None),
        ("spread_bp", None, 12, None, None),
    ]
    assert "coupon differs" in tranches("Spread,Coupon", "41.5%+500bp,100").refusal
    assert "--set quote_type=spread_bp" in tranches("Mid", "41.5%+500bp", "133").refusal


def test_spanish_na():
    reading = case("spanish-na/historia.csv", **INDEX_HISTORY)
    assert sorted(reading.pick("index_quotes", "mid")) == [66.1, 67.3, 341.2, 348.9]


@pytest.mark.parametrize(
    "word", ["", "#NV", "#N/B", "#N/D!", "#I/T", "#SAKNAS!", "#PUUTTUU!", "#Н/Д", "#YOK", "n.d."]
)
def test_no_quote_in_any_language(word):
    reading = names("spread_bp", 50, word)
    assert reading.pick("cds_quotes", "spread_bp") == [50]
    assert "row 3, spread_bp: it has no quote and was left out" in reading.warnings


@pytest.mark.parametrize("word", ["#¡REF!", "#WERT!", "#NOM?", "#N/D"])
def test_a_spreadsheets_error_is_no_name(word):
    assert (
        "row 2, name: " in Reading(f"date,name,tenor,spread_bp\n2025-11-19,{word},5Y,50\n").refusal
    )


@pytest.mark.parametrize("spelling", ["USD-ISDA", "ISDA_USD", "usd sofr ois", "USD-LIBOR-3M"])
def test_isda_rates(spelling):
    reading = Reading((FILES / "isda-rates/curves.csv").read_text().replace("USD-ISDA", spelling))
    assert reading.pick("rates", "currency", "rate_pct") == [("USD", 0.27), ("USD", 1.71)]


def test_index_versions():
    reading = case("index-versions/composites.csv")
    assert reading.pick("index_quotes", "series", "mid") == [(45, 54), (42, 244)]
    assert "row 3, Version: version 2 was left out" in reading.warnings
    chosen = case("index-versions/composites.csv", where={"Version": "2"})
    assert chosen.pick("index_quotes", "mid") == [271]


def test_a_version_in_the_name_holds_until_a_newer_one_is_quoted():
    rows = ("18,Xover S42 V9,275", "19,Xover S42 V10,244", "19,Xover S42 V9,271")
    reading = Reading("tenor,date,index,spread\n" + "".join(f"5Y,2025-11-{r}\n" for r in rows))
    assert reading.pick("index_quotes", "mid") == [275, 244]


def test_a_named_column_of_decimal_recoveries():
    columns = {"spread_bp": "{tenor}", "name": "Company", "recovery_pct": "Recovery rate"}
    text = "Company,Recovery rate,3 Yr,5 Yr\nAlder,0.4,31,47\nBirch,0.25,55,83\n"
    reading = Reading(text, columns=columns, constants={"date": "2025-11-19"})
    assert reading.pick("cds_quotes", "recovery_pct") == [40, 40, 25, 25]
