"""A tranche's risk to each name of its pool, under each model."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from tranchery.pricing.contracts.pool import PoolKind
from tranchery.pricing.errors import PricingError
from tranchery.pricing.market.spread_derivatives import SpreadDerivatives, spread_derivatives
from tranchery.pricing.valuation.name_risk import MOST_NAMES_REPRICED, cs01s, jumps_to_default
from tranchery.storage.rows import Row
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.storage.tables.definition import FLAG, NUMBER, TEXT
from tranchery.tasks.errors import InputError
from tranchery.tasks.price.notes import objections
from tranchery.tasks.price.request import (
    LEADING_COLUMNS,
    PriceSheet,
    Request,
    RequestedTrade,
    requested_trade,
)
from tranchery.tasks.settings import Settings
from tranchery.tasks.terminal import listed

_SCHEMA = pa.schema(
    [
        *LEADING_COLUMNS,
        ("name", TEXT),
        ("name_tenor", TEXT),
        ("cs01_pct", NUMBER),
        ("jump_to_default_pct", NUMBER),
        ("portfolio", TEXT),
        ("synthetic", FLAG),
        ("interpolation", TEXT),
        ("note", TEXT),
    ]
)


def name_sheet(
    store: Store,
    settings: Settings,
    selection: Selection,
    request: Request,
    progress: Callable[[str], None] | None = None,
) -> PriceSheet:
    """A row per model, name and tenor. A model that has no figures gets one row, with a note."""
    if request.jump_name:
        raise InputError("--names gives every name's jump to default, so leave out --jump-name.")
    asked = requested_trade(store, settings, selection, request)
    snapshot, market, warnings = asked.snapshot, asked.trade.market, list(asked.warnings)
    if market.pool.kind is not PoolKind.NAMES or snapshot.names is None:
        raise InputError(
            f"The names of {asked.calibrated.key} are all alike, so there is no risk by name. It "
            'needs single-name quotes or a --portfolio, and the setting pool = "names".'
        )
    names = snapshot.names.names
    derivatives = spread_derivatives(snapshot, asked.calibrated.conventions, market)
    if unquoted := [names[row] for row in np.flatnonzero(~derivatives.quoted.any(axis=1))]:
        warnings.append(
            f"These names have no quote, so their risk is that of a stand-in: {listed(unquoted)}."
        )
    shared, rows = asked.shared_columns, []
    for number, model in enumerate(asked.model_names, start=1):
        if progress:
            progress(f"names: {model}, model {number} of {len(asked.model_names)}")
        try:
            own = _model_rows(model, asked, names, derivatives)
        except PricingError as error:
            own = [{"note": str(error)}]
        rows += [shared | {"model": model} | row for row in own]
    return PriceSheet(pa.Table.from_pylist(rows, _SCHEMA), tuple(warnings))


def _model_rows(
    model_name: str, asked: RequestedTrade, names: tuple[str, ...], derivatives: SpreadDerivatives
) -> list[Row]:
    trade, (model, parameters) = asked.trade, asked.model(model_name)
    if model.is_simulated:
        raise PricingError("It simulates equal names, so it has no risk by name.")
    notes = objections(trade, model, parameters)
    spread_risks = cs01s(trade, model, parameters, derivatives)
    jumps = jumps_to_default(trade, model, parameters)
    if np.isnan(spread_risks).any() or np.isnan(jumps).any():
        if len(names) <= MOST_NAMES_REPRICED:
            raise PricingError("The model gave a price that is not a number.")
        notes.append(f"Blank figures need repricing, which stops at {MOST_NAMES_REPRICED} names.")
    return [
        {
            "name": names[row],
            "name_tenor": derivatives.tenors[tenor],
            "cs01_pct": _percent(spread_risks[row, tenor]),
            "jump_to_default_pct": _percent(jumps[row]),
            "note": " ".join(notes) or None,
        }
        for row, tenor in np.argwhere(derivatives.listed)
    ]


def _percent(value: float) -> float | None:
    return None if np.isnan(value) else 100 * float(value) + 0.0  # never -0.0
