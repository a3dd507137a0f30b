import datetime as dt
import pickle

import numpy as np
import pytest

from tests.tasks import desk, quoted
from tests.tasks.desk import frame, measure_risk, quote, update
from tranchery.pricing.curves.discount import DiscountCurve
from tranchery.pricing.curves.hazard import CdsGrid
from tranchery.pricing.curves.upfront_conversion import flat_curves
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.tasks.risk import plan
from tranchery.tasks.risk.step import RiskStep

DAYS = quoted.weekdays(6, dt.date(2025, 12, 29))  # across a new year, and so across files
TABLES = ("deltas", "forecasts", "risk_log")
CHEAP = {"models": ["base_correlation"]}


@pytest.fixture
def store(tmp_path):
    return Store.open(tmp_path / "store", create=True)


def test_nightly_runs_equal_one_backfill(store, tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "_DATES_PER_JOB", 2)
    whole = Store.open(tmp_path / "whole", create=True)
    for number, day in enumerate(DAYS):
        for each in (store, whole):
            quote(each, day, 100 + 3 * (-1) ** number, rho=0.4 + number / 100)
        assert update(store) == [day]
    assert update(whole) == DAYS
    assert [len(whole.read(table)) for table in TABLES] == [6 * 3 * 4, 5 * 3 * 4, 6 * 3]
    assert all(store.read(table).equals(whole.read(table)) for table in TABLES)
    assert update(whole) == []
    assert measure_risk(whole, Selection(DAYS[1], DAYS[1]), force=True) == DAYS[1:3]


def test_a_true_model_forecasts_and_hedges_and_no_change_does_not(store):
    quote(store, DAYS[0], 100)
    quote(store, DAYS[1], 104)
    update(store)
    rows = frame(store, "forecasts", model="gaussian")
    mids = frame(store, "prices", model="gaussian", date=DAYS[0]).market.to_numpy()
    assert rows.error.abs().max() < 0.01
    assert rows.no_change_error.to_numpy() == pytest.approx((mids - rows.market) / rows.width)
    assert rows.no_change_error.max() < -0.4
    assert rows.unhedged_error_pct.iloc[0] == pytest.approx(rows.market.iloc[0] - mids[0])
    assert (rows.hedged_error_pct / rows.unhedged_error_pct).abs().max() < 0.04
    # Only convexity is left, as in the hedged error.
    assert (rows.delta_error / rows.no_change_error).abs().max() < 0.04
    assert frame(store, "forecasts", model="implied").error.abs().max() < 0.15


def test_deltas_agree_with_new_quotes_a_basis_point_apart(store, tmp_path):
    """The tranches are quoted afresh on other files, and the index by the ISDA conversion."""
    quote(store, DAYS[0], 100, upfronts=4)
    update(store)
    upfronts = []
    for level in (99.5, 100.5):
        bumped = Store.open(tmp_path / str(level), create=True)
        quote(bumped, DAYS[0], level, upfronts=4)
        upfronts.append(frame(bumped, "tranche_quotes").mid.to_numpy() / 100)
    maturity = desk.snapshot(store, DAYS[0]).maturity
    grid = CdsGrid(DAYS[0], DiscountCurve.flat(0.03), [maturity])
    index = flat_curves(grid, maturity, 0.4, np.array([0.00995, 0.01005])).upfront(0.01)
    expected = (upfronts[1] - upfronts[0]) / (index[1] - index[0])
    for model in ("gaussian", "base_correlation"):
        assert frame(store, "deltas", model=model).delta.to_numpy() == pytest.approx(expected, 2e-3)
    sizes = np.diff(desk.STRIKES).ravel() / 100
    assert frame(store, "deltas", model="implied").delta @ sizes == pytest.approx(1, abs=0.01)


def test_a_restatement_redoes_its_date_and_the_next_even_outside_the_selection(store):
    for day in DAYS[:4]:
        quote(store, day)
    update(store, **CHEAP)
    before = frame(store, "forecasts", date=DAYS[2]).forecast.to_numpy()
    quote(store, DAYS[1], rho=0.5)
    assert update(store, Selection(DAYS[1], DAYS[1]), **CHEAP) == DAYS[1:3]
    assert np.all(frame(store, "forecasts", date=DAYS[2]).forecast.to_numpy() != before)
    assert update(store, **CHEAP) == []


def test_gaps_rolls_and_a_late_file(store):
    late = DAYS[2] + dt.timedelta(days=21)
    for day in (DAYS[0], DAYS[2], late):
        quote(store, day)
    quote(store, DAYS[2], series=quoted.SERIES + 1)
    update(store, **CHEAP)

    def links():
        rows = frame(store, "forecasts")
        return set(zip(rows.series, rows.previous_date, rows.date, strict=True))

    assert links() == {(quoted.SERIES, DAYS[0], DAYS[2])}
    assert "5 business days" in frame(store, "risk_log", date=late).reason.item()
    quote(store, DAYS[1])
    assert update(store, **CHEAP) == DAYS[1:3]
    assert links() == {(quoted.SERIES, *pair) for pair in (DAYS[0:2], DAYS[1:3])}


def test_a_change_of_quote_type_is_no_move(store):
    quote(store, DAYS[0], upfronts=0)
    quote(store, DAYS[1], upfronts=3)
    update(store, **CHEAP)
    rows = frame(store, "forecasts")
    assert list(rows.quote_type) == ["upfront_pct"] * 3 + ["spread_bp"]
    assert rows.error.abs().max() < 0.02
    # The conversion rests on an annuity that is good to about 2% at 1,200 bp.
    assert (rows.no_change_error * rows.width / rows.market).abs().max() < 0.03
    assert (rows.unhedged_error_pct / rows.market).abs().max() < 0.03


def test_a_default_pays_the_loss_and_shrinks_what_is_held(store):
    gone = quoted.constituent("N19", default_date=DAYS[1], default_recovery_pct=30.0)
    store.replace("constituents", [gone])
    for day in DAYS[:2]:
        quote(store, day)
    update(store, **CHEAP)
    before, after = frame(store, "prices", attach_pct=0).market
    equity = frame(store, "forecasts", attach_pct=0).iloc[0]
    assert abs(equity.error) < 0.01
    assert equity.unhedged_error_pct == pytest.approx(70 + 0.3 * after - before)
    delta = frame(store, "deltas", attach_pct=0, date=DAYS[0]).delta.item()
    assert equity.unhedged_error_pct - equity.hedged_error_pct == pytest.approx(3.5 * delta, 1e-3)
    # The old upfront and the hedge's gain, less the loss paid, on the 30% that is left.
    by_delta = (before + 3.5 * delta - 70) / 0.3
    assert equity.market + equity.delta_error * equity.width == pytest.approx(by_delta, abs=0.2)


def test_rows_go_when_a_restatement_leaves_a_tranche_or_a_date_unfitted(store):
    for day in DAYS[:3]:
        quote(store, day)
    update(store, **CHEAP)
    store.replace("tranche_quotes", [quoted.tranche(DAYS[1], (10, 20), 9000.0)])
    update(store, **CHEAP)
    assert list(frame(store, "deltas", date=DAYS[1]).detach_pct) == [5, 10]
    assert list(frame(store, "forecasts", date=DAYS[2]).detach_pct) == [5, 10]
    assert len(frame(store, "forecasts", date=DAYS[1])) == 4

    store.replace("tranche_quotes", [quoted.tranche(DAYS[1], (0, 5), 1.0, quote_type="price_pct")])
    update(store, **CHEAP)
    assert frame(store, "fits", date=DAYS[1]).status.item() == "failed"
    assert set(frame(store, "deltas").date) == {DAYS[0], DAYS[2]}
    assert frame(store, "forecasts").empty
    assert update(store, **CHEAP) == []


def test_nothing_is_final_while_its_calibration_is_out_of_date(store):
    for day in DAYS[:2]:
        quote(store, day)
    quoted.calibrate(store, **desk.SETTINGS | CHEAP)
    quote(store, DAYS[0], 120)
    measure_risk(store, **CHEAP)
    assert frame(store, "forecasts").empty
    quote(store, DAYS[0])
    assert update(store, **CHEAP) == DAYS[:2]
    assert len(frame(store, "forecasts")) == 4


def test_a_lost_job_is_logged_and_done_next_time(store):
    quote(store, DAYS[0])
    quoted.calibrate(store, **desk.SETTINGS | CHEAP)
    step = RiskStep()
    (batch,) = step.plan(store, quoted.settings(**desk.SETTINGS), Selection())
    step.save(store, [step.lost(next(batch.jobs), "It ran out of time.")], "run")
    assert frame(store, "risk_log").reason.item() == "It ran out of time."
    assert measure_risk(store) == DAYS[:1]
    assert len(frame(store, "deltas")) == 4


def test_a_job_carries_only_its_own_dates_and_no_secret(store, monkeypatch):
    monkeypatch.setattr(plan, "_DATES_PER_JOB", 1)
    for day in DAYS[:3]:
        quote(store, day)
    quoted.calibrate(store, **desk.SETTINGS | CHEAP)
    settings = quoted.settings(**desk.SETTINGS, webhook_url="http://127.0.0.1/secret")
    (batch,) = RiskStep().plan(store, settings, Selection())
    sent = pickle.dumps(list(batch.jobs)[-1])
    assert b"secret" not in sent
    job = pickle.loads(sent)
    assert [key.date for key in job.calibrated()] == list(job.priced()) == DAYS[1:3]
    assert job.stored.parameters["date"].unique().to_pylist() == DAYS[1:3]
