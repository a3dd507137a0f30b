"""Workers that sleep for a calibration's time, and then return rows like a real one's.

The driver does all of its real work on them: it builds every snapshot, and saves and reports
results that have the right hashes. The numbers are those of one real date, with noise.
"""

import atexit
import functools
import pickle
import random
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from tranchery.storage.rows import Row
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.tasks.calibrate.input_hashes import Digest
from tranchery.tasks.calibrate.plan import FROM_MARKET, CalibrationJob
from tranchery.tasks.calibrate.rows import TableRows, as_columns
from tranchery.tasks.calibrate.step import CalibrationStep
from tranchery.tasks.calibrate.work import CalibrationResult, calibrate_job
from tranchery.tasks.risk.plan import RiskJob, RiskResult
from tranchery.tasks.risk.step import RiskStep
from tranchery.tasks.settings import Settings

USAGE = "CPU seconds and peak bytes:"
_NOISY = {"value", "low", "high", "exceedance", "weight", "rmse", "delta", "forecast", "error"}
_COPIED = ("parameters", "prices", "loss_distributions", "scenario_weights")


@dataclass(frozen=True)
class Recording:
    """The rows of one real date, and the CPU seconds that a date took in each step."""

    rows: TableRows
    calibrate_seconds: float
    risk_seconds: float

    @property
    def seconds(self) -> float:
        return self.calibrate_seconds + self.risk_seconds


def record(store: Store, models: tuple[str, ...], file: Path) -> Recording:
    """Calibrate a store of a few dates, measure its risk, and write what is replayed to `file`."""
    seconds = []
    for step in (CalibrationStep(), RiskStep()):
        batches = step.plan(store, Settings(), Selection(models=models))
        jobs = [job for batch in batches for job in batch.jobs]
        step.work(jobs[0])  # compiles
        started = time.process_time()
        results = [step.work(job) for job in jobs]
        seconds.append(time.process_time() - started)
        step.save(store, results, "recording")
    dates = store.read("fits")["date"].unique().to_pylist()
    last = Selection(max(dates), max(dates))
    tables = (*_COPIED, "fits", "findings", "deltas", "forecasts")
    rows = {table: store.read(table, last).to_pylist() for table in tables}
    recording = Recording(rows, *(total / len(dates) for total in seconds))
    file.write_bytes(pickle.dumps(recording))
    return recording


def main() -> None:
    """The command line, with a recording's file as its first argument. It prints what it used."""
    from tranchery.cli import app

    file = sys.argv.pop(1)
    CalibrationStep.work = staticmethod(functools.partial(_calibrate, file))
    RiskStep.work = staticmethod(functools.partial(_measure_risk, file))
    atexit.register(lambda: print(USAGE, time.process_time(), _peak_bytes(), file=sys.stderr))
    app(prog_name="tranchery")


def _peak_bytes() -> int:
    """From Linux, whose `getrusage` would give the peak of the process that started this one."""
    return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])


def _calibrate(file: str, job: CalibrationJob) -> CalibrationResult:
    recording, started = _read(file), time.monotonic()
    result, digest = calibrate_job(job, lost="Replayed."), Digest.of(job.record)
    key, rows = job.key._asdict(), {table: list(rows) for table, rows in result.rows.items()}
    fits = {row["model"]: row for row in recording.rows["fits"]}
    for row in rows["fits"]:
        input_hash = digest.input_hash(job.settings, row["model"], [digest])
        row |= _noisy(fits[row["model"]]) | key | {"input_hash": input_hash}
    for table in _COPIED:
        rows[table] = [_noisy(row) | key for row in recording.rows[table]]
    quotes = {round(100 * t.attachment): t.quote for t in job.record.snapshot.tranches}
    for row in rows["prices"]:
        if quote := quotes.get(round(row["attach_pct"])):
            mid = quote.mid * quote.type.per_unit
            row |= {"market": mid, "fitted": mid + random.gauss(0, row["width"])}
    found = [row for row in recording.rows["findings"] if row["raised_by"] != "quotes"]
    rows["findings"] += [row | key for row in found]
    check = {"snapshot_hash": digest.snapshot, "choices": digest.market_choices(job.settings)}
    rows["market_checks"] = [key | check]
    raised = [*result.raised, (job.key, FROM_MARKET)]
    result = CalibrationResult(job.key, as_columns(rows), raised, [])
    _sleep_until(started + recording.calibrate_seconds)
    return result


def _measure_risk(file: str, job: RiskJob) -> RiskResult:
    recording, started = _read(file), time.monotonic()
    rows: TableRows = {"deltas": [], "forecasts": [], "risk_log": []}
    for due in job.due:
        key = due.key._asdict()
        rows["deltas"] += [_noisy(row) | key for row in recording.rows["deltas"]]
        if due.previous:
            since = key | {"previous_date": due.previous.date}
            rows["forecasts"] += [_noisy(row) | since for row in recording.rows["forecasts"]]
        rows["risk_log"] += [key | {"model": m, "input_hash": h} for m, h in due.hashes.items()]
    result = RiskResult(as_columns(rows), [])
    _sleep_until(started + len(job.due) * recording.risk_seconds)
    return result


@functools.cache
def _read(file: str) -> Recording:
    return pickle.loads(Path(file).read_bytes())


def _noisy(row: Row) -> Row:
    factor = random.gauss(1, 0.01)
    return row | {name: factor * row[name] for name in _NOISY & row.keys() if row[name]}


def _sleep_until(moment: float) -> None:
    time.sleep(max(moment - time.monotonic(), 0))
