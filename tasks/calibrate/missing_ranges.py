"""The step that gives ranges to results that were stored without them. No value changes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pyarrow.compute as pc

from tranchery.pricing.calibration.options import FitOptions
from tranchery.pricing.calibration.result import Status
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.storage.tables.results import RESULT_KEY
from tranchery.tasks.calibrate.fitting import add_ranges
from tranchery.tasks.calibrate.load import Calibrated, load_calibrated
from tranchery.tasks.calibrate.lost_files import LostQuotes
from tranchery.tasks.calibrate.rows import TableRows, finding_rows, parameter_rows
from tranchery.tasks.settings import Settings
from tranchery.tasks.snapshots import SnapshotKey
from tranchery.tasks.step import Batch, fault_in

Identity = tuple[Any, ...]  # the key and input_hash of a row of `fits`
_WITHOUT_RANGES = pc.field("ranges_done").is_null() & (pc.field("status") != Status.FAILED.value)


@dataclass(frozen=True, eq=False)
class RangeJob:
    """`hashes` has the stored `input_hash` of each model that lacks ranges."""

    key: SnapshotKey
    hashes: dict[str, str]
    options: dict[str, FitOptions]
    calibrated: Calibrated | None


@dataclass(frozen=True, eq=False)
class RangeResult:
    """Rows of `parameters` and `findings`, by the key and `input_hash` of their fit."""

    rows: dict[Identity, TableRows] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)


class RangeStep:
    """It runs after calibration, so each selected result is current."""

    name = "ranges"
    most_unsaved = 500

    def plan(
        self, store: Store, settings: Settings, selection: Selection, *, force: bool = False
    ) -> Sequence[Batch[RangeJob]]:
        selection = replace(selection, models=selection.models or settings.models)
        lost, batches = LostQuotes(store, settings), []
        for year in store.partitions("fits", selection):
            if lost.holds_back(year.index_name, year.year):
                continue
            columns = *RESULT_KEY, "input_hash", "status", "ranges_done"
            fits = store.read_partition("fits", year, selection, columns).filter(_WITHOUT_RANGES)
            due: dict[SnapshotKey, dict[str, str]] = defaultdict(dict)
            for row in fits.to_pylist():
                key = SnapshotKey(*(row[name] for name in SnapshotKey._fields))
                due[key][row["model"]] = row["input_hash"]
            if due:
                jobs = _jobs(store, settings, year.narrow(selection), due)
                batches.append(Batch(f"{year.index_name} {year.year}", len(due), jobs))
        return batches

    @staticmethod
    def work(job: RangeJob) -> RangeResult:
        result = RangeResult()
        for model, input_hash in job.hashes.items():
            try:
                identity: Identity = (*job.key, model, input_hash)
                result.rows[identity] = _rows(job, model)
            except Exception as error:
                result.faults.extend(fault_in(error))
        return result

    def lost(self, job: RangeJob, reason: str) -> RangeResult:
        return RangeResult(faults=[reason])

    def save(self, store: Store, results: Sequence[RangeResult], run_id: str) -> None:
        done = {identity: rows for result in results for identity, rows in result.rows.items()}
        if not done:
            return
        dates = [identity[0] for identity in done]
        with store.transaction():
            # Another run may have calibrated one of them again since this one read it.
            fits = store.read("fits", Selection(min(dates), max(dates))).filter(_WITHOUT_RANGES)
            kept = [
                (fit, done[identity])
                for fit in fits.to_pylist()
                if (identity := tuple(fit[name] for name in (*RESULT_KEY, "input_hash"))) in done
            ]
            for table in ("parameters", "findings"):
                store.replace(table, [row for _, rows in kept for row in rows.get(table, ())])
            store.replace("fits", [fit | {"ranges_done": True} for fit, _ in kept])


def _rows(job: RangeJob, model: str) -> TableRows:
    if job.calibrated is None or model not in job.calibrated.parameters:
        return {}
    key, stored = job.key._asdict(), job.calibrated.parameters[model]
    ranged, findings = add_ranges(model, [job.calibrated.market], stored, job.options[model])
    return {
        "parameters": [key | {"model": model} | row for row in parameter_rows(ranged)],
        "findings": [key | row for row in finding_rows(findings, model)],
    }


def _jobs(
    store: Store, settings: Settings, selection: Selection, due: dict[SnapshotKey, dict[str, str]]
) -> Iterator[RangeJob]:
    stream = load_calibrated(store, settings, selection)
    loaded = next(stream, None)
    for key, hashes in sorted(due.items()):
        while loaded and loaded.key < key:
            loaded = next(stream, None)
        options = {model: settings.fit_options(model) for model in hashes}
        yield RangeJob(key, hashes, options, loaded if loaded and loaded.key == key else None)
