"""Tranche legs. Both are linear in the expected losses of base tranches, whatever the model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tranchery.pricing.arrays import Array
from tranchery.pricing.contracts.pool import Pool


@dataclass(frozen=True, eq=False)
class Schedule:
    """A convention, a discount curve and a maturity, reduced to weights on T period ends.

    For a unit notional that has lost `loss` (T,) and no longer pays premium on `gone` (T,):

        protection    = protection_weights @ loss
        risky annuity = riskless_annuity - annuity_weights @ gone

    Both are clean and valued when the upfront is paid.
    """

    times: Array  # (T,) years from the valuation date
    protection_weights: Array  # (T,)
    annuity_weights: Array  # (T,)
    riskless_annuity: float
    writes_down: bool  # whether recoveries reduce the top of the capital structure


@dataclass(frozen=True, eq=False)
class Legs:
    """One entry per tranche, per unit of its outstanding notional."""

    protection: Array
    risky_annuity: Array
    expected_loss: Array  # at maturity, undiscounted

    @property
    def par_spread(self) -> Array:
        return self.protection / np.maximum(self.risky_annuity, 1e-12)

    def upfront(self, coupon: float | Array) -> Array:
        return self.protection - coupon * self.risky_annuity


class TrancheSet:
    """Tranches, as (attachment, detachment) on the pool's outstanding notional.

    `strikes` are the K base tranches that a model must supply to value them; 1.0 is the whole
    pool. Unless a model supplies write-downs too, recoveries are taken as proportional to losses
    at each time. That is exact for equal, fixed recoveries, and for any tranche that is never
    written down, or detaches at 100% and is never written down to its attachment.
    """

    def __init__(
        self, schedule: Schedule, pool: Pool, bounds: Sequence[tuple[float, float]]
    ) -> None:
        self.schedule = schedule
        ratio = pool.recovery_per_loss
        all_recovered = float(pool.weights @ pool.recoveries) if schedule.writes_down else 0.0

        def loss_at_write_down(strike: float) -> float:
            """The pool loss at which recoveries have eaten down to `strike`."""
            if 1.0 - strike >= all_recovered:
                return 1.0
            return min(1.0, (1.0 - strike) / max(float(ratio[-1]), 1e-300))

        mirrored = [(loss_at_write_down(high), loss_at_write_down(low)) for low, high in bounds]
        needed = {strike for pair in bounds for strike in pair}
        needed |= {strike for low, high in mirrored if low != high for strike in (low, high)}
        self.strikes: Array = np.array(sorted(needed - {0.0}))
        notionals = np.array([high - low for low, high in bounds])[:, None]
        self._loss = self._differences(bounds) / notionals
        self._write_down = self._differences(mirrored) / notionals
        self._write_down_weights = schedule.annuity_weights * ratio

    def legs(self, base_losses: Array, write_downs: Array | None = None) -> Legs:
        """Value the tranches from `base_losses` (K, T): E[min(loss, strike)] at each time.

        `write_downs` (K, T) are what recoveries take from the top of the same base tranches:
        E[(recovered - (1 - strike))+]. Any further axes in front are kept in the legs.
        """
        loss = self._loss @ base_losses
        unpaid = loss @ self.schedule.annuity_weights
        if write_downs is None:
            unpaid += (base_losses @ self._write_down_weights) @ self._write_down.T
        elif self.schedule.writes_down:
            unpaid += (write_downs @ self.schedule.annuity_weights) @ self._loss.T
        return Legs(
            protection=loss @ self.schedule.protection_weights,
            risky_annuity=self.schedule.riskless_annuity - unpaid,
            expected_loss=loss[..., -1],
        )

    def unit_legs(self) -> Legs:
        """(K * T, tranches) the legs when one of the base losses is 1 and the others are 0.

        The legs are linear in the losses, so these are their coefficients, apart from the
        riskless part of the annuity.
        """
        strikes, times = np.eye(len(self.strikes)), np.eye(len(self.schedule.times))
        # One strike at a time, which keeps the memory small when there are many.
        each = [self.legs(strike[:, None] * times[:, None, :]) for strike in strikes]
        return Legs(
            protection=np.concatenate([legs.protection for legs in each]),
            risky_annuity=np.concatenate([legs.risky_annuity for legs in each]),
            expected_loss=np.concatenate([legs.expected_loss for legs in each]),
        )

    def _differences(self, bounds: Sequence[tuple[float, float]]) -> Array:
        pairs = np.array(bounds).reshape(-1, 2)
        return (self.strikes == pairs[:, 1:]).astype(float) - (self.strikes == pairs[:, :1])


def index_legs(schedule: Schedule, pool: Pool, expected_loss: Array) -> Legs:
    """The index's legs given the pool's `expected_loss` (T,). Defaulted names pay no premium."""
    defaulted = expected_loss * (1.0 + pool.recovery_per_loss)
    return Legs(
        protection=np.array([expected_loss @ schedule.protection_weights]),
        risky_annuity=np.array([schedule.riskless_annuity - defaulted @ schedule.annuity_weights]),
        expected_loss=expected_loss[-1:],
    )
