"""The risk step: one job for a few dates of one series and tenor."""

from collections.abc import Sequence

from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.storage.tables.results import RESULT_KEY
from tranchery.tasks.calibrate.rows import as_columns, joined
from tranchery.tasks.risk.plan import RiskJob, RiskResult, plan_risk
from tranchery.tasks.settings import Settings
from tranchery.tasks.snapshots.spool import SnapshotSpool
from tranchery.tasks.step import RETRY, Batch


class RiskStep:
    """It builds only the snapshots that are not in `spool`."""

    name = "risk"
    most_unsaved = 60

    def __init__(self, spool: SnapshotSpool | None = None) -> None:
        self._spool = spool

    def plan(
        self, store: Store, settings: Settings, selection: Selection, *, force: bool = False
    ) -> Sequence[Batch[RiskJob]]:
        return plan_risk(store, settings, selection, force=force, spool=self._spool)

    @staticmethod
    def work(job: RiskJob) -> RiskResult:
        # Imported here so that planning and saving load no compiler.
        from tranchery.tasks.risk.rows import risk_rows

        return risk_rows(job)

    def lost(self, job: RiskJob, reason: str) -> RiskResult:
        log = [
            due.key._asdict() | {"model": model, "reason": reason, "input_hash": RETRY}
            for due in job.due
            for model in due.hashes
        ]
        return RiskResult(as_columns({"risk_log": log}), [reason])

    def save(self, store: Store, results: Sequence[RiskResult], run_id: str) -> None:
        by_job = [result.rows for result in results]
        redone = joined(by_job, "risk_log").only(RESULT_KEY)
        with store.transaction():
            for table in ("deltas", "forecasts", "risk_log"):
                store.replace(table, joined(by_job, table), by=RESULT_KEY, scope=redone)
