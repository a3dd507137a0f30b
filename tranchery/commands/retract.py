"""`tranchery retract`."""

import shlex
from typing import Annotated, Any

import typer

from tranchery.commands import options
from tranchery.tasks.terminal import printable


def _of_rows(name: str, meaning: str) -> Any:
    return typer.Option(name, help=f"With --table: {meaning}; repeatable.")


def retract(
    files: Annotated[
        list[str] | None, typer.Argument(help="Files, folders or file_ids to take back.")
    ] = None,
    store: options.StoreOption = options.DEFAULT_STORE,
    config: options.ConfigOption = None,
    table: Annotated[
        str | None, typer.Option(help="Withdraw the rows of this market table that match.")
    ] = None,
    model: Annotated[
        list[str] | None, typer.Option(help="Remove this model's results; repeatable.")
    ] = None,
    lost: Annotated[
        bool, typer.Option("--lost", help="Give up the rows of lost table files.")
    ] = False,
    undo: Annotated[
        str | None, typer.Option(metavar="ID|last", help="Undo an earlier retraction.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Change nothing; say what would happen.")
    ] = False,
    start: options.FromOption = None,
    end: options.ToOption = None,
    index: options.IndexOption = None,
    series: options.SeriesOption = None,
    tenor: options.TenorOption = None,
    tranche: Annotated[list[str] | None, _of_rows("--tranche", "such as 6-12")] = None,
    name: Annotated[list[str] | None, _of_rows("--name", "a name as it is stored")] = None,
    ticker: Annotated[list[str] | None, _of_rows("--ticker", "a share's ticker")] = None,
    currency: Annotated[list[str] | None, _of_rows("--currency", "such as EUR")] = None,
    rate_type: Annotated[list[str] | None, _of_rows("--rate-type", "such as ois")] = None,
) -> None:
    """Take back files, withdraw rows or remove results. Each can be undone."""
    from tranchery.api import retractions

    outcome = retractions.retract(
        store,
        files,
        table=table,
        lost=lost,
        undo=undo,
        config=config,
        start=start,
        end=end,
        index=index,
        series=series,
        tenor=tenor,
        model=model,
        tranche=tranche,
        name=name,
        ticker=ticker,
        currency=currency,
        rate_type=rate_type,
        dry_run=dry_run,
    )
    for warning in outcome.warnings:
        typer.echo(printable(f"Warning: {warning}"), err=True)
    typer.echo(str(outcome))
    if outcome.retraction_id and not undo:
        command = ["tranchery", "retract", "--store", store, "--undo", outcome.retraction_id]
        typer.echo(printable(f"To undo this: {shlex.join(command)}"))
