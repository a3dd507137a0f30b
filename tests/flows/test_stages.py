"""What the stages of one run hand on to each other, and to the workers."""

import shutil
import threading
from pathlib import Path

import pytest

from tests.flows.processes import differing_tables, stored_results
from tests.flows.threaded import threaded_client
from tranchery.flows.stages import running
from tranchery.flows.workers.executor import Placement
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.tasks.monitor.run_record import RunRecord
from tranchery.tasks.report import write_reports
from tranchery.tasks.report.pages import date_pages
from tranchery.tasks.settings import Settings
from tranchery.tasks.snapshots import spool
from tranchery.tasks.snapshots.builder import SnapshotBuilder

CHEAP = Selection(models=("base_correlation",))


def started(location, **placement):
    record = RunRecord("backfill", str(location))
    return running(record, Store.open(location), Settings(), Placement(**placement))


def noting(monkeypatch, owner, name):
    """The threads that call a function, once for each call."""
    function, threads = getattr(owner, name), []

    def noted(*arguments):
        threads.append(threading.current_thread())
        return function(*arguments)

    monkeypatch.setattr(owner, name, noted)
    return threads


def test_risk_builds_only_the_snapshots_that_calibration_had_no_room_to_keep(
    store, tmp_path, monkeypatch
):
    cramped = shutil.copytree(store, tmp_path / "cramped")
    built = noting(monkeypatch, SnapshotBuilder, "record")

    def built_for_risk(location):
        with started(location, workers=0) as run:
            run.calibrate(CHEAP)
            built.clear()
            run.measure_risk(CHEAP)
        return len(built)

    assert built_for_risk(store) == 0
    monkeypatch.setattr(spool, "_MOST_BYTES", 1)
    assert built_for_risk(cramped) >= 3
    assert len(stored_results(store)["forecasts"]) > 0
    assert differing_tables(cramped, stored_results(store)) == []


@pytest.mark.parametrize("cluster_lost", [False, True])
def test_date_pages_are_the_same_whoever_makes_them(store, monkeypatch, cluster_lost):
    def pages():
        return {path: path.read_text() for path in Path(store, "reports").rglob("20*.html")}

    threads = noting(monkeypatch, date_pages, "day_page")
    with threaded_client() as client, started(store, client=client) as run:
        run.calibrate(CHEAP)
        run.conclude()
        if cluster_lost:
            client.sync(client.cluster.scheduler.close)
        run.write_reports()
    assert [thread is threading.current_thread() for thread in threads] == [cluster_lost] * 4
    first = pages()
    write_reports(Store.open(store), Settings(), force=True)
    assert len(threads) == 8
    assert pages() == first
