import contextlib
import random
import sys

import dask
import psutil
import pytest
from distributed.core import Status

from tests.flows.threaded import threaded_client
from tests.flows.toy import ToyStep
from tranchery.flows import watchdog
from tranchery.flows.workers import fanout, worker
from tranchery.flows.workers.cluster import grow, local_client
from tranchery.flows.workers.executor import Executor, Placement
from tranchery.flows.workers.fanout import FanOut
from tranchery.tasks.errors import InputError
from tranchery.tasks.step import Batch

WORKER_BYTES = 400_000_000


@pytest.fixture(scope="module")
def client():
    # As on a busy machine, no worker is back by the time that Dask would give it up.
    impatient = dask.config.set({"distributed.deploy.lost-worker-timeout": "10ms"})
    with impatient, local_client(WORKER_BYTES) as client:
        grow(client, workers=2)
        client.wait_for_workers(2, timeout=120)
        yield client


def outcomes(client, jobs, time_limit=60.0, version=None):
    arriving = FanOut(client, ToyStep(), time_limit, version).results(iter(jobs), len(jobs))
    results = [result for some in arriving for result in some]
    assert sorted(job for job, _ in results) == sorted(jobs)
    return dict(results)


def harmless(count):
    return [("pass", number) for number in range(count)]


def test_jobs_are_drawn_lazily_and_their_futures_released(client):
    drawn, received, most_ahead = [], 0, 0
    jobs = (drawn.append(job) or job for job in harmless(1000))
    for results in FanOut(client, ToyStep(), 60.0, None).results(jobs, 1000):
        most_ahead = max(most_ahead, len(drawn) - received)
        received += len(results)
    assert received == 1000
    assert most_ahead <= 2 * 4 * 64
    client.nthreads()
    assert not client.futures


def test_large_jobs_are_drawn_only_as_far_ahead_as_memory_allows(client, monkeypatch):
    monkeypatch.setattr(fanout, "_QUEUED_BYTES", 16 * 10_000)
    drawn, received, most_ahead = [], 0, 0
    jobs = (
        drawn.append(n) or ("pass", random.Random(n).randbytes(n)) for n in range(10_000, 10_200)
    )
    for results in FanOut(client, ToyStep(), 60.0, None).results(jobs, 200):
        most_ahead = max(most_ahead, len(drawn) - received)
        received += len(results)
    assert received == 200
    assert most_ahead <= 16


def test_everything_listens_on_loopback_and_workers_have_one_thread_and_no_prefect(client):
    outcomes(client, harmless(8))
    processes = [psutil.Process(pid) for pid in client.run(lambda: psutil.Process().pid).values()]
    listening = [
        connection.laddr.ip
        for process in [psutil.Process(), *processes]
        for connection in process.net_connections()
        if connection.status == psutil.CONN_LISTEN
    ]
    assert set(listening) == {"127.0.0.1"}
    assert list(client.nthreads().values()) == [1, 1]
    assert not any(client.run(lambda: "prefect" in sys.modules).values())


def test_a_worker_on_another_version_does_no_work(client):
    with pytest.raises(InputError, match=r"worker tcp://127.* runs Tranchery .*this is 0\.0\.1"):
        outcomes(client, harmless(1), version="0.0.1")


def test_a_bug_in_a_step_is_not_hidden(client):
    with pytest.raises(ZeroDivisionError):
        outcomes(client, [("raise", "bug")])


def test_compiling_does_not_count_towards_the_time_limit(client):
    assert outcomes(client, [("compile", 3.0)], time_limit=2.0) == {("compile", 3.0): "done"}


def test_a_slow_chunk_is_handed_back_unfinished_and_the_rest_is_done_later(client):
    def reply_after(seconds):
        from tranchery.flows.workers import worker

        worker._REPLY_SECONDS = seconds

    client.run(reply_after, 0.0)
    try:
        chunk = worker.pack(ToyStep.work, harmless(3))
        reply = client.submit(worker.work_on, chunk, 60.0, None).result()
        assert (len(reply.results), reply.overdue) == (1, False)
        assert set(outcomes(client, harmless(40)).values()) == {"done"}
    finally:
        client.run(reply_after, worker._REPLY_SECONDS)


def test_workers_that_someone_elses_dask_has_paused_count_as_none(client, monkeypatch):
    monkeypatch.setattr(fanout, "WAIT_FOR_WORKERS_SECONDS", 2.0)
    client.run(lambda dask_worker: setattr(dask_worker, "status", Status.paused))
    try:
        with pytest.raises(InputError, match="paused for lack of memory"):
            outcomes(client, [("sleep", 0.5)])
    finally:
        client.run(lambda dask_worker: setattr(dask_worker, "status", Status.running))


def test_a_worker_near_its_memory_limit_goes_on_and_one_that_shuts_down_is_replaced(client):
    before = set(client.nthreads())
    outcomes(client, [("grow to", int(0.88 * WORKER_BYTES))])
    statuses = client.run(lambda dask_worker: dask_worker.status.name)
    assert statuses == dict.fromkeys(before, "running")

    sizes = client.run(lambda: psutil.Process().memory_info().rss)
    full = max(sizes, key=sizes.get)
    client.retire_workers([full], close_workers=True)
    client.wait_for_workers(2, timeout=120)
    assert before - set(client.nthreads()) == {full}


def test_only_the_overdue_job_is_lost_and_its_worker_is_replaced(client):
    before, jobs = set(client.nthreads()), harmless(300)
    found = outcomes(client, [*jobs[:100], ("sleep", 600), *jobs[100:]], time_limit=2.0)
    assert "time limit of 2 s" in found.pop(("sleep", 600))
    assert set(found.values()) == {"done"}
    client.wait_for_workers(2, timeout=120)
    assert len(before & set(client.nthreads())) == 1


def test_a_killed_workers_job_is_redone(client, tmp_path):
    found = outcomes(client, [*harmless(10), ("die once", str(tmp_path / "died"))])
    assert (tmp_path / "died").exists()
    assert set(found.values()) == {"done"}


def test_only_the_job_that_keeps_killing_workers_is_lost(client):
    killer, jobs = ("grow to", int(1.2 * WORKER_BYTES)), harmless(120)
    found = outcomes(client, [*jobs[:40], killer, *jobs[40:]])
    assert "killed each worker" in found.pop(killer)
    assert set(found.values()) == {"done"}


def test_a_job_that_hangs_where_no_time_limit_applies_ends_the_run(client, monkeypatch):
    """It leaves a worker stuck, so it is the last test on this cluster."""
    monkeypatch.setattr(watchdog, "ALLOWANCE_SECONDS", 1.0)
    with (
        pytest.raises(InputError, match="The toy step had no result for 2 s"),
        Executor(Placement(scheduler=client.scheduler.address), 1.0) as executor,
    ):
        executor.run(ToyStep(), [Batch("toy", 1, iter([("compile", 600)]))], list)


def test_an_adaptive_cluster_grows():
    with threaded_client() as client:
        client.cluster.adapt(minimum=1, maximum=3)
        # For one worker this is a minute's work, after which the loop ends without growth.
        jobs = iter([("sleep", 0.2)] * 300)
        arriving = FanOut(client, ToyStep(), 60.0, None).results(jobs, 300)
        with contextlib.closing(arriving):
            assert any(len(client.nthreads()) == 3 for _ in arriving)


def test_a_users_client_is_not_left_holding_the_jobs():
    with threaded_client() as client:
        outcomes(client, harmless(100))
        sent = [m["op"] for batch in client.scheduler_comm.recent_message_log for m in batch]
    assert sent.count("update-graph") <= 4


def test_an_overdue_job_on_a_worker_without_a_nanny_is_lost_and_the_rest_is_done():
    with threaded_client() as client:
        found = outcomes(client, [("sleep", 5.0), *harmless(3)], time_limit=0.5)
    assert "time limit" in found.pop(("sleep", 5.0))
    assert set(found.values()) == {"done"}


def test_a_cluster_without_workers_is_given_up(monkeypatch):
    monkeypatch.setattr(fanout, "WAIT_FOR_WORKERS_SECONDS", 1.0)
    with local_client() as empty, pytest.raises(InputError, match="no worker for 1 s"):
        outcomes(empty, harmless(1))


def test_a_lost_scheduler_is_explained():
    impatient = dask.config.set({"distributed.comm.timeouts.connect": "2s"})
    with impatient, local_client() as empty:
        arriving = FanOut(empty, ToyStep(), 60.0, None).results(iter(harmless(1)), 1)
        next(arriving)
        empty.sync(empty.cluster.scheduler.close)
        with pytest.raises(InputError, match="scheduler was lost"):
            list(arriving)
