"""The portfolio that tranches are written on."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np

from tranchery.pricing.arrays import Array


class PoolKind(StrEnum):
    NAMES = "names"
    UNIFORM = "uniform"
    LARGE = "large"


@dataclass(frozen=True, eq=False)
class Pool:
    """Names and their default probabilities at the T times of a schedule.

    A `names` pool has a row per name. A `uniform` pool has one row, of weight 1, that stands for
    `size` equal names; a `large` pool is the same with infinitely many. `size` is always the
    number of real names, which KMS's C_i needs even in the large-pool limit.

    Solvers also use a `uniform` pool of several rows, from which each name is drawn at random.
    """

    kind: PoolKind
    size: int
    weights: Array  # (rows,) sum to 1
    recoveries: Array  # (rows,)
    loadings: Array  # (rows,)
    default_probabilities: Array  # (rows, T)

    @cached_property
    def losses(self) -> Array:
        """(rows,) the share of the pool lost when a row defaults."""
        return self.weights * (1.0 - self.recoveries)

    @cached_property
    def greatest_loss(self) -> float:
        return float(self.losses.sum())

    @cached_property
    def expected_loss(self) -> Array:
        """(T,)"""
        return np.asarray(self.losses @ self.default_probabilities)

    @cached_property
    def recovery_per_loss(self) -> Array:
        """(T,) expected recovered notional per unit of expected loss."""
        recovered = (self.weights * self.recoveries) @ self.default_probabilities
        return np.asarray(recovered / np.maximum(self.expected_loss, 1e-300))

    def averaged(self, kind: PoolKind = PoolKind.UNIFORM) -> "Pool":
        """The uniform or large pool with the same expected and greatest loss."""
        return Pool(
            kind,
            self.size,
            weights=np.ones(1),
            recoveries=np.array([1.0 - self.greatest_loss]),
            loadings=np.array([self.weights @ self.loadings]),
            default_probabilities=self.expected_loss[None, :] / self.greatest_loss,
        )
