"""How a base tranche depends on each name in the Gaussian copula, under any `RecoveryRule`.

Both results come from the recursion's adjoint, on the nodes and the lattice that give the price.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from tranchery.pricing.arrays import Array
from tranchery.pricing.contracts.pool import Pool
from tranchery.pricing.engine.cdf_tables import Law, cdf_lanes
from tranchery.pricing.engine.distributions import normal
from tranchery.pricing.engine.loss_grid import loss_lattice
from tranchery.pricing.engine.name_adjoint import differentiate_excess, names_with
from tranchery.pricing.engine.name_passes import Names, Passes, passes_for
from tranchery.pricing.engine.precision import FULL
from tranchery.pricing.engine.quadrature import gauss_legendre, panel_nodes
from tranchery.pricing.engine.recursion import aligned
from tranchery.pricing.engine.simd import WIDTH, Lanes, larger, load, smaller, splat, store, total
from tranchery.pricing.engine.stochastic_recovery import RecoveryRule, name_outcomes, panel_cuts
from tranchery.pricing.jit import inlined, kernel

_STEP = 1e-5  # in the log odds of default, to differentiate a name's own conditional chances


def loss_gradient(rule: RecoveryRule, rho: float, strike: float) -> Array:
    """(rows, T) the derivative of E[min(loss, strike)] by each default probability at its time."""
    return rule.pool.losses[:, None] - _Excess(rule, rho, strike, of_losses=True).gradient()


def write_down_gradient(rule: RecoveryRule, rho: float, strike: float) -> Array:
    """The same for E[(recovered - (1 - strike))+]."""
    pool = rule.pool
    if strike >= 1.0:
        return np.broadcast_to(_recovered(pool)[:, None], pool.default_probabilities.shape)
    return _Excess(rule, rho, 1.0 - strike, of_losses=False).gradient()


def losses_after_default(rule: RecoveryRule, rho: float, strike: float) -> Array:
    """(rows, T) what the base tranche is still expected to lose once each name has defaulted.

    The name pays its mean recovery, and must not lose more than `strike`.
    """
    pool = rule.pool
    others = pool.expected_loss - pool.losses[:, None] * pool.default_probabilities
    return others - _Excess(rule, rho, strike, of_losses=True).after_default(pool.losses)


def write_down_after_default(rule: RecoveryRule, rho: float, strike: float) -> Array:
    """The same for its write-down. The name's recovery must not reach a strike below 1."""
    pool = rule.pool
    if strike >= 1.0:
        each = _recovered(pool)[:, None] * pool.default_probabilities
        return np.asarray(each.sum(axis=0) - each)
    return _Excess(rule, rho, 1.0 - strike, of_losses=False).after_default(_recovered(pool))


def _recovered(pool: Pool) -> Array:
    return pool.weights * pool.recoveries


@dataclass(frozen=True)
class _Excess:
    """E[(total - level)+] at each time, where the total is what the pool loses or recovers."""

    rule: RecoveryRule
    rho: float
    level: float
    of_losses: bool

    def gradient(self) -> Array:
        probabilities = self.rule.pool.default_probabilities
        if not self._is_within_reach():
            return np.zeros_like(probabilities)
        step = _STEP * probabilities * (1.0 - probabilities)
        lowered = (probabilities - step).T[:, :, None] * self.rule.shares
        moved = np.ascontiguousarray(ndtri(np.clip(lowered, 1e-16, 1 - 1e-15)))
        return -self._by_name(moved, np.zeros((0, len(step)))).T / step

    def after_default(self, amounts: Array) -> Array:
        """(rows, T) the excess if each name, in turn, adds its entry of `amounts` for certain."""
        if not self._is_within_reach():
            return np.zeros_like(self.rule.pool.default_probabilities)
        return self._by_name(np.zeros((0, 0, 0)), amounts[None]).T

    def _is_within_reach(self) -> bool:
        most = self.rule.greatest_loss if self.of_losses else self.rule.recovered[:, 0].sum()
        return bool(self.level < most - 1e-12)

    def _by_name(self, moved: Array, certain: Array) -> Array:
        outcomes = name_outcomes(self.rule, FULL.loss_buckets, self.of_losses)
        amounts, unit = outcomes.amounts.T, outcomes.unit
        if outcomes.resolution:
            amounts = amounts.max(axis=0, keepdims=True)
        elif len(amounts) == 1:  # a fixed recovery is priced on the pool's own lattice
            unit = loss_lattice(self.rule.pool, FULL.loss_buckets).unit
        names = names_with(np.vstack([amounts, certain]), unit=unit, resolution=outcomes.resolution)
        own = math.sqrt(1.0 - self.rho)
        return _integrate_by_name(
            standard=normal(),
            thresholds=self.rule.thresholds / own,
            moved=moved / own,
            slope=math.sqrt(self.rho) / own,
            cuts=panel_cuts(self.rule, self.rho, self.level, of_losses=self.of_losses),
            quadrature=gauss_legendre(FULL.nodes_per_panel),
            amounts=outcomes.amounts,
            strike=self.level,
            jump=float(certain.max(initial=0.0)),
            falling=self.of_losses,
            names=names,
            passes=passes_for(names, self.level),
        )


@kernel
def _integrate_by_name(
    standard: Law,
    thresholds: Array,
    moved: Array,
    slope: float,
    cuts: Array,
    quadrature: Array,
    amounts: Array,
    strike: float,
    jump: float,
    falling: bool,
    names: Names,
    passes: Passes,
) -> Array:
    """(T, rows) the change in the excess if a name's `thresholds` (T, rows, J) are `moved`.

    If none are moved, it is the excess itself once the name adds the last of its amounts.
    """
    times, rows, _ = thresholds.shape
    result = np.zeros((times, rows))
    scores = np.zeros(cuts.shape[1] * quadrature.shape[1] + WIDTH)
    weights = np.zeros(scores.size)
    strikes, one, sums = np.full(1, strike), np.ones(1), aligned(rows * WIDTH)
    for time in range(times):
        for start in range(0, panel_nodes(cuts[time], quadrature, scores, weights), WIDTH):
            shift = slope * load(scores, start)
            for row in range(rows):
                _set_name(names, standard, thresholds, amounts, time, row, shift)
            if not differentiate_excess(names, strikes, one, jump, passes):
                if falling:
                    break
                continue
            for row in range(rows):
                if moved.size:
                    part = _change(names, standard, moved, amounts, time, row, shift)
                else:
                    part = _with_last_amount(names, row)
                store(sums, row * WIDTH, load(sums, row * WIDTH) + load(weights, start) * part)
        for row in range(rows):
            result[time, row] = total(load(sums, row * WIDTH))
            store(sums, row * WIDTH, splat(0.0))
    return result


@inlined
def _by_state(
    standard: Law, thresholds: Array, amounts: Array, time: int, row: int, shift: Lanes
) -> tuple[Lanes, Lanes]:
    """A name's chance of default and its amount, where that depends on the node."""
    chance = cdf_lanes(standard, thresholds[time, row, 0] - shift)
    ratio = smaller(cdf_lanes(standard, thresholds[time, row, 1] - shift) / chance, 1.0)
    return chance, amounts[row, 0] + amounts[row, 1] * ratio


@inlined
def _set_name(
    names: Names,
    standard: Law,
    thresholds: Array,
    amounts: Array,
    time: int,
    row: int,
    shift: Lanes,
) -> None:
    _, rows, depth = thresholds.shape
    if names.resolution:
        chance, amount = _by_state(standard, thresholds, amounts, time, row, shift)
        store(names.chances, row * WIDTH, chance)
        store(names.amounts, row * WIDTH, amount)
        return
    deeper = splat(0.0)
    for j in range(depth - 1, -1, -1):
        passing = cdf_lanes(standard, thresholds[time, row, j] - shift)
        store(names.chances, (j * rows + row) * WIDTH, larger(passing - deeper, 0.0))
        deeper = passing


@inlined
def _change(
    names: Names, standard: Law, moved: Array, amounts: Array, time: int, row: int, shift: Lanes
) -> Lanes:
    _, rows, depth = moved.shape
    if names.resolution:
        chance, amount = _by_state(standard, moved, amounts, time, row, shift)
        at = row * WIDTH
        from_chance = load(names.by_chance, at) * (chance - load(names.chances, at))
        return from_chance + load(names.by_amount, at) * chance * (amount - load(names.amounts, at))
    change = deeper = splat(0.0)
    for j in range(depth - 1, -1, -1):
        at, passing = (j * rows + row) * WIDTH, cdf_lanes(standard, moved[time, row, j] - shift)
        rise = larger(passing - deeper, 0.0) - load(names.chances, at)
        change, deeper = change + load(names.by_chance, at) * rise, passing
    return change


@inlined
def _with_last_amount(names: Names, row: int) -> Lanes:
    """The excess is linear in a name's chances, so its derivatives give any change in them."""
    depth, rows, _ = names.chances.shape
    excess = load(names.value, 0) + load(names.by_chance, ((depth - 1) * rows + row) * WIDTH)
    for j in range(depth - 1):
        at = (j * rows + row) * WIDTH
        excess = excess - load(names.by_chance, at) * load(names.chances, at)
    return excess
