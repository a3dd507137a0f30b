"""A fit's CPU time under `equity_matched` against that under `rmse`, for each parametric model.

    python -m benchmarks.objectives [--repeats 3] [MODEL...]

The markets are the published sets, and both synthetic days with equal and with unequal names.
"""

import argparse
import statistics
from collections.abc import Callable
from dataclasses import replace

from benchmarks.days import DAYS
from benchmarks.peers import target
from benchmarks.ranges import published_markets
from benchmarks.timing import medians_in_turns
from tranchery.pricing.calibration.options import FitOptions, Objective
from tranchery.pricing.market.from_snapshot import build_market
from tranchery.pricing.market.market import Market
from tranchery.pricing.models.base.parametric import ParametricModel
from tranchery.pricing.models.registry import MODELS, load_model

LIMIT = 3.0


def fit(name: str, market: Market, objective: Objective) -> Callable[[], object]:
    """A fresh copy of the market each time, so that nothing is remembered between runs."""
    model, options = load_model(name), FitOptions(objective)
    return lambda: model.calibrate(replace(market, pool=replace(market.pool)), options)


def report(name: str, markets: dict[str, Market], repeats: int) -> None:
    seconds = {
        label: medians_in_turns([fit(name, market, each) for each in Objective], repeats)
        for label, market in markets.items()
    }
    ratios = {label: matched / rmse for label, (rmse, matched) in seconds.items()}
    worst = max(ratios, key=ratios.__getitem__)
    rmse, matched = (statistics.median(each) for each in zip(*seconds.values(), strict=True))
    print(
        f"{name}: medians of {1e3 * rmse:.0f} and {1e3 * matched:.0f} ms, and a median ratio of "
        f"{statistics.median(ratios.values()):.2f}. The worst, on {worst}, is "
        f"{target(ratios[worst], 'rmse', LIMIT)}",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=(__doc__ or "").splitlines()[0])
    parser.add_argument("models", nargs="*")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    markets = dict(published_markets())
    for day in DAYS:
        markets[day.label] = build_market(day.snapshot())
        markets[f"{day.label}, unequal"] = build_market(day.snapshot(unequal=True))
    parametric = [name for name in MODELS if isinstance(load_model(name), ParametricModel)]
    for name in options.models or [*parametric, "common_shock"]:
        report(name, markets, options.repeats)


if __name__ == "__main__":
    main()
