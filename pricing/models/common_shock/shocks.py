"""The split of each name's default curve between a catastrophe, a recession and its own defaults.

At most one shock comes, at the start of a period, and it hits the surviving names independently.
A name that the catastrophe hits recovers nothing. So that its expected loss is kept as well as its
default probability, some of its own defaults recover in full.

Each period is split from that period's curves and the earlier ones, and never from later ones.
A longer schedule therefore continues the same process.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tranchery.pricing.arrays import Array
from tranchery.pricing.calibration.parameters import Parameters, check_range
from tranchery.pricing.contracts.pool import Pool
from tranchery.pricing.jit import inlined, kernel

RECESSION, CATASTROPHE = 0, 1
REFERENCE_YEARS = 3.0  # shares and severity are stated at this time, mid-way through a 5Y trade

_GROWTHS = (0.25, 4.0)
OUTLIER = 4.0  # times the pool's mean: a distressed name counts as no wider than this
OUTLIER_PASSES = 3
TINY = 1e-300

Share = tuple[float, float]  # a level at the reference time, and its growth as the time doubles


class Shocks(NamedTuple):
    """The shocks of T periods, recession first, and what they leave to the names' own defaults."""

    chances: Array  # (2, T) that the shock comes in the period
    hits: Array  # (2, T, rows) that it then takes a surviving name
    own: Array  # (T, rows) default probabilities by each time, if no shock comes
    losing: Array  # (T, rows) the share of a period's own defaults that do not recover in full
    rho: float  # of the own defaults' Gaussian copula

    def of_rows(self, rows: list[int]) -> "Shocks":
        hits, own, losing = (array.take(rows, -1) for array in (self.hits, self.own, self.losing))
        return Shocks(self.chances, hits, own, losing, self.rho)


def split_curves(pool: Pool, times: Array, parameters: Parameters | Mapping[str, float]) -> Shocks:
    """Raises `PricingError` for parameters outside the model."""
    shares = share_terms(parameters)
    rows, periods = pool.default_probabilities.shape
    shocks = Shocks(
        chances=np.zeros((2, periods)),
        hits=np.zeros((2, periods, rows)),
        own=np.zeros((periods, rows)),
        losing=np.zeros((periods, rows)),
        rho=float(check_range("rho", parameters["rho"], 0.0, 0.95)),
    )
    _split(
        shocks,
        np.ascontiguousarray(pool.default_probabilities),
        np.ascontiguousarray(times),
        np.ascontiguousarray(pool.weights),
        1.0 - pool.recoveries,
        *shares,
    )
    return shocks


def share_terms(parameters: Parameters | Mapping[str, float]) -> tuple[Share, Share, Share]:
    """The catastrophe's share, the recession's share of what that leaves, and its severity."""

    def within(name: str, low: float, high: float) -> float:
        return float(check_range(name, parameters[name], low, high))

    catastrophe = within("catastrophe_share", 0.0, 1.0)
    recession = within("recession_share", 0.0, 1.0 - catastrophe + 1e-12)
    return (
        (catastrophe, within("catastrophe_growth", *_GROWTHS)),
        (recession / max(1.0 - catastrophe, 1e-12), within("recession_growth", *_GROWTHS)),
        (within("severity", 0.001, 1.0), within("severity_growth", *_GROWTHS)),
    )


@inlined
def _at(time: float, share: Share) -> float:
    level, growth = share
    return float(min(level * growth ** np.log2(max(time, 1e-6) / REFERENCE_YEARS), 1.0))


@inlined
def _mean_up_to(ceiling: float, values: Array, weights: Array) -> float:
    mean = 0.0
    for row in range(values.size):
        mean += weights[row] * min(values[row], ceiling)
    return mean


@kernel
def _split(
    shocks: Shocks,
    curves: Array,
    times: Array,
    weights: Array,
    loss_given_default: Array,
    catastrophe_share: Share,
    recession_share: Share,
    severity: Share,
) -> None:
    """Fill `shocks` from default probabilities `curves` (rows, T). `name_shocks` is its adjoint."""
    rows, periods = curves.shape
    chances, hits, own, losing, _ = shocks
    shocked, defaults = np.zeros(rows), np.zeros(rows)
    losses, rest = np.zeros(rows), np.zeros(rows)
    calm = 1.0  # the chance of no shock so far
    for k in range(periods):
        middle = (times[k] + (times[k - 1] if k else 0.0)) / 2
        # What must default and be lost in this period, given no own default before it.
        for i in range(rows):
            rise = curves[i, k] - curves[i, k - 1] if k else curves[i, k]
            defaults[i] = max(rise, 0.0) / max(1.0 - own[k - 1, i] if k else 1.0, TINY)
            losses[i] = defaults[i] * loss_given_default[i]
        ceiling = np.inf
        for _ in range(OUTLIER_PASSES):
            ceiling = OUTLIER * _mean_up_to(ceiling, losses, weights)

        # The catastrophe is given its share however likely a recession has been, while there is
        # room. It loses a whole notional, so it hits a name no more often than its loss allows.
        wanted = _at(middle, catastrophe_share) * _mean_up_to(ceiling, losses, weights)
        catastrophe = -calm * np.expm1(-wanted / max(calm, TINY))
        calm -= catastrophe
        mean_rest = 0.0
        for i in range(rows):
            hits[CATASTROPHE, k, i] = min(losses[i] / max(catastrophe, TINY), 1.0)
            # The defaults that are still needed, at the name's own recovery, to make up its loss.
            rest[i] = defaults[i] * max(losses[i] - catastrophe, 0.0) / max(losses[i], TINY)
            mean_rest += weights[i] * rest[i] * min(ceiling / max(losses[i], TINY), 1.0)

        mean_hit = _at(middle, severity)
        recession = -calm * np.expm1(-_at(middle, recession_share) * mean_rest / mean_hit)
        calm -= recession
        chances[RECESSION, k], chances[CATASTROPHE, k] = recession, catastrophe
        for i in range(rows):
            hits[RECESSION, k, i] = min(mean_hit * rest[i] / max(mean_rest, TINY), 1.0)
            in_recession = recession * hits[RECESSION, k, i]
            in_shocks = in_recession + catastrophe * hits[CATASTROPHE, k, i]
            shocked[i] += in_shocks
            alone = max(defaults[i] - in_shocks, 0.0)
            losing[k, i] = min(max(rest[i] - in_recession, 0.0) / max(alone, TINY), 1.0)
            before = own[k - 1, i] if k else 0.0
            own[k, i] = before + (1.0 - before) * min(alone / max(1.0 - shocked[i], TINY), 1.0)
