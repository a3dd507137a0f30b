"""A model's pricing errors as functions of a point in its search space."""

import functools
import itertools
from collections.abc import Callable
from typing import Protocol

import numpy as np

from tranchery.pricing.arrays import Array
from tranchery.pricing.calibration.levenberg_marquardt import ResidualFunction
from tranchery.pricing.calibration.parameters import Parameter, Parameters
from tranchery.pricing.calibration.quick_markets import averaged, grouped, thinned
from tranchery.pricing.calibration.quote_errors import QuoteErrors
from tranchery.pricing.calibration.search_space import Known, Space
from tranchery.pricing.contracts.legs import Legs
from tranchery.pricing.engine.precision import FULL, ROUGH, Precision
from tranchery.pricing.market.market import Market

LossFunction = Callable[[Market, Parameters, Array, Precision], Array]


class GradedErrors(Protocol):
    """What a fit needs: versions of the pricing errors, from cheapest to exact."""

    @property
    def coarse(self) -> ResidualFunction: ...
    @property
    def medium(self) -> ResidualFunction: ...
    @property
    def fine(self) -> ResidualFunction | None: ...
    @property
    def exact(self) -> ResidualFunction: ...


class Residuals:
    """The `GradedErrors` of one market.

    `exact` gives the prices that are stored. `medium` has groups of names on fewer dates and
    nodes, and `coarse` is that with one average name. `fine` is `medium` on all dates, and None
    where the names are not grouped. Errors are in widths; with `as_spreads`, those above equity
    are in basis points running.
    """

    def __init__(
        self, losses: LossFunction, market: Market, space: Space, *, as_spreads: bool = False
    ) -> None:
        self._losses, self._market = losses, market
        self._scaled = QuoteErrors([tranche.quote for tranche in market.tranches], as_spreads)
        uniform, groups = averaged(thinned(market)), grouped(thinned(market))
        self.coarse: ResidualFunction = lambda x: self._errors(uniform, space.values(x), ROUGH)
        self.medium: ResidualFunction = lambda x: self._errors(groups, space.values(x), ROUGH)
        self.fine: ResidualFunction | None = None
        if groups is not thinned(market):
            self.fine = lambda x: self._errors(grouped(market), space.values(x), ROUGH)
        self.exact: ResidualFunction = lambda x: self._errors(market, space.values(x), FULL)

    def at(self, parameters: Parameters) -> Array:
        """The exact errors."""
        return self._errors(self._market, {item.name: item.value for item in parameters}, FULL)

    def legs(self, parameters: Parameters) -> Legs:
        """The quoted tranches' exact legs."""
        values = frozenset((item.name, item.value) for item in parameters)
        return self._market.tranche_set().legs(_priced(self._losses, self._market, values, FULL))

    def _errors(self, market: Market, values: Known, precision: Precision) -> Array:
        losses = _priced(self._losses, market, frozenset(values.items()), precision)
        legs = _linear_legs(market)[1].dot(losses.ravel())
        return self._scaled(legs[0], market.schedule.riskless_annuity - legs[1])


@functools.lru_cache(maxsize=64)
def _priced(
    losses: LossFunction, market: Market, values: frozenset[tuple[str, float]], precision: Precision
) -> Array:
    """Base losses at the quoted strikes.

    They are remembered because each stage of a fit starts where the one before it ended, and the
    last point is wanted again for its prices and its ranges.
    """
    parameters = Parameters(tuple(itertools.starmap(Parameter, sorted(values))))
    return losses(market, parameters, _linear_legs(market)[0], precision)


@functools.lru_cache(maxsize=8)
def _linear_legs(market: Market) -> tuple[Array, Array]:
    """The strikes, and (2, tranches, K * T) what each loss adds to protection and lost premium."""
    tranches = market.tranche_set()
    unit = tranches.unit_legs()
    unpaid = market.schedule.riskless_annuity - unit.risky_annuity
    return tranches.strikes, np.array([unit.protection.T, unpaid.T])


def shifted(function: ResidualFunction, x: Array, value: Array) -> ResidualFunction:
    """`function`, moved so that it gives `value` at `x`: a cheap stand-in for a dear function."""
    offset = value - function(x)
    return lambda point: function(point) + offset
