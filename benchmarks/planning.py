"""What the store and the planner cost on the driver, as a history grows.

    python -m benchmarks.planning [--dates 500 5000] [--rows 5000000]

The quotes are synthetic. No model runs: every result is saved as a failure, which the planner
treats like any other.
"""

import argparse
import datetime as dt
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from tranchery.storage.columns import ColumnRows
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.tasks.calibrate.input_hashes import Digest
from tranchery.tasks.calibrate.step import CalibrationStep
from tranchery.tasks.ingest import ingest_paths
from tranchery.tasks.settings import Settings
from tranchery.tasks.simulate import simulate


def cpu_seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def bulk_write(folder: Path, count: int) -> None:
    """Rows in the order of a vendor's history, by name, which `replace` has to sort by date."""
    position, days = np.arange(count), 2500
    columns = {
        "date": pa.array(np.datetime64(dt.date(2015, 1, 1)) + position % days),
        "name": pa.array([f"Name {n}" for n in range(count // days + 1)]).take(position // days),
        "tenor": pa.repeat("5Y", count),
        "spread_bp": np.random.default_rng(0).lognormal(4, 1, count).round(2),
        "synthetic": pa.repeat(True, count),
        "file_id": pa.repeat("0", count),
    }
    rows, store = pa.table(columns), Store.open(folder / "bulk", create=True)
    bare = cpu_seconds(lambda: pq.write_table(rows, folder / "bare.parquet"))
    for label in ("new rows", "the same rows again"):
        seconds = cpu_seconds(lambda: store.replace("cds_quotes", rows))
        print(f"replace, {count:,} {label}: {seconds:.2f} s, {seconds / bare:.1f} bare writes")


def planning(folder: Path, dates: int) -> None:
    settings, step = Settings(), CalibrationStep()
    store = Store.open(folder / f"store-{dates}", create=True)
    simulate(folder / f"files-{dates}", dates)
    ingest_paths(store, settings, [folder / f"files-{dates}"])
    building = saving = 0.0
    count = 0
    for batch in step.plan(store, settings, Selection()):
        started = time.process_time()
        jobs = list(batch.jobs)
        building += time.process_time() - started
        results = [step.lost(job, "No model was run.") for job in jobs]
        for job, result in zip(jobs, results, strict=True):
            digest, fits = Digest.of(job.record), result.rows["fits"]  # there is one tenor
            hashes = [digest.input_hash(settings, m, [digest]) for m in fits.column("model")]
            result.rows["fits"] = ColumnRows({**fits.columns, "input_hash": hashes})
        started = time.process_time()
        step.save(store, results, "benchmark")
        saving += time.process_time() - started
        count += len(jobs)
    started = time.process_time()
    assert not step.plan(store, settings, Selection())
    print(
        f"{count:,} snapshots: {1e3 * building / count:.2f} ms each to build and "
        f"{1e3 * saving / count:.2f} ms to save; {time.process_time() - started:.2f} s "
        "to find that nothing is out of date"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dates", type=int, nargs="*", default=[500, 5000])
    parser.add_argument("--rows", type=int, default=5_000_000)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for dates in options.dates:
            planning(Path(folder), dates)
        if options.rows:
            bulk_write(Path(folder), options.rows)


if __name__ == "__main__":
    main()
