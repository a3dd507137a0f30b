"""What a new process pays: compiling on the first run, loading the cache later, and `--help`."""

import os
import statistics
import subprocess
import sys
import tempfile
import time

from benchmarks.timing import children_seconds

ONE_DATE = """
from benchmarks.days import DAYS
from tranchery.pricing.market.from_snapshot import build_market
from tranchery.pricing.arbitrage.findings import market_findings
from tranchery.pricing.calibration.options import FitOptions
from tranchery.pricing.models.registry import DEFAULT_MODELS, load_model

for unequal in (False, True):
    market = build_market(DAYS[0].snapshot(unequal=unequal))
    market_findings(market)
    for model in map(load_model, DEFAULT_MODELS):
        model.with_ranges([market], model.calibrate(market, FitOptions()).parameters, FitOptions())
"""


def seconds(*arguments: str, **environment: str) -> tuple[float, float]:
    """Elapsed and CPU time. They differ on a busy machine."""
    start, spent = time.perf_counter(), children_seconds()
    command = [sys.executable, *arguments]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=os.environ | environment)
    return time.perf_counter() - start, children_seconds() - spent


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:
        first, later = (seconds("-c", ONE_DATE, TRANCHERY_CACHE=cache) for _ in range(2))
    elapsed, cpu = (one - other for one, other in zip(first, later, strict=True))
    print(f"Two dates in a new process: {first[0]:.1f} s with no cache, then {later[0]:.1f} s.")
    print(f"Compiling: {elapsed:.1f} s elapsed, {cpu:.1f} s of CPU; target under 40.")
    helps = [seconds("-m", "tranchery", "--help")[0] for _ in range(5)]
    print(f"tranchery --help: {statistics.median(helps):.2f} s; target under 0.5.")
