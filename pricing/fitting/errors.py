"""A model's pricing errors as functions of a point in its search space."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pricing.arrays import Array
from pricing.choices import PoolKind
from pricing.engine.precision import FULL, ROUGH, Precision
from pricing.fitting.least_squares import Residuals
from pricing.fitting.space import Space
from pricing.fitting.thinning import thinned
from pricing.legs import Legs
from pricing.market import Market
from pricing.parameters import Parameters
from pricing.quotes import QuoteType

LossFunction = Callable[[Market, Parameters, Array, Precision], Array]


class Errors:
    """Three versions of the errors, from cheapest to exact.

    `exact` gives the prices that are stored. `steering` has the same names on fewer dates and
    nodes, and `sketch` is that on a uniform pool. Errors are in widths; with `as_spreads`, those
    above equity are in basis points running.
    """

    def __init__(
        self, losses: LossFunction, market: Market, space: Space, *, as_spreads: bool = False
    ) -> None:
        self._losses, self._space = losses, space
        quotes = [tranche.quote for tranche in market.tranches]
        self._upfronts = np.array([quote.upfront for quote in quotes])
        self._running = np.array([quote.running for quote in quotes])
        self._widths = np.array([quote.width for quote in quotes])
        self._per_annuity = np.array([quote.type is QuoteType.SPREAD for quote in quotes])
        if as_spreads:
            self._widths[1:], self._per_annuity[1:] = 1e-4, True
        thin = thinned(market)
        averaged = thin.pool.averaged() if thin.pool.kind is PoolKind.NAMES else thin.pool
        self.sketch = self._at(replace(thin, pool=averaged), ROUGH)
        self.steering = self._at(thin, ROUGH)
        self.exact = self._at(market, FULL)

    def _at(self, market: Market, precision: Precision) -> Residuals:
        tranches = market.tranche_set()

        def errors(point: Array) -> Array:
            parameters = self._space.parameters(point)
            losses = self._losses(market, parameters, tranches.strikes, precision)
            return self._scaled(tranches.legs(losses))

        return errors

    def _scaled(self, legs: Legs) -> Array:
        mispricing = legs.upfront(self._running) - self._upfronts
        annuities = np.where(self._per_annuity, np.maximum(legs.risky_annuity, 1e-3), 1.0)
        return np.asarray(mispricing / (annuities * self._widths))


def shifted(function: Residuals, x: Array, value: Array) -> Residuals:
    """`function`, moved so that it gives `value` at `x`: a cheap stand-in for a dear function."""
    offset = value - function(x)
    return lambda point: function(point) + offset
