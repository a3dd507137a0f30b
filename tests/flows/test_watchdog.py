import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.flows.processes import PATIENCE
from tests.flows.toy import ToyStep
from tranchery.flows import watchdog
from tranchery.flows.stages import running
from tranchery.flows.workers.executor import Executor, Placement
from tranchery.storage.store import Store
from tranchery.tasks.errors import InputError
from tranchery.tasks.monitor.run_record import RunRecord
from tranchery.tasks.settings import Settings
from tranchery.tasks.step import Batch

HERE = Placement(workers=0)
DEAF = """
import signal, sys, time
from tranchery.flows import stopping, watchdog
from tranchery.tasks.monitor.run_record import RunRecord
from tranchery.tasks.settings import Settings

watchdog.ALLOWANCE_SECONDS = watchdog._UNWIND_SECONDS = watchdog._TICK_SECONDS = 0.1
signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGUSR1})  # as in compiled code
alerting = stopping.alerting_on_giving_up(
    RunRecord("nightly", "store"), Settings(webhook_url=sys.argv[1])
)
with alerting, watchdog.Watchdog(0.1).watching():
    time.sleep(600)
"""


@pytest.fixture(autouse=True)
def _hasty(monkeypatch):
    monkeypatch.setattr(watchdog, "ALLOWANCE_SECONDS", 0.5)
    monkeypatch.setattr(watchdog, "_TICK_SECONDS", 0.01)


def run_here(jobs, save):
    with Executor(HERE, 0.5) as executor:
        executor.run(ToyStep(), [Batch("toy", len(jobs), iter(jobs))], save)


def test_a_job_that_hangs_in_this_process_ends_the_run_but_slow_progress_does_not():
    slow, saved = [("sleep", 0.3)] * 5, []
    with pytest.raises(InputError, match="The toy step had no result for 1 s"):
        run_here([*slow, ("sleep", 600)], saved.extend)
    assert [job for job, _ in saved] == slow


def test_a_run_in_another_thread_is_ended_too():
    with ThreadPoolExecutor(1) as thread, pytest.raises(InputError, match="had no result"):
        thread.submit(run_here, [("sleep", 3)], list).result()


def test_between_steps_a_run_may_compute_but_not_wait_for_ever(tmp_path):
    store, computed = Store.open(tmp_path, create=True), []

    def compute_then_wait():
        record = RunRecord("nightly", store.location)
        with running(record, store, Settings(time_limit_seconds=0.5), HERE) as run:
            run.conclude()
            until = time.monotonic() + 1.5
            while time.monotonic() < until:
                pass
            computed.append(True)
            threading.Event().wait(600)

    with pytest.raises(InputError, match="Nothing happened for 1 s"):
        compute_then_wait()
    assert computed
    assert store.read("runs")["status"].to_pylist() == ["error"]


def test_an_endless_loop_between_steps_ends_the_run(monkeypatch):
    def loop():
        with Executor(HERE, 60.0):
            while True:
                pass

    monkeypatch.setattr(watchdog, "LONGEST_COMPUTING_SECONDS", 0.2)
    with pytest.raises(InputError, match=r"planning or reporting went on for 0\.2 s"):
        loop()


def test_a_run_that_cannot_be_interrupted_calls_the_webhook_and_exits(webhook):
    command = [sys.executable, "-c", DEAF, webhook.url]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, check=False)
    assert (ended.returncode, ended.stderr[:16]) == (2, "Nothing happened")
    assert [body["status"] for body in webhook.received] == ["error"]
