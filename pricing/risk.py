"""A tranche's risk with the model's parameters held: index delta and jump to default."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pricing.arrays import Array
from pricing.build import build_market, bump_index
from pricing.choices import Conventions, PoolKind
from pricing.errors import PricingError
from pricing.legs import Legs, index_legs
from pricing.market import Market
from pricing.models.model import Model
from pricing.parameters import Parameters
from pricing.snapshot import Snapshot

Bounds = tuple[float, float]  # quoted attachment and detachment
_HALF_BUMP = 0.5e-4


def pool_legs(market: Market) -> Legs:
    return index_legs(market.schedule, market.pool, market.pool.expected_loss)


def index_coupon(snapshot: Snapshot, market: Market) -> float:
    """The coupon of the index that hedges; its par spread if it is not quoted."""
    coupons = {index.tenor: index.quote.coupon for index in snapshot.index_quotes}
    coupon = coupons.get(snapshot.tenor)
    return float(pool_legs(market).par_spread[0]) if coupon is None else coupon


def outstanding(market: Market, bounds: Bounds) -> float:
    """What is left of a tranche, as a share of the pool's original notional."""
    return (market.strike(bounds[1]) - market.strike(bounds[0])) * market.index_factor


def carried_value(before: Market, after: Market, bounds: Bounds, upfront: float) -> float:
    """Losses paid between two markets plus the `upfront` on what is left, per unit held before."""
    paid_before, paid_after = np.clip([before.past_loss, after.past_loss], *bounds)
    value = paid_after - paid_before + upfront * outstanding(after, bounds)
    return float(value / outstanding(before, bounds))


@dataclass(frozen=True, eq=False)
class IndexBump:
    """Markets built again with spreads half a basis point either side of the quotes."""

    tighter: Market
    wider: Market
    shift: float  # of each, as a share of the pool's spread
    index_change: float  # in the index's upfront, from the one to the other

    @classmethod
    def of(cls, snapshot: Snapshot, market: Market, conventions: Conventions) -> "IndexBump":
        spread = float(pool_legs(market).par_spread[0])
        shift = min(_HALF_BUMP / spread, 0.02)
        markets = _either_side(snapshot, conventions, market.pool.kind, shift * spread)
        coupon = index_coupon(snapshot, market)
        low, high = (float(pool_legs(bumped).upfront(coupon)[0]) for bumped in markets)
        if not high > low:
            raise PricingError("The pool does not follow the index, so there is no delta.")
        return cls(*markets, shift, high - low)

    def passed_to(
        self, snapshot: Snapshot, market: Market, conventions: Conventions
    ) -> "IndexBump":
        """The same move of the index, with another pool's spreads following in proportion."""
        pool, schedule = market.pool, market.schedule
        defaults = pool.default_probabilities
        annuities = schedule.riskless_annuity - defaults @ schedule.annuity_weights
        # A bump moves the names' average spread, which is above the pool's par spread.
        shift = self.shift * float(
            pool.losses @ (defaults @ schedule.protection_weights / annuities)
        )
        tighter, wider = _either_side(snapshot, conventions, market.pool.kind, shift)
        return replace(self, tighter=tighter, wider=wider)

    def deltas(
        self, model: Model, parameters: Parameters, bounds: Sequence[Bounds], coupons: float | Array
    ) -> Array:
        """The index notional that moves as much as a unit of each tranche on its coupon."""
        low, high = (
            model.legs(market, parameters, bounds).upfront(coupons)
            for market in (self.tighter, self.wider)
        )
        return (high - low) / self.index_change


def _either_side(
    snapshot: Snapshot, conventions: Conventions, kind: PoolKind, shift: float
) -> tuple[Market, Market]:
    return (
        build_market(bump_index(snapshot, -shift), conventions, kind),
        build_market(bump_index(snapshot, shift), conventions, kind),
    )


def after_default(market: Market, row: int) -> Market:
    """The market once a name of the pool's `row` has defaulted. No other curve moves."""
    pool = market.pool
    if pool.size < 2:
        raise PricingError("No name would be left after a default.")
    weight = 1.0 / pool.size
    survivors = replace(pool, size=pool.size - 1)
    if pool.kind is PoolKind.NAMES:
        weight, kept = float(pool.weights[row]), np.arange(pool.size) != row
        survivors = replace(
            survivors,
            weights=pool.weights[kept] / (1.0 - weight),
            recoveries=pool.recoveries[kept],
            loadings=pool.loadings[kept],
            default_probabilities=pool.default_probabilities[kept],
        )
    loss = market.index_factor * weight * (1.0 - float(pool.recoveries[row]))
    return replace(
        market,
        pool=survivors,
        past_loss=round(market.past_loss + loss, 12),
        index_factor=market.index_factor * (1.0 - weight),
    )
