"""`calibrate`, `report` and `retract` in a user's program."""

import copy
import datetime as dt
import shutil
import signal
from pathlib import Path

import dask
import numpy as np
import pytest

import tranchery
from tests.flows.processes import Process
from tranchery.flows import stopping
from tranchery.flows.workers.process_settings import local_cluster_settings
from tranchery.tasks.calibrate.step import CalibrationStep

EXAMPLE = Path(__file__).parents[2] / "examples" / "plot_series.py"
CHEAP = {"model": "base_correlation", "workers": 0}


def test_the_example_has_no_main_guard_and_runs_once_on_workers(tmp_path):
    shutil.copy(EXAMPLE, tmp_path)
    with Process(script=EXAMPLE.name, cwd=tmp_path, memory_kib=1_500_000) as script:
        script.wait_until(lambda: len(script.living()) > 2, pause=0.2)  # its worker has started
        assert script.finish() == 0
        assert script.output.count("calibrate: 10 to do, on 1 local Dask worker") == 1
        script.wait_until_gone()
    assert len(tranchery.open_store(tmp_path / "quotes").table("runs")) == 1
    assert (tmp_path / "base_correlation.png").read_bytes().startswith(b"\x89PNG")


def test_a_users_client_does_the_work_and_stays_as_it_was(store, own_client):
    client = own_client
    own, before = client.submit(abs, -1), (client.nthreads(), copy.deepcopy(dask.config.config))
    record = tranchery.calibrate(store, model="base_correlation", client=client)
    assert (record.status, record.ok, record.exit_status) == ("ok", 4, 0)
    assert (client.nthreads(), dask.config.config) == before
    assert (list(client.futures), own.result()) == ([own.key], 1)
    assert client.cluster.workers[0].state.executed_count > 1
    client.close()
    with pytest.raises(tranchery.InputError, match="The Dask client is closed"):
        tranchery.calibrate(store, model="gaussian", client=client)


def test_clusters_that_overlap_leave_the_process_as_it_was():
    key = "distributed.worker.memory.pause"
    first, second = local_cluster_settings(), local_cluster_settings()
    usual = dask.config.get(key)
    first.__enter__()
    with second:
        first.__exit__(None, None, None)
        assert dask.config.get(key) is False
    assert dask.config.get(key) == usual


def test_an_interrupt_keeps_what_was_done_and_does_not_end_the_program(store, monkeypatch):
    work, done, forced_exits = CalibrationStep.work, [], []

    def interrupted(job):
        if done:
            signal.raise_signal(signal.SIGINT)
        done.append(job)
        return work(job)

    monkeypatch.setattr(CalibrationStep, "work", staticmethod(interrupted))
    monkeypatch.setattr(stopping, "_exit_after", lambda *deadline: forced_exits.append(deadline))
    with pytest.raises(KeyboardInterrupt):
        tranchery.calibrate(store, **CHEAP)
    runs = tranchery.open_store(store).table("runs")
    assert (runs[["status", "ok"]].values.tolist(), forced_exits) == ([["stopped", 1]], [])


def test_a_store_is_calibrated_reported_and_retracted_from(store, daily_files, tmp_path):
    filters = {"end": np.datetime64("2007-12-31"), "tenor": ["60M"]}
    assert tranchery.calibrate(store, **filters, **CHEAP).ok == 2
    page = tranchery.report(store, start="2007-12-31", end=dt.date.max, output=str(tmp_path / "x"))
    assert [file.name[:10] for file in Path(page).parent.rglob("2007*")] == ["2007-12-31"]

    (file,) = [file for file in daily_files if "2007-12-28_tranche" in file.name]
    assert tranchery.retract(store, file, dry_run=True).retraction_id is None
    retraction = tranchery.retract(store, file)
    assert retraction.rows_removed == len(file.read_text().splitlines()) - 1
    assert tranchery.retract(store, undo="last").rows_restored == retraction.rows_removed


def test_a_stale_date_breaks_a_plots_line(store):
    tranchery.calibrate(store, **CHEAP)
    day = {"start": "2007-12-31", "end": "2007-12-31"}
    tranchery.retract(store, table="tranche_quotes", tranche="3-7", **day)
    with pytest.warns(UserWarning, match="left out"):
        figure = tranchery.open_store(store).plot_parameter_series(
            "base_correlation", "Synthetic IG", parameter="rho_3"
        )
    (line,) = figure.axes[0].lines
    assert np.isnan(line.get_ydata()).tolist() == [False, True, False, False]


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        ("calibrate", {"workers": -1}, "whole number"),
        ("calibrate", {"client": "tcp://127.0.0.1:1"}, "must be a Dask Client"),
        ("calibrate", {"model": "gauss"}, "The models are: base_correlation"),
        ("calibrate", {"series": "forty"}, "takes a series number"),
        ("report", {"tenor": 5}, "not a tenor"),
        ("retract", {"files": []}, "exactly one of"),
        ("retract", {"table": "cds_quotes", "start": "2007-12-28", "name": []}, "is blank"),
        ("retract", {"model": "vg", "index": []}, "is blank"),
    ],
)
def test_bad_arguments_are_refused(quotes, function, arguments, message):
    with pytest.raises(tranchery.InputError, match=message):
        getattr(tranchery, function)(quotes, **arguments)


def test_an_empty_name_is_not_taken_for_the_default_store(store, monkeypatch):
    monkeypatch.setenv("TRANCHERY_STORE", str(store))
    with pytest.raises(tranchery.StoreError, match="cannot be a store"):
        tranchery.retract("", table="rates", start="2007-12-28")
