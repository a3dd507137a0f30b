"""A tranche's CS01 to each name at each tenor, and each name's jump to default.

Both come from the model's adjoint where it has one, and from repricing where it has not.
"""

from dataclasses import replace

import numpy as np

from tranchery.pricing.arrays import Array
from tranchery.pricing.calibration.parameters import Parameters
from tranchery.pricing.market.market import Market
from tranchery.pricing.market.spread_derivatives import SpreadDerivatives
from tranchery.pricing.models.base.model import BaseWeights, Model, first_order_changes
from tranchery.pricing.valuation.trade import Trade

MOST_NAMES_REPRICED = 300  # the time grows with the cube of the pool's size

_BASIS_POINT = 1e-4
_STRIKE_STEP = 1e-5
_LARGEST_MOVE = 0.02  # of any default or survival probability, when a name is repriced


def cs01s(
    trade: Trade, model: Model, parameters: Parameters, derivatives: SpreadDerivatives
) -> Array:
    """(n, k) the upfront's change for one basis point on each spread, centred on the quote.

    They are NaN where the pool is too large to reprice.
    """
    moves = _BASIS_POINT * derivatives.values
    changes = _changes_from_engine(trade, model, parameters, moves)
    if changes is not None:
        return changes
    if trade.market.pool.size > MOST_NAMES_REPRICED:
        return np.full(derivatives.quoted.shape, np.nan)
    result = np.zeros(derivatives.quoted.shape)
    for row, tenor in np.argwhere(moves.any(axis=2)):
        result[row, tenor] = _repriced_slope(trade, model, parameters, row, moves[row, tenor])
    return result


def jumps_to_default(trade: Trade, model: Model, parameters: Parameters) -> Array:
    """(n,) `Trade.jump_to_default` of each name; NaN where the pool is too large to reprice."""
    upfront = trade.upfront(model, parameters)
    values = _values_after_defaults(trade, model, parameters)
    missing = np.flatnonzero(np.isnan(values)).tolist()
    if len(missing) <= MOST_NAMES_REPRICED:
        values[missing] = [trade.value_after_default(model, parameters, row) for row in missing]
    return values - upfront


def _base_weights(trade: Trade) -> BaseWeights:
    """The upfront, but for a constant. What is lost or written down pays no more premium."""
    schedule, (low, high) = trade.market.schedule, trade.strikes
    signs = {strike: sign / (high - low) for strike, sign in ((low, -1), (high, 1)) if strike > 0}
    premium = trade.coupon * schedule.annuity_weights
    losses = {key: sign * (schedule.protection_weights + premium) for key, sign in signs.items()}
    write_downs = {key: sign * premium for key, sign in signs.items() if schedule.writes_down}
    return BaseWeights(losses, write_downs)


def _changes_from_engine(
    trade: Trade, model: Model, parameters: Parameters, moves: Array
) -> Array | None:
    """`Model.changes_by_name` of the upfront."""
    market, weights = trade.market, _base_weights(trade)
    if model.write_downs(market, parameters, np.zeros(0)) is not None:
        return model.changes_by_name(market, parameters, weights, moves)
    weights, through_ratio = _as_losses(weights, market, model, parameters)
    changes = model.changes_by_name(market, parameters, weights, moves)
    return None if changes is None else changes + first_order_changes(through_ratio, moves)


def _as_losses(
    weights: BaseWeights, market: Market, model: Model, parameters: Parameters
) -> tuple[BaseWeights, Array]:
    """The same sum in losses alone, where the model leaves its write-downs to `TrancheSet`.

    A write-down is then ratio * (pool's loss - base loss at the mirrored strike). The ratio of
    recoveries to losses, and with it that strike, moves with a name whose recovery is not average.
    The second result (rows, T) is the sum's gradient through that ratio.
    """
    pool, ratio = market.pool, market.pool.recovery_per_loss
    losses, by_ratio = dict(weights.losses), np.zeros_like(ratio)
    for strike, weight in weights.write_downs.items():
        mirrored = (1.0 - strike) / max(float(ratio[-1]), 1e-300)
        if 1.0 - strike >= pool.weights @ pool.recoveries or mirrored >= 1.0:
            continue
        losses[1.0] = losses.get(1.0, 0.0) + weight * ratio
        by_ratio += weight * pool.expected_loss
        if mirrored > 0:
            losses[mirrored] = losses.get(mirrored, 0.0) - weight * ratio
            around = mirrored * (1.0 + _STRIKE_STEP * np.array([-1.0, 0.0, 1.0]))
            below, base, above = model.base_losses(market, parameters, around)
            by_ratio -= weight * base
            by_ratio[-1] += (weight * ratio) @ (above - below) / (2 * _STRIKE_STEP * ratio[-1])
    ratio_slopes = (pool.weights * pool.recoveries)[:, None] - np.outer(pool.losses, ratio)
    return BaseWeights(losses, {}), by_ratio * ratio_slopes / pool.expected_loss


def _repriced_slope(
    trade: Trade, model: Model, parameters: Parameters, row: int, move: Array
) -> float:
    """A central difference: the change in the upfront per `move` (T,) of one name's curve."""
    pool = trade.market.pool
    curve = pool.default_probabilities[row]
    size = min(0.5, _LARGEST_MOVE / np.abs(move / np.minimum(curve, 1.0 - curve)).max())
    upfronts = []
    for side in (-size, size):
        probabilities = pool.default_probabilities.copy()
        probabilities[row] += side * move
        market = replace(trade.market, pool=replace(pool, default_probabilities=probabilities))
        upfronts.append(trade.upfront(model, parameters, market))
    return float((upfronts[1] - upfronts[0]) / (2 * size))


def _values_after_defaults(trade: Trade, model: Model, parameters: Parameters) -> Array:
    """(n,) `Trade.value_after_default` from the engine, or NaN."""
    market, pool, weights = trade.market, trade.market.pool, _base_weights(trade)
    low, high = trade.strikes
    paid = np.clip(pool.losses, low, high) - low
    foot, top = (np.clip(strike - pool.losses, 0.0, 1.0 - pool.weights) for strike in (low, high))
    values = (paid - trade.coupon * market.schedule.riskless_annuity * (top - foot)) / (high - low)
    for after_defaults, by_strike in (
        (model.write_downs_after_defaults, weights.write_downs),
        (model.losses_after_defaults, weights.losses),
    ):
        if by_strike:
            amounts = after_defaults(market, parameters, np.array([*by_strike]))
            if amounts is None:
                return np.full(pool.size, np.nan)
            values += np.einsum("knt,kt->n", amounts, [*by_strike.values()])
    return np.asarray(values)
