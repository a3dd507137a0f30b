"""Workers that sleep for a calibration's time, and then return rows like a real one's.

The driver does all of its real work on them: it builds every snapshot, and saves and reports
results that have the right hashes. The numbers are those of one real date, with noise.
"""

import atexit
import functools
import os
import pickle
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tranchery.storage.columns import ColumnRows
from tranchery.storage.rows import Row
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.tasks.calibrate.input_hashes import Digest
from tranchery.tasks.calibrate.plan import FROM_MARKET, FROM_QUOTES, CalibrationJob
from tranchery.tasks.calibrate.rows import TableColumns, as_columns, finding_rows
from tranchery.tasks.calibrate.step import CalibrationStep
from tranchery.tasks.calibrate.work import CalibrationResult
from tranchery.tasks.risk.plan import RiskJob, RiskResult
from tranchery.tasks.risk.step import RiskStep
from tranchery.tasks.settings import Settings

USAGE = "CPU seconds and peak bytes:"
_NOISY = {"value", "low", "high", "exceedance", "weight", "rmse", "delta", "forecast", "error"}
_CALIBRATION = ("fits", "parameters", "prices", "loss_distributions", "scenario_weights", "lineage")
_RANDOM = np.random.default_rng(0)


@dataclass(frozen=True)
class Recording:
    """The rows of one real date, and the CPU seconds that a date took in each step."""

    rows: TableColumns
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
    tables = (*_CALIBRATION, "findings", "deltas", "forecasts")
    rows = as_columns({table: store.read(table, last).to_pylist() for table in tables})
    recording = Recording(rows, *(total / len(dates) for total in seconds))
    file.write_bytes(pickle.dumps(recording))
    return recording


def main() -> None:
    """The command line, with a recording's file as its first argument. It prints what it used."""
    from tranchery.cli import app

    file = sys.argv.pop(1)
    CalibrationStep.work = staticmethod(functools.partial(_calibrate, file))
    RiskStep.work = staticmethod(functools.partial(_measure_risk, file))
    atexit.register(
        lambda: print(USAGE, time.process_time(), peak_bytes(os.getpid()), file=sys.stderr)
    )
    app(prog_name="tranchery")


def peak_bytes(pid: int) -> int:
    """From Linux, whose `getrusage` would give the peak of the process that started this one."""
    return 1024 * int(Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2].split()[0])


def _calibrate(file: str, job: CalibrationJob) -> CalibrationResult:
    recording, started = _read(file), time.monotonic()
    digest, key = Digest.of(job.record), job.key._asdict()
    rows = {table: _replayed(recording.rows[table], key) for table in _CALIBRATION}
    fits, prices = rows["fits"].columns, rows["prices"].columns
    hashes = [digest.input_hash(job.settings, model, [digest]) for model in fits["model"]]
    rows["fits"] = ColumnRows({**fits, "input_hash": hashes})
    quotes = {round(100 * t.attachment): t.quote for t in job.record.snapshot.tranches}
    mids = {attach: quote.mid * quote.type.per_unit for attach, quote in quotes.items()}
    market = [mids.get(round(attach), 1.0) for attach in prices["attach_pct"]]
    fitted = _RANDOM.normal(market, prices["width"]).tolist()
    rows["prices"] = ColumnRows({**prices, "market": market, "fitted": fitted})
    findings = [row for row in recording.rows["findings"] if row["raised_by"] != FROM_QUOTES]
    findings += finding_rows(job.record.findings, FROM_QUOTES)
    check = {"snapshot_hash": digest.snapshot, "choices": digest.market_choices(job.settings)}
    rows |= as_columns({"findings": [r | key for r in findings], "market_checks": [key | check]})
    raised = [(job.key, by) for by in (FROM_QUOTES, FROM_MARKET, *fits["model"])]
    _sleep_until(started + recording.calibrate_seconds)
    return CalibrationResult(job.key, rows, raised, [])


def _measure_risk(file: str, job: RiskJob) -> RiskResult:
    recording, started = _read(file), time.monotonic()
    deltas, forecasts, log = [], [], []
    for due in job.due:
        key = due.key._asdict()
        deltas.append(_replayed(recording.rows["deltas"], key))
        if due.previous:
            since = key | {"previous_date": due.previous.date}
            forecasts.append(_replayed(recording.rows["forecasts"], since))
        log += [key | {"model": model, "input_hash": h} for model, h in due.hashes.items()]
    rows = {"deltas": ColumnRows.joined(deltas), "forecasts": ColumnRows.joined(forecasts)}
    rows["risk_log"] = ColumnRows.of(log)
    _sleep_until(started + len(job.due) * recording.risk_seconds)
    return RiskResult(rows, [])


@functools.cache
def _read(file: str) -> Recording:
    return pickle.loads(Path(file).read_bytes())


def _replayed(rows: ColumnRows, key: Row) -> ColumnRows:
    """Under another key, and with noise. It is quick, since all workers share one interpreter."""
    factor = _RANDOM.normal(1, 0.01)
    columns = {name: [value] * len(rows) for name, value in key.items()}
    for name in _NOISY & rows.columns.keys():
        columns[name] = [value and factor * value for value in rows.columns[name]]
    return ColumnRows({**rows.columns, **columns})


def _sleep_until(moment: float) -> None:
    time.sleep(max(moment - time.monotonic(), 0))
