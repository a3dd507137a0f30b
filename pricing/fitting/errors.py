"""A model's pricing errors as functions of a point in its search space."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pricing.arrays import Array
from pricing.choices import PoolKind
from pricing.engine.lattice import UNEQUAL, loss_lattice
from pricing.engine.precision import FULL, SEARCH, STEERING, Precision
from pricing.fitting.least_squares import Residuals
from pricing.fitting.space import Space
from pricing.legs import Legs
from pricing.market import Market
from pricing.parameters import Parameters
from pricing.quotes import QuoteType

LossFunction = Callable[[Market, Parameters, Array, Precision], Array]


class Errors:
    """Three versions of the errors, from cheapest to exact.

    Errors are in widths. With `as_spreads`, those above equity are in basis points running.
    """

    def __init__(
        self, losses: LossFunction, market: Market, space: Space, *, as_spreads: bool = False
    ) -> None:
        self._losses, self._space = losses, space
        self._tranches = market.tranche_set()
        quotes = [tranche.quote for tranche in market.tranches]
        self._upfronts = np.array([quote.upfront for quote in quotes])
        self._running = np.array([quote.running for quote in quotes])
        self._widths = np.array([quote.width for quote in quotes])
        self._per_annuity = np.array([quote.type is QuoteType.SPREAD for quote in quotes])
        if as_spreads:
            self._widths[1:], self._per_annuity[1:] = 1e-4, True
        pool = market.pool
        averaged = pool.averaged() if pool.kind is PoolKind.NAMES else pool
        self.sketch = self._at(replace(market, pool=averaged), SEARCH)
        self.exact = self._at(market, FULL)
        unequal = loss_lattice(pool, FULL.loss_buckets).form == UNEQUAL
        self.steering = self._at(market, STEERING) if unequal else self.exact

    def _at(self, market: Market, precision: Precision) -> Residuals:
        def errors(point: Array) -> Array:
            parameters = self._space.parameters(point)
            losses = self._losses(market, parameters, self._tranches.strikes, precision)
            return self._scaled(self._tranches.legs(losses))

        return errors

    def _scaled(self, legs: Legs) -> Array:
        mispricing = legs.upfront(self._running) - self._upfronts
        annuities = np.where(self._per_annuity, np.maximum(legs.risky_annuity, 1e-3), 1.0)
        return np.asarray(mispricing / (annuities * self._widths))


def shifted(function: Residuals, x: Array, value: Array) -> Residuals:
    """`function`, moved so that it gives `value` at `x`: a cheap stand-in for a dear function."""
    offset = value - function(x)
    return lambda point: function(point) + offset
