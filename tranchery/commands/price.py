"""`tranchery price`."""

import datetime as dt
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from tranchery.commands import options

DateOption = Annotated[
    dt.date | None,
    typer.Option(
        "--date", parser=options.iso_date, metavar="DATE", help="By default the latest calibrated."
    ),
]
OneIndexOption = Annotated[
    str | None, typer.Option("--index", help="Needed if the store has several.")
]
OneSeriesOption = Annotated[int | None, typer.Option("--series", help="By default the newest.")]
OneTenorOption = Annotated[
    str | None, typer.Option("--tenor", help="By default 5Y, or the only one.")
]
AttachOption = Annotated[
    float, typer.Option("--attach", metavar="PERCENT", help="Attachment, such as 3.")
]
DetachOption = Annotated[
    float, typer.Option("--detach", metavar="PERCENT", help="Detachment, such as 7.")
]


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def price(
    attach: AttachOption,
    detach: DetachOption,
    coupon: Annotated[
        float | None,
        typer.Option(metavar="BP", help="By default the tranche's quoted coupon, or the index's."),
    ] = None,
    date: DateOption = None,
    index: OneIndexOption = None,
    series: OneSeriesOption = None,
    tenor: OneTenorOption = None,
    model: options.ModelOption = None,
    portfolio: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A bespoke pool: a file of names and spreads."),
    ] = None,
    jump_name: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Who jumps to default; by default the riskiest name."),
    ] = None,
    names: Annotated[
        bool, typer.Option("--names", help="Each name's CS01s and jump to default instead.")
    ] = False,
    interpolation: Annotated[
        str,
        typer.Option(
            metavar="linear|expected_loss",
            help="Between the quotes: linear base correlations, or a spline of base losses.",
        ),
    ] = "linear",
    form: Annotated[
        Format, typer.Option("--format", help="csv and json keep every digit.")
    ] = Format.TABLE,
    store: options.StoreOption = options.DEFAULT_STORE,
    config: options.ConfigOption = None,
) -> None:
    """Value any tranche on a calibrated date under each model, beside the model-free bounds."""
    from tranchery.storage.store import Store
    from tranchery.tasks.price.names import name_sheet
    from tranchery.tasks.price.render import name_lines, price_lines
    from tranchery.tasks.price.request import Request, interpolation_named
    from tranchery.tasks.price.tranche import price_sheet
    from tranchery.tasks.query.export import write_rows
    from tranchery.tasks.terminal import printable, say

    request = Request(
        attach, detach, coupon, portfolio, jump_name, interpolation_named(interpolation)
    )
    filters: list[Any] = [None if one is None else [one] for one in (index, series, tenor)]
    filters.append(model)
    settings, selection = options.read_filters(store, config, date, date, *filters)
    if names:
        sheet = name_sheet(Store.open(store), settings, selection, request, progress=say)
    else:
        sheet = price_sheet(Store.open(store), settings, selection, request)
    for warning in sheet.warnings:
        say(warning)
    if form is Format.TABLE:
        lines = (name_lines if names else price_lines)(sheet.rows.to_pylist())
        typer.echo("\n".join(map(printable, lines)))
    else:
        write_rows(sheet.rows, form, sys.stdout.buffer)
