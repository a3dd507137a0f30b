"""Risk by name, against markets that are built again from moved quotes or with a real default."""

import functools
from dataclasses import replace

import numpy as np
import pytest

from tests.pricing import snapshots
from tests.pricing.valuation.unequal import CURVE, SHOCKS, TENORS, unequal_names
from tranchery.pricing.calibration.parameters import Parameters
from tranchery.pricing.curves.upfront_conversion import flat_curves
from tranchery.pricing.engine import name_passes
from tranchery.pricing.market.from_snapshot import build_market, cds_grid
from tranchery.pricing.market.market import Conventions
from tranchery.pricing.market.name_quotes import name_quotes
from tranchery.pricing.market.spread_derivatives import spread_derivatives
from tranchery.pricing.models.registry import load_model
from tranchery.pricing.quotes.snapshot import PastDefault
from tranchery.pricing.valuation import name_risk
from tranchery.pricing.valuation.loss_spline import LossSpline
from tranchery.pricing.valuation.name_risk import cs01s, jumps_to_default
from tranchery.pricing.valuation.trade import Trade

NAMES = unequal_names()
SNAPSHOT = snapshots.snapshot(NAMES, tenor="3Y")
ROWS, COUPON = [0, 1, 5], 0.05
BASE = ["base_correlation", "base_correlation_krekel", "base_correlation_amraoui"]
EQUITY, MEZZANINE, SENIOR, WRITTEN_DOWN = (0.0, 0.05), (0.07, 0.12), (0.2, 1.0), (0.45, 0.8)


def moved(snapshot, row, tenor, shift):
    spreads = snapshot.names.spreads.copy()
    spreads[row, tenor] += shift
    return replace(snapshot, names=replace(snapshot.names, spreads=spreads))


@functools.cache
def market():
    return build_market(SNAPSHOT)


@functools.cache
def apart(row, tenor):
    return [build_market(moved(SNAPSHOT, row, tenor, side * 0.5e-4)) for side in (-1, 1)]


@functools.cache
def with_default(row):
    kept = np.arange(len(NAMES.names)) != row
    arrays = ("weights", "recoveries", "loadings", "spreads", "upfronts", "coupons")
    survivors = {field: getattr(NAMES, field)[kept] for field in arrays}
    names = replace(NAMES, names=tuple(np.array(NAMES.names)[kept]), **survivors)
    default = PastDefault(NAMES.names[row], NAMES.weights[row], NAMES.recoveries[row])
    return build_market(snapshots.snapshot(names, tenor="3Y", defaults=[default]))


def model_named(name):
    model = load_model(name.removesuffix(" spline"))
    parameters = {"common_shock": SHOCKS, "gaussian": Parameters.of(rho=0.3)}.get(name, CURVE)
    return LossSpline(model) if name.endswith("spline") else model, parameters


CASES = [
    *((name, bounds) for name in BASE for bounds in (EQUITY, MEZZANINE, SENIOR, WRITTEN_DOWN)),
    *((f"{name} spline", MEZZANINE) for name in BASE),
    ("base_correlation spline", WRITTEN_DOWN),
    *(("common_shock", bounds) for bounds in (EQUITY, MEZZANINE, WRITTEN_DOWN)),
    ("gaussian", MEZZANINE),
]


@pytest.mark.parametrize(("name", "bounds"), CASES)
def test_cs01s_agree_with_repricing(name, bounds):
    """Within 0.5% of the name's largest: at a short tenor, two effects can cancel to nothing."""
    (model, parameters), trade = model_named(name), Trade(bounds, COUPON, market())
    derivatives = spread_derivatives(SNAPSHOT, Conventions.MARKET, market())
    found = cs01s(trade, model, parameters, derivatives)
    for row in ROWS:
        upfronts = [
            [trade.upfront(model, parameters, side) for side in apart(row, tenor)]
            for tenor in range(2)
        ]
        repriced = np.diff(upfronts)[:, 0]
        assert found[row, :2] == pytest.approx(repriced, abs=0.005 * np.abs(repriced).max())
    assert not found[:, 2:].any()


@pytest.mark.parametrize(
    ("size", "seed", "bounds", "tolerance"),
    [(125, 1, (0.0, 0.03), 0.0025), (15, 5, (0.03, 0.07), 0.005)],
    ids=["a full pool, at half the usual bound", "so few names that single defaults show"],
)
def test_amraouis_price_is_smooth_in_the_heavy_safe_names(size, seed, bounds, tolerance):
    """They move each state's lattice most for their CS01."""
    random = np.random.default_rng(seed)
    spreads, weights = 60 * random.lognormal(0, 0.8, size), random.uniform(0.5, 1.5, size)
    spreads[0], recoveries = 900, random.choice([0.2, 0.25, 0.4, 0.4, 0.5], size)
    names = snapshots.names(spreads, recoveries=recoveries, weights=weights / weights.sum())
    snapshot = snapshots.snapshot(names)
    model = load_model("base_correlation_amraoui")
    parameters = Parameters.of(rho={0.03: 0.45, 0.07: 0.55})
    trade = Trade(bounds, COUPON, build_market(snapshot))
    derivatives = spread_derivatives(snapshot, Conventions.MARKET, trade.market)
    found = cs01s(trade, model, parameters, derivatives)
    for row in np.argsort(spreads / trade.market.pool.losses)[:3]:
        sides = (build_market(moved(snapshot, row, 0, shift)) for shift in (-0.5e-4, 0.5e-4))
        down, up = (trade.upfront(model, parameters, side) for side in sides)
        assert found[row, 0] == pytest.approx(up - down, rel=tolerance)


@pytest.mark.parametrize(("name", "bounds"), [*CASES[:-3], ("base_correlation", (0.0, 0.02))])
def test_jumps_agree_with_a_real_default(name, bounds):
    (model, parameters), trade = model_named(name), Trade(bounds, COUPON, market())
    found, (low, high) = jumps_to_default(trade, model, parameters), bounds
    for row in ROWS:
        weight, recovery = NAMES.weights[row], NAMES.recoveries[row]
        foot, top = max(low, weight * (1 - recovery)), min(high, 1 - weight * recovery)
        paid, left = min(foot, high) - low, max(top - foot, 0)
        after = trade.upfront(model, parameters, with_default(row)) if left else 0
        real = (paid + left * after) / (high - low) - trade.upfront(model, parameters)
        assert found[row] == pytest.approx(real, rel=0.005)


@pytest.mark.parametrize("name", ["base_correlation", "common_shock"])
@pytest.mark.parametrize("kept_buckets", [1, 10_000])
def test_equal_losses_and_checkpoints_give_the_same_cs01s(name, kept_buckets, monkeypatch):
    """Equal losses take a shorter path, unless the distributions do not all fit in memory."""
    monkeypatch.setattr(name_passes, "_KEPT_BUCKETS", kept_buckets)
    snapshot = snapshots.snapshot(snapshots.names(1e4 * NAMES.spreads[:, 1]), tenor="3Y")
    (model, parameters), trade = model_named(name), Trade(MEZZANINE, COUPON, build_market(snapshot))
    derivatives = spread_derivatives(snapshot, Conventions.MARKET, trade.market)
    found = cs01s(trade, model, parameters, derivatives)
    for row in ROWS:
        sides = (build_market(moved(snapshot, row, 0, shift)) for shift in (-0.5e-4, 0.5e-4))
        down, up = (trade.upfront(model, parameters, side) for side in sides)
        assert found[row, 0] == pytest.approx(up - down, rel=0.005)


@pytest.mark.parametrize("name", [*BASE, "base_correlation spline", "common_shock"])
def test_a_pool_too_large_to_reprice_still_gets_what_the_engine_gives(name, monkeypatch):
    monkeypatch.setattr(name_risk, "MOST_NAMES_REPRICED", 0)
    (model, parameters), trade = model_named(name), Trade(SENIOR, COUPON, market())
    derivatives = spread_derivatives(SNAPSHOT, Conventions.MARKET, market())
    assert np.isfinite(cs01s(trade, model, parameters, derivatives)).all()
    assert np.isnan(jumps_to_default(trade, model, parameters)).any() == (name == "common_shock")
    assert np.isnan(cs01s(trade, *model_named("gaussian"), derivatives)).all()


def slopes_by_rebuilding(snapshot_at, row, conventions):
    down, up = (build_market(snapshot_at(shift), conventions).pool for shift in (-1e-6, 1e-6))
    return (up.default_probabilities - down.default_probabilities)[row] / 2e-6


@pytest.mark.parametrize("conventions", Conventions)
def test_curves_follow_quotes_of_every_form(conventions):
    """Par spreads, a gap, one tenor only, conventional spreads, a floored hazard, and upfronts."""
    gap, inverted = [40, np.nan, 90, 100], [900, 150, 300, 320]
    levels = [[50, 70, 90, 100], gap, [np.nan, 80, np.nan, np.nan], [300] * 4, inverted, [600] * 4]
    names = snapshots.names(levels, TENORS)
    names = replace(names, coupons=np.outer([np.nan] * 3 + [0.01, np.nan, 0.05], np.ones(4)))
    in_spreads = snapshots.snapshot(names)
    members = name_quotes(in_spreads)
    grid = cds_grid(in_spreads, members)

    def snapshot_at(row, tenor, shift):
        spreads = moved(in_spreads, row, tenor, shift).names.spreads
        upfronts = np.full_like(spreads, np.nan)
        for k, maturity in enumerate(members.maturities):
            upfronts[-1, k] = flat_curves(grid, maturity, 0.4, spreads[-1, k]).upfront(0.05)[0]
        spreads[-1] = np.nan
        return snapshots.snapshot(replace(names, spreads=spreads, upfronts=upfronts))

    snapshot = snapshot_at(0, 0, 0.0)
    derivatives = spread_derivatives(snapshot, conventions, build_market(snapshot, conventions))
    assert (derivatives.listed == ~np.isnan(levels)).all()
    for row, tenor in np.argwhere(derivatives.listed):
        rebuilt = slopes_by_rebuilding(functools.partial(snapshot_at, row, tenor), row, conventions)
        assert derivatives.values[row, tenor] == pytest.approx(rebuilt, rel=1e-4, abs=1e-5)


def test_a_name_keeps_its_scaling_to_the_index():
    """With one quote, its scaled hazards all rise in the same proportion as its own flat one."""
    scaled = snapshots.snapshot(snapshots.names([60, 200]), {"3Y": 70, "5Y": 170})
    unscaled = replace(scaled, index_quotes=())

    def hazards(snapshot):
        return -np.log1p(-build_market(snapshot).pool.default_probabilities[0])

    factors = hazards(scaled) / hazards(unscaled)
    assert np.ptp(factors) > 0.5
    down, up = (np.exp(-factors * hazards(moved(unscaled, 0, 0, h))) for h in (-1e-6, 1e-6))
    derivatives = spread_derivatives(scaled, Conventions.MARKET, build_market(scaled))
    assert derivatives.values[0, 0] == pytest.approx((down - up) / 2e-6, rel=1e-5)


@pytest.mark.parametrize("conventions", Conventions)
def test_a_name_without_a_quote_has_the_risk_of_one_at_its_stand_ins_spreads(conventions):
    snapshot = snapshots.snapshot(snapshots.names([[60, 80], [np.nan] * 2], ("3Y", "5Y")))
    derivatives = spread_derivatives(snapshot, conventions, build_market(snapshot, conventions))
    assert derivatives.listed.all()
    assert not derivatives.quoted[1].any()
    assert derivatives.values[1] == pytest.approx(derivatives.values[0], rel=1e-5, abs=1e-5)
