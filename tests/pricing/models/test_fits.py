from dataclasses import replace

import numpy as np
import pytest

from benchmarks.days import DAYS
from tests.pricing.models.markets import DATA, MIXED_SPREADS, TYPICAL, published, quoted_by, rows
from tranchery.pricing.calibration.options import FitOptions, Objective
from tranchery.pricing.calibration.parameters import Parameters
from tranchery.pricing.calibration.result import Status
from tranchery.pricing.errors import PricingError
from tranchery.pricing.market.from_snapshot import build_market
from tranchery.pricing.market.textbook_pool import textbook_market
from tranchery.pricing.models.registry import MODELS, load_model
from tranchery.pricing.quotes.quote import Quote, QuoteType

PARAMETRIC = [name for name in TYPICAL if MODELS[name].fixable]
MATCHED = FitOptions(Objective.EQUITY_MATCHED)


@pytest.mark.parametrize(
    "row", rows(DATA / "best_known_fits.csv"), ids=lambda row: f"{row['date']}-{row['model']}"
)
def test_best_known_fits(row):
    result = load_model(row["model"]).calibrate(published(row["date"]), FitOptions())
    assert result.rmse <= 1.02 * float(row["rmse"]) + 0.01


@pytest.mark.parametrize("name", PARAMETRIC)
def test_quotes_from_known_parameters_are_fitted_back(name):
    model = load_model(name)
    spreads = 0.006 if name == "wang_t_exact" else MIXED_SPREADS / 1.5
    market = quoted_by(model, Parameters.of(**TYPICAL[name]), textbook_market(spreads))
    result = model.calibrate(market, FitOptions())
    assert result.rmse < 0.02
    assert {item.name for item in result.parameters} == set(MODELS[name].fixable)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", ["wang_t", "vg", "mgb2"])
def test_random_parameters_are_fitted_back_on_uneven_pools(name, seed):
    random = np.random.default_rng(seed)
    nu, q = random.uniform(0.3, 2), random.uniform(3, 30)
    values = {
        "wang_t": {"a": random.uniform(-0.03, 0), "b": random.uniform(0, 0.005), "nu": 2 + 3 * nu},
        "vg": {"rho": random.uniform(0.1, 0.8), "nu": nu, "theta": random.uniform(-0.6, 0.6)},
        "mgb2": {"a": 1 / q + 1.3 / q**0.5, "p": q * random.uniform(0.3, 1.2), "q": q},
    }[name]
    market = textbook_market(
        random.lognormal(-5.2, 0.6, 60),
        recovery=random.choice([0.25, 0.4], 60),
        loadings=random.uniform(0.3, 0.7, 60),
    )
    model = load_model(name)
    quoted = quoted_by(model, Parameters.of(**values), market)
    assert model.calibrate(quoted, FitOptions()).rmse < 0.02


@pytest.mark.parametrize("name", ["wang_t", "vg", "mgb2", "gaussian", "double_t"])
@pytest.mark.parametrize("date", ["2005-06-24", "2025-03-28"])
def test_equity_matched(name, date):
    model, market = load_model(name), published(date)
    result = model.calibrate(market, MATCHED)
    assert result.status is Status.OK
    assert 100 * result.fitted[0] == pytest.approx(100 * market.tranches[0].quote.mid, abs=1e-4)
    if name in ("wang_t", "vg", "mgb2"):
        last = MODELS[name].fixable[-1]
        for factor in (0.8, 1.0 / 0.8):
            held = replace(
                MATCHED,
                fixed={last: float(np.clip(factor * result.parameters[last], *LIMITS[name]))},
            )
            neighbour = model.calibrate(market, held)
            assert neighbour.status is Status.PARTIAL or neighbour.ape > result.ape - 0.05e-4


LIMITS = {"wang_t": (1, 100), "vg": (-4, 4), "mgb2": (0.05, 200)}


def test_equity_out_of_reach_is_partial():
    market = published("2007-01-31")
    equity = replace(market.tranches[0], quote=Quote(QuoteType.UPFRONT, 0.7, coupon=0.05))
    result = load_model("vg").calibrate(
        replace(market, tranches=(equity, *market.tranches[1:])), MATCHED
    )
    assert result.status is Status.PARTIAL
    assert "0-3%" in result.reason


def test_fixed_parameters_stay_put():
    options = FitOptions(Objective.EQUITY_MATCHED, {"p": 5.35, "q": 10.0})
    market = published("2005-06-24")
    result = load_model("mgb2").calibrate(market, options)
    assert (result.parameters["p"], result.parameters["q"]) == (5.35, 10.0)
    assert result.fitted[0] == pytest.approx(0.30, abs=1e-6)
    with pytest.raises(PricingError, match="rho cannot be fixed"):
        load_model("mgb2").calibrate(market, FitOptions(fixed={"rho": 0.3}))


@pytest.mark.parametrize(("a", "p", "q"), [(12.0, 0.11, 0.1), (20.0, 1.1, 0.053)])
def test_mgb2_with_a_large_fixed_power_leaves_the_plateau_without_defaults(a, p, q):
    model = load_model("mgb2")
    market = quoted_by(model, Parameters.of(a=a, p=p, q=q), textbook_market(0.004))
    assert model.calibrate(market, FitOptions(fixed={"a": a})).rmse < 0.02


def test_a_parameter_on_its_limit_is_marked():
    result = load_model("wang_t").calibrate(published("2005-12-05"), FitOptions())
    assert [(p.name, p.value) for p in result.parameters if p.at_bound] == [("nu", 1.0)]


@pytest.mark.parametrize(
    ("name", "fixed", "limited", "limit"),
    [
        ("vg", {"theta": -1.5}, "nu", (0.95 / 1.5) ** 2),
        ("vg", {"theta": -5.0}, "nu", (0.95 / 5) ** 2),
        ("mgb2", {"a": 0.00502}, "q", 1.001 / 0.00502),
    ],
)
def test_a_limit_set_by_a_fixed_parameter_is_marked(name, fixed, limited, limit):
    model, market, options = load_model(name), published("2005-12-05"), FitOptions(fixed=fixed)
    fitted = model.calibrate(market, options).parameters
    unmarked = Parameters.of(**{item.name: item.value for item in fitted})
    for parameters in (fitted, model.with_ranges([market], unmarked, options)):
        found = {item.name: item for item in parameters}
        assert (found[limited].value, found[limited].at_bound) == (pytest.approx(limit), True)
        assert all(found[held].low is None and not found[held].at_bound for held in fixed)
    assert limit == pytest.approx(found[limited].high if name == "vg" else found[limited].low)


@pytest.mark.parametrize(
    ("name", "date"), [("wang_t", "2025-03-28"), ("vg", "2025-03-28"), ("mgb2", "2005-12-05")]
)
def test_a_refit_passes_the_allowance_at_the_end_of_a_range(name, date):
    model, market = load_model(name), published(date)
    fit = model.calibrate(market, FitOptions())
    ranged = model.with_ranges([market], fit.parameters, FitOptions())
    assert [(p.name, p.value, p.at_bound) for p in ranged] == [
        (p.name, p.value, p.at_bound) for p in fit.parameters
    ]
    item = next(p for p in ranged if p.name == {"wang_t": "a", "vg": "theta", "mgb2": "a"}[name])
    allowed = fit.rmse**2 + max(0.25, fit.rmse**2) / len(market.tranches)
    for share in (0.9, 1.1):
        fixed = {item.name: item.value + share * (item.high - item.value)}
        assert (model.calibrate(market, FitOptions(fixed=fixed)).rmse ** 2 < allowed) == (share < 1)


@pytest.mark.parametrize("unequal", [False, True])
def test_the_range_of_mgb2_holds_a_second_valley_at_the_limit_of_p(unequal):
    model, market = load_model("mgb2"), build_market(DAYS[1].snapshot(unequal=unequal))
    fit = model.calibrate(market, FitOptions())
    refit = model.calibrate(market, FitOptions(fixed={"a": 0.85, "p": 200.0}))
    assert refit.rmse**2 < fit.rmse**2 * (1 + 1 / len(market.tranches))
    ranged = model.with_ranges([market], fit.parameters, FitOptions())
    assert next(p.high for p in ranged if p.name == "a") > 0.85


def test_the_flat_valley_of_mgb2_is_poorly_determined():
    model, market = load_model("mgb2"), published("2005-12-05")
    fitted = model.calibrate(market, FitOptions()).parameters
    ranged = model.with_ranges([market], fitted, FitOptions())
    assert {p.name for p in ranged if p.poorly_determined} == {"p", "q"}


def test_matching_equity_with_one_parameter_gives_its_values_at_bid_and_ask():
    model, market = load_model("gaussian"), published("2005-12-05")
    (rho,) = model.with_ranges([market], model.calibrate(market, MATCHED).parameters, MATCHED)
    equity = market.tranches[0].quote
    for value, side in ((rho.low, 0.5), (rho.high, -0.5)):
        upfront = model.legs(market, Parameters.of(rho=value)).upfront(equity.coupon)[0]
        # The other tranches' errors move too, and take or give a little of the allowance.
        assert (upfront - equity.mid) / equity.width == pytest.approx(side, abs=0.15)


def test_fewer_quotes_than_parameters_store_no_parameters():
    market = published("2005-12-05")
    result = load_model("vg").calibrate(replace(market, tranches=market.tranches[:2]), FitOptions())
    assert (result.status, result.parameters.items) == (Status.PARTIAL, ())


def test_the_measures_of_fit():
    market = published("2005-12-05")
    result = load_model("mgb2").calibrate(market, FitOptions())
    errors = np.array(result.fitted) - [t.quote.mid for t in market.tranches]
    widths = [0.006, 3.3e-4, 2.6e-4, 2e-4, 1.3e-4]
    assert result.rmse == pytest.approx(np.sqrt(np.mean((errors / widths) ** 2)))
    assert result.ape == pytest.approx(np.abs(errors[1:]).sum())
    assert abs(result.index_error) > 1e-4
    assert abs(load_model("vg").calibrate(market, FitOptions()).index_error) < 1e-7
