import warnings
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import tranchery
from tranchery.pricing.calibration.parameters import Parameters
from tranchery.pricing.market.textbook_pool import textbook_market
from tranchery.pricing.models.registry import load_model
from tranchery.pricing.valuation.loss_spline import Interpolation, LossSpline, concave_curve
from tranchery.tasks.examples import example_files

MODEL = load_model("base_correlation")
PERCENTS = np.arange(1, 101) / 100


@pytest.mark.parametrize("seed", range(20))
def test_concave_points_give_a_concave_curve_through_them(seed):
    random = np.random.default_rng(seed)
    knots = np.sort(random.uniform(0.01, 1, random.integers(1, 7)))
    chances = -np.sort(-(random.uniform(size=(len(knots), 50)) ** random.uniform(0.2, 12)), axis=0)
    chances[:, 0], chances[-1, 1], chances[:, 2] = 1.0, 0.0, chances[0, 2]
    values = np.cumsum(np.diff(knots, prepend=0)[:, None] * chances, axis=0)
    assert concave_curve(knots, values, knots) == pytest.approx(values, abs=1e-15)
    slopes = np.diff(concave_curve(knots, values, np.linspace(0, 1, 501)), axis=0) * 500
    assert np.diff(slopes, axis=0, prepend=1, append=0).max() < 1e-11


def test_five_points_recover_the_thin_tranches_of_a_known_distribution():
    """Up to the last point. Beyond it, one wide interval can only sketch the tail."""
    market = textbook_market(0.008)
    flat = Parameters.of(rho=dict.fromkeys([0.03, 0.06, 0.09, 0.12, 0.22], 0.3))
    exact, spline = (
        100 * np.diff(model.base_losses(market, flat, PERCENTS)[:, -1], prepend=0)
        for model in (MODEL, LossSpline(MODEL))
    )
    assert spline[:22] == pytest.approx(exact[:22], rel=0.1)


def test_a_breach_is_found_and_goes_no_further_than_its_own_tranches():
    market = textbook_market(0.008)
    curve = Parameters.of(rho={0.03: 0.2, 0.06: 0.4, 0.09: 0.42, 0.12: 0.48, 0.22: 0.6})
    spline = LossSpline(MODEL)
    assert spline.breaches(market, curve) == [(0.03, 0.09)]
    losses = np.diff(spline.base_losses(market, curve, PERCENTS)[:, -1], prepend=0)
    assert list(PERCENTS[:-1][np.diff(losses) > 1e-12]) == [0.06]


def test_a_flat_parameter_and_other_models_are_left_alone():
    market, flat = textbook_market(0.008), Parameters.of(rho=0.3)
    for model in (MODEL, load_model("gaussian")):
        assert Interpolation.EXPECTED_LOSS.applied_to(model, market, flat) is model


def test_thin_tranches_of_the_published_quotes_are_in_order_wherever_the_quotes_are():
    files = {
        file.stem: pd.read_csv(file) for file in example_files() if "tenors" not in file.parent.name
    }
    thin, warned = list(pairwise(range(101))), []
    for date in files["tranche_quotes"].date.unique():
        market = tranchery.build_market(**files, date=date)
        fit = market.calibrate("base_correlation_krekel")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            losses = market.price(
                fit, tranches=thin, interpolation="expected_loss"
            ).expected_loss_pct
            quoted = market.price(fit, interpolation="expected_loss")
        assert losses.min() > -1e-9
        assert (np.diff(losses).max() > 1e-9) == bool(caught)
        solved = quoted.detach_pct.isin(fit.parameters.detach_pct)
        figures = quoted.par_spread_bp.where(
            fit.prices.quote_type == "spread_bp", quoted.upfront_pct
        )
        assert list(figures[solved]) == pytest.approx(list(fit.prices.market[solved]), abs=1e-4)
        warned += [date] * bool(caught)
    assert 0 < len(warned) < 4
