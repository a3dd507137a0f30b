"""The intensity models against their differential equations, an exact sum and a simulation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from tests.pricing.models.exact_intensity import default_counts
from tests.pricing.models.markets import ITRAXX, assert_same_quotes, quotes, uneven_market
from tranchery.pricing.calibration.parameters import Parameters
from tranchery.pricing.calibration.quick_markets import thinned
from tranchery.pricing.contracts.legs import index_legs
from tranchery.pricing.contracts.pool import PoolKind
from tranchery.pricing.engine.scenario_losses import conditional_base_losses
from tranchery.pricing.errors import PricingError
from tranchery.pricing.market.textbook_pool import textbook_market
from tranchery.pricing.models.intensity.model import JUMP_DIFFUSION, PURE_DIFFUSION
from tranchery.pricing.models.intensity.process import Dynamics, Process
from tranchery.pricing.models.intensity.spreads import pool_spread
from tranchery.pricing.valuation.sensitivities import pool_legs
from tranchery.pricing.valuation.spearman import spearman_rho

BOUNDS = [*ITRAXX, (0.22, 1.0)]
STRIKES = np.array([0.03, 0.1, 0.25, 1.0])
ORDINARY = {"kappa": 0.4, "sigma": 0.06, "jump_rate": 0.015, "jump_mean": 0.1, "omega": 0.8}


def process_of(market, values):
    dynamics = Dynamics(values["kappa"], values["sigma"], values["jump_mean"])
    return pool_spread(market).process(dynamics, values["jump_rate"])[0]


@pytest.mark.parametrize("s", [0.0, 1.0, 40.0, 0.5 + 30j, 3 + 4000j])
@pytest.mark.parametrize(
    ("kappa", "sigma", "mu"), [(0.4, 0.06, 0.1), (0.01, 1.0, 5.0), (5.0, 0.0, 0.005)]
)
def test_the_transform_solves_its_differential_equations(kappa, sigma, mu, s):
    """A logarithm on the wrong branch would be out by a multiple of 2πi."""
    level, rate, times = 0.005, 0.02, np.array([0.02, 1.0, 10.0])

    def slopes(_, state):
        b = state[0]
        return s - kappa * b - sigma**2 * b**2 / 2, kappa * level * b + rate * mu * b / (1 + mu * b)

    solution = integrate.solve_ivp(
        slopes, (0, 10), [0j, 0j], "DOP853", times, rtol=1e-9, atol=1e-12
    )
    b, a = solution.y
    ours = Process(Dynamics(kappa, sigma, mu), level, rate).exponent(np.array([s]), times)
    np.testing.assert_allclose(ours, a + level * b, rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize(
    ("spread", "changes"),
    [
        pytest.param(0.004, {}, id="ordinary"),
        pytest.param(0.007, {"sigma": 0.005, "jump_rate": 0.001, "omega": 1}, id="narrow peak"),
        pytest.param(0.004, {"kappa": 0.05, "sigma": 1, "jump_rate": 0}, id="mostly near zero"),
        pytest.param(0.016, {"kappa": 0.01, "jump_mean": 5}, id="long tail"),
        pytest.param(0.004, {"jump_rate": 1}, id="jumps alone"),
    ],
)
def test_equal_names_against_the_exact_sum(spread, changes):
    values, market = ORDINARY | changes, thinned(textbook_market(spread))
    process = process_of(market, values)
    solved = values | {"level": process.level, "jump_rate": process.jump_rate}
    counts = np.array([default_counts(125, time, **solved) for time in market.schedule.times])
    tranches = market.tranche_set(BOUNDS)
    exact = np.minimum(np.linspace(0, 0.6, 126), tranches.strikes[:, None]) @ counts.T
    legs = JUMP_DIFFUSION.legs(market, Parameters.of(**values), BOUNDS)
    assert_same_quotes(legs, quotes(tranches.legs(exact)))


def simulated_integrals(random, shape, years, *, kappa, level, sigma, jump_rate, jump_mean):
    """Exact square-root steps of a month, with jumps at each step's end, summed by trapezoids."""
    step, value, integral = 1 / 12, np.broadcast_to(level, shape), 0.0
    unit = sigma**2 * -np.expm1(-kappa * step) / (4 * kappa)
    for _ in range(round(years / step)):
        degrees, centre = 4 * kappa * level / sigma**2, value * np.exp(-kappa * step) / unit
        after = unit * random.noncentral_chisquare(degrees, centre)
        after += random.gamma(random.poisson(jump_rate * step, shape)) * jump_mean
        value, integral = after, integral + step * (value + after) / 2
    return integral


@pytest.mark.parametrize(
    ("model", "changes"),
    [(JUMP_DIFFUSION, {"jump_rate": 0.06}), (PURE_DIFFUSION, {"jump_rate": 0, "sigma": 0.3})],
    ids=["jump_diffusion", "pure_diffusion"],
)
def test_distinct_names_against_a_simulation_of_every_intensity(model, changes):
    values, paths, years, random = ORDINARY | changes, 20_000, 2, np.random.default_rng(5)
    spreads, recoveries = np.geomspace(0.004, 0.05, 8), np.resize([0.4, 0.25], 8)
    market = textbook_market(spreads, recovery=recoveries, years=years)
    scales = spreads / (1 - recoveries) / np.mean(spreads / (1 - recoveries))

    def integrals(share, scale, names):
        return simulated_integrals(
            random,
            (paths, names),
            years,
            kappa=values["kappa"],
            level=share * scale * process_of(market, values).level,
            sigma=values["sigma"] * np.sqrt(scale),
            jump_rate=share * values["jump_rate"],
            jump_mean=scale * values["jump_mean"],
        )

    hazards = scales * integrals(values["omega"], 1.0, 1) + integrals(
        1 - values["omega"], scales, 8
    )
    losses = (hazards > random.exponential(size=hazards.shape)) @ market.pool.losses
    strikes = np.array([0.08, 0.16, 0.3, 1.0])
    slices = np.diff(np.minimum(losses[:, None], strikes), prepend=0.0)
    ours = np.diff(model.base_losses(market, Parameters.of(**values), strikes)[:, -1], prepend=0.0)
    assert np.all(np.abs(slices.mean(axis=0) - ours) < 3.5 * stats.sem(slices))


def random_parameters(seed):
    random = np.random.default_rng(seed)
    limits = {
        "kappa": (0.01, 5),
        "sigma": (0.005, 1),
        "jump_rate": (1e-4, 0.1),
        "jump_mean": (0.005, 5),
    }
    values = {name: np.exp(random.uniform(*np.log(pair))) for name, pair in limits.items()}
    return Parameters.of(omega=random.uniform(), **values)


@pytest.mark.parametrize("seed", range(8))
def test_the_pool_keeps_its_spread_and_losses_are_free_of_arbitrage(seed):
    """The grid moves losses by under 1e-7 of the pool here, so smaller breaches are its noise."""
    market, parameters = uneven_market(seed), random_parameters(seed)
    losses = JUMP_DIFFUSION.base_losses(market, parameters, np.linspace(0.025, 1.0, 40))
    ours = index_legs(market.schedule, market.pool, losses[-1]).par_spread
    assert ours == pytest.approx(pool_legs(market).par_spread, rel=1e-9)
    slices = np.diff(losses, axis=0, prepend=0)
    assert min(slices.min(), -np.diff(slices, axis=0).max(), np.diff(slices).min()) > -1e-7


@pytest.mark.parametrize("seed", range(4))
def test_the_states_behind_scenarios_have_the_same_losses(seed):
    market, parameters = uneven_market(seed), random_parameters(seed)
    weights, probabilities = JUMP_DIFFUSION.conditional(market, parameters)
    assert weights.min() > 0
    assert np.diff(probabilities, axis=1, prepend=0).min() >= 0
    final = conditional_base_losses(market.pool, probabilities[:, -1], STRIKES) @ weights
    expected = JUMP_DIFFUSION.base_losses(market, parameters, STRIKES)[:, -1]
    np.testing.assert_allclose(final, expected, rtol=2e-3)


def test_the_order_of_names_does_not_matter():
    market, parameters = uneven_market(1), Parameters.of(**ORDINARY)
    columns = ("weights", "recoveries", "loadings", "default_probabilities")
    reversed_pool = replace(market.pool, **{c: getattr(market.pool, c)[::-1] for c in columns})
    np.testing.assert_allclose(
        JUMP_DIFFUSION.base_losses(replace(market, pool=reversed_pool), parameters, STRIKES),
        JUMP_DIFFUSION.base_losses(market, parameters, STRIKES),
        atol=1e-12,
    )


def test_a_large_pool_is_the_limit_of_uniform_ones():
    large, many = (
        JUMP_DIFFUSION.base_losses(
            textbook_market(0.01, years=1, size=size, kind=kind), Parameters.of(**ORDINARY), STRIKES
        )
        for size, kind in ((125, PoolKind.LARGE), (5000, PoolKind.UNIFORM))
    )
    np.testing.assert_allclose(many, large, rtol=1e-3)


def test_a_pool_too_tight_for_the_jumps_gets_fewer_of_them():
    process = process_of(textbook_market(0.0005), ORDINARY)
    assert process.level == 0
    assert 0 < process.jump_rate < ORDINARY["jump_rate"]


def test_spearman_rho_is_refused():
    with pytest.raises(PricingError, match="changes with the names' spreads"):
        spearman_rho("jump_diffusion", Parameters.of(**ORDINARY))
