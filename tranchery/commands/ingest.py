"""The `ingest` command."""

import functools
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tranchery.commands.options import DEFAULT_STORE, EXIT_REFUSED, ConfigOption, StoreOption
from tranchery.tasks.terminal import printable

if TYPE_CHECKING:
    from tranchery.tasks.ingest import FileOutcome, IngestReport

_MOST_UNCHANGED_LISTED = 10


def _reading(name: str, metavar: str, meaning: str) -> Any:
    return typer.Option(name, metavar=metavar, help=meaning, rich_help_panel="How to read")


def ingest(
    paths: Annotated[list[Path], typer.Argument(help="Files or folders.", readable=False)],
    store: StoreOption = DEFAULT_STORE,
    config: ConfigOption = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Store nothing; show how each file would be read.")
    ] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Apply known files again, over later corrections.")
    ] = False,
    save_layout: Annotated[
        str | None,
        typer.Option(
            "--save-layout",
            metavar="NAME",
            help="Keep these options as a layout, and tie it to the file's name for the inbox.",
        ),
    ] = None,
    layout: Annotated[
        str | None, _reading("--layout", "FILE", "A layout file, or a built-in layout's name.")
    ] = None,
    date_order: Annotated[
        str | None, _reading("--date-order", "dmy|mdy|ymd", "For dates like 01/02/2025.")
    ] = None,
    decimal: Annotated[
        str | None, _reading("--decimal", "MARK", "The decimal mark, . or , for 1,234.")
    ] = None,
    encoding: Annotated[
        str | None, _reading("--encoding", "NAME", "For text that is not Unicode.")
    ] = None,
    unit: Annotated[
        list[str] | None, _reading("--unit", "FIELD=UNIT", "bp, percent or decimal; repeatable.")
    ] = None,
    constant: Annotated[
        list[str] | None, _reading("--set", "FIELD=VALUE", "What the file leaves out; repeatable.")
    ] = None,
    upfront: Annotated[
        list[str] | None,
        _reading("--upfront", "TRANCHES=BP", "Upfronts and their coupon: 0-3,3-6=100; repeatable."),
    ] = None,
    tranche: Annotated[
        list[str] | None,
        _reading("--tranche", "NAME=POINTS", "A named tranche: Equity=0-3; repeatable."),
    ] = None,
    column: Annotated[
        list[str] | None, _reading("--column", "FIELD=HEADER", "A field's column; repeatable.")
    ] = None,
    where: Annotated[
        list[str] | None, _reading("--where", "HEADER=VALUE", "Only these rows; repeatable.")
    ] = None,
    ignore: Annotated[
        list[str] | None, _reading("--ignore", "HEADER", "Leave this column out; repeatable.")
    ] = None,
    kind: Annotated[
        list[str] | None, _reading("--kind", "TABLE", "If the columns do not tell; repeatable.")
    ] = None,
    sheet: Annotated[list[str] | None, _reading("--sheet", "NAME", "Only this sheet.")] = None,
    header_row: Annotated[
        list[str] | None, _reading("--header-row", "N", "The row in which the header ends.")
    ] = None,
    header_rows: Annotated[
        list[str] | None, _reading("--header-rows", "N", "Join 2 or 3 rows into one header.")
    ] = None,
    file_name: Annotated[
        str | None, _reading("--file-name", "PATTERN", "Fields in the name: eod_{date}.")
    ] = None,
    separator: Annotated[
        str | None, _reading("--separator", "MARK", "Between cells, if it is not found.")
    ] = None,
) -> None:
    """Take CSV, Excel or Parquet files into the market tables.

    For a file that needs options, it prints the command with those options in it.
    """
    from tranchery.tasks.ingest.drafting.advice import command_advice
    from tranchery.tasks.ingest.options import Instructions, Option
    from tranchery.tasks.ingest.request import IngestRequest
    from tranchery.tasks.store_settings import settings_for, store_location

    def options(values: dict[str, list[str] | str | None]) -> list[Option]:
        listed = {flag: [v] if isinstance(v, str) else v or [] for flag, v in values.items()}
        return [Option(flag, text) for flag, texts in listed.items() for text in texts]

    reading = options(
        {
            "--layout": layout,
            "--kind": kind,
            "--sheet": sheet,
            "--header-row": header_row,
            "--header-rows": header_rows,
            "--file-name": file_name,
            "--separator": separator,
            "--date-order": date_order,
            "--decimal": decimal,
            "--encoding": encoding,
            "--column": column,
            "--ignore": ignore,
            "--where": where,
            "--unit": unit,
            "--set": constant,
            "--tranche": tranche,
            "--upfront": upfront,
        }
    )
    # A drafted command repeats these, but not --dry-run: its draft has shown the rows.
    repeated = options(
        {
            "--store": None if store == store_location(None) else store,
            "--config": str(config) if config else None,
            "--save-layout": save_layout,
        }
    )
    repeated += [Option("--force", "")] if force else []
    request = IngestRequest(
        store,
        config,
        Instructions(settings_for(store, config)).with_options(reading),
        advise=functools.partial(command_advice, given=[*repeated, *reading]),
        dry_run=dry_run,
        force=force,
        save_layout=save_layout,
    )
    report = request.run(paths)
    _show_report(report, dry_run=dry_run)
    if save_layout and report.refused:
        typer.echo("The layout was not saved, since a file was refused.", err=True)
    if report.refused:
        raise typer.Exit(EXIT_REFUSED)


def _show_report(report: "IngestReport", *, dry_run: bool) -> None:
    few = len(report.unchanged) <= _MOST_UNCHANGED_LISTED
    for outcome in (*report.stored, *(o for o in report.unchanged if few or o.warnings)):
        _show(outcome, refused=False)
    for outcome in report.refused:
        _show(outcome, refused=True)
    for line in report.losses:
        typer.echo(printable(f"Warning: {line}"), err=True)
    if report.saved_layout:
        verb = "would be" if dry_run else "is"
        typer.echo(printable(f"The layout {verb} saved as {report.saved_layout}"))
    stored, unchanged, refused = map(len, (report.stored, report.unchanged, report.refused))
    if dry_run:
        typer.echo(f"Dry run, nothing stored. Files: {stored} readable, {refused} refused.")
    else:
        typer.echo(f"Files: {stored} stored, {unchanged} unchanged, {refused} refused.")


def _show(outcome: "FileOutcome", *, refused: bool) -> None:
    for line in outcome.understood:
        typer.echo(printable(line))
    typer.echo(printable(outcome.message), err=refused)
    for warning in outcome.warnings:
        typer.echo(printable(f"Warning: {warning}"), err=True)
    if outcome.advice:
        typer.echo(printable(outcome.advice), err=True)
