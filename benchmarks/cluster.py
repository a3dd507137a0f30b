"""The driver's share of a backfill, and how busy it keeps a cluster of sleeping workers.

    python -m benchmarks.cluster [--dates 3000] [--workers 32] [--local | --adapt]
                                 [--model NAME] [--command calibrate] [--folder DIR]

The driver is the real command, in a process of its own. The scheduler and workers are real too,
but share this process, and sleep for as long as a date was just measured to take; see `replay`.
With --local the command starts its own cluster, so its CPU time includes the scheduler's.
"""

import argparse
import contextlib
import logging
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import dask
import psutil
from distributed import LocalCluster

from benchmarks import replay
from benchmarks.backfill import quoted_store, timed
from tranchery.storage.store import Store

FEW_DATES = 10
DRIVER = (sys.executable, "-c", "from benchmarks.replay import main; main()")
# The workers share one interpreter, which their housekeeping would keep from the scheduler.
QUIET = {"distributed.worker.profile.enabled": False, "distributed.admin.tick.interval": "1s"}


@dataclass
class Driven:
    """One run of the command. `said` has the time of each line that it printed."""

    cpu_seconds: float = 0.0
    peak_bytes: int = 0
    peak_before_reports: int = 0
    most_workers: int = 0
    ended: float = 0.0
    said: dict[str, float] = field(default_factory=dict)

    def moment(self, start: str, part: str) -> float:
        return next(t for line, t in self.said.items() if line.startswith(start) and part in line)


@contextlib.contextmanager
def sleeping_cluster(workers: int, *, adapt: bool) -> Iterator[LocalCluster]:
    with (
        dask.config.set(QUIET),
        LocalCluster(
            n_workers=1 if adapt else workers,
            threads_per_worker=1,
            processes=False,
            memory_limit=None,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        ) as cluster,
    ):
        if adapt:
            cluster.adapt(minimum=1, maximum=workers)
        yield cluster


def drive(recording: Path, arguments: list[str], cluster: LocalCluster | None) -> Driven:
    run = Driven()
    with psutil.Popen(
        [*DRIVER, recording, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    ) as driver:
        for line in map(bytes.decode, driver.stderr):
            if line.startswith(replay.USAGE):
                _, cpu_seconds, peak_bytes = line.rsplit(maxsplit=2)
                run.cpu_seconds, run.peak_bytes = float(cpu_seconds), int(peak_bytes)
                run.ended = time.monotonic()
            if line.startswith("risk:") and "done in" in line:
                run.peak_before_reports = replay.peak_bytes(driver.pid)
            run.said[line] = time.monotonic()
            run.most_workers = max(run.most_workers, len(cluster.workers) if cluster else 0)
    if driver.returncode:
        sys.exit("".join(run.said))
    return run


def measure(folder: Path, options: argparse.Namespace) -> None:
    quotes = {dates: folder / f"store-{dates}" for dates in (FEW_DATES, options.dates)}
    for dates in (dates for dates, store in quotes.items() if not store.exists()):
        quoted_store(folder, dates)
    store, file = folder / "store", folder / "recording"

    def fresh_store(dates: int) -> Path:
        shutil.rmtree(store, ignore_errors=True)
        return shutil.copytree(quotes[dates], store)

    recording = replay.record(Store.open(fresh_store(FEW_DATES)), tuple(options.model), file)
    chosen = ["--store", str(store), *(f"--model={name}" for name in options.model)]
    runs = []
    for dates in quotes:
        fresh_store(dates)
        with contextlib.ExitStack() as stack:
            cluster, where = None, f"--workers={options.workers}"
            if not options.local:
                sleeping = sleeping_cluster(options.workers, adapt=options.adapt)
                cluster = stack.enter_context(sleeping)
                where = f"--scheduler={cluster.scheduler_address}"
            runs.append(drive(file, [options.command, *chosen, where], cluster))
    describe(*runs, Store.open(store), recording, options)
    series = "parameters", "--model=base_correlation", "--on-the-run", "--wide", "--format=csv"
    for label, command in (
        ("calibrate with nothing to do", ("calibrate", *chosen)),
        ("query for one series", ("query", *series, "--store", store)),
    ):
        print(f"{label:44}{min(timed(*command) for _ in range(3)):.1f} s")


def describe(
    few: Driven,
    many: Driven,
    store: Store,
    recording: replay.Recording,
    options: argparse.Namespace,
) -> None:
    # Around a roll two series are quoted, and each is calibrated.
    dates = len(store.read("market_checks"))
    further = (many.cpu_seconds - few.cpu_seconds) / (dates - FEW_DATES)
    whole, work = many.cpu_seconds / dates, recording.seconds
    lines = {
        "A date on a worker": f"{1e3 * work:.0f} ms",
        "A further date on the driver": f"{1e3 * further:.1f} ms, 1/{work / further:.0f} of that",
        "The same with start-up": f"{1e3 * whole:.1f} ms, 1/{work / whole:.0f}",
        "Driver's peak memory": f"{many.peak_bytes / 1e6:.0f} MB",
        "The same until the last result is saved": f"{many.peak_before_reports / 1e6:.0f} MB",
    }
    if options.adapt:
        lines["Workers that the cluster grew to"] = f"{many.most_workers} of {options.workers}"
    started = many.moment("calibrate:", "to do")
    for label, seconds, ended in (
        ("while calibrating", recording.calibrate_seconds, many.moment("calibrate:", "done in")),
        ("until the last result is saved", work, many.moment("risk:", "done in")),
        ("until the command ends", work, many.ended),
    ):
        busy = dates * seconds / (options.workers * (ended - started))
        lines[f"Workers busy {label}"] = f"{busy:.1%} of {ended - started:.0f} s"
    print(f"{options.command}, {dates:,} dates and series, {options.workers} workers")
    print(*(f"{label:44}{value}" for label, value in lines.items()), sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=(__doc__ or "").splitlines()[0])
    parser.add_argument("--dates", type=int, default=3000)
    parser.add_argument("--workers", type=int, default=32)
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument("--local", action="store_true", help="the command's own cluster")
    kind.add_argument("--adapt", action="store_true", help="from one worker up to --workers")
    parser.add_argument("--model", action="append", default=[], help="not the default models")
    parser.add_argument("--command", choices=["backfill", "calibrate"], default="backfill")
    parser.add_argument("--folder", type=Path, help="keeps the simulated quotes for another run")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.folder or Path(scratch)).absolute()
        os.environ["PREFECT_HOME"] = str(folder / "prefect")
        measure(folder, options)


if __name__ == "__main__":
    main()
