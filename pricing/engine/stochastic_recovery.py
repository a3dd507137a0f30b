"""Base-tranche losses and write-downs in a Gaussian copula where recovery falls in bad states.

A name has several thresholds, each for a share of its default probability. What its default costs
is read from them, in one of two ways: see `tiered_recovery` and `marked_down_recovery`.
"""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from tranchery.pricing.arrays import Array
from tranchery.pricing.contracts.pool import Pool, PoolKind
from tranchery.pricing.engine.distributions import normal
from tranchery.pricing.engine.loss_grid import loss_lattice
from tranchery.pricing.engine.one_factor import LatentVariables
from tranchery.pricing.engine.precision import Precision
from tranchery.pricing.engine.quadrature import SCORES, gauss_legendre
from tranchery.pricing.engine.recovery_recursion import Outcomes, expected_excess

_COARSEST = 3  # steps to a typical amount
_USUAL_SIZE, _LARGE_SIZE = 125, 500  # names
_BANDS = 12
_ALL_RATES = np.linspace(0.05, 0.95, 10)
# Nothing blurs a large pool's strike, and its nodes cost little, so it gets many more panels.
_LARGE_POOL_CUTS = np.linspace(SCORES[0], SCORES[-1], 400)
_SMALL_POOL_PANELS = 20  # added when a pool has half the usual size
_SMALL_POOL_SCORES = (-4.4, 1.6)


@dataclass(frozen=True, eq=False, kw_only=True)
class RecoveryRule:
    """What each row of a pool loses and recovers, in the form of `Outcomes.amounts`."""

    pool: Pool
    shares: Array  # (rows, J) of the default probability, falling from 1
    lost: Array  # (rows, J)
    recovered: Array  # (rows, J)
    by_state: bool  # whether the amounts depend on the common factor
    proxy: Pool  # with fixed recoveries, and the same mean loss in every state; it places the nodes

    @functools.cached_property
    def greatest_loss(self) -> float:
        return float(self.proxy.losses.sum())

    @functools.cached_property
    def thresholds(self) -> Array:
        """(T, rows, J) for a standard normal name."""
        chances = self.pool.default_probabilities.T[:, :, None] * self.shares
        return np.ascontiguousarray(_normal_quantiles(chances))

    @functools.cached_property
    def proxy_thresholds(self) -> Array:
        return _normal_quantiles(self.proxy.default_probabilities)


def tiered_recovery(pool: Pool, recoveries: Array, chances: Array) -> RecoveryRule:
    """Each row recovers one of its `recoveries` (rows, J), which fall, with these `chances` (J,).

    The further a name's variable is below its default threshold, the later the tier.
    """
    shares = np.cumsum(chances[::-1])[::-1]
    lost = pool.weights[:, None] * (1.0 - recoveries)
    # Passing one more threshold adds a fixed loss, as the default of one more name would.
    increments = np.diff(lost, prepend=0.0).ravel()
    passing = pool.default_probabilities[:, None, :] * shares[:, None]
    return RecoveryRule(
        pool=pool,
        shares=np.tile(shares, (len(lost), 1)),
        lost=lost,
        recovered=pool.weights[:, None] * recoveries,
        by_state=False,
        proxy=_pool_of(pool, increments, passing.reshape(len(increments), -1)),
    )


def marked_down_recovery(pool: Pool, floors: Array) -> RecoveryRule:
    """In each state, a row has the mean loss of a safer name that recovers only its floor."""
    share = (1.0 - pool.recoveries) / (1.0 - floors)
    most = pool.weights * (1.0 - floors)
    return RecoveryRule(
        pool=pool,
        shares=np.column_stack([np.ones_like(share), share]),
        lost=np.column_stack([np.zeros_like(most), most]),
        recovered=np.column_stack([pool.weights, -most]),
        by_state=True,
        proxy=_in_bands(_pool_of(pool, most, pool.default_probabilities * share[:, None])),
    )


def base_losses(rule: RecoveryRule, rho: float, strikes: Array, precision: Precision) -> Array:
    """(K, T) E[min(loss, strike)]"""
    result = np.tile(rule.pool.expected_loss, (len(strikes), 1))
    for row in np.flatnonzero(strikes < rule.greatest_loss):
        excess = _excess(rule, rho, float(strikes[row]), precision, of_losses=True)
        result[row] = np.clip(result[row] - excess, 0.0, strikes[row])
    return result


def write_down(rule: RecoveryRule, rho: float, strike: float, precision: Precision) -> Array:
    """(T,) what recoveries take from the top of a base tranche: E[(recovered - (1 - strike))+]."""
    pool = rule.pool
    if strike >= 1.0:
        return pool.expected_loss * pool.recovery_per_loss
    if 1.0 - strike >= rule.recovered[:, 0].sum() - 1e-12:
        return np.zeros_like(pool.expected_loss)
    return _excess(rule, rho, 1.0 - strike, precision, of_losses=False)


def _excess(
    rule: RecoveryRule, rho: float, level: float, precision: Precision, *, of_losses: bool
) -> Array:
    """(T,) the expected excess over `level` of the losses, or else of the recovered notional."""
    own = math.sqrt(1.0 - rho)
    return expected_excess(
        name_outcomes(rule, precision.loss_buckets, of_losses),
        normal(),
        rule.thresholds / own,
        math.sqrt(rho) / own,
        panel_cuts(rule, rho, level, of_losses=of_losses),
        gauss_legendre(precision.nodes_per_panel),
        level,
        of_losses,
    )


def panel_cuts(rule: RecoveryRule, rho: float, level: float, *, of_losses: bool) -> Array:
    """(T, cuts) the scores at which panels meet, for the excess over `level`."""
    own, proxy = math.sqrt(1.0 - rho), rule.proxy
    latent = LatentVariables(
        name=normal(),
        factor=normal(),
        slopes=np.full(len(proxy.weights), math.sqrt(rho) / own),
        thresholds=rule.proxy_thresholds / own,
        marginals=proxy.default_probabilities,
    )
    # Recovered notional rises and falls again as states worsen, so it needs nodes at every rate.
    rates = np.array([level / rule.greatest_loss]) if of_losses else _ALL_RATES
    cuts = latent.cuts(proxy, latent.thresholds, rates)
    if len(extra := _extra_cuts(rule)):
        cuts = np.sort(np.hstack([cuts, np.tile(extra, (len(cuts), 1))]))
    return cuts


def _extra_cuts(rule: RecoveryRule) -> Array:
    """Where amounts move with the state, each set of defaults meets the strike in a kink.

    A pool of the usual size has so many sets that they blur. A smaller one needs more panels.
    """
    if rule.pool.kind is PoolKind.LARGE:
        return _LARGE_POOL_CUTS
    count = round(_SMALL_POOL_PANELS * (_USUAL_SIZE / rule.pool.size - 1)) if rule.by_state else 0
    return np.linspace(*_SMALL_POOL_SCORES, min(max(count, 0), len(_LARGE_POOL_CUTS)))


@functools.lru_cache(maxsize=16)
def name_outcomes(rule: RecoveryRule, buckets: int, of_losses: bool) -> Outcomes:
    """What each name can lose, or else recover, with the lattice that sums it."""
    pool, amounts = rule.pool, rule.lost if of_losses else rule.recovered
    copies = {PoolKind.NAMES: 1, PoolKind.UNIFORM: pool.size, PoolKind.LARGE: 0}[pool.kind]
    amounts = np.ascontiguousarray(amounts / max(copies, 1))
    outcomes = Outcomes(amounts, float(amounts.max()), copies)
    if rule.by_state:
        # Equal names lose the same in any state, so one step each is exact.
        return outcomes._replace(resolution=_steps(pool.size, buckets) if len(amounts) > 1 else 1)
    each = np.repeat(amounts, max(copies, 1), axis=0).ravel()
    listed = _pool_of(pool, each, np.zeros((len(each), 1)))
    # The buckets are spread over every tier's amount, of which a name suffers only one.
    lattice = loss_lattice(replace(listed, kind=PoolKind.NAMES, size=len(each)), 2 * buckets)
    return outcomes._replace(unit=lattice.unit)


def _steps(size: int, buckets: int) -> int:
    """The steps to a typical amount where each state has its own lattice: 20 for 125 names in full.

    That lattice moves with every name's curve, so its error shows in bumped prices. The error
    depends on a step's share of the loss's deviation, which grows with the root of the `size`.
    A small pool needs a little more, as its kinks are sharper.
    """
    power = 0.75 if size < _USUAL_SIZE else 0.5
    steps = buckets / _USUAL_SIZE * (_USUAL_SIZE / min(size, _LARGE_SIZE)) ** power
    return max(round(steps), _COARSEST)


def _pool_of(like: Pool, losses: Array, probabilities: Array) -> Pool:
    """Rows that lose these amounts."""
    none = np.zeros(len(losses))
    return Pool(like.kind, like.size, losses, none, none, probabilities)


def _in_bands(pool: Pool) -> Pool:
    """The names averaged into bands of equal loss, from the safest to the riskiest.

    Amounts that depend on the state leave a larger quadrature error. Nodes that followed a sample
    of the names would put that error's slope, up to 2% of a CS01, into those names' bumped prices.
    """
    if len(pool.losses) <= _BANDS:
        return pool
    order = np.lexsort((pool.losses, *pool.default_probabilities.T))
    passed = np.append(0.0, pool.losses[order].cumsum())
    band = passed[-1] / _BANDS
    shares = np.diff(np.clip(passed / band - np.arange(_BANDS)[:, None], 0.0, 1.0))
    return _pool_of(pool, np.full(_BANDS, band), shares @ pool.default_probabilities[order])


def _normal_quantiles(probabilities: Array) -> Array:
    return np.asarray(ndtri(np.clip(probabilities, 1e-16, 1 - 1e-15)))
