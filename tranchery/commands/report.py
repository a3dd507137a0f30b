"""The `report` command."""

import warnings
from pathlib import Path
from typing import Annotated

import typer

from tranchery.commands.options import (
    DEFAULT_STORE,
    ConfigOption,
    FromOption,
    IndexOption,
    ModelOption,
    SeriesOption,
    StoreOption,
    TenorOption,
    ToOption,
)

OutputOption = Annotated[
    Path | None,
    typer.Option(
        "--output", metavar="DIR", help="Write a site of the filtered results to this folder."
    ),
]
ForceOption = Annotated[bool, typer.Option("--force", help="Rewrite pages that are up to date.")]


def report(
    store: StoreOption = DEFAULT_STORE,
    config: ConfigOption = None,
    start: FromOption = None,
    end: ToOption = None,
    index: IndexOption = None,
    series: SeriesOption = None,
    tenor: TenorOption = None,
    model: ModelOption = None,
    output: OutputOption = None,
    force: ForceOption = False,
) -> None:
    """Refresh the offline HTML site under the store's reports/ and print its front page's path."""
    from tranchery.api import reports

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        front_page = reports.report(
            store,
            config=config,
            start=start,
            end=end,
            index=index,
            series=series,
            tenor=tenor,
            model=model,
            output=output,
            force=force,
        )
    for warning in caught:
        typer.echo(warning.message, err=True)
    typer.echo(front_page)
