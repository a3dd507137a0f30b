"""The CPU time that one more date adds to `tranchery calibrate`, against FinancePy.

    python -m benchmarks.per_date FINANCEPY_PYTHON [--quotes FOLDER] [--tenor 5Y]

The command fits the five core models in its own process, with ranges, risk and saving. It is run on
the first date alone and on all of them, so that the difference leaves out start-up. FinancePy
solves the five base correlations of the synthetic 2025-like day, between those runs. Without
`--quotes` the dates are synthetic too.
"""

import argparse
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.days import DAYS
from benchmarks.peers import CORE, financepy, target
from benchmarks.timing import children_seconds
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store

LIMIT = 0.10
SYNTHETIC_DATES = 20
_NEEDS_ATTENTION = 1  # the exit status when a fit fails, which still takes its time


def cpu_seconds(*arguments: object) -> float:
    before = children_seconds()
    command = [sys.executable, "-m", "tranchery", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode not in (0, _NEEDS_ATTENTION):
        sys.exit(done.stdout + done.stderr)
    return children_seconds() - before


def calibration_seconds(quoted: Path, tenor: str, dates: list[object]) -> float:
    """On a fresh copy of the store, up to the last of `dates`."""
    with tempfile.TemporaryDirectory() as folder:
        store = shutil.copytree(quoted, Path(folder) / "store")
        models = [f"--model={name}" for name in CORE]
        chosen = "--tenor", tenor, "--to", dates[-1], *models
        seconds = cpu_seconds("calibrate", "--store", store, "--workers", 0, *chosen)
        fits = Store.open(store).read("fits")
        if len(fits) < len(dates) * len(CORE):
            sys.exit(f"Only {len(fits)} fits were stored for {len(dates)} dates.")
        return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=(__doc__ or "").splitlines()[0])
    parser.add_argument("python", help="the interpreter of an environment with FinancePy")
    parser.add_argument("--quotes", type=Path, help="a folder of one index's quotes to ingest")
    parser.add_argument("--tenor", default="5Y")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        quotes, store = options.quotes or Path(name) / "quotes", Path(name) / "store"
        if options.quotes is None:
            cpu_seconds("simulate", "--days", SYNTHETIC_DATES, "--output", quotes)
        cpu_seconds("ingest", quotes, "--store", store)
        rows = Store.open(store).read("tranche_quotes", Selection(tenors=(options.tenor,)))
        dates = sorted(set(rows["date"].to_pylist()))
        if len(dates) < 2:
            sys.exit(f"{quotes} has fewer than two dates of {options.tenor} tranches.")
        calibration_seconds(store, options.tenor, dates[:2])  # compiles
        ratios = []
        for _ in range(options.repeats):
            first = calibration_seconds(store, options.tenor, dates[:1])
            further = (calibration_seconds(store, options.tenor, dates) - first) / (len(dates) - 1)
            peer = financepy(options.python, DAYS[1], DAYS[1].snapshot(), repeats=1)["seconds"]
            ratios.append(further / peer)
            print(
                f"First date {first:.2f} s, each of {len(dates) - 1} more {1e3 * further:.0f} ms, "
                f"FinancePy {1e3 * peer:.0f} ms: {ratios[-1]:.3f}",
                flush=True,
            )
    print(f"Median: {target(statistics.median(ratios), 'FinancePy', LIMIT)}")


if __name__ == "__main__":
    main()
