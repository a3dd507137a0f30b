import datetime as dt
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tranchery.api.pricing import InputError, PricingError, build_market, textbook_market

PUBLISHED = Path(__file__).parents[2] / "tranchery" / "data" / "published"
FILES = {path.stem: path for path in PUBLISHED.glob("*.csv")}
QUOTES = [
    {"attach_pct": 0, "detach_pct": 3, "quote_type": "upfront_pct", "mid": 30, "coupon_bp": 100},
    {"attach_pct": 3, "detach_pct": 7, "quote_type": "spread_bp", "mid": 230},
]
DAY = {"date": "2024-11-14", "index": "CDX IG", "flat_rate_pct": 4}


@pytest.fixture(scope="module")
def market():
    return build_market(QUOTES, index_spread_bp=55, **DAY)


def test_files_and_frames_in_any_order_give_the_same_market():
    frames = {kind: pd.read_csv(path, parse_dates=["date"])[::-1] for kind, path in FILES.items()}
    from_files = build_market(**FILES, date="2005-02-08")
    from_frames = build_market(**frames, date=pd.Timestamp("2005-02-08"), index="Main")
    assert len(from_files.pool) == 125
    pd.testing.assert_frame_equal(from_frames.pool, from_files.pool, check_exact=True)


def test_one_low_recovery_prices_the_same_first_or_last():
    names = [
        {"name": f"Name {i}", "spread_bp": 30 + i % 50, "recovery_pct": 40} for i in range(124)
    ]
    prices = [
        build_market(QUOTES, cds_quotes=rows, index_spread_bp=55, **DAY).price(
            "gaussian", {"rho": 0.4}
        )
        for rows in (
            [{"name": "A", "spread_bp": 90, "recovery_pct": 25}, *names],
            [*names, {"name": "Z", "spread_bp": 90, "recovery_pct": 25}],
        )
    ]
    pd.testing.assert_frame_equal(*prices, rtol=1e-9)


def test_a_fit_prices_its_quotes_back_in_each_form_of_its_parameters(market):
    fit = market.calibrate("base_correlation")
    curve = dict(zip(fit.parameters["detach_pct"], fit.parameters["value"], strict=True))
    for arguments in [(fit,), (fit.model, fit.parameters), (fit.model, {"rho": curve})]:
        prices = market.price(*arguments)
        assert prices["upfront_pct"][0] == pytest.approx(30, abs=1e-4)
        assert prices["par_spread_bp"][1] == pytest.approx(230, abs=1e-4)
    assert market.implied_correlations(fit)["base_correlation"].tolist() == pytest.approx(
        list(curve.values())
    )


def test_the_whole_pool_prices_at_the_index_on_any_coupon(market):
    whole = market.price("clayton", {"theta": 0.2}, tranches=[(0, 100)], coupon_bp=55)
    assert whole["par_spread_bp"][0] == pytest.approx(55, abs=1e-3)
    assert whole["upfront_pct"][0] == pytest.approx(0, abs=1e-4)


def test_fixed_parameters_and_the_objective_reach_the_fit(market):
    fit = market.calibrate("double_t", objective="equity_matched", fixed={"nu": 5})
    assert fit.parameters.set_index("parameter")["value"]["nu"] == 5
    assert fit.prices["fitted"][0] == pytest.approx(30, abs=1e-3)


def test_keywords_override_a_settings_file(tmp_path):
    config = tmp_path / "settings.toml"
    config.write_text('pool = "large"\ndefault_loading = 0.3\nflat_rate_pct = 1')
    built = build_market(
        date=dt.date(2024, 11, 14),
        index="Main",
        index_spread_bp=50,
        config=config,
        default_loading=0.6,
    )
    assert "large pool" in repr(built)
    assert built.pool["loading"].tolist() == [0.6]


def test_defaults_use_up_a_tranche():
    gone = [
        {"name": f"Gone {i}", "default_date": "2024-10-01", "default_recovery_pct": 10}
        for i in range(5)
    ]
    built = build_market(QUOTES, constituents=gone, index_spread_bp=55, **DAY)
    assert "wiped_out" in set(built.findings["kind"])
    assert built.price("gaussian", {"rho": 0.3})["attach_pct"].tolist() == [3]
    with pytest.raises(InputError, match="used up the 0-3%"):
        built.price("gaussian", {"rho": 0.3}, tranches=[(0, 3)])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (FILES, "holds 11 quote sets"),
        (FILES | {"date": "1999-01-04"}, "no rows of that date"),
        (DAY | {"tranche_quotes": QUOTES}, "Neither the index nor any name"),
        (DAY | {"tranche_quotes": [QUOTES[0] | {"attach_pct": 7}]}, "tranche_quotes, row 2"),
        (DAY | {"tranche_quotes": 5}, "must be a DataFrame"),
        (DAY | {"tranche_quotes": "absent.csv"}, "cannot be read"),
        (DAY | {"index_spread_bp": 50, "flat_rate_pct": None}, "no USD rates"),
        (DAY | {"index_spread_bp": 50, "convention": "textbook"}, "Did you mean conventions"),
        (DAY | {"index_spread_bp": 50, "date": "14/11/2024"}, "is not a date"),
        (DAY | {"index_spread_bp": -5}, "index_spread_bp is -5"),
        ({"index_spread_bp": 50}, "date"),
        (DAY | {"tranche_quotes": [QUOTES[0] | {"Index": "CDX HY"}]}, "no rows of that date"),
        (DAY | {"tranche_quotes": []}, "has no rows"),
        (DAY | {"index_spread_bp": 50, "tenor": 5}, "'5' is not a tenor"),
        (DAY | {"index_spread_bp": 50, "series": 4.5}, "whole number"),
        ({}, "give date and index"),
    ],
)
def test_bad_inputs_are_refused_with_the_cause(arguments, message):
    with pytest.raises((InputError, PricingError), match=message):
        build_market(**arguments)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda market: market.calibrate("gauss"), "no model 'gauss'"),
        (lambda market: market.calibrate("vg", fixed={"a": 1}), "cannot fix 'a'"),
        (lambda market: market.price(market.calibrate("vg")), "no parameters. Too few tranches"),
        (lambda market: market.price("gaussian"), "its parameters"),
        (lambda market: market.price("gaussian", {"rho": 30}), "rho is 30"),
        (lambda market: market.price("gaussian", {"rho": np.nan}), "finite"),
        (lambda market: market.price("vg", {"rho": 0.3}), "nu is missing"),
        (lambda market: market.price("gaussian", {"rho": 0.3}, tranches=[(7, 3)]), "no tranche"),
        (lambda market: market.price("gaussian", {"rho": 0.3}, tranches=(3, 7)), "pairs"),
        (lambda _: textbook_market([40, 50], loadings=[0.5] * 3), "the same names"),
        (lambda _: textbook_market(40).calibrate("gaussian"), "nothing to calibrate"),
    ],
)
def test_bad_requests_are_refused_with_the_cause(market, call, message):
    with pytest.raises((InputError, PricingError), match=message):
        call(market)


def test_a_textbook_pool_of_distinct_names():
    spreads = json.loads((PUBLISHED.parents[2] / "tests/data/model_prices.json").read_text())[
        "pools"
    ]["mixed"]
    pool = textbook_market(spreads, recovery_pct=25, years=7).pool
    expected = -100 * np.expm1(-7 * np.array(spreads) / 7500)
    assert pool["default_probability_pct"].tolist() == pytest.approx(expected)


def test_equity_par_spread_is_near_the_screens(vendor_data):
    screen = pd.read_csv(vendor_data / "raw/cdx-ig45-screen/cdx_timeseries.csv")
    shown = screen.query("Tenor == '5Y'").iloc[0]
    files = {path.stem: path for path in (vendor_data / "cdx-ig45").glob("*.csv")}
    built = build_market(**files, date="2025-11-19", tenor="5Y")
    prices = built.price(built.calibrate("base_correlation"))
    assert prices["upfront_pct"][0] == pytest.approx(shown["Equity_0_3_Upfront"], abs=1e-4)
    assert prices["par_spread_bp"][0] == pytest.approx(float(shown["Equity_0_3_Spread"]), rel=0.02)
    assert prices["par_spread_bp"][1] == pytest.approx(float(shown["Mezz_3_7_Spread"]), rel=0.02)
