"""What a Dask worker runs: a few jobs, each under the time limit."""

import os
import pickle
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
from distributed import Reschedule, Worker, WorkerPlugin, get_worker
from distributed.core import Status

from tranchery.tasks.calibrate.lineage import code_version
from tranchery.tasks.errors import InputError

_TICK_SECONDS = 0.1
# A chunk of slow jobs is handed back unfinished, or its silence would look like a stall.
_REPLY_SECONDS = 20.0


@dataclass(frozen=True)
class Reply:
    """The results of a chunk's first jobs, and whether the next one passed the time limit."""

    results: list[Any]
    seconds: float
    worker: str
    overdue: bool
    has_nanny: bool


class ExitAtOnce(WorkerPlugin):
    """For our own workers, which hold nothing: shutting the compiler down takes seconds."""

    def teardown(self, worker: Worker) -> None:
        os._exit(0)


def check_version(expected: str, found: str, worker: str) -> None:
    if found != expected:
        raise InputError(
            f"The Dask worker {worker} runs Tranchery {found}, but this is {expected}. "
            "Install the same package on every worker and restart them."
        )


def pack(work: Callable[[Any], Any], jobs: list[Any]) -> bytes:
    """A chunk. The driver holds many, and compression makes them several times smaller."""
    return bytes(pa.compress(pickle.dumps((work, jobs)), "lz4", asbytes=True))


def unpack(chunk: bytes) -> tuple[Callable[[Any], Any], list[Any]]:
    work, jobs = pickle.loads(pa.input_stream(pa.py_buffer(chunk), compression="lz4").read())
    return work, jobs


def work_on(chunk: bytes, time_limit: float, version: str | None) -> Reply:
    """Run the jobs of a chunk, which is unpacked only once the version is known to match."""
    worker = get_worker()
    if version is not None:
        check_version(version, code_version(), worker.address)
    work, jobs = unpack(chunk)
    started, results, overdue = time.perf_counter(), [], False
    for job in jobs:
        outcome = _attempt(work, job, time_limit)
        if overdue := not outcome.done():
            break
        results.append(outcome.result())
        if time.perf_counter() - started > _REPLY_SECONDS:
            break
    seconds = time.perf_counter() - started
    return Reply(results, seconds, worker.address, overdue, has_nanny=bool(worker.nanny))


def _attempt(work: Callable[[Any], Any], job: Any, time_limit: float) -> Future[Any]:
    """Wait for the job until it passes the limit. Time spent compiling kernels is not counted."""
    # The whole package first: a worker's other threads must not meet its modules half imported.
    import numba  # noqa: F401
    from numba.core import event

    class Compiling(event.Listener):
        depth = 0

        def on_start(self, _: event.Event) -> None:
            self.depth += 1

        def on_end(self, _: event.Event) -> None:
            self.depth = max(self.depth - 1, 0)

    outcome: Future[Any] = Future()

    def run() -> None:
        try:
            outcome.set_result(work(job))
        except Exception as error:
            outcome.set_exception(error)

    closing = (Status.closing, Status.closed)
    with event.install_listener("numba:compiler_lock", Compiling()) as compiling:
        threading.Thread(target=run, daemon=True).start()
        left = time_limit
        while left > 0 and not outcome.done():
            if get_worker().status in closing:
                raise Reschedule
            wait([outcome], timeout=min(left, _TICK_SECONDS))
            if not compiling.depth:
                left -= _TICK_SECONDS
    return outcome
