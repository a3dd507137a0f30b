"""Scenario valuation, baskets, risky bonds, Wiener decompositions and pricing transforms."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from tranchery.api.arguments import number_within
from tranchery.api.market import Fit, ParameterValues, TrancheMarket, model_and_parameters
from tranchery.pricing.models.base.loss_process import LossProcess
from tranchery.pricing.papers.measure_transforms import (
    esscher_transform,
    multivariate_wang_transform,
    two_parameter_wang_transform,
    wang_transform,
)
from tranchery.pricing.papers.risky_bonds.portfolio import RiskyBonds
from tranchery.pricing.papers.scenarios.break_even import (
    ScenarioValuation,
    nth_spread,
    value_basket,
    value_tranches,
)
from tranchery.pricing.papers.scenarios.loss_processes import Basket, basket_process
from tranchery.pricing.papers.wiener import (
    correlate_wiener,
    decorrelate_wiener,
    wiener_common_factor,
)
from tranchery.tasks.display import Display, Displayed, figure_rows
from tranchery.tasks.errors import InputError
from tranchery.tasks.price.scenarios import lifetime, named_basket, summary

__all__ = [
    "RiskyBonds",
    "Scenarios",
    "basket_scenarios",
    "correlate_wiener",
    "decorrelate_wiener",
    "esscher_transform",
    "kth_default_times",
    "multivariate_wang_transform",
    "nth_to_default_spreads",
    "tranche_scenarios",
    "two_parameter_wang_transform",
    "wang_transform",
    "wiener_common_factor",
]

Names = Sequence[str] | int | None


@dataclass(frozen=True, eq=False)
class Scenarios(Displayed):
    """What `tranchery scenarios` prints, and a row for each scenario behind it."""

    summary: dict[str, Any]
    lifetime: pd.DataFrame = field(repr=False)
    paths: pd.DataFrame = field(repr=False)

    def _display(self) -> Display:
        return Display("Break-even spread over scenarios", {"": figure_rows(self.summary)})


def tranche_scenarios(
    market: TrancheMarket,
    model: str | Fit,
    parameters: ParameterValues = None,
    *,
    tranche: tuple[float, float],
    spread_bp: float | None = None,
    paths: int = 100_000,
    seed: int = 0,
) -> Scenarios:
    """The break-even spread and lifetime of the tranche (attach_pct, detach_pct).

    `too_low_pct` tests `spread_bp`; without it the market's quote; without that the par spread.
    """
    name, values = model_and_parameters(model, parameters)
    bounds = market._bounds([tranche])
    (valuation,) = value_tranches(name, market._market, values, bounds, paths, seed)
    return _scenarios(valuation, spread_bp)


def basket_scenarios(
    market: TrancheMarket,
    model: str | Fit,
    parameters: ParameterValues = None,
    *,
    nth: int,
    names: Names = None,
    spread_bp: float | None = None,
    paths: int = 100_000,
    seed: int = 0,
) -> Scenarios:
    """The same for an nth-to-default swap.

    `names` lists names of `market.pool`, or counts them if they are alike; by default it is all.
    """
    name, values = model_and_parameters(model, parameters)
    terms = nth, _basket(market, names), paths, seed
    return _scenarios(value_basket(name, market._market, values, *terms), spread_bp)


def kth_default_times(
    market: TrancheMarket,
    model: str | Fit,
    parameters: ParameterValues = None,
    *,
    names: Names = None,
) -> pd.DataFrame:
    """The chance, from 0 to 1, that default number k (columns) has come by each payment date."""
    chances = _process(market, model, parameters, names).at_least()
    years = pd.Index(market._market.schedule.times, name="years")
    return pd.DataFrame(chances.T, years, pd.RangeIndex(1, len(chances) + 1, name="k"))


def nth_to_default_spreads(
    market: TrancheMarket,
    model: str | Fit,
    parameters: ParameterValues = None,
    *,
    names: Names = None,
    up_to: int = 10,
) -> pd.Series:
    """Par spreads in bp of the first to the `up_to`-th to default, or to the basket's last."""
    process = _process(market, model, parameters, names)
    last = min(int(number_within("up_to", up_to, 1, 1e6)), process.pool.size)
    ranks = pd.RangeIndex(1, last + 1, name="nth")
    spreads = [1e4 * nth_spread(process, market._market.schedule, nth) for nth in ranks]
    return pd.Series(spreads, ranks, name="par_spread_bp")


def _process(
    market: TrancheMarket, model: str | Fit, parameters: ParameterValues, names: Names
) -> LossProcess:
    name, values = model_and_parameters(model, parameters)
    return basket_process(name, market._market, values, _basket(market, names))


def _basket(market: TrancheMarket, names: Names) -> Basket:
    if names is None or isinstance(names, int):
        return names
    if isinstance(names, str) or not pd.api.types.is_list_like(names):
        raise InputError("names must be a list of names, or a whole number of them.")
    return named_basket(market._market, market._names, [str(name) for name in names])


def _scenarios(valuation: ScenarioValuation, spread_bp: float | None) -> Scenarios:
    if spread_bp is not None:
        spread_bp = number_within("spread_bp", spread_bp, 0, 1e6)
    paths = {
        "break_even_bp": 1e4 * valuation.break_even,
        "protection_pct": 100 * valuation.legs.protection,
        "risky_annuity": valuation.legs.risky_annuity,
        "loss_pct": 100 * valuation.legs.expected_loss,
    }
    return Scenarios(
        summary(valuation, spread_bp), pd.DataFrame(lifetime(valuation)), pd.DataFrame(paths)
    )
