"""Merging files' rows into the market tables, keeping whatever they restate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pyarrow as pa

from tranchery.storage.rows import conform, split
from tranchery.storage.store import Store
from tranchery.storage.tables.market import INPUT_TABLES
from tranchery.tasks.ingest.storing.file_log import Arrival, FileLog, FileRecord
from tranchery.tasks.ingest.storing.history import Changes, History, with_file_id


@dataclass(frozen=True)
class FileRows:
    """One file's rows by table, no key twice and without `file_id`."""

    file: FileRecord
    tables: Mapping[str, pa.Table]


def refused_files(store: Store) -> list[FileRecord]:
    """The inbox's files that are refused and not yet fixed, with `path` and `reason`."""
    return sorted(FileLog.read(store).refused(), key=lambda record: record.path)


def merge_files(
    store: Store, files: Sequence[FileRows], log: FileLog, late_arrival: Arrival
) -> Changes:
    """Call it inside a transaction, with the files already in `log`."""
    changes = Changes()
    for table in INPUT_TABLES:
        given = [file for file in files if table.name in file.tables]
        pieces = [conform(table, with_file_id(f.tables[table.name], f.file.file_id)) for f in given]
        if not pieces:
            continue
        for partition, new in split(pa.concat_tables(pieces).combine_chunks()):
            history = History.read(store, table, partition).of_keys(new)
            if len(given) == 1 and given[0].file.arrival and not any(map(len, history.parts)):
                # The usual case, and for a large file a good deal quicker.
                changes.by_file[given[0].file.file_id]["new"] += len(new)
                changes.written += len(new)
                store.replace(table.name, new)
            else:
                history.settle(store, log, changes, new, late_arrival)
    return changes
