"""Any tranche on a calibrated date, under each model side by side."""

import difflib
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from tranchery.pricing.arbitrage.price_bounds import PriceBounds, price_bounds
from tranchery.pricing.calibration.parameters import Parameters
from tranchery.pricing.contracts.pool import PoolKind
from tranchery.pricing.errors import PricingError
from tranchery.pricing.market.market import Conventions, Market
from tranchery.pricing.models.base.bootstrap import BootstrapModel
from tranchery.pricing.models.base.model import Model
from tranchery.pricing.models.registry import load_model
from tranchery.pricing.quotes.snapshot import Snapshot
from tranchery.pricing.valuation.index_bump import IndexBump
from tranchery.pricing.valuation.next_day import one_day_apart
from tranchery.pricing.valuation.trade import Trade
from tranchery.storage.rows import Row
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.storage.tables.definition import FLAG, NUMBER, TEXT
from tranchery.tasks.errors import InputError
from tranchery.tasks.price.notes import curve_notes, objections
from tranchery.tasks.price.request import (
    LEADING_COLUMNS,
    PriceSheet,
    Request,
    RequestedTrade,
    requested_trade,
)
from tranchery.tasks.settings import Settings
from tranchery.tasks.snapshots.entities import find_names
from tranchery.tasks.terminal import listed

LOWER, UPPER = "lower_bound", "upper_bound"
# Column: the figure that it holds, and that figure's units in 1.0.
FIGURES = {
    "par_spread_bp": ("par_spread", 1e4),
    "upfront_pct": ("upfront", 1e2),
    "expected_loss_pct": ("expected_loss", 1e2),
    "delta": ("delta", 1.0),
    "jump_to_default_pct": ("jump_to_default", 1e2),
    "protection_pct": ("protection", 1e2),
    "risky_annuity": ("risky_annuity", 1.0),
}
_COLUMNS = (
    *LEADING_COLUMNS,
    *((name, NUMBER) for name in FIGURES),
    ("jump_name", TEXT),
    ("portfolio", TEXT),
    ("synthetic", FLAG),
    ("note", TEXT),
    ("interpolation", TEXT),
    *((name, NUMBER) for name in ("theta_pct", "carry_pct", "rho01_pct")),
)


@dataclass(frozen=True, eq=False)
class _Shared:
    """What every model's row is computed from."""

    bump: IndexBump
    defaulter: int
    days: tuple[Market, Market] | None
    limits: PriceBounds | None


def price_sheet(
    store: Store, settings: Settings, selection: Selection, request: Request
) -> PriceSheet:
    """A row per model, then the two bounds.

    A model that cannot price the tranche gets a row without figures, and a note on why.
    """
    asked = requested_trade(store, settings, selection, request)
    calibrated, trade, warnings = asked.calibrated, asked.trade, list(asked.warnings)
    bump = IndexBump.of(calibrated.snapshot, calibrated.market, calibrated.conventions)
    if request.portfolio:
        bump = bump.passed_to(asked.snapshot, trade.market, calibrated.conventions)
    defaulter, jump_name = _defaulter(asked.snapshot, trade.market, request.jump_name, settings)
    limits, bound_rows = (None, []) if request.portfolio else _bounds(trade)
    try:
        days = one_day_apart(asked.snapshot, trade.market, calibrated.conventions)
    except PricingError as error:
        days = None
        warnings.append(f"There is no theta, as the next day's curves cannot be built. {error}")
    shared = _Shared(bump, defaulter, days, limits)
    rows = [{"model": name} | _model_row(name, asked, shared) for name in asked.model_names]
    points = sorted({point for name in calibrated.parameters for point in _points(name, asked)})
    schema = pa.schema([*_COLUMNS, *((_rho01_column(point), NUMBER) for point in points)])
    columns = asked.shared_columns | {"jump_name": jump_name}
    table = pa.Table.from_pylist([columns | row for row in (*rows, *bound_rows)], schema)
    return PriceSheet(table, tuple(warnings))


def _defaulter(
    snapshot: Snapshot, market: Market, wanted: str | None, settings: Settings
) -> tuple[int, str | None]:
    """The pool's row and name for the jump to default: by default the likeliest to default."""
    if market.pool.kind is not PoolKind.NAMES or snapshot.names is None:
        if wanted:
            raise InputError(f"{wanted!r} cannot be singled out: this pool's names are all alike.")
        return 0, None
    names = snapshot.names.names
    if wanted is None:
        wanted = names[int(np.argmax(market.pool.default_probabilities[:, -1]))]
    (row,) = find_names([wanted], names, settings.names)
    if row is None:
        close = difflib.get_close_matches(wanted, names, n=1, cutoff=0.4)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise InputError(f"{wanted!r} is not a surviving name of this pool.{hint}")
    return row, names[row]


def _bounds(trade: Trade) -> tuple[PriceBounds | None, list[Row]]:
    try:
        limits = price_bounds(trade.market, *trade.bounds, trade.coupon)
    except PricingError as error:
        return None, [{"model": side, "note": str(error)} for side in (LOWER, UPPER)]
    note = None if limits.uses_index else "From the tranches alone: the index conflicts with them."
    lower: Row = {"model": LOWER, "note": note}
    upper: Row = {"model": UPPER, "note": note}
    for column, (figure, unit) in FIGURES.items():
        if hasattr(limits, figure):
            lower[column], upper[column] = (end * unit for end in getattr(limits, figure))
    return limits, [lower, upper]


def _model_row(name: str, asked: RequestedTrade, shared: _Shared) -> Row:
    trade = asked.trade
    try:
        model, parameters = asked.model(name)
        valuation = trade.value(model, parameters, bump=shared.bump, defaulter=shared.defaulter)
        row = {column: getattr(valuation, f) * unit for column, (f, unit) in FIGURES.items()}
        if shared.days and not model.is_simulated:
            row |= _one_day(asked, model, parameters, shared.days)
        if points := _points(name, asked):
            together, each = trade.correlation_changes(model, parameters)
            row["rho01_pct"] = 100 * together
            row |= {_rho01_column(p): 100 * change for p, change in zip(points, each, strict=True)}
    except PricingError as error:
        return {"note": str(error)}
    notes = curve_notes(trade, model, parameters)
    notes += objections(trade, model, parameters, shared.limits)
    is_quoted = asked.calibrated.snapshot.tranches
    if not is_quoted and (held := [item.name for item in parameters if item.low is None]):
        notes.append(f"At this tenor the price rests on values that were held: {listed(held)}.")
    return row | {"note": " ".join(notes) or None}


def _one_day(
    asked: RequestedTrade, model: Model, parameters: Parameters, days: tuple[Market, Market]
) -> Row:
    before, after = (asked.trade.upfront(model, parameters, market) for market in days)
    days_a_year = 360 if asked.calibrated.conventions == Conventions.MARKET else 365
    carry = 0.0 - asked.trade.coupon / days_a_year
    return {"theta_pct": 100 * (after - before), "carry_pct": 100 * carry}


def _points(name: str, asked: RequestedTrade) -> list[float]:
    """The index's detachments at which a model has a base correlation, in the stored order."""
    model, parameters = load_model(name), asked.calibrated.parameters[name]
    if not (isinstance(model, BootstrapModel) and model.parameter == "rho"):
        return []
    return [item.detachment or 1.0 for item in parameters if item.name == "rho"]


def _rho01_column(detachment: float) -> str:
    return f"rho01_{100 * detachment:.10g}_pct"
