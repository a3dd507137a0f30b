import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from tests.pricing import snapshots
from tranchery.pricing.calibration.parameters import Parameters
from tranchery.pricing.market.from_snapshot import build_market, restated_index_quote
from tranchery.pricing.market.market import Conventions
from tranchery.pricing.market.textbook_pool import textbook_market
from tranchery.pricing.models.registry import load_model
from tranchery.pricing.quotes.quote import Quote, QuoteType
from tranchery.pricing.valuation.next_day import one_day_apart
from tranchery.pricing.valuation.trade import Trade

MODEL = load_model("base_correlation")
MONDAY = dt.date(2024, 11, 11)


def index_theta(snapshot, conventions=Conventions.MARKET):
    market = build_market(snapshot, conventions)
    trade, flat = Trade((0.0, 1.0), 0.01, market), Parameters.of(rho=0.3)
    before, after = (
        trade.upfront(MODEL, flat, day) for day in one_day_apart(snapshot, market, conventions)
    )
    return after - before


@pytest.mark.parametrize("conventions", Conventions)
@pytest.mark.parametrize("date", [MONDAY, dt.date(2024, 9, 19), dt.date(2024, 12, 19)])
def test_the_pools_upfront_runs_down_by_its_last_days_premium(conventions, date):
    """Also on the eve of the names' roll and of a coupon. At no interest, only survival counts."""
    names = snapshots.names([[150, 300]] * 2, ("3Y", "5Y"))
    flat = snapshots.snapshot(snapshots.names([300, 300]), date=date, rate=0.0)
    survival = 1 - build_market(flat, conventions).pool.default_probabilities[0, -1]
    paying = survival if conventions == Conventions.MARKET else survival + 0.4 * (1 - survival)
    last_day = (0.03 * survival - 0.01 * paying) / 360
    assert index_theta(flat, conventions) == pytest.approx(-last_day, rel=0.03)
    assert abs(index_theta(replace(flat, names=names), conventions)) < 3e-4


def test_an_index_price_runs_down_as_its_spread_does():
    in_spread = snapshots.snapshot(index_bp={"5Y": 300}, date=MONDAY)
    price = restated_index_quote(in_spread, in_spread.index_quotes[0].quote, QuoteType.PRICE)
    quote = Quote(QuoteType.PRICE, price, coupon=0.01)
    in_price = snapshots.snapshot(index_bp={"5Y": quote}, date=MONDAY)
    assert index_theta(in_price) == pytest.approx(index_theta(in_spread), rel=1e-6)


@pytest.mark.parametrize(("top", "moved"), [(0.5, (0.5, 0.51)), (0.995, (0.985, 0.995))])
def test_a_point_of_correlation_moves_only_the_base_tranche_that_uses_it(top, moved):
    market, gaussian = textbook_market(0.008), load_model("gaussian")

    def base_change(detachment, rhos):
        base = Trade((0.0, detachment), 0.01, market)
        return detachment * np.diff([base.upfront(gaussian, Parameters.of(rho=r)) for r in rhos])[0]

    curve = Parameters.of(rho={0.03: 0.3, 0.07: 0.4, 0.15: top})
    together, each = Trade((0.07, 0.15), 0.01, market).correlation_changes(MODEL, curve)
    expected = [0, -base_change(0.07, (0.4, 0.41)) / 0.08, base_change(0.15, moved) / 0.08]
    assert each == pytest.approx(expected, abs=1e-12)
    assert together == pytest.approx(sum(each), abs=1e-12)
