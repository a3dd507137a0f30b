"""Spread a step's jobs over a Dask cluster, and see each one through to a result."""

import itertools
import queue
import time
import uuid
from collections import deque
from collections.abc import Iterator
from concurrent.futures import CancelledError
from typing import Any, Generic, NamedTuple

from distributed import Client, Future, KilledWorker

from tranchery.flows.workers.errors import ClusterLost
from tranchery.flows.workers.worker import Reply, pack, unpack, work_on
from tranchery.tasks.step import Job, Result, Work

# Each chunk costs the driver milliseconds, so it should cost a worker seconds. An adaptive cluster
# grows while over 5 s of work is queued for each worker, and these two make that up to 16 s.
_CHUNK_SECONDS = 4.0
_CHUNKS_PER_WORKER = 4
_LARGEST_CHUNK = 64
# The driver holds each chunk until its results are back. To keep to this, chunks shrink, and then
# there are fewer of them, down to two for each worker.
_QUEUED_BYTES = 16_000_000
_POLL_SECONDS = 1.0
_FETCH_SECONDS = 60.0
_SCHEDULER_SECONDS = 300.0
WAIT_FOR_WORKERS_SECONDS = 300.0


class _Chunk(NamedTuple):
    """Jobs that were sent. They are held packed, which is smaller."""

    packed: bytes
    size: int

    def jobs(self) -> list[Any]:
        _, jobs = unpack(self.packed)
        return jobs


class FanOut(Generic[Job, Result]):
    """`version` is what each worker must run; None trusts them, as this process started them."""

    def __init__(
        self, client: Client, step: Work[Job, Result], time_limit: float, version: str | None
    ) -> None:
        self._client, self._step = client, step
        self._time_limit, self._version = time_limit, version
        self._in_flight: dict[Future, _Chunk] = {}
        self._finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self._suspects: deque[Job] = deque()
        self._job_seconds: float | None = None  # until the first reply
        self._job_bytes = 1.0
        self._slots, self._counted_at, self._staffed_at = 1, 0.0, time.monotonic()

    def results(self, jobs: Iterator[Job], count: int) -> Iterator[list[Result]]:
        """Results as they come. An empty list each second lets the caller save and report."""
        try:
            while True:
                self._count_workers()
                while self._has_room() and (
                    chunk := list(itertools.islice(jobs, self._chunk_size(count)))
                ):
                    self._submit(chunk)
                    count -= len(chunk)
                if not self._in_flight:
                    break
                yield self._collect(alone=False)
            # Dask blames every task on a dead worker. Run alone, only the culprit fails again.
            while self._suspects or self._in_flight:
                self._count_workers()
                if not self._in_flight:
                    self._submit([self._suspects.popleft()])
                yield self._collect(alone=True)
        except (OSError, CancelledError) as error:
            raise ClusterLost(
                f"The connection to the Dask scheduler was lost ({error}). "
                "What was finished is saved: run the command again to go on."
            ) from None
        finally:
            for future in self._in_flight:
                future.release()

    def _has_room(self) -> bool:
        per_worker = len(self._in_flight) / self._slots
        if per_worker < 2:
            return True
        if self._job_seconds is None or per_worker >= _CHUNKS_PER_WORKER:
            return False
        # Results that wait are taken in first, unless the workers are running short.
        if (waiting := self._finished.qsize()) and per_worker - waiting / self._slots >= 2:
            return False
        return sum(len(chunk.packed) for chunk in self._in_flight.values()) < _QUEUED_BYTES

    def _chunk_size(self, remaining: int) -> int:
        if self._job_seconds is None:
            return 1
        limits = (
            _LARGEST_CHUNK,
            _CHUNK_SECONDS / self._job_seconds,
            _QUEUED_BYTES / (_CHUNKS_PER_WORKER * self._slots) / self._job_bytes,
            # Chunks grow with the queue, so that workers do not wait while large ones are made,
            sum(chunk.size for chunk in self._in_flight.values()) / self._slots,
            # and shrink towards the end, so that the workers finish together.
            remaining / (2 * self._slots),
        )
        return max(1, int(min(limits)))

    def _submit(self, jobs: list[Job]) -> None:
        if not jobs:
            return
        chunk = pack(self._step.work, jobs)
        self._job_bytes = len(chunk) / len(jobs)
        # Dask learns how long tasks take by the start of their key.
        key = f"{self._step.name}-{uuid.uuid4().hex}"
        future = self._client.submit(work_on, chunk, self._time_limit, self._version, key=key)
        self._in_flight[future] = _Chunk(chunk, len(jobs))
        future.add_done_callback(self._finished.put)
        # For debugging, a client keeps its last thousand messages, each with a chunk twice over.
        getattr(self._client.scheduler_comm, "recent_message_log", []).clear()

    def _collect(self, *, alone: bool) -> list[Result]:
        try:
            future = self._finished.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            return []
        try:
            reply = future.result(timeout=_FETCH_SECONDS)
        except TimeoutError:
            # Its worker died holding the reply, and Dask is running the chunk again.
            future.add_done_callback(self._finished.put)
            return []
        except KilledWorker:
            reply = None
        chunk = self._in_flight.pop(future)
        future.release()
        if reply:
            return self._accept(chunk, reply)
        if alone:
            return [self._step.lost(chunk.jobs()[0], "It killed each worker that it was given to.")]
        self._suspects.extend(chunk.jobs())
        return []

    def _accept(self, chunk: _Chunk, reply: Reply) -> list[Result]:
        done = len(reply.results)
        left = chunk.jobs()[done:] if done < chunk.size else []
        if not reply.overdue:
            seconds = max(reply.seconds / done, 1e-4)
            self._job_seconds = ((self._job_seconds or seconds) + seconds) / 2
            self._submit(left)
            return reply.results
        # The overdue job is still running, and a thread can only be stopped with its process.
        # A worker without a nanny cannot be restarted: it goes on with that thread beside it.
        if reply.has_nanny:
            self._client.restart_workers([reply.worker], timeout=60, raise_for_error=False)
        self._submit(left[1:])
        reason = f"It passed the time limit of {self._time_limit:g} s (time_limit_seconds)."
        return [*reply.results, self._step.lost(left[0], reason)]

    def _count_workers(self) -> None:
        now = time.monotonic()
        if now - self._counted_at < _POLL_SECONDS:
            return
        if self._client.scheduler is None:
            raise ConnectionError("it is closed")
        # This leaves out the workers that Dask has paused for lack of memory.
        running = self._client.sync(
            self._client.scheduler.ncores_running, callback_timeout=_SCHEDULER_SECONDS
        )
        threads = sum(running.values())
        self._slots, self._counted_at = max(threads, 1), now
        if threads:
            self._staffed_at = now
        elif now - self._staffed_at > WAIT_FOR_WORKERS_SECONDS:
            raise ClusterLost(
                f"The Dask cluster has had no worker for {WAIT_FOR_WORKERS_SECONDS:g} s, or only "
                "ones that are paused for lack of memory. What was finished is saved: start "
                "workers or give them more memory, and run the command again."
            )
