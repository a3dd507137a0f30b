"""All CS01s of a tranche, 125 names at 5 tenors, as a multiple of the CPU time of one pricing.

    python -m benchmarks.name_risk

A pricing is the tranche's two legs under stored parameters, with no delta and no calibration.

- "from quotes" starts both sides at the snapshot. Each builds the curves. The CS01s also
  differentiate the bootstrap. Repricing one bumped quote would cost one such pricing.
- "engine" leaves all work on curves out of both sides: it is the adjoint against the legs.

Jumps to default are not included. It exits with 1 if any ratio is above the target.
"""

import sys
from dataclasses import replace

import numpy as np

from benchmarks.days import DAYS
from benchmarks.timing import medians_in_turns
from tranchery.pricing.calibration.parameters import Parameters
from tranchery.pricing.market.from_snapshot import build_market
from tranchery.pricing.market.market import Conventions
from tranchery.pricing.market.spread_derivatives import spread_derivatives
from tranchery.pricing.models.registry import load_model
from tranchery.pricing.quotes.snapshot import Snapshot
from tranchery.pricing.valuation.name_risk import cs01s
from tranchery.pricing.valuation.trade import Trade

TARGET = 5.0
DAY, COUPON = DAYS[1], 0.01
TRANCHES = ((0.0, 0.03), (0.03, 0.07), (0.07, 0.15), (0.15, 1.0))
CURVE = Parameters.of(rho=DAY.correlations)
GROWTHS = {f"{part}_growth": 1.2 for part in ("catastrophe", "recession", "severity")}
MODELS = {
    "base_correlation": CURVE,
    "base_correlation_krekel": CURVE,
    "base_correlation_amraoui": CURVE,
    "common_shock": Parameters.of(
        catastrophe_share=0.25, recession_share=0.3, severity=0.15, rho=0.15, **GROWTHS
    ),
}


def five_tenors(*, unequal: bool) -> Snapshot:
    snapshot = DAY.snapshot(unequal=unequal)
    names = snapshot.names
    spreads = np.column_stack([0.6 * names.spreads[:, 0], names.spreads])
    blank = np.full_like(spreads, np.nan)
    tenors = ("1Y", *names.tenors)
    names = replace(names, tenors=tenors, spreads=spreads, upfronts=blank, coupons=blank)
    return replace(snapshot, names=names)


def seconds(snapshot: Snapshot, name: str, bounds: tuple[float, float]) -> list[float]:
    """A pricing and all CS01s from quotes, and then the two in the engine alone."""
    model, parameters = load_model(name), MODELS[name]

    def trade() -> Trade:
        return Trade(bounds, COUPON, build_market(snapshot))

    def cs01s_from_quotes() -> None:
        new = trade()
        cs01s(new, model, parameters, spread_derivatives(snapshot, Conventions.MARKET, new.market))

    built = trade()
    derivatives = spread_derivatives(snapshot, Conventions.MARKET, built.market)
    works = (
        lambda: trade().upfront(model, parameters),
        cs01s_from_quotes,
        lambda: built.upfront(model, parameters),
        lambda: cs01s(built, model, parameters, derivatives),
    )
    return medians_in_turns(works, repeats=5)


def main() -> int:
    worst = 0.0
    print(f"{'':45}{'from quotes':>20}{'engine':>20}")
    print(f"{'recoveries':11}{'model':26}{'tranche':8}" + f"{'pricing ms':>13}{'ratio':>7}" * 2)
    for label, unequal in (("equal", False), ("unequal", True)):
        snapshot = five_tenors(unequal=unequal)
        for name in MODELS:
            for low, high in TRANCHES:
                pricing, risk, legs, adjoint = seconds(snapshot, name, (low, high))
                worst = max(worst, risk / pricing, adjoint / legs)
                print(
                    f"{label:11}{name:26}{f'{100 * low:g}-{100 * high:g}%':8}"
                    f"{1e3 * pricing:13.1f}{risk / pricing:7.1f}"
                    f"{1e3 * legs:13.1f}{adjoint / legs:7.1f}"
                )
    print(f"The worst ratio is {worst:.1f}, against a target of {TARGET:g}.")
    return int(worst > TARGET)


if __name__ == "__main__":
    sys.exit(main())
