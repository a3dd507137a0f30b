"""Other settings, lost jobs and programming errors leave no wrong result that looks right."""

import shutil

import pytest

from tests.tasks.slips import DESK, Desk
from tranchery.pricing.valuation.index_bump import IndexBump
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.tasks.calibrate.step import CalibrationStep
from tranchery.tasks.settings import Settings


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path / "store")
    desk.ingest("base/tranches.csv", "base/index.csv")
    return desk


def market_findings(desk):
    findings = desk.table("findings")
    return findings[findings.raised_by == "market"].to_dict("records")


def test_a_forgotten_config_is_announced_before_anything_is_redone(desk):
    assert "settings differ" not in desk.calibrate("--config", DESK / "desk.toml")
    first = desk.calibrate(status=1).splitlines()[0]
    assert 'conventions from "textbook" to "market"; flat_rate_pct from 2.3 to unset' in first
    assert "redoes 3 results" in first


def test_a_stores_own_settings_apply_unless_others_are_given(desk):
    shutil.copy(DESK / "desk.toml", desk.store / "tranchery.toml")
    assert "3 ok" in desk.calibrate()
    assert "Out of date: none" in desk.run("status")
    assert "base_correlation" in desk.run("price", "--attach", 0, "--detach", 3)
    assert "3 failed" in desk.calibrate("--config", DESK / "tranchery.toml", status=1)


def test_only_settings_that_count_are_announced_or_mix_a_series(desk):
    desk.ingest("base/rates.csv")
    desk.calibrate()
    unused = desk.write("unused.toml", 'flat_rate_pct = 1.0\nobjective = "equity_matched"')
    said = desk.calibrate("--config", unused, "--from", "2025-03-05", "--force")
    assert "settings differ" not in said
    assert "mix settings" not in said
    large = desk.write("large.toml", 'pool = "large"')
    assert "redoes 1 result." in desk.calibrate("--config", large, "--from", "2025-03-05")
    said = desk.run("status")
    assert "base_correlation mix settings. Between 2 earlier results" in said
    assert 'pool from "names" to "large"' in said
    assert "mix settings" not in desk.calibrate("--config", large)


def test_the_findings_on_a_market_survive_other_conventions_and_lost_jobs(desk):
    index = (DESK / "base/index.csv").read_text().splitlines()
    wide = [index[0], *(row.rpartition(",")[0] + ",90" for row in index[1:])]
    desk.run("ingest", DESK / "base/rates.csv", desk.write("wide.csv", "\n".join(wide)))
    desk.calibrate("--model", "base_lambda")
    expected = market_findings(desk)
    assert [row["kind"] for row in expected].count("arbitrage") == 3
    desk.calibrate("--config", DESK / "desk.toml", model="gaussian")
    assert market_findings(desk) == expected

    step, store = CalibrationStep(), Store.open(desk.store)
    (batch,) = step.plan(store, Settings(models=["vg"]), Selection(), force=True)
    step.save(store, [step.lost(job, "It ran out of time.") for job in batch.jobs], "run")
    assert market_findings(desk) == expected

    others = "--model", "compound_correlation", "--model", "clayton"
    desk.calibrate("--config", DESK / "desk.toml", *others, model="gaussian")
    assert market_findings(desk) != expected
    desk.calibrate("--model", "base_lambda", "--model", "gaussian")
    assert market_findings(desk) == expected


def test_a_programming_error_in_the_risk_step_is_logged_alarms_and_is_retried(desk, monkeypatch):
    desk.ingest("base/rates.csv")
    with monkeypatch.context() as broken:
        broken.setattr(IndexBump, "deltas", lambda *_: {}["typo"])
        said = desk.calibrate(status=1)
    assert "Traceback (most recent call last)" in said
    assert "The risk step will try again after: KeyError: 'typo'" in said
    assert desk.table("deltas").empty
    desk.calibrate()
    assert len(desk.table("deltas")) == len(desk.table("prices")) > 0


@pytest.mark.parametrize("files", [["roll"], ["roll", "roll_tranches_42.csv"]])
def test_tranches_without_a_series_leave_no_phantom_series_after_the_march_roll(tmp_path, files):
    desk = Desk(tmp_path / "store")
    for name in ("base", "names.csv", "names_day3.csv", *files):
        desk.ingest(name)
        desk.calibrate()
    fits = desk.table("fits")
    assert set(desk.table("tranche_quotes")["series"]) == set(fits["series"]) == {42}
    assert set(fits["date"]) == set(desk.table("tranche_quotes")["date"])
    assert set(fits["status"]) == {"ok"}


def test_a_wrong_year_gives_way_to_the_right_one(tmp_path):
    desk = Desk(tmp_path / "store")
    desk.ingest("base", "wrong_year.csv", "right_year.csv")
    desk.run("retract", DESK / "wrong_year.csv")
    assert str(desk.table("tranche_quotes")["date"].max()) == "2025-03-06"
