"""A market on a few of its dates, to steer a solver at a fraction of the cost."""

from dataclasses import replace

import numpy as np

from pricing.market import Market

_SHARES_OF_LIFE = np.array([0.0, 0.12, 0.32, 0.62, 1.0])


def thinned(market: Market) -> Market:
    """Between the dates that are kept, tranche losses follow the pool's expected loss."""
    schedule, pool = market.schedule, market.pool
    kept = np.unique(np.round(_SHARES_OF_LIFE * (len(schedule.times) - 1)).astype(int))
    clock = pool.expected_loss + 1e-12 * schedule.times
    spread = np.array([np.interp(clock, clock[kept], unit) for unit in np.eye(len(kept))])
    return replace(
        market,
        schedule=replace(
            schedule,
            times=schedule.times[kept],
            protection_weights=spread @ schedule.protection_weights,
            annuity_weights=spread @ schedule.annuity_weights,
        ),
        pool=replace(pool, default_probabilities=pool.default_probabilities.take(kept, axis=1)),
    )
