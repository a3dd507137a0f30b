"""Smaller markets that price nearly as the real one does, for solvers to steer by.

No price from them is stored or reported.
"""

import functools
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import logit

from tranchery.pricing.arrays import Array
from tranchery.pricing.contracts.pool import Pool, PoolKind
from tranchery.pricing.market.market import Market

_SHARES_OF_LIFE = np.array([0.0, 0.12, 0.32, 0.62, 1.0])
_BANDS_BY_RANK, _BANDS_BY_RISK = 21, 4
_LOADING_BANDS = 4
_FEWEST_TO_GROUP = 50
_MOST_VARIANCE_ERROR = 0.05  # one distressed name among 125 safe ones is enough to pass it


@functools.lru_cache(maxsize=8)
def thinned(market: Market) -> Market:
    """The market on a few of its dates. Between them, tranche losses follow the pool's."""
    last = len(market.schedule.times) - 1
    return on_dates(market, np.unique(np.round(_SHARES_OF_LIFE * last).astype(int)))


def on_dates(market: Market, kept: NDArray[np.intp]) -> Market:
    """The market on the dates at these positions, with the others' weights shared among them."""
    schedule, pool = market.schedule, market.pool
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


@functools.lru_cache(maxsize=8)
def averaged(market: Market) -> Market:
    """The market with its names replaced by their average."""
    pool = market.pool
    return replace(market, pool=pool.averaged()) if pool.kind is PoolKind.NAMES else market


@functools.lru_cache(maxsize=8)
def grouped(market: Market) -> Market:
    """The market with like names averaged into groups, from which each name is drawn at random.

    In any state of the world the mean default rate p is then nearly that of the real names, and
    the number of defaults is binomial, which needs no recursion. Its variance is a little wrong,
    so a pool whose names differ too much is left as it is.
    """
    pool = market.pool
    if pool.kind is not PoolKind.NAMES or pool.size < _FEWEST_TO_GROUP:
        return market
    if not _variance_error(pool) <= _MOST_VARIANCE_ERROR:
        return market
    labels = _group_labels(pool)
    members = (labels == np.unique(labels)[:, None]).astype(float)
    weights, losses = members @ pool.weights, members @ pool.losses
    shares = members * pool.losses / np.maximum(losses, 1e-300)[:, None]
    groups = Pool(
        PoolKind.UNIFORM,
        pool.size,
        weights=weights,
        recoveries=1.0 - losses / weights,
        loadings=(members @ pool.loadings / members.sum(axis=1)).round(12),
        default_probabilities=shares @ pool.default_probabilities,
    )
    return replace(market, pool=groups)


def _variance_error(pool: Pool) -> float:
    """By what share a binomial can misstate the variance of independent names' loss at maturity.

    Default probabilities F with mean p give n (p (1 - p) - Var F), against the binomial's
    n p (1 - p). Unequal losses l multiply that by about 1 + Var l / mean(l)².
    """
    rates = pool.default_probabilities[:, -1]
    mean = rates.mean()
    by_rates = rates.var() / max(mean * (1 - mean), 1e-300)
    return float(by_rates + pool.losses.var() / pool.losses.mean() ** 2)


def _group_labels(pool: Pool) -> NDArray[np.intp]:
    """(rows,) bands of default risk, split again by loading where loadings differ.

    A band holds few names, and fewer still where they lie far apart, as the riskiest do.
    """
    loading_bands = _LOADING_BANDS if np.ptp(pool.loadings) > 1e-9 else 1
    risk = logit(np.clip(pool.default_probabilities[:, -1], 1e-4, 1 - 1e-4))
    by_risk = (risk - risk.min()) / (np.ptp(risk) + 1e-9)
    position = _BANDS_BY_RANK * _ranks(risk) + _BANDS_BY_RISK * by_risk
    band = (position / np.sqrt(loading_bands)).astype(np.intp)
    return band * loading_bands + (loading_bands * _ranks(pool.loadings)).astype(np.intp)


def _ranks(values: Array) -> Array:
    """The share of the values that are below each, so that the names' order plays no part."""
    return np.searchsorted(np.sort(values), values) / len(values)
