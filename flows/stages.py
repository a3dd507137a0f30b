"""One run against one store: its stages, and the record that it keeps of them."""

import contextlib
import datetime as dt
import functools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tranchery.flows.workers.errors import ClusterLost
from tranchery.flows.workers.executor import Executor, Placement
from tranchery.flows.workers.memory import rare_garbage_collection, release_memory, system_allocator
from tranchery.storage.errors import StoreError
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.tasks.calibrate.lost_files import LostQuotes, mend_store
from tranchery.tasks.calibrate.missing_ranges import RangeStep
from tranchery.tasks.calibrate.settings_changes import announcement
from tranchery.tasks.calibrate.step import CalibrationStep
from tranchery.tasks.calibrate.work import CalibrationResult
from tranchery.tasks.ingest.storing.restatements import refused_files
from tranchery.tasks.monitor.attention import Attention
from tranchery.tasks.monitor.pools import any_latest_pool_wrong
from tranchery.tasks.monitor.run_record import RunRecord, RunStatus
from tranchery.tasks.risk.step import RiskStep
from tranchery.tasks.settings import Settings
from tranchery.tasks.snapshots.spool import SnapshotSpool
from tranchery.tasks.step import Batch, Step
from tranchery.tasks.terminal import say

if TYPE_CHECKING:
    from tranchery.tasks.ingest import IngestReport


class Run:
    """The stages are called in the order in which they stand here; any may be left out."""

    def __init__(
        self,
        record: RunRecord,
        store: Store,
        settings: Settings,
        executor: Executor,
        spool: SnapshotSpool,
    ) -> None:
        self.record, self.store, self.settings = record, store, settings
        self._executor, self._spool = executor, spool
        self._attention: Attention | None = None
        self._announced: list[str] = []
        self._faults: dict[str, str] = {}  # by traceback, a line for those who are alerted

    def ingest_inbox(self, inbox: Path) -> None:
        from tranchery.tasks.ingest import ingest_inbox

        self._count_files(ingest_inbox(self.store, self.settings, inbox))

    def ingest_paths(self, paths: Sequence[Path]) -> None:
        from tranchery.tasks.ingest import ingest_paths

        self._count_files(ingest_paths(self.store, self.settings, paths))

    def calibrate(self, selection: Selection, force: bool = False) -> None:
        for line in mend_store(self.store):
            say(line)
            self._announced.append(line)
        if changed := announcement(self.store, self.settings, selection):
            say(changed)
            self._announced.append(changed)
        step = CalibrationStep(self._spool)
        batches = step.plan(self.store, self.settings, selection, force=force)
        if not batches and not len(self.store.read("tranche_quotes", selection, ["date"])):
            say("The store has no tranche quotes that match: `tranchery status` shows what it has.")
        self._run(step, batches, self._count_fits)
        if missing := RangeStep().plan(self.store, self.settings, selection):
            self._run(RangeStep(), missing)

    def measure_risk(self, selection: Selection, force: bool = False) -> None:
        step = RiskStep(self._spool)
        self._run(step, step.plan(self.store, self.settings, selection, force=force))

    def conclude(self, *, watch_inputs: bool = False) -> None:
        """Record the outcome, before the reports, which show it.

        Only a run that is there to take in new files answers for refused and missing ones.
        """
        record, today = self.record, dt.date.today()
        attention = self._attention = Attention(self.store, self.settings, today)
        standing = attention.lines(feeds=watch_inputs)
        record.attention = list(
            dict.fromkeys([*self._faults.values(), *self._announced, *standing])
        )
        if record.files["refused"] or (watch_inputs and refused_files(self.store)):
            record.status = RunStatus.REFUSED
        elif (
            record.counts["failed"] or self._faults or LostQuotes(self.store, self.settings).losses
        ):
            record.status = RunStatus.FAILURES
        elif watch_inputs and (
            attention.any_feed_stopped or any_latest_pool_wrong(self.store, self.settings, today)
        ):
            record.status = RunStatus.STALE
        else:
            record.status = RunStatus.OK
        record.save(self.store, self.settings)

    def write_reports(self) -> None:
        from tranchery.tasks.report import write_reports
        from tranchery.tasks.report.pages.date_pages import DatePages

        say("reports: writing")
        release_memory()
        notes = self._attention.lines(feeds=True) if self._attention else None
        write = functools.partial(write_reports, self.store, self.settings, notes=notes)
        try:
            self.record.report = write(render=functools.partial(self._executor.map, DatePages()))
        except ClusterLost:
            say("reports: the Dask cluster is gone, so this process makes the pages")
            self.record.report = write()

    def _run(
        self,
        step: Step[Any, Any],
        batches: Sequence[Batch[Any]],
        on_saved: Callable[[list[Any]], None] | None = None,
    ) -> None:
        def save(results: list[Any]) -> None:
            step.save(self.store, results, self.record.run_id)
            if on_saved:
                on_saved(results)
            for fault in (fault for result in results for fault in result.faults):
                if fault not in self._faults:
                    say(f"{step.name}: {fault.rstrip()}")
                    cause = fault.rstrip().splitlines()[-1]
                    self._faults[fault] = f"The {step.name} step will try again after: {cause}"

        self._executor.run(step, batches, save, most_unsaved=step.most_unsaved)

    def _count_fits(self, results: list[CalibrationResult]) -> None:
        self.record.counts.update(fit["status"] for r in results for fit in r.rows["fits"])

    def _count_files(self, report: "IngestReport") -> None:
        for outcome in (*report.refused, *report.waiting):
            say(outcome.message)
        for warning in (w for read in (*report.stored, *report.unchanged) for w in read.warnings):
            say(warning)
        files = self.record.files
        files.update(stored=len(report.stored), unchanged=len(report.unchanged))
        files.update(refused=len(report.refused), waiting=len(report.waiting))
        say("ingest: files " + ", ".join(f"{count} {name}" for name, count in files.items()))


@contextlib.contextmanager
def running(
    record: RunRecord, store: Store, settings: Settings, placement: Placement
) -> Iterator[Run]:
    """Log the run's start, and its end if that comes by a signal or an error."""
    try:
        with (
            system_allocator(),
            rare_garbage_collection(),
            SnapshotSpool() as spool,
            Executor(placement, settings.time_limit_seconds) as executor,
        ):
            store.record_losses(["runs"])
            record.save(store, settings)
            yield Run(record, store, settings, executor, spool)
    except BaseException as error:
        record.break_off(error)
        # The error may be the store's own, and then it is the one to report.
        with contextlib.suppress(StoreError):
            record.save(store, settings)
        raise
