"""Filtered reads and read-only SQL."""

import re
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from tranchery.storage.errors import StoreArgumentError
from tranchery.storage.rows import row_codes
from tranchery.storage.selection import Selection
from tranchery.storage.store import EVERYTHING, table_named
from tranchery.storage.tables import TABLES
from tranchery.storage.tables.results import SNAPSHOT_KEY

# DuckDB gets its rows from us, so it needs no file, network, extension or Python variable.
_SANDBOX: dict[str, Any] = {
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    "allow_persistent_secrets": False,
    "temp_directory": "",
}


class Readable(Protocol):
    """A store, or a view of one."""

    def read(
        self, table_name: str, selection: Selection = ..., columns: Sequence[str] | None = ...
    ) -> pa.Table: ...


def read_rows(
    store: Readable,
    table_name: str,
    selection: Selection = EVERYTHING,
    *,
    on_the_run: bool = False,
) -> pa.Table:
    """The selected rows in key order.

    `on_the_run` keeps one series per date, index and tenor: the newest that was quoted that day.
    """
    table = table_named(table_name)
    if on_the_run and not set(SNAPSHOT_KEY) <= set(table.schema.names):
        raise StoreArgumentError(
            f"--on-the-run does not apply to {table.name}: it has no dated series."
        )
    rows = store.read(table.name, selection)
    if on_the_run and len(rows):
        # Going by the quotes, a model that failed on the new series leaves a gap, not the old one.
        source = table.name if "file_id" in table.schema.names else "tranche_quotes"
        dates = Selection(selection.start, selection.end, selection.indices, (), selection.tenors)
        rows = _newest_series(rows, store.read(source, dates, SNAPSHOT_KEY))
    return rows.take(np.argsort(row_codes(rows, table.key), kind="stable")) if len(rows) else rows


def run_sql(store: Readable, sql: str) -> pa.Table:
    """One DuckDB SELECT over the store's tables, which can reach nothing else."""
    import duckdb

    try:
        with duckdb.connect(config=_SANDBOX) as connection:
            query = _one_query(connection.extract_statements(sql))
            for name in TABLES:
                # Reading a table that the query does not name would only cost time.
                named = re.search(rf"\b{name}\b", sql, re.IGNORECASE)
                rows = store.read(name) if named else TABLES[name].schema.empty_table()
                connection.register(name, rows)
            connection.execute("SET TimeZone = 'UTC'; SET lock_configuration = true")
            return _fetch(connection, query)
    except duckdb.Error as error:
        raise StoreArgumentError(f"The SQL was refused. {error}") from None


def _fetch(connection: Any, query: str) -> pa.Table:
    """Ctrl-C does not stop DuckDB's own threads, so this one stays free to interrupt them."""
    with ThreadPoolExecutor(1) as thread:
        rows = thread.submit(lambda: connection.sql(query).to_arrow_table())
        try:
            return rows.result()
        finally:
            # An interrupt that comes before the query has started is forgotten.
            while not rows.done():
                connection.interrupt()
                wait([rows], timeout=0.1)


def _one_query(statements: Sequence[Any]) -> str:
    if len(statements) == 1 and statements[0].type.name == "SELECT":
        return str(statements[0].query)
    if len(statements) == 1 and statements[0].type.name == "MULTI":
        # Any statement with a PIVOT has this type, but only a query can stand in brackets.
        return f"FROM ({statements[0].query.rstrip().rstrip(';')}\n)"
    raise StoreArgumentError("The SQL must be one SELECT: the store is read-only here.")


def _newest_series(rows: pa.Table, quoted: pa.Table) -> pa.Table:
    both = pa.concat_tables([rows.select(SNAPSHOT_KEY), quoted], promote_options="default")
    _, group = np.unique(row_codes(both, ["date", "index_name", "tenor"]), return_inverse=True)
    series = both["series"].fill_null(0).to_numpy()
    newest = np.zeros(len(both), series.dtype)
    np.maximum.at(newest, group, series)
    return rows.filter((series == newest[group])[: len(rows)])
