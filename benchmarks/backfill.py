"""How well a backfill uses its workers, and how it scales with the length of the history.

python -m benchmarks.backfill [--dates 500] [--long 5000] [--workers 2] [--command calibrate]

Start-up ends at the first save. "Calibrating" is the CPU time of the workers' jobs, so neither
Dask's own threads nor the time that the driver takes from a shared core counts as work.
"""

import argparse
import itertools
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

TRANCHERY = (sys.executable, "-m", "tranchery")
CHEAP = ("--model", "base_correlation")
SAMPLE_SECONDS = 0.25


@dataclass
class Backfill:
    seconds: float = 0.0  # from the end of start-up to the end of the command
    driver_share: float = 0.0
    calibrating_share: float = 0.0
    longest_unsaved: float = 0.0
    driver_bytes: int = 0
    worker_bytes: int = 0


def timed(*arguments: object) -> float:
    started = time.perf_counter()
    subprocess.run([*TRANCHERY, *map(str, arguments)], check=True, capture_output=True)
    return time.perf_counter() - started


def quoted_store(folder: Path, dates: int) -> Path:
    files, store = folder / f"files-{dates}", folder / f"store-{dates}"
    timed("simulate", "--days", dates, "--output", files)
    timed("ingest", files, "--store", store)
    return store


def workers_of(driver: psutil.Process) -> list[psutil.Process]:
    return [child for child in driver.children() if "--multiprocessing-fork" in child.cmdline()]


def job_seconds(driver: psutil.Process) -> float:
    """Each job has a thread of its own, so this is the CPU time of the workers' ended threads."""
    total = 0.0
    for worker in workers_of(driver):
        with suppress(psutil.NoSuchProcess):
            living = sum(thread.user_time + thread.system_time for thread in worker.threads())
            total += sum(worker.cpu_times()[:2]) - living
    return total


def watch(command: str, store: Path, workers: int, *options: str) -> Backfill:
    log, found = store.with_suffix(".log"), Backfill()
    arguments = [*TRANCHERY, command, "--store", str(store), "--workers", str(workers), *options]
    saves: list[tuple[float, ...]] = []  # the time of each, and the jobs' and driver's CPU time
    stamp, calibrating = (store / "fits").stat().st_mtime_ns, True
    with log.open("wb") as output, psutil.Popen(arguments, stdout=output, stderr=output) as driver:
        while driver.poll() is None:
            with suppress(psutil.NoSuchProcess):
                found.driver_bytes = max(found.driver_bytes, driver.memory_info().rss)
                sizes = [worker.memory_info().rss for worker in workers_of(driver)]
                found.worker_bytes = max([found.worker_bytes, *sizes])
                if calibrating:
                    calibrating = " done in " not in log.read_text()
                    previous, stamp = stamp, (store / "fits").stat().st_mtime_ns
                    if stamp != previous or not calibrating:
                        spent = job_seconds(driver), sum(driver.cpu_times()[:2])
                        saves.append((time.perf_counter(), *spent))
            time.sleep(SAMPLE_SECONDS)
    if driver.returncode not in (0, 1) or len(saves) < 2:
        sys.exit(f"{command} failed, or was too short to measure:\n{log.read_text()}")
    found.seconds = time.perf_counter() - saves[0][0]
    wall, jobs, own = (last - first for first, last in zip(saves[0], saves[-1], strict=True))
    found.calibrating_share, found.driver_share = jobs / (workers * wall), own / (workers * wall)
    found.longest_unsaved = max(b[0] - a[0] for a, b in itertools.pairwise(saves))
    return found


def describe(label: str, dates: int, run: Backfill) -> None:
    print(
        f"{dates:,} dates, {label}: {run.seconds:.0f} s, "
        f"{run.seconds / dates * 1e3:.0f} ms a date, "
        f"workers calibrating {run.calibrating_share:.0%}, "
        f"driver {run.driver_share:.0%} and {run.driver_bytes / 1e6:.0f} MB, "
        f"largest worker {run.worker_bytes / 1e6:.0f} MB, "
        f"at most {run.longest_unsaved:.0f} s between saves",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=(__doc__ or "").splitlines()[0])
    parser.add_argument("--dates", type=int, default=500)
    parser.add_argument("--long", type=int, default=5000)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--command", choices=["backfill", "calibrate"], default="backfill")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        timed("calibrate", "--store", quoted_store(folder, 2), "--workers", 0)  # compiles
        short, long = quoted_store(folder, options.dates), quoted_store(folder, options.long)

        full = watch(options.command, shutil.copytree(short, folder / "full"), options.workers)
        describe("default models", options.dates, full)
        small = watch(options.command, short, options.workers, *CHEAP)
        describe("one model", options.dates, small)
        large = watch(options.command, long, options.workers, *CHEAP)
        describe("one model", options.long, large)

        idle = statistics.median(timed("calibrate", "--store", long, *CHEAP) for _ in range(3))
        series = "parameters", "--store", long, *CHEAP, "--on-the-run", "--wide", "--format", "csv"
        query = statistics.median(timed("query", *series) for _ in range(3))

    per_date = (large.seconds / options.long) / (small.seconds / options.dates)
    for figure, value, target in (
        ("Workers calibrating", f"{full.calibrating_share:.0%}", "at least 85%"),
        ("Time per date, long over short", f"{per_date:.2f}", "at most 1.2"),
        (
            "Driver memory, likewise",
            f"{large.driver_bytes / small.driver_bytes:.2f}",
            "at most 1.5",
        ),
        ("Driver memory, long", f"{large.driver_bytes / 1e6:.0f} MB", "at most 386 MB"),
        ("A run with nothing to do", f"{idle:.1f} s", "under 5 s"),
        ("query for one series", f"{query:.1f} s", "under 2 s"),
    ):
        print(f"{figure:32}{value:>8}   target: {target}")


if __name__ == "__main__":
    main()
