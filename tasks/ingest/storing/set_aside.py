"""The table `set_aside`, in which one row stands for a run of files that all gave it.

Each file of a run follows the one before in its feed, as a history does that is sent anew each day.
"""

import numpy as np
import pyarrow as pa

from tranchery.storage.rows import conform, matches, positions_in, row_codes
from tranchery.storage.store import Store
from tranchery.storage.tables.definition import TEXT, Table
from tranchery.storage.tables.history import SET_ASIDE
from tranchery.tasks.ingest.storing.file_log import FileLog
from tranchery.tasks.ingest.storing.precedence import NONE, Mask

_ENDS = ["file_id", "last_file_id"]


def with_columns(rows: pa.Table, **columns: pa.Array | pa.ChunkedArray) -> pa.Table:
    return pa.table(dict(zip(rows.column_names, rows.columns, strict=True)) | columns)


class Runs:
    """Finds the files that each row of `set_aside` stands for.

    Of a run's files under one path, only the first that is not retracted can have any effect.
    """

    def __init__(self, rows: pa.Table, log: FileLog) -> None:
        self._rows = rows
        _, firsts, self._run = np.unique(
            row_codes(rows, _ENDS), return_index=True, return_inverse=True
        )
        file_ids, counts = list[str](), list[int]()
        for ends in rows.select(_ENDS).take(firsts).to_pylist():
            by_path: dict[str, str] = {}
            for file in log.standing_in_run(ends["file_id"], ends["last_file_id"]):
                by_path.setdefault(file.path, file.file_id)
            file_ids += by_path.values() or [ends["file_id"]]
            counts.append(len(by_path) or 1)
        self._file_ids = pa.array(file_ids, TEXT).dictionary_encode()
        self._counts = np.array(counts, np.intp)

    @property
    def have_several_files(self) -> Mask:
        return self._counts[self._run] > 1

    def as_rows(self, in_full: Mask | bool = False) -> pa.Table:
        """Each row under its first file, and if it is wanted `in_full`, under its others too."""
        copies = np.where(in_full, self._counts[self._run], 1)
        row = np.repeat(np.arange(len(copies)), copies)
        turn = np.arange(len(row)) - np.searchsorted(row, row)
        starts = np.cumsum(self._counts) - self._counts
        rows = self._rows if len(row) == len(copies) else self._rows.take(row)
        return with_columns(rows, file_id=self._file_ids.take(starts[self._run[row]] + turn))


def add_rows(store: Store, log: FileLog, table: Table, rows: pa.Table, stored: pa.Table) -> None:
    """Adds rows. One that the feed's previous file gave too extends that file's run in `stored`."""
    file_ids = rows["file_id"].combine_chunks()
    previous = pa.array(map(log.continued_by, file_ids.dictionary.to_pylist()), TEXT).fill_null("")
    rows = with_columns(
        rows,
        table_name=pa.DictionaryArray.from_arrays(np.zeros(len(rows), np.int32), [table.name]),
        last_file_id=previous.dictionary_encode().take(file_ids.indices),
    )
    rows = conform(SET_ASIDE, rows)
    names = [name for name in table.schema.names if name != "file_id"] + ["last_file_id"]
    if len(stored):
        rows = rows.filter(~matches(rows, [stored], [*table.key, "file_id"]))
    extended, own = positions_in(stored, rows, names), len(stored) + np.arange(len(rows))
    first_ids = pa.concat_tables([stored, rows])["file_id"].take(
        np.where(extended == NONE, own, extended)
    )
    rows = with_columns(rows, file_id=first_ids, last_file_id=rows["file_id"])
    store.replace(SET_ASIDE.name, rows)
