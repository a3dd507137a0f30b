"""The flows on a real Prefect server: the one that `tranchery serve` embeds, shared by all."""

import datetime as dt
import logging
import os
import queue
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
from importlib import resources
from pathlib import Path
from types import SimpleNamespace

import httpx
import psutil
import pytest
from typer.testing import CliRunner

from tests.flows.processes import Process, differing_tables, free_port, stored_results
from tests.tasks.slips import DESK
from tranchery.cli import app
from tranchery.flows.server.schedule import next_run
from tranchery.pricing.models.registry import load_model
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.tasks.calibrate.load import load_calibrated
from tranchery.tasks.settings import Settings

CHEAP = ("--model", "base_correlation", "--workers", "0")
PUBLISHED = Path(str(resources.files("tranchery"))) / "data" / "published"
GUIDE = Path(__file__).parents[2] / "docs" / "guide" / "python.md"
IMPATIENT_COMMAND = """
from tranchery.cli import app
from tranchery.flows.server import connect

connect._CHECK_SECONDS, connect._OUTAGE_SECONDS = 0.5, 1.0
app()
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_HOME", str(folder := tmp_path_factory.mktemp("prefect")))
        patch.setenv("PREFECT_PROFILES_PATH", str(folder / "profiles.toml"))
        for name in ("PREFECT_API_URL", "PREFECT_API_KEY", "PREFECT_PROFILE"):
            patch.delenv(name, raising=False)
        yield folder


@pytest.fixture(scope="module")
def served(home, daily_files, tmp_path_factory):
    """`serve` is due every minute, and its test comes late so that the others fill the wait."""
    folder, port = tmp_path_factory.mktemp("served"), free_port()
    (folder / "inbox").mkdir()
    schedule = "--cron", "* * * * *", "--timezone", "Asia/Tokyo", "--port", port
    arguments = "--inbox", "inbox", "--model", "base_correlation", "--workers", 1, *schedule
    with Process("tranchery", "serve", *arguments, cwd=folder) as serve:
        serve.wait_until(lambda: "Serving" in serve.output)
        deliver([file for file in daily_files if "2008" not in file.name], folder / "inbox")
        served = SimpleNamespace(process=serve, url=f"http://127.0.0.1:{port}/api", folder=folder)
        threading.Thread(target=pause_after_one_run, args=[served], daemon=True).start()
        yield served


def pause_after_one_run(served):
    """A run each minute would take the processor from the other tests."""
    while served.process.popen.poll() is None:
        if "Report: " in served.process.output:
            (deployment,) = ask(served, "deployments")
            httpx.post(f"{served.url}/deployments/{deployment['id']}/pause_deployment", timeout=60)
            return
        time.sleep(1)


@pytest.fixture
def command(served):
    """`run_here` on the shared server."""
    from prefect.settings import PREFECT_API_URL, temporary_settings

    from tranchery.flows.server.connect import send_pending

    with temporary_settings({PREFECT_API_URL: served.url}):
        yield run_here
        send_pending()


def run_here(*arguments, status=0):
    """Runs a command in this process, which saves importing Prefect each time."""
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def deliver(files, inbox):
    """Dated an hour ago, so that no run waits to see whether they are still being written."""
    inbox.mkdir(exist_ok=True)
    for file in files:
        copy = shutil.copy(file, inbox)
        os.utime(copy, (os.path.getmtime(copy) - 3600,) * 2)


def ask(served, what, **query):
    for _ in range(20):
        response = httpx.post(f"{served.url}/{what}/filter", json=query, timeout=60)
        if response.status_code != 503:  # which means that its database is busy
            break
    return response.raise_for_status().json()


def artifact_and_state(served, store):
    """Of the last run on this store."""
    run_id = Store.open(store).read("runs").sort_by("started_at")["run_id"][-1].as_py()
    (artifact,) = [item for item in ask(served, "artifacts") if run_id in item["data"]]
    (run,) = ask(served, "flow_runs", flow_runs={"id": {"any_": [artifact["flow_run_id"]]}})
    return artifact["data"], run["state_type"]


def test_nights_one_by_one_equal_one_backfill_and_change_no_earlier_result(
    command, daily_files, store, tmp_path
):
    models = "--model", "base_correlation", "--model", "gaussian", "--workers", 0
    command("backfill", "--store", store, *models)
    expected = stored_results(store)
    dates = sorted(set(expected["fits"]["date"].to_pylist()))
    assert len(dates) == 4

    nightly, inbox = tmp_path / "nightly", tmp_path / "inbox"
    for date in dates:
        deliver([file for file in daily_files if str(date) in file.name], inbox)
        command("nightly", "--store", nightly, "--inbox", inbox, *models)
        fits = stored_results(nightly)["fits"]
        assert fits["date"][-1].as_py() == date
        assert fits == expected["fits"][: len(fits)]
    assert differing_tables(nightly, expected) == []
    assert len(Store.open(nightly).read("fits")["run_id"].unique()) == 4


def test_a_refused_file_holds_up_nothing_and_is_reported_until_it_is_gone(
    command, served, daily_files, webhook, tmp_path
):
    (received, config, _), inbox, store = webhook, tmp_path / "inbox", tmp_path / "store"
    bad = tmp_path / "<b>ad.csv"
    bad.write_text("date,currency,tenor,rate_type,rate_pct\n2008-01-02,USD,5Y,zero,high\n")
    deliver([bad, *(file for file in daily_files if "2007-12-28" in file.name)], inbox)
    nightly = "nightly", "--store", store, "--inbox", inbox, "--config", config, *CHEAP

    assert "1 ok" in command(*nightly, status=2)
    assert "<b>ad.csv, row 2" in command(*nightly, status=2)
    artifact, state = artifact_and_state(served, store)
    assert (state, "\\<b\\>ad.csv, row 2" in artifact) == ("FAILED", True)
    assert [(body["status"], body["ok"]) for body in received] == [("refused", 1), ("refused", 0)]
    assert "<b>ad.csv" in received[0]["attention"][0]
    assert "<" not in received[0]["text"]

    (inbox / bad.name).unlink()
    assert f"Report: {store}/reports/index.html" in command(*nightly)
    assert artifact_and_state(served, store)[1] == "COMPLETED"
    assert len(received) == 2


def test_failures_and_stopped_quotes_reach_the_exit_status_artifact_and_webhook(
    command, served, webhook, tmp_path
):
    (received, config, _), inbox, store = webhook, tmp_path / "inbox", tmp_path / "store"
    header, *rows = (PUBLISHED / "tranche_quotes.csv").read_text().splitlines()
    japan = [row for row in rows if row.startswith("2008-03-14")]
    europe = [f"{dt.date.today()}{row[10:]}" for row in rows if row.startswith("2008-01-31")]
    (tmp_path / "quotes.csv").write_text("\n".join([header, *japan, *europe, ""]))
    deliver([tmp_path / "quotes.csv"], inbox)
    nightly = "nightly", "--store", store, "--inbox", inbox, "--config", config, *CHEAP

    assert "2 failed" in command(*nightly, status=1)  # there are no rates
    command(*nightly, status=1)
    assert [body["status"] for body in received] == ["failures", "stale"]
    assert "iTraxx Japan: quotes have stopped coming" in artifact_and_state(served, store)[0]

    config.write_text(config.read_text() + '\nretired_indices = ["iTraxx Japan"]')
    command(*nightly)


def test_names_that_stop_while_tranches_go_on_fire_the_webhook(command, webhook, tmp_path):
    (received, config, _), inbox = webhook, tmp_path / "inbox"
    deliver((DESK / "namestop").iterdir(), inbox)
    nightly = "nightly", "--store", tmp_path / "store", "--inbox", inbox, "--config", config
    command(*nightly, "--from", "2026-12-18", *CHEAP, status=1)
    (body,) = received
    assert body["status"] == "stale"
    assert "single-name quotes have stopped coming; the last are of 2026-12-03" in body["text"]


def test_the_guides_flow_runs_ours_as_a_subflow_and_keeps_its_own_log(
    command, served, daily_files, tmp_path, caplog
):
    own = {"__name__": __name__}
    (code,) = re.findall(r"```python\n(from prefect.*?)```", GUIDE.read_text(), re.DOTALL)
    exec(code, own)
    store, inbox = str(tmp_path / "store"), tmp_path / "inbox"
    deliver([file for file in daily_files if "2007-12-28" in file.name], inbox)
    assert own["end_of_day"](store, str(inbox), workers=0) == "ok"
    (tmp_path / "bad.csv").write_text("no,quotes\n1,2\n")
    deliver([tmp_path / "bad.csv"], inbox)
    assert own["end_of_day"](store, str(inbox), workers=0) == "refused"

    assert artifact_and_state(served, store)[1] == "FAILED"
    parents = ask(served, "flow_runs", flows={"name": {"any_": ["end-of-day"]}})
    assert [run["state_type"] for run in parents] == ["COMPLETED"] * 2
    children = {"parent_flow_run_id": {"any_": [run["id"] for run in parents]}}
    assert len(ask(served, "flow_runs", flow_runs=children)) == 2
    (warning,) = [entry for entry in caplog.records if entry.levelno >= logging.WARNING]
    assert (warning.flow_name, "bad.csv" in warning.message) == ("end-of-day", True)


def test_a_flow_takes_a_users_client_and_refuses_a_misspelt_filter(command, store, own_client):
    from prefect.exceptions import ParameterTypeError

    from tranchery.flows import Filters, backfill

    filters = Filters(models="base_correlation", end="2007-12-28")
    record = backfill(store, filters=filters, client=own_client)
    assert (record.ok, Path(record.report).is_file(), own_client.status) == (1, True, "running")
    with pytest.raises(ParameterTypeError, match="model"):
        backfill(store, filters={"model": "vg"})


def test_a_run_that_cannot_start_calls_the_webhook(command, webhook, tmp_path):
    from prefect.settings import PREFECT_API_URL, temporary_settings

    received, config, _ = webhook
    nightly = "nightly", "--store", tmp_path / "store", "--config", config, "--inbox"
    assert "is not a folder" in command(*nightly, tmp_path / "unmounted", status=2)
    with temporary_settings({PREFECT_API_URL: f"http://127.0.0.1:{free_port()}/api"}):
        assert "does not answer" in command(*nightly, tmp_path, status=2)
    assert [body["status"] for body in received] == ["error", "error"]


def test_every_command_works_on_s3(command, bucket, daily_files, tmp_path):
    store = "--store", f"{bucket}/desk"
    deliver([file for file in daily_files if "2007-12-31" in file.name], tmp_path / "inbox")
    assert "1 ok" in command("nightly", "--inbox", tmp_path / "inbox", *store, *CHEAP)
    assert "Files: 0 stored" in command("ingest", tmp_path / "inbox", *store)
    assert "nothing is out of date" in command("calibrate", *store, *CHEAP)
    assert "nothing is out of date" in command("backfill", *store, *CHEAP)
    assert f"{bucket}/desk/reports/index.html" in command("report", *store)
    assert "backfill" in command("status", *store)
    assert "rho_3" in command("query", "parameters", "--wide", *store)
    assert command("query", "--sql", "select count(*) n from fits", *store).split() == ["n", "1"]
    assert "synthetic_2007-12-31_tranche_quotes.csv" in command("trace", *store)


def test_a_backfill_of_real_quotes_fails_nowhere(command, vendor_data, tmp_path):
    models = "base_correlation", "base_lambda", "wang_t", "vg", "mgb2"
    command("ingest", vendor_data / "cdx-ig45", "--store", tmp_path)
    here, named = ("--store", tmp_path, "--workers", 0), [f"--model={model}" for model in models]
    # The slow models get every tenor of the date with gaps, and the liquid tenor of two more.
    command("calibrate", *here, *named[2:], "--from", "2025-11-25", "--to", "2025-11-25")
    command("calibrate", *here, *named[2:], "--to", "2025-11-20", "--tenor", "5Y")
    command("backfill", *here, *named[:2])
    store = Store.open(tmp_path)
    fits = store.read("fits").to_pandas()
    assert [sum(fits["model"] == model) for model in models] == [54, 54, 8, 8, 8]
    assert "failed" not in set(fits["status"])
    incomplete = fits[(fits["date"] == dt.date(2025, 11, 25)) & fits["model"].isin(models[:2])]
    assert incomplete["status"].tolist() == ["partial"] * 12

    # The vendor's screen quotes this tranche twice, as an upfront and as a par spread.
    day = dt.date(2025, 11, 19)
    (calibrated,) = load_calibrated(store, Settings(), Selection(day, day, tenors=("5Y",)))
    legs = load_model(models[0]).legs(calibrated.market, calibrated.parameters[models[0]])
    assert legs.par_spread[0] * 1e4 == pytest.approx(864.68, rel=0.02)


def test_the_demo_can_be_run_twice(command, tmp_path, monkeypatch):
    monkeypatch.setattr("tranchery.flows.pipeline._DEMO_DAYS", 2)
    first, second = (command("demo", "--store", tmp_path / "store", *CHEAP) for _ in range(2))
    assert " 0 failed" in first
    assert "0 ok, 0 partial, 0 failed" in second
    assert Path(second.splitlines()[-1].removeprefix("Report: ")).is_file()
    indices = Store.open(tmp_path / "store").read("fits")["index_name"].unique().to_pylist()
    assert set(indices) == {"iTraxx Europe", "iTraxx Japan", "Synthetic IG"}


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("--cron", "61 * * * *"),
        ("--cron", "nightly"),
        ("--cron", "0 0 30 2 *"),
        ("--cron", "0 2 LW * *"),
        ("--cron", "0 2 * * 5L"),
        ("--cron", "H 2 * * *"),
        ("--timezone", "Mars/Olympus"),
        ("--timezone", "../x"),
        ("--name", "a/b"),
    ],
)
def test_serve_refuses_a_schedule_that_it_cannot_read(home, option, value):
    assert f"{option} {value!r}" in run_here("serve", option, value, status=2)


def test_the_last_day_of_the_month_can_be_scheduled():
    last_day = next_run("30 22 L * *", "Europe/London")
    assert f"{last_day + dt.timedelta(days=1):%d %H:%M}" == "01 22:30"


def test_the_ui_is_served_from_a_folder_that_the_service_can_write_to(served, home):
    page = httpx.get(served.url.removesuffix("api") + "v2/", follow_redirects=True, timeout=60)
    assert page.text == (home / "ui" / "v2" / "index.html").read_text()

    deploy = Path(__file__).parents[2] / "deploy"
    unit, image = ((deploy / name).read_text() for name in ("tranchery.service", "Dockerfile"))
    assert "StateDirectory=tranchery " in unit
    assert "PREFECT_HOME=/var/lib/tranchery/" in unit
    assert re.search(r"install -d -o tranchery .* /data/prefect\b", image)
    assert "PREFECT_SERVER_UI_STATIC_DIRECTORY=/data/prefect/" in image


def test_a_scheduled_run_fires_and_takes_in_what_was_dropped_in_the_inbox(served):
    (deployment,) = ask(served, "deployments")
    (schedule,) = [item["schedule"] for item in deployment["schedules"]]
    assert (schedule["cron"], schedule["timezone"]) == ("* * * * *", "Asia/Tokyo")

    query = {
        "deployment_id": {"any_": [deployment["id"]]},
        "state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}},
    }
    served.process.wait_until(lambda: ask(served, "flow_runs", flow_runs=query), pause=1)
    run = ask(served, "flow_runs", flow_runs=query, sort="START_TIME_ASC")[0]
    assert (run["state_type"], run["auto_scheduled"]) == ("COMPLETED", True), served.process.output
    store = Store.open(served.folder / "tranchery-store")
    assert store.read("fits")["status"].to_pylist() == ["ok", "ok"]
    assert store.read_bytes("reports/index.html")
    stages = ask(served, "task_runs", flow_runs={"id": {"any_": [run["id"]]}})
    assert {"ingest", "calibrate"} <= {stage["name"].split("-")[0] for stage in stages}


def test_serve_listens_on_loopback_only(served):
    listening = {
        connection.laddr.ip
        for process in served.process.living()
        for connection in process.net_connections()
        if connection.status == psutil.CONN_LISTEN
    }
    assert listening == {"127.0.0.1"}


def test_the_end_of_an_embedded_server_is_noticed_at_once(command, served, monkeypatch):
    from tranchery.flows.server import connect

    reasons = queue.SimpleQueue()
    monkeypatch.setattr(connect, "give_up", reasons.put)
    with (
        subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as server,
        connect._watching(served.url, server),
    ):
        server.kill()
        assert "ended with status -9" in str(reasons.get(timeout=30))


def test_serve_stops_cleanly_and_another_that_used_its_server_says_why_it_ends(
    served, store, webhook
):
    never_due = "--cron", "0 2 1 1 *", "--name", "second", "--config", webhook.config
    arguments = IMPATIENT_COMMAND, "serve", "--store", store, *never_due
    with Process(*arguments, script="-c", env={"PREFECT_API_URL": served.url}) as second:
        named = {"name": {"any_": ["second"]}}
        second.wait_until(lambda: "Serving" in second.output)
        second.wait_until(lambda: ask(served, "deployments", deployments=named), pause=0.5)
        time.sleep(2)
        assert second.popen.poll() is None

        assert served.process.stop(signal.SIGTERM) < 10
        assert served.process.finish() == 0
        assert second.popen.wait(60) == 2
        assert "has not answered for 1 s" in second.output
    assert [(body["command"], body["status"]) for body in webhook.received] == [("serve", "error")]


def test_without_a_server_a_flow_starts_its_own_and_leaves_none(home, store):
    def servers(processes):
        return [p for p in processes if "tranchery.flows.server.embedded" in p.cmdline()]

    with Process("tranchery", "backfill", "--store", store, *CHEAP) as killed:
        killed.wait_until(lambda: servers(killed.living()))
        assert killed.stop(signal.SIGKILL) < 10
    before = psutil.Process().children()
    output = run_here("backfill", "--store", store, "--to", "2007-12-28", *CHEAP)
    assert "Starting the embedded Prefect server" in output
    assert "1 ok" in output
    assert psutil.Process().children() == before
