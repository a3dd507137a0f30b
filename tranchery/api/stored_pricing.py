"""Value a tranche on a stored calibration."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from tranchery.api.arguments import Date, Names, PathLike, number_within, selection_of
from tranchery.storage.store import Store
from tranchery.tasks.price.names import name_sheet
from tranchery.tasks.price.request import Request, interpolation_named
from tranchery.tasks.price.tranche import price_sheet
from tranchery.tasks.store_settings import settings_for, store_location

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["price_tranche"]


def price_tranche(
    attach_pct: float,
    detach_pct: float,
    coupon_bp: float | None = None,
    *,
    date: Date = None,
    index: str | None = None,
    series: int | None = None,
    tenor: str | None = None,
    model: Names = (),
    portfolio: PathLike | None = None,
    jump_name: str | None = None,
    names: bool = False,
    interpolation: str = "linear",
    store: PathLike | None = None,
    config: PathLike | None = None,
) -> "pd.DataFrame":
    """The rows of `tranchery price`: one per model, then the model-free bounds.

    With `names`, there is one per model, name and tenor. A model that cannot price the tranche
    has NaN figures and says why in `note`.
    """
    request = Request(
        number_within("attach_pct", attach_pct, 0, 100),
        number_within("detach_pct", detach_pct, 0, 100),
        None if coupon_bp is None else number_within("coupon_bp", coupon_bp, 0, 10_000),
        None if portfolio is None else Path(portfolio),
        jump_name,
        interpolation_named(interpolation),
    )
    location = store_location(store)
    settings = settings_for(location, config)
    selection = selection_of(
        settings, start=date, end=date, index=index, series=series, tenor=tenor, model=model
    )
    make_sheet = name_sheet if names else price_sheet
    sheet = make_sheet(Store.open(location), settings, selection, request)
    for warning in sheet.warnings:
        warnings.warn(warning, stacklevel=2)
    return sheet.rows.to_pandas(date_as_object=False)
