"""What each step of a default date costs, in CPU time and as a share of the whole.

python -m benchmarks.desk
"""

import datetime as dt
import tempfile
from dataclasses import replace
from functools import partial

from benchmarks.days import DAYS
from benchmarks.timing import median_seconds
from tranchery.pricing.arbitrage.findings import market_findings
from tranchery.pricing.calibration.options import FitOptions
from tranchery.pricing.market.from_snapshot import build_market
from tranchery.pricing.market.market import Conventions, Market
from tranchery.pricing.models.registry import DEFAULT_MODELS, load_model
from tranchery.pricing.quotes.snapshot import Snapshot
from tranchery.pricing.valuation.index_bump import IndexBump
from tranchery.pricing.valuation.loss_distribution import exceedance_curve
from tranchery.storage.store import EVERYTHING, Store
from tranchery.tasks.risk.plan import due_dates
from tranchery.tasks.risk.step import RiskStep
from tranchery.tasks.settings import Settings

HISTORY = 5000


def steps_of_a_date(label: str, snapshot: Snapshot) -> None:
    market, options = build_market(snapshot), FitOptions()
    models = {name: load_model(name) for name in DEFAULT_MODELS}
    fits = {name: model.calibrate(market, options).parameters for name, model in models.items()}
    bounds = [(tranche.attachment, tranche.detachment) for tranche in market.tranches]

    def unseen() -> Market:
        """A copy, so that nothing is remembered between runs."""
        return replace(market, pool=replace(market.pool))

    def fit(name: str) -> None:
        models[name].calibrate(unseen(), options)

    def ranges() -> None:
        fresh = unseen()
        for name, model in models.items():
            model.with_ranges([fresh], fits[name], options)

    def distributions() -> None:
        for name, model in models.items():
            exceedance_curve(model, market, fits[name])

    def risk() -> None:
        fresh = build_market(snapshot)
        bump = IndexBump.of(snapshot, fresh, Conventions.MARKET)
        for name, model in models.items():
            bump.deltas(model, fits[name], bounds, 0.01)
            model.legs(fresh, fits[name])

    steps = {
        "curves and quote checks": lambda: market_findings(build_market(snapshot)),
        **{name: partial(fit, name) for name in models},
        "ranges": ranges,
        "loss distributions": distributions,
        "deltas and next-day errors": risk,
    }
    seconds = {name: median_seconds(step, 3) for name, step in steps.items()}
    whole = sum(seconds.values())
    print(f"{label}: {1e3 * whole:.0f} ms")
    for name, part in seconds.items():
        print(f"  {name:28}{1e3 * part:6.0f} ms {part / whole:4.0%}")


def idle_plan() -> None:
    """The planner reads only hashes, so the store holds nothing else."""
    days = (dt.date(2005, 1, 3) + dt.timedelta(7 * (n // 5) + n % 5) for n in range(HISTORY))
    fit = {"index_name": "Synthetic IG", "tenor": "5Y", "status": "ok", "seconds": 0.0}
    fit |= {"run_id": "benchmark", "synthetic": True}
    fits = [
        fit | {"date": day, "series": day.year, "model": model, "input_hash": f"{day} {model}"}
        for day in days
        for model in DEFAULT_MODELS
    ]
    with tempfile.TemporaryDirectory() as folder:
        store, step = Store.open(folder, create=True), RiskStep()
        store.replace("fits", fits)
        log = [
            due.key._asdict() | {"model": model, "input_hash": input_hash}
            for due in due_dates(store, replace(EVERYTHING, models=DEFAULT_MODELS), force=False)
            for model, input_hash in due.hashes.items()
        ]
        store.replace("risk_log", log)
        assert not step.plan(store, Settings(), EVERYTHING)
        seconds = median_seconds(lambda: step.plan(store, Settings(), EVERYTHING), 3)
    print(f"Risk step with nothing to do, {HISTORY:,} dates of the default models: {seconds:.2f} s")


def main() -> None:
    for day in DAYS:
        steps_of_a_date(day.label, day.snapshot())
        steps_of_a_date(f"{day.label}, unequal names", day.snapshot(unequal=True))
    idle_plan()


if __name__ == "__main__":
    main()
