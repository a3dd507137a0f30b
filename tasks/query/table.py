"""One table's rows, as `tranchery query` and `StoreReader.table` give them."""

from collections.abc import Sequence

import pyarrow as pa

from tranchery.storage.errors import StoreArgumentError
from tranchery.storage.query import read_rows
from tranchery.storage.selection import Selection
from tranchery.storage.store import table_named
from tranchery.tasks.errors import InputError
from tranchery.tasks.query.current import CurrentStore
from tranchery.tasks.query.parameters import check_names, widen, with_names


def query_table(
    current: CurrentStore,
    name: str,
    selection: Selection,
    *,
    parameters: Sequence[str] = (),
    on_the_run: bool = False,
    wide: bool = False,
    include_stale: bool = False,
) -> pa.Table:
    if table_named(name).name != "parameters":
        if parameters:
            raise StoreArgumentError(
                f"--parameter does not apply to {name}; query parameters instead."
            )
        if wide:
            raise InputError(f"--wide applies to parameters, not to {name}.")
    source = current.store if include_stale else current
    rows = read_rows(source, name, selection, on_the_run=on_the_run)
    if parameters:
        check_names(current.store, selection, parameters)
        rows = with_names(rows, parameters)
    return widen(rows) if wide else rows
