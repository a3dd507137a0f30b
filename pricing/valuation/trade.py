"""One tranche under one model: its legs and its risk."""

import math
from dataclasses import astuple, dataclass, replace

from tranchery.pricing.calibration.parameters import Parameter, Parameters
from tranchery.pricing.errors import PricingError
from tranchery.pricing.market.market import Market
from tranchery.pricing.models.base.model import Model
from tranchery.pricing.models.gaussian import RHO_LIMITS
from tranchery.pricing.valuation.index_bump import IndexBump
from tranchery.pricing.valuation.sensitivities import (
    Strikes,
    after_default,
    carried_value,
    outstanding,
)

_POINT = 0.01  # of correlation


@dataclass(frozen=True)
class Valuation:
    """For the protection buyer, per unit of the tranche's outstanding notional."""

    par_spread: float
    upfront: float
    expected_loss: float
    protection: float
    risky_annuity: float
    delta: float
    jump_to_default: float


@dataclass(frozen=True, eq=False)
class Trade:
    """A tranche on its coupon, and the market that it is valued in."""

    bounds: Strikes
    coupon: float
    market: Market

    @property
    def strikes(self) -> Strikes:
        """The bounds as shares of the pool's outstanding notional."""
        return self.market.strike(self.bounds[0]), self.market.strike(self.bounds[1])

    def upfront(self, model: Model, parameters: Parameters, market: Market | None = None) -> float:
        """In the trade's market, or in another."""
        legs = model.legs(market or self.market, parameters, [self.bounds])
        return float(legs.upfront(self.coupon)[0])

    def value(
        self, model: Model, parameters: Parameters, *, bump: IndexBump, defaulter: int
    ) -> Valuation:
        """`defaulter` is the pool's row for the jump to default."""
        legs = model.legs(self.market, parameters, [self.bounds])
        upfront = float(legs.upfront(self.coupon)[0])
        delta = bump.deltas(model, parameters, [self.bounds], self.coupon)
        valuation = Valuation(
            par_spread=float(legs.par_spread[0]),
            upfront=upfront,
            expected_loss=float(legs.expected_loss[0]),
            protection=float(legs.protection[0]),
            risky_annuity=float(legs.risky_annuity[0]),
            delta=float(delta[0]),
            jump_to_default=self.value_after_default(model, parameters, defaulter) - upfront,
        )
        if not all(map(math.isfinite, astuple(valuation))):
            raise PricingError("The model gave a price that is not a number.")
        return valuation

    def value_after_default(self, model: Model, parameters: Parameters, row: int) -> float:
        """The loss that a default in the pool's `row` pays, plus the upfront on what is left."""
        after, upfront = after_default(self.market, row), 0.0
        if outstanding(after, self.bounds) > 0:
            upfront = self.upfront(model, parameters, after)
        return carried_value(self.market, after, self.bounds, upfront)

    def correlation_changes(
        self, model: Model, parameters: Parameters
    ) -> tuple[float, list[float]]:
        """The upfront's change if every `rho` rises by one point, and if each does alone.

        Where a point has no room to rise, it is the change from one point lower.
        """
        points = [item for item in parameters if item.name == "rho"]
        lower = {
            p: p.value if p.value + _POINT <= RHO_LIMITS[1] else p.value - _POINT for p in points
        }

        def upfront(moved: list[Parameter], rise: float) -> float:
            items = (replace(p, value=lower[p] + rise) if p in moved else p for p in parameters)
            return self.upfront(model, replace(parameters, items=tuple(items)))

        def change(moved: list[Parameter]) -> float:
            return upfront(moved, _POINT) - upfront(moved, 0.0)

        return change(points), [change([point]) for point in points]
