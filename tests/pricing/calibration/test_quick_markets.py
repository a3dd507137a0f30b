import numpy as np
import pytest
from scipy.stats import binom

from tests.pricing.models.markets import TYPICAL
from tranchery.pricing.calibration.parameters import Parameters
from tranchery.pricing.calibration.quick_markets import grouped
from tranchery.pricing.engine.scenario_losses import conditional_base_losses
from tranchery.pricing.market.textbook_pool import textbook_market
from tranchery.pricing.models.registry import load_model

RANDOM = np.random.default_rng(0)
SPREADS, LOADINGS = RANDOM.lognormal(-5.3, 0.5, 125), RANDOM.uniform(0.3, 0.7, 125)
STRIKES = np.array([0.03, 0.07, 0.15, 1.0])


def test_groups_keep_the_expected_loss_whatever_the_order_of_the_names():
    market, backwards = (textbook_market(SPREADS[::s], loadings=LOADINGS[::s]) for s in (1, -1))
    pool, other = grouped(market).pool, grouped(backwards).pool
    assert len(pool.weights) < market.pool.size / 2
    assert pool.expected_loss == pytest.approx(market.pool.expected_loss, rel=1e-12)
    assert other.default_probabilities == pytest.approx(pool.default_probabilities, rel=1e-12)
    assert other.loadings == pytest.approx(pool.loadings)


@pytest.mark.parametrize("greatest", [0.2, 1.0])
def test_names_drawn_from_groups_default_as_a_binomial(greatest):
    pool = grouped(textbook_market(SPREADS)).pool
    rates = greatest * np.random.default_rng(1).uniform(size=(len(pool.weights), 3)) ** [9, 1, 0.01]
    counts = np.arange(126)
    chances = binom.pmf(counts[:, None], 125, pool.weights @ rates)
    expected = np.minimum(counts * 0.6 / 125, STRIKES[:, None]) @ chances
    assert conditional_base_losses(pool, rates, STRIKES) == pytest.approx(expected, abs=1e-8)


def test_a_pool_with_a_distressed_name_is_not_grouped():
    market = textbook_market(np.append(SPREADS[1:], 0.3))
    assert grouped(market) is market


@pytest.mark.parametrize("name", ["vg", "mgb2", "clayton"])
def test_losses_at_maturity_are_the_last_of_all_dates(name):
    model, parameters = load_model(name), Parameters.of(**TYPICAL[name])
    market = textbook_market(SPREADS)
    expected = model.base_losses(market, parameters, STRIKES)[:, -1]
    found = model.losses_at_maturity(market, parameters, STRIKES)
    assert found == pytest.approx(expected, rel=1e-12)
