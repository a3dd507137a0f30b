"""The calibration step: one job per snapshot, with each model that is out of date."""

from collections.abc import Sequence

from tranchery.storage.columns import ColumnRows
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.storage.tables.results import RESULT_KEY, SNAPSHOT_KEY
from tranchery.tasks.calibrate.plan import CalibrationJob, plan_calibrations
from tranchery.tasks.calibrate.rows import joined
from tranchery.tasks.calibrate.work import CalibrationResult, calibrate_job
from tranchery.tasks.settings import Settings
from tranchery.tasks.snapshots.spool import SnapshotSpool
from tranchery.tasks.step import Batch

_DETAIL_TABLES = ("parameters", "prices", "loss_distributions", "scenario_weights", "lineage")


class CalibrationStep:
    """It leaves the snapshots that it builds in `spool`, for the risk step."""

    name = "calibrate"
    most_unsaved = 300

    def __init__(self, spool: SnapshotSpool | None = None) -> None:
        self._spool = spool

    def plan(
        self, store: Store, settings: Settings, selection: Selection, *, force: bool = False
    ) -> Sequence[Batch[CalibrationJob]]:
        return plan_calibrations(store, settings, selection, force=force, spool=self._spool)

    @staticmethod
    def work(job: CalibrationJob) -> CalibrationResult:
        return calibrate_job(job)

    def lost(self, job: CalibrationJob, reason: str) -> CalibrationResult:
        return calibrate_job(job, lost=reason)

    def save(self, store: Store, results: Sequence[CalibrationResult], run_id: str) -> None:
        results = list({result.key: result for result in results}.values())

        def rows(table: str) -> ColumnRows:
            return joined((result.rows for result in results), table)

        fits = rows("fits").filled("run_id", run_id)
        redone = fits.only(RESULT_KEY)
        raised = [key._asdict() | {"raised_by": by} for r in results for key, by in r.raised]
        snapshots = [result.key._asdict() for result in results]
        with store.transaction():
            # While the files change, even a reader that knows no journal sees no complete result.
            store.replace("fits", [], scope=redone)
            store.barrier()
            for table in _DETAIL_TABLES:
                store.replace(table, rows(table), by=RESULT_KEY, scope=redone)
            by_origin = (*SNAPSHOT_KEY, "raised_by")
            store.replace("findings", rows("findings"), by=by_origin, scope=raised)
            store.replace("market_checks", rows("market_checks"))
            store.replace("reference_levels", rows("reference_levels"), scope=snapshots)
            store.replace("fits", fits)
