"""What every model can do."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tranchery.pricing.arrays import Array
from tranchery.pricing.calibration.options import FitOptions
from tranchery.pricing.calibration.parameters import Parameters
from tranchery.pricing.calibration.result import Calibration
from tranchery.pricing.contracts.legs import Legs
from tranchery.pricing.market.market import Market
from tranchery.pricing.models.base.loss_process import LossProcess


@dataclass(frozen=True, eq=False)
class BaseWeights:
    """A weighted sum of base tranches' expected losses and write-downs: (T,) weights by strike."""

    losses: Mapping[float, Array]
    write_downs: Mapping[float, Array]


def first_order_changes(gradient: Array, moves: Array) -> Array:
    """(rows, k) the changes for `moves` (rows, k, T), from a `gradient` (rows, T)."""
    return np.asarray(np.einsum("nkt,nt->nk", moves, gradient))


class Model(ABC):
    """A model holds no state: its results depend on the arguments alone."""

    one_loss_process = True
    """False where each base tranche is priced under its own distribution."""

    maps_by_expected_loss = False
    """Whether a bespoke pool reads a curve at the strike with the same share of expected loss."""

    is_simulated = False
    """True where prices come from paths of equal names, whose noise would swamp a small change."""

    @abstractmethod
    def calibrate(self, market: Market, options: FitOptions) -> Calibration:
        """Fit the market's tranches. Raises `PricingError` where there is nothing to keep."""

    def calibrate_tenors(self, markets: Sequence[Market], options: FitOptions) -> list[Calibration]:
        """Fit one date's tenors, shortest first. A joint model gives them the same parameters."""
        return [self.calibrate(market, options) for market in markets]

    def with_ranges(
        self, markets: Sequence[Market], parameters: Parameters, options: FitOptions
    ) -> Parameters:
        """Fitted `parameters` with the same values, and the range that the quotes allow each.

        `markets` are those that were fitted together: one, unless the model is joint.
        """
        return parameters

    @abstractmethod
    def base_losses(self, market: Market, parameters: Parameters, strikes: Array) -> Array:
        """(K, T) E[min(loss, strike)] at the schedule's times.

        `strikes` (K,) rise, are above 0 and are shares of the outstanding notional; 1.0 is the
        whole pool.
        """

    def losses_at_maturity(self, market: Market, parameters: Parameters, strikes: Array) -> Array:
        """(K,) the last column of `base_losses`."""
        return self.base_losses(market, parameters, strikes)[:, -1]

    def loss_process(
        self, market: Market, parameters: Parameters, strike: float = 1.0
    ) -> LossProcess | None:
        """The defaults that price the base tranche at `strike`, or None if there are none."""
        return None

    def write_downs(self, market: Market, parameters: Parameters, strikes: Array) -> Array | None:
        """As `TrancheSet.legs` takes them; None where recoveries are proportional to losses."""
        return None

    def changes_by_name(
        self, market: Market, parameters: Parameters, weights: BaseWeights, moves: Array
    ) -> Array | None:
        """(rows, k) the weighted sum's change for each of `moves` (rows, k, T) alone.

        A move is a small change in one name's default probabilities, centred on those of the
        market's `names` pool. None where only repricing can give the changes.
        """
        return None

    def losses_after_defaults(
        self, market: Market, parameters: Parameters, strikes: Array
    ) -> Array | None:
        """(K, rows, T) what base tranches are still expected to lose once each name has defaulted.

        Strikes and results are shares of the pool before the default. Where only repricing can
        give them, a name's entries are NaN, or the whole is None.
        """
        return None

    def write_downs_after_defaults(
        self, market: Market, parameters: Parameters, strikes: Array
    ) -> Array | None:
        """As `losses_after_defaults`, for what recoveries are still expected to take."""
        return None

    def legs(
        self,
        market: Market,
        parameters: Parameters,
        bounds: Sequence[tuple[float, float]] | None = None,
    ) -> Legs:
        """The legs of the quoted tranches, or of these quoted (attachment, detachment) pairs."""
        tranches = market.tranche_set(bounds)
        losses = self.base_losses(market, parameters, tranches.strikes)
        return tranches.legs(losses, self.write_downs(market, parameters, tranches.strikes))
