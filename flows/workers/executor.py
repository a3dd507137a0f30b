"""Run a step's out-of-date jobs, here or on Dask, and save the results as they come."""

import contextlib
import itertools
import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Self

from tranchery.flows.progress import progress
from tranchery.flows.watchdog import Watchdog
from tranchery.flows.workers.memory import pool_size
from tranchery.tasks.calibrate.lineage import code_version
from tranchery.tasks.errors import InputError
from tranchery.tasks.step import Batch, Job, Result, Work
from tranchery.tasks.terminal import say

if TYPE_CHECKING:
    from distributed import Client

# A kill loses at most this much work. The first save comes sooner, to find a bad store early.
_SAVE_SECONDS = 20.0
_FIRST_SAVE_SECONDS = 1.0


@dataclass(frozen=True)
class Placement:
    """`workers` is None for one per core, as far as memory allows, and 0 for this process.

    `client` belongs to the caller, so it is neither scaled nor closed.
    """

    workers: int | None = None
    scheduler: str | None = None
    client: "Client | None" = None

    def __post_init__(self) -> None:
        if self.workers is not None and self.scheduler:
            raise InputError("Give --workers or --scheduler, not both: a cluster has its own.")
        if self.workers is not None and not (
            isinstance(self.workers, Integral) and self.workers >= 0
        ):
            raise InputError(f"workers is {self.workers!r}, but must be a whole number from 0.")
        if not isinstance(self.scheduler, str | None):
            raise InputError("scheduler must be an address. Give a Dask client as client=.")
        if self.client is not None:
            from distributed import Client

            if not isinstance(self.client, Client):
                raise InputError("client must be a Dask Client. Give an address as scheduler=.")
            if self.workers is not None or self.scheduler:
                raise InputError("A client has its own cluster: leave out workers and scheduler.")

    @property
    def is_local(self) -> bool:
        """Whether the workers, if any, are started by this process."""
        return not self.scheduler and self.client is None


class Executor(contextlib.ExitStack):
    """Dask is imported and started for the first job, and kept for the later steps.

    Until its block is left, it ends a run that makes no progress, also between the steps.
    """

    def __init__(self, placement: Placement, time_limit: float) -> None:
        super().__init__()
        self._placement, self._time_limit = placement, time_limit
        self._client: Client | None = None
        self._watchdog = Watchdog(time_limit)

    def __enter__(self) -> Self:
        self.enter_context(self._watchdog.watching())
        return self

    def run(
        self,
        step: Work[Job, Result],
        batches: Sequence[Batch[Job]],
        save: Callable[[list[Result]], None],
        *,
        most_unsaved: float = math.inf,
    ) -> None:
        total = sum(batch.count for batch in batches)
        if not total:
            say(f"{step.name}: nothing is out of date")
            return
        # One stream for all batches: the workers do not wait at the end of a year.
        jobs = itertools.chain.from_iterable(batch.jobs for batch in batches)
        started = time.monotonic()
        with self._watchdog.awaiting(step.name):
            arriving = self._start(step, jobs, total)
            with progress(step.name, total) as advance:
                _save_as_they_come(arriving, save, advance, self._watchdog, most_unsaved)
        say(f"{step.name}: {total:,} done in {time.monotonic() - started:.1f} s")

    def map(self, work: Work[Job, Result], jobs: Iterator[Job], total: int) -> Iterator[Result]:
        """Results in any order, of work that is worth sharing but not worth starting workers."""
        if self._client is None or total < 2:
            return map(work.work, jobs)
        return itertools.chain.from_iterable(self._fan_out(self._client, work, jobs, total))

    def _start(
        self, step: Work[Job, Result], jobs: Iterator[Job], total: int
    ) -> Iterator[list[Result]]:
        heading = f"{step.name}: {total:,} to do"
        if self._placement.workers == 0:
            say(f"{heading}, in this process")
            return ([step.work(job)] for job in jobs)

        from dask.system import CPU_COUNT
        from distributed.system import memory_limit

        from tranchery.flows.workers import cluster

        keep = self.enter_context
        if self._placement.client is not None:
            say(f"{heading}, on the given Dask client")
            self._client = self._client or cluster.checked_client(self._placement.client)
        elif address := self._placement.scheduler:
            say(f"{heading}, on the Dask cluster at {address}")
            self._client = self._client or keep(cluster.remote_client(address))
        else:
            wanted = self._placement.workers or CPU_COUNT
            size = pool_size(wanted, memory_limit())
            self._client = self._client or keep(cluster.local_client(size.worker_bytes))
            count = cluster.grow(self._client, min(size.workers, total))
            why = ", as there is no memory for more" * (count < min(wanted, total))
            say(f"{heading}, on {count} local Dask worker{'s' * (count > 1)}{why}")
        return self._fan_out(self._client, step, jobs, total)

    def _fan_out(
        self, client: "Client", step: Work[Job, Result], jobs: Iterator[Job], total: int
    ) -> Iterator[list[Result]]:
        from tranchery.flows.workers.fanout import FanOut

        version = None if self._placement.is_local else code_version()
        return FanOut(client, step, self._time_limit, version).results(jobs, total)


def _save_as_they_come(
    arriving: Iterator[list[Result]],
    save: Callable[[list[Result]], None],
    advance: Callable[[int], None],
    watchdog: Watchdog,
    most_unsaved: float,
) -> None:
    unsaved: list[Result] = []
    interval, saved_at = _FIRST_SAVE_SECONDS, time.monotonic()
    try:
        for results in arriving:
            unsaved += results
            advance(len(results))
            watchdog.note(len(results))
            due = time.monotonic() - saved_at >= interval or len(unsaved) >= most_unsaved
            if unsaved and due:
                save(unsaved)
                unsaved = []
                interval, saved_at = _SAVE_SECONDS, time.monotonic()
    finally:
        if unsaved:
            save(unsaved)
