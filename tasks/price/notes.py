"""What a price rests on, and what speaks against it."""

from collections.abc import Sequence

import numpy as np

from tranchery.pricing.arbitrage.price_bounds import PriceBounds
from tranchery.pricing.arrays import Array
from tranchery.pricing.calibration.parameters import Parameters
from tranchery.pricing.market.market import Market
from tranchery.pricing.models.base.bootstrap import BootstrapModel
from tranchery.pricing.models.base.model import Model
from tranchery.pricing.valuation.loss_spline import LossSpline
from tranchery.pricing.valuation.sensitivities import Strikes
from tranchery.pricing.valuation.trade import Trade

_SLACK = 1e-6  # of notional: how far past a bound a model may be before it is said to be outside


def curve_notes(trade: Trade, model: Model, parameters: Parameters) -> list[str]:
    """Where a parameter that was solved per detachment is read between or beyond them."""
    name = next((item.name for item in parameters if item.detachment is not None), None)
    if name is None:
        return []
    solved, _ = parameters.curve(name)
    curve = model.model if isinstance(model, LossSpline) else model
    notes = []
    if isinstance(curve, BootstrapModel):
        _, at_top = curve.reaches_top(trade.market, parameters, np.array(trade.strikes))
        if at_top:
            notes.append("A top tranche is the index less the base tranche below it.")
    for strike in _unsolved_strikes(trade, curve, parameters, solved):
        below = [f"{100 * point:.4g}%" for point in solved[solved < strike][-1:]]
        above = [f"{100 * point:.4g}%" for point in solved[solved > strike][:1]]
        if isinstance(model, LossSpline):
            (low,), (high,) = below or ["0"], above or ["the whole pool"]
            what, how = "Expected loss", f"interpolated between {low} and {high}"
        elif below and above:
            what, how = name, f"interpolated between {below[0]} and {above[0]}"
        else:
            what, how = name, f"extrapolated flat from {(below or above)[0]}"
        notes.append(f"{what} at {100 * strike:g}% is {how}.")
    return notes


def objections(
    trade: Trade, model: Model, parameters: Parameters, limits: PriceBounds | None = None
) -> list[str]:
    """Why no loss process gives this price, and what may help."""
    legs, notes = model.legs(trade.market, parameters, [trade.bounds]), []
    upfront = legs.upfront(trade.coupon)[0]
    if not -_SLACK <= legs.expected_loss[0] <= 1 + _SLACK:
        notes.append("No loss process has this expected loss: do not use this price.")
    elif limits and not limits.upfront[0] - _SLACK <= upfront <= limits.upfront[1] + _SLACK:
        notes.append("Outside the model-free bounds.")
    if isinstance(model, LossSpline):
        notes += breach_notes(trade.market, [trade.bounds], model, parameters)
    elif notes and isinstance(model, BootstrapModel):
        solved, _ = parameters.curve(model.parameter)
        if _unsolved_strikes(trade, model, parameters, solved):
            notes.append("Try --interpolation expected_loss.")
    return notes


def _unsolved_strikes(
    trade: Trade, model: Model, parameters: Parameters, solved: Array
) -> list[float]:
    """The quoted strikes at which the curve is read, and has no point."""
    read = [trade.bounds[1]]
    if isinstance(model, BootstrapModel):
        strikes = np.array(trade.strikes)
        inner = (strikes > 0) & ~model.reaches_top(trade.market, parameters, strikes)
        read = np.array(trade.bounds)[inner].tolist()
    return [strike for strike in read if np.abs(solved - strike).min() > 1e-9]


def breach_notes(
    market: Market, tranches: Sequence[Strikes], spline: LossSpline, parameters: Parameters
) -> list[str]:
    """Where the spline cannot be concave, if any of these tranches lies there."""

    def quoted(strike: float) -> str:
        return f"{100 * (market.past_loss + strike * market.index_factor):.4g}%"

    return [
        f"The solved base tranches allow no concave curve from {quoted(low)} to {quoted(high)}:"
        " losses there are impossible or rise with seniority."
        for low, high in spline.breaches(market, parameters)
        if any(low < market.strike(top) and high > market.strike(foot) for foot, top in tranches)
    ]
