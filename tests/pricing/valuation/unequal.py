"""A seeded pool whose names differ in spread, weight, recovery and loading."""

from dataclasses import replace

import numpy as np

from tests.pricing import snapshots
from tranchery.pricing.calibration.parameters import Parameters

TENORS = ("1Y", "3Y", "5Y", "7Y")
CURVE = Parameters.of(rho={0.05: 0.35, 0.10: 0.45, 0.20: 0.6})
SHOCKS = Parameters.of(
    catastrophe_share=0.25,
    recession_share=0.3,
    severity=0.15,
    rho=0.15,
    **{f"{part}_growth": 1.2 for part in ("catastrophe", "recession", "severity")},
)


def unequal_names(size=30):
    """The first is distressed, and the second is as safe as the catastrophe of `SHOCKS`."""
    random = np.random.default_rng(7)
    levels = np.append([1200, 15], 90 * random.lognormal(0, 0.6, size - 2))
    weights = random.integers(2, 5, size)
    names = snapshots.names(
        np.outer(levels, [0.6, 0.8, 1.0, 1.1]),
        TENORS,
        recoveries=random.choice([0.2, 0.3, 0.4, 0.5], size),
        weights=weights / weights.sum(),
    )
    return replace(names, loadings=random.uniform(0.3, 0.7, size))
