"""Models with one parameter per base tranche, solved from the bottom up.

Between detachments the parameter is interpolated linearly, and beyond them it is flat. A tranche
that reaches the top is the index less the base tranche below it, and is not solved for.
"""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tranchery.pricing.arrays import Array
from tranchery.pricing.calibration.options import FitOptions
from tranchery.pricing.calibration.parameters import Parameter, Parameters
from tranchery.pricing.calibration.quick_markets import thinned
from tranchery.pricing.calibration.ranges import MOST
from tranchery.pricing.calibration.result import Calibration, assess
from tranchery.pricing.calibration.roots import rising_root
from tranchery.pricing.contracts.legs import Legs, TrancheSet
from tranchery.pricing.engine.one_factor import LatentVariables
from tranchery.pricing.engine.precision import FULL, ROUGH, Precision
from tranchery.pricing.findings import Finding, Severity
from tranchery.pricing.market.market import Market
from tranchery.pricing.models.base.curve_ranges import NO_FOOT, final_ranges, point_span
from tranchery.pricing.models.base.factor import FactorModel
from tranchery.pricing.quotes.quote import TrancheQuote

_VISIBLE = 1e-4  # of a tranche's notional: a smaller fall in its expected loss is not reported


@dataclass(frozen=True)
class Search:
    """How the parameter is found. It is `scale` times a coordinate of order one."""

    limits: tuple[float, float]
    first_guess: float
    step: float
    drift: float  # the usual change from one detachment to the next
    raises_loss: bool
    scale: float = 1.0


class BootstrapModel(FactorModel):
    one_loss_process = False
    parameter: str
    title: str  # for messages

    @abstractmethod
    def latent(self, market: Market, value: float) -> LatentVariables:
        """The latent variables of a base tranche whose parameter is `value`."""

    @abstractmethod
    def search(self, market: Market) -> Search: ...

    def recorded(self, market: Market, options: FitOptions) -> tuple[Parameter, ...]:
        """Inputs that are stored beside the curve."""
        return ()

    def greatest_loss(self, market: Market, parameters: Parameters) -> float:
        """The most that the pool can lose."""
        return market.pool.greatest_loss

    def reaches_top(
        self, market: Market, parameters: Parameters, strikes: Array
    ) -> NDArray[np.bool_]:
        """Which strikes on the outstanding pool no loss can pass."""
        return np.asarray(strikes >= self.greatest_loss(market, parameters) - 1e-12)

    def interpolate(self, market: Market, parameters: Parameters, strikes: Array) -> Array:
        """(K,) the curve at strikes on the outstanding pool."""
        detachments, values = parameters.curve(self.parameter)
        return np.interp(strikes, [market.strike(quoted) for quoted in detachments], values)

    def flat(self, parameters: Parameters, value: float) -> Parameters:
        """`parameters` with this value at every detachment."""
        others = (item for item in parameters if item.name != self.parameter)
        return Parameters((Parameter(self.parameter, value), *others))

    def losses_at(
        self,
        market: Market,
        parameters: Parameters,
        value: float,
        strikes: Array,
        precision: Precision,
    ) -> Array:
        """`losses` with `value` in place of the curve."""
        return self.latent(market, value).base_losses(market.pool, strikes, precision)

    def losses(
        self, market: Market, parameters: Parameters, strikes: Array, precision: Precision
    ) -> Array:
        result = np.tile(market.pool.expected_loss, (len(strikes), 1))
        values = self.interpolate(market, parameters, strikes)
        inner = ~self.reaches_top(market, parameters, strikes)
        for value in np.unique(values[inner]):
            rows = inner & (values == value)
            result[rows] = self.losses_at(market, parameters, value, strikes[rows], precision)
        return result

    def conditional(
        self, market: Market, parameters: Parameters, strike: float = 1.0
    ) -> tuple[Array, Array]:
        value = self.interpolate(market, parameters, np.array([strike]))[0]
        return self.latent(market, value).conditional()

    def calibrate(self, market: Market, options: FitOptions) -> Calibration:
        solved = Parameters(self.recorded(market, options))
        base = {0.0: np.zeros_like(market.pool.expected_loss), 1.0: market.pool.expected_loss}
        priced, reasons = [], []
        for position, tranche in enumerate(market.tranches):
            low, high = self._strikes(market, solved, tranche)
            if low not in base:
                reasons.append(f"No base tranche is solved at the foot of {tranche.label}.")
                continue
            if high not in base:
                value = self._solve(market, tranche, solved, base)
                if value is None:
                    reasons.append(f"No {self.title} reprices the {tranche.label} quote.")
                    continue
                solved = self._with_point(solved, tranche.detachment, value)
            priced.append(position)
        items = self._points(solved)
        tranches = [market.tranches[position] for position in priced]
        tranche_set = market.tranche_set([(t.attachment, t.detachment) for t in tranches])
        legs = self._known_legs(market, solved, base, tranche_set)
        top = self.latent(market, items[-1].value).marginals if items else None
        return assess(
            market,
            solved if items else Parameters(),
            legs,
            None if top is None else market.pool.losses @ top,
            priced=priced,
            shortfalls=reasons if market.tranches else ["No tranche is quoted."],
            findings=self._arbitrage(market, solved, tranches, base),
        )

    def priced_tranches(self, market: Market, parameters: Parameters) -> list[TrancheQuote]:
        """The quoted tranches that rest on solved points alone."""
        solved = [market.strike(item.detachment or 1.0) for item in self._points(parameters)]
        known = np.array([0.0, 1.0, *solved])
        return [
            tranche
            for tranche in market.tranches
            if all(
                np.abs(known - strike).min() < 1e-9
                for strike in self._strikes(market, parameters, tranche)
            )
        ]

    def with_ranges(
        self, markets: Sequence[Market], parameters: Parameters, options: FitOptions
    ) -> Parameters:
        """From the quotes that were solved for: a top tranche limits no point."""
        (market,) = markets
        search = self.search(market)
        lowest, highest = (limit * search.scale for limit in search.limits)
        points = {round(item.detachment or 1.0, 9): item for item in self._points(parameters)}
        spans, found, most = {0.0: NO_FOOT}, {}, MOST * (highest - lowest)
        for tranche in market.tranches:
            low, high = self._strikes(market, parameters, tranche)
            point = points.get(round(tranche.detachment, 9))
            if point is None or low not in spans or high in spans:
                continue
            found[point] = spans[high] = point_span(
                self._base_legs(thinned(market), parameters, high),
                point.value,
                foot=spans[low],
                quote=tranche.quote,
                notional=high - low,
                step=search.step * search.scale / 2,
                limits=(lowest, highest),
            )
        ranged = {
            point: replace(point, low=low, high=high, poorly_determined=high - low > most)
            for point, (low, high) in zip(found, final_ranges([*found.values()]), strict=True)
        }
        return replace(parameters, items=tuple(ranged.get(item, item) for item in parameters))

    def _base_legs(
        self, market: Market, parameters: Parameters, strike: float
    ) -> Callable[[float], Array]:
        """From a value to (2,) a base tranche's rough protection and annuity, as pool shares."""
        tranches = TrancheSet(market.schedule, market.pool, [(0.0, strike)])

        def legs_at(value: float) -> Array:
            flat = self.flat(parameters, value)
            losses = self.losses(market, flat, tranches.strikes, ROUGH)
            legs = tranches.legs(losses, self.write_downs(market, flat, tranches.strikes))
            return strike * np.append(legs.protection, legs.risky_annuity)

        return legs_at

    def _solve(
        self,
        market: Market,
        tranche: TrancheQuote,
        solved: Parameters,
        base: dict[float, Array],
    ) -> float | None:
        """The parameter at the tranche's detachment; its base tranche's losses join `base`."""
        search, quote = self.search(market), tranche.quote
        tranche_set = market.tranche_set([(tranche.attachment, tranche.detachment)])
        strike = market.strike(tranche.detachment)
        tried: dict[float, Array] = {}

        def mispricing(x: float) -> float:
            value = x * search.scale
            tried[x] = self.losses_at(market, solved, value, np.array([strike]), FULL)[0]
            trial = self._with_point(solved, tranche.detachment, value)
            legs = self._known_legs(market, trial, {**base, strike: tried[x]}, tranche_set)
            miss = float(legs.upfront(quote.running)[0]) - quote.upfront
            return miss if search.raises_loss else -miss

        points = self._points(solved)
        guess = points[-1].value / search.scale + search.drift if points else search.first_guess
        root = rising_root(mispricing, guess, search.step, search.limits)
        if root is None:
            return None
        base[strike] = tried[root]
        return root * search.scale

    def _points(self, parameters: Parameters) -> list[Parameter]:
        return [item for item in parameters if item.name == self.parameter]

    def _with_point(self, solved: Parameters, detachment: float, value: float) -> Parameters:
        """The curve in order of detachment, and then what is recorded beside it."""
        items = [*solved, Parameter(self.parameter, value, detachment)]
        return Parameters(tuple(sorted(items, key=lambda item: item.detachment or np.inf)))

    def _known_legs(
        self, market: Market, solved: Parameters, base: dict[float, Array], tranches: TrancheSet
    ) -> Legs:
        """`legs`, without pricing again the losses of the strikes that are in `base`."""
        strikes = tranches.strikes
        losses = np.zeros((len(strikes), len(market.schedule.times)))
        at_top = self.reaches_top(market, solved, strikes)
        for row, strike in enumerate(np.where(at_top, 1.0, strikes)):
            if strike in base:
                losses[row] = base[strike]
            else:
                losses[row] = self.base_losses(market, solved, np.array([strike]))[0]
        return tranches.legs(losses, self.write_downs(market, solved, strikes))

    def _strikes(
        self, market: Market, parameters: Parameters, tranche: TrancheQuote
    ) -> tuple[float, float]:
        """The tranche's strikes on the outstanding pool, with 1.0 for any that no loss passes."""
        strikes = np.array([market.strike(tranche.attachment), market.strike(tranche.detachment)])
        low, high = np.where(self.reaches_top(market, parameters, strikes), 1.0, strikes).tolist()
        return low, high

    def _arbitrage(
        self,
        market: Market,
        solved: Parameters,
        tranches: list[TrancheQuote],
        base: dict[float, Array],
    ) -> list[Finding]:
        """Base tranches under different parameters can differ by a loss that is impossible."""
        findings = []
        for tranche in tranches:
            low, high = self._strikes(market, solved, tranche)
            notional = market.strike(tranche.detachment) - market.strike(tranche.attachment)
            loss = np.append(0.0, (base[high] - base[low]) / notional)
            fall = np.maximum.accumulate(loss) - loss
            if fall.max() > _VISIBLE:
                worst = int(np.argmax(fall))
                what = "is negative" if loss[worst] < 0 else "falls"
                message = (
                    f"Under the {self.title} curve, the expected loss of {tranche.label} {what}: "
                    f"at {market.schedule.times[worst - 1]:.2f} years it is {100 * fall[worst]:.3g}"
                    "% of notional below an earlier value. Prices from this curve admit arbitrage."
                )
                subject = f"{self.title.replace(' ', '_')} {tranche.label}"
                findings.append(Finding("negative_loss", Severity.WARNING, subject, message))
        return findings
