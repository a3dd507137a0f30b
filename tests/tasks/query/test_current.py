"""A result whose quotes have changed is served as current by no command, page or call."""

import shutil

import pytest

import tranchery
from tests.tasks import quoted
from tests.tasks.slips import DESK, Desk
from tranchery.storage.store import Store
from tranchery.tasks.calibrate.staleness import stale_results
from tranchery.tasks.snapshots import builder

RESTATED, NEXT = "2025-03-04", "2025-03-05"


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("desk") / "store")
    desk.ingest("base")
    desk.calibrate("--model", "gaussian")
    return desk.store


@pytest.fixture
def desk(calibrated, tmp_path):
    """A quote is restated, and only base correlation has run since."""
    desk = Desk(shutil.copytree(calibrated, tmp_path / "store"))
    desk.run("status")  # which caches that nothing is stale
    header, *rows = (DESK / "base/tranches.csv").read_text().splitlines()
    cells = next(row for row in rows if row.startswith(RESTATED)).split(",")
    cells[header.split(",").index("mid")] = "31.25"
    desk.run("ingest", desk.write("restated.csv", f"{header}\n{','.join(cells)}\n"))
    desk.calibrate()
    return desk


def dates(frame):
    return sorted({str(date.date()) for date in frame["date"]})


def test_status_names_the_stale_result_until_it_is_redone(desk):
    said = " ".join(desk.run("status", "--config", DESK / "tranchery.toml").split())
    assert f"Stale: 1 result of {RESTATED}" in said
    assert "iTraxx Europe 2025 (--model gaussian) 1" in said
    desk.calibrate(model="gaussian")
    assert "Stale" not in desk.run("status")


def test_queries_leave_its_figures_out_and_say_so(desk):
    store = tranchery.open_store(desk.store)
    with pytest.warns(UserWarning, match="quotes have changed"):
        fits = store.table("fits", model="gaussian")
    assert list(fits["status"]) == ["ok", "stale", "ok"]
    assert list(fits["rmse"].isna()) == [False, True, False]
    for table in ("parameters", "prices", "loss_distributions", "deltas"):
        with pytest.warns(UserWarning, match="quotes have changed"):
            assert dates(store.table(table, model="gaussian")) == ["2025-03-03", NEXT]
    with pytest.warns(UserWarning, match="quotes have changed"):
        assert store.table("forecasts", model="gaussian", start=NEXT).empty
    assert len(dates(store.table("parameters", model="gaussian", include_stale=True))) == 3
    assert len(store.parameter_series("base_correlation", "Main")) == 3
    count = "query", "--sql", "select count(*) n from parameters where model = 'gaussian'"
    assert desk.run(*count).endswith("n\n2\n")
    assert "left out" in desk.run(*count)
    assert desk.run(*count, "--include-stale") == "n\n3\n"


def test_the_api_warns_of_a_lost_file(calibrated, tmp_path):
    copy = shutil.copytree(calibrated, tmp_path / "store")
    (copy / "parameters/2025.iTraxx_Europe.parquet").unlink()
    with pytest.warns(UserWarning, match="2025.iTraxx_Europe.parquet is missing"):
        assert tranchery.open_store(copy).table("parameters").empty


def test_a_readers_own_settings_make_nothing_stale(calibrated, tmp_path):
    store = tranchery.open_store(calibrated, config=DESK / "desk.toml")
    assert set(store.table("fits")["status"]) == {"ok"}


def test_findings_on_quotes_that_no_run_has_seen_are_left_out(calibrated, tmp_path):
    desk = Desk(shutil.copytree(calibrated, tmp_path / "store"))
    desk.ingest("names_day3.csv")
    with pytest.warns(UserWarning, match="quotes have changed"):
        findings = tranchery.open_store(desk.store).table("findings")
    assert dates(findings) == ["2025-03-03", RESTATED]


def test_a_passing_fault_does_not_leave_good_results_stale(calibrated, tmp_path, monkeypatch):
    copy = shutil.copytree(calibrated, tmp_path / "store", ignore=shutil.ignore_patterns(".cache"))
    store = Store.open(copy)
    with monkeypatch.context() as faulty:
        faulty.setattr(builder, "tranches_of", lambda rows: 1 / 0)
        assert len(stale_results(store, remember=True)) == len(store.read("fits"))
    assert stale_results(store, remember=True) == set()


def test_a_result_from_before_holidays_were_known_is_out_of_date_but_not_stale(
    tmp_path, monkeypatch
):
    store, ten_years = Store.open(tmp_path, create=True), {"tenor": "10Y"}
    quoted.quote_days(store, [quoted.MONDAY])
    store.replace("index_quotes", [quoted.index(quoted.MONDAY, **ten_years)])
    store.replace("tranche_quotes", [quoted.tranche(quoted.MONDAY, (0, 10), 550.0, **ten_years)])
    with monkeypatch.context() as released:
        released.setattr(builder, "with_holidays", lambda snapshot: snapshot)
        quoted.calibrate(store, models=["base_correlation"])
    shutil.rmtree(tmp_path / ".cache")
    assert stale_results(store) == set()
    assert quoted.calibrate(store, models=["base_correlation"])  # Juneteenth 2033 moves a coupon
