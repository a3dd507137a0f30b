"""Can any loss process price the quotes? A linear programme, free of any model.

Cut the pool at the tranches' strikes, and let x[j, t] be the share of slice j that is expected to
be lost by time t. A rising loss process has 1 >= x[j, t] >= x[j + 1, t] >= 0 and
x[j, t] <= x[j, t + 1]; any such x comes from one, with P(loss at t >= top of j) = x[j, t]. Both
legs are linear in x.

This is the weak compatibility of Bu, Cai, Xia and Yang (arXiv 2602.08039, Proposition 3.1), posed
on losses instead of default counts and with the marginals left free. It therefore assumes nothing
about recoveries or the shape of the credit curve.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp, nnls

from tranchery.pricing.arbitrage.linear_legs import LinearLegs, all_quotes, band
from tranchery.pricing.arrays import Array
from tranchery.pricing.errors import PricingError
from tranchery.pricing.market.market import Market
from tranchery.pricing.quotes.quote import QuoteType

_TOLERANCE = 1e-4  # in widths; well above the solver's own
_MARGIN = 1e-3  # in widths; keeps rounding from spoiling a solution on the edge of a band
_INFEASIBLE = 2


class LossProcesses:
    """Every loss process on the market's schedule, and what its quotes demand of one.

    Quotes are numbered as `market.tranches`, and the index is number `index`. The rows of
    `protection`, `annuity` and `expected_loss` are the contracts of `LinearLegs.of`; they act on
    x followed by a 1, so that every condition is homogeneous.
    """

    def __init__(self, market: Market, extra: Sequence[tuple[float, float]] = ()) -> None:
        legs = LinearLegs.of(market, extra)
        sizes = np.diff(legs.strikes, prepend=0.0)[:, None]

        def on_slices(coefficients: Array, constant: float) -> Array:
            above = np.cumsum(coefficients[:, ::-1], axis=1)[:, ::-1]
            flat = (above * sizes).reshape(len(coefficients), -1)
            return np.column_stack([flat, np.full(len(flat), constant)])

        self.protection = on_slices(legs.protection, 0.0)
        self.annuity = on_slices(-legs.unpaid, legs.riskless_annuity)
        self.expected_loss = on_slices(legs.expected_loss, 0.0)
        self.one = np.zeros(self.protection.shape[1])
        self.one[-1] = 1.0
        self.index = len(market.tranches)
        misses = []
        for row, quote in zip([*range(self.index), -1], all_quotes(market), strict=True):
            width = quote.width * (legs.riskless_annuity if quote.type is QuoteType.SPREAD else 1)
            cheap, dear = (
                self.protection[row] - edge.running * self.annuity[row] - edge.upfront * self.one
                for edge in band(quote)
            )
            misses.append(np.array([-cheap, dear]) / width - _TOLERANCE * self.one)
        self._misses = np.array(misses)  # (quotes, 2, x) at most 0 where a quote is met
        self._shape = legs.protection.shape[1:]

    @property
    def everything(self) -> list[int]:
        return list(range(self.index + 1))

    def can_price(self, quotes: Sequence[int]) -> bool:
        """Whether one process puts all these quotes within their widths."""
        if not quotes or self._single_jumps_price(quotes):
            return True
        return _least(0.0 * self.one, self._per_one, self._limits(quotes)) is not None

    def conflicts(self) -> list[list[int]]:
        """Disjoint sets of quotes that no process prices, though any smaller part can be."""
        found, remaining = [], self.everything
        while not self.can_price(remaining):
            conflict = remaining
            # The index is let go first, so that it is only named when the tranches agree.
            for quote in reversed(remaining):
                without = [other for other in conflict if other != quote]
                if not self.can_price(without):
                    conflict = without
            found.append(conflict)
            remaining = [quote for quote in remaining if quote not in conflict]
        return found

    def extremes(self, value: Array, per: Array, quotes: Sequence[int]) -> tuple[float, float]:
        """The least and greatest of value / per over the processes that price `quotes`."""
        rows, limits = self._per(per), self._limits(quotes)
        least, negated = _least(value, rows, limits), _least(-value, rows, limits)
        if least is None or negated is None:
            raise PricingError("No loss process prices these quotes within their widths.")
        return least, -negated

    def _single_jumps_price(self, quotes: Sequence[int]) -> bool:
        """Whether a mixture of losses that jump just once is found that prices these quotes.

        Such a mixture is a loss process, so finding one settles the question in a fraction of the
        linear programme's time. Non-negative least squares seeks chances that add up to 1, and
        slacks, with misses @ chances + slacks = -margin.
        """
        misses = self._misses[list(quotes)].reshape(-1, len(self.one)) @ self._single_jumps
        count, jumps = misses.shape
        rows = np.block([[misses, np.eye(count)], [np.ones(jumps), np.zeros(count)]])
        try:
            chances = nnls(rows, np.append(np.full(count, -_MARGIN), 1.0))[0][:jumps]
        except (RuntimeError, ValueError):  # it did not converge, or a figure is not a number
            return False
        # The conditions are homogeneous, so any positive multiple of the chances meets them too.
        return bool(chances.sum() > 0.5 and (misses @ chances <= 0).all())

    @cached_property
    def _single_jumps(self) -> Array:
        """Columns of x and a 1: the loss jumps to the top of slice j at time t, or never moves."""
        slices, times = self._shape
        jumps = np.zeros((len(self.one), len(self.one)))
        jumps[:-1, :-1] = np.kron(np.tri(slices).T, np.tri(times))
        jumps[-1] = 1.0
        return jumps

    @cached_property
    def _conditions(self) -> sparse.csr_array:
        """Two rows per quote, then the order of x. Each is at most 0 where its condition holds."""
        misses = sparse.csr_array(self._misses.reshape(-1, len(self.one)))
        return sparse.vstack([misses, _order_conditions(*self._shape)], format="csr")

    @cached_property
    def _per_one(self) -> sparse.csc_array:
        return self._per(self.one)

    def _per(self, per: Array) -> sparse.csc_array:
        """Homogeneous conditions let a last row fix `per` at 1, which makes a ratio linear."""
        return sparse.vstack([self._conditions, sparse.csr_array(per[None])], format="csr").tocsc()

    def _limits(self, quotes: Sequence[int]) -> tuple[Array, Array]:
        count = self._conditions.shape[0] + 1
        lower, upper = np.full(count, -np.inf), np.zeros(count)
        lower[-1] = upper[-1] = 1.0
        for quote in set(self.everything) - set(quotes):
            upper[2 * quote : 2 * quote + 2] = np.inf
        return lower, upper


def _least(value: Array, rows: sparse.csc_array, limits: tuple[Array, Array]) -> float | None:
    # Without integer variables milp is HiGHS's simplex, at less overhead than linprog.
    result = milp(
        1e4 * value,  # in basis points, to stand clear of the solver's absolute tolerances
        constraints=LinearConstraint(rows, *limits),
        bounds=Bounds(0.0, 1e6),
        options={"presolve": False},
    )
    if result.status == _INFEASIBLE:
        return None
    if not result.success:
        raise PricingError(f"The model-free linear programme failed: {result.message}")
    return float(result.fun) / 1e4


@lru_cache(maxsize=8)
def _order_conditions(slices: int, times: int) -> sparse.csr_array:
    """Rows that are at most 0 when x falls with seniority, rises with time and stays below 1."""
    cells = np.arange(slices * times).reshape(slices, times)
    smaller = np.concatenate([cells[1:].ravel(), cells[:, :-1].ravel(), cells[0, -1:]])
    larger = np.concatenate([cells[:-1].ravel(), cells[:, 1:].ravel(), [cells.size]])
    identity = sparse.eye_array(cells.size + 1, format="csr")
    return identity[smaller] - identity[larger]
