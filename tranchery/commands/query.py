"""`tranchery query`."""

import io
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tranchery.commands import options
from tranchery.storage.selection import Selection
from tranchery.tasks.errors import InputError
from tranchery.tasks.terminal import printable

if TYPE_CHECKING:
    import pyarrow as pa


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    PARQUET = "parquet"


def query(
    table: Annotated[
        str | None, typer.Argument(help="Such as parameters, fits, prices or tranche_quotes.")
    ] = None,
    store: options.StoreOption = options.DEFAULT_STORE,
    config: options.ConfigOption = None,
    start: options.FromOption = None,
    end: options.ToOption = None,
    index: options.IndexOption = None,
    series: options.SeriesOption = None,
    tenor: options.TenorOption = None,
    model: options.ModelOption = None,
    parameter: Annotated[
        list[str] | None, typer.Option(help="Such as nu, rho or rho_7; repeatable.")
    ] = None,
    wide: Annotated[bool, typer.Option("--wide", help="A column per parameter.")] = False,
    on_the_run: Annotated[
        bool, typer.Option("--on-the-run", help="Only each date's newest series.")
    ] = False,
    form: Annotated[
        Format | None, typer.Option("--format", help="By default, by the suffix of --output.")
    ] = None,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Write to a file.")] = None,
    sql: Annotated[
        str | None, typer.Option("--sql", metavar="SELECT", help="Read-only DuckDB SQL instead.")
    ] = None,
    include_stale: Annotated[
        bool, typer.Option("--include-stale", help="Also results whose quotes have since changed.")
    ] = False,
) -> None:
    """Show or export the rows of a table, or the result of SQL over the tables."""
    from tranchery.storage.query import run_sql
    from tranchery.storage.store import Store
    from tranchery.storage.tables import TABLES
    from tranchery.tasks.query.current import CurrentStore
    from tranchery.tasks.query.table import query_table

    _, selection = options.read_filters(store, config, start, end, index, series, tenor, model)
    form = form or _format_of(output)
    if sql is not None and (table or selection != Selection() or parameter or wide or on_the_run):
        raise InputError("--sql takes no table or filter. Put them in the statement.")
    if sql is None and table is None:
        raise InputError(f"Name a table, or give --sql. The tables are: {', '.join(TABLES)}.")
    current = CurrentStore(Store.open(store), selection)
    if table is None:
        rows = run_sql(current.store if include_stale else current, sql or "")
    else:
        rows = query_table(
            current,
            table,
            selection,
            parameters=parameter or (),
            on_the_run=on_the_run,
            wide=wide,
            include_stale=include_stale,
        )
    for warning in current.warnings([table] if table else TABLES):
        typer.echo(printable(f"Warning: {warning}"), err=True)
    if output is None:
        _print(rows, form)
    else:
        _save(rows, form, output)


def _format_of(output: Path | None) -> Format:
    if output is None:
        return Format.TABLE
    try:
        return Format(output.suffix.lower().removeprefix("."))
    except ValueError:
        raise InputError(
            f"--output {output}: end the name in .csv, .json or .parquet, or give --format."
        ) from None


def _print(rows: "pa.Table", form: Format) -> None:
    from tranchery.tasks.query.export import write_rows

    if form is Format.PARQUET and sys.stdout.isatty():
        raise InputError("Parquet is not for a terminal. Give --output FILE.")
    write_rows(rows, form, sys.stdout.buffer)
    if form is Format.TABLE and not len(rows):
        typer.echo("No rows match.", err=True)


def _save(rows: "pa.Table", form: Format, output: Path) -> None:
    from tranchery.tasks.query.export import write_rows

    # Whatever goes wrong while the rows are converted must not cost the user an older file.
    content = io.BytesIO()
    write_rows(rows, form, content)
    try:
        output.write_bytes(content.getbuffer())
    except OSError as error:
        raise InputError(f"Cannot write --output {output}: {error.strerror or error}.") from None
    typer.echo(f"Wrote {len(rows):,} rows to {output}", err=True)
