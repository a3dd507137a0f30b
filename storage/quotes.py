"""Merging files' rows into the market tables, keeping whatever they restate."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from storage.files import FileLog, FileRecord
from storage.rows import conform, row_codes, split
from storage.schema import Table
from storage.store import Store
from storage.tables.market import INPUT_TABLES, RESTATEMENTS

Positions = NDArray[np.intp]


@dataclass(frozen=True)
class Delivery:
    """One file's rows by table, no key twice and without `file_id`."""

    file_id: str
    tables: Mapping[str, pa.Table]


@dataclass
class Changes:
    """What a file's rows did. `outdated` ones differ from a later file's, which stay."""

    added: int = 0
    restated: int = 0
    outdated: int = 0


def refused_files(store: Store) -> list[FileRecord]:
    """The inbox's files that are refused and not yet fixed, with `path` and `reason`."""
    return sorted(FileLog.read(store).refused(), key=lambda record: record.path)


def merge_deliveries(
    store: Store, deliveries: Sequence[Delivery], log: FileLog
) -> Mapping[str, Changes]:
    """Call it inside a transaction, with the files already in `log`. Returns changes by file_id."""
    changes: dict[str, Changes] = defaultdict(Changes)
    for table in INPUT_TABLES:
        pieces = [_stamped(table, d) for d in deliveries if table.name in d.tables]
        if not pieces:
            continue
        existing = {(p.index_name, p.year) for p in store.partitions(table.name)}
        for partition, rows in split(pa.concat_tables(pieces).combine_chunks()):
            stored = rows[:0]
            if (partition.index_name, partition.year) in existing:
                stored = store.read_partition(table.name, partition, coded_text=True)
            _merge(store, table, conform(table, stored), rows, log, changes)
    return changes


def differs(rows: pa.Table, these: Positions, those: Positions) -> NDArray[np.bool_]:
    """For each pair of positions, whether the two rows differ in any column. Null equals null."""
    unequal = np.zeros(len(these), bool)
    for column in rows.columns:
        if column.null_count < len(column):
            one, other = column.take(these), column.take(those)
            unequal |= np.asarray(pc.not_equal(one, other).fill_null(False))
            unequal |= np.asarray(pc.not_equal(one.is_null(), other.is_null()))
    return unequal


def _stamped(table: Table, delivery: Delivery) -> pa.Table:
    rows = delivery.tables[table.name]
    file_id = pa.DictionaryArray.from_arrays(np.zeros(len(rows), np.int32), [delivery.file_id])
    return conform(table, rows.append_column("file_id", file_id))


def _merge(
    store: Store,
    table: Table,
    stored: pa.Table,
    new: pa.Table,
    log: FileLog,
    changes: Mapping[str, Changes],
) -> None:
    """Line up each key's rows from the oldest file to the latest; each change restates the last."""
    rows = pa.concat_tables([stored, new]).combine_chunks()
    ids = rows["file_id"].chunk(0)
    files = [log.get(file_id) or FileRecord("", file_id) for file_id in ids.dictionary.to_pylist()]
    file_of = ids.indices.to_numpy()
    ages = np.array([(file.first_seen_at or file.ingested_at).timestamp() for file in files])
    keys = row_codes(rows, table.key)
    order = np.lexsort((ages[file_of], keys))
    values = rows.drop_columns([*table.key, "file_id"])

    def count(what: str, positions: Positions) -> None:
        for file, times in enumerate(np.bincount(file_of[positions]).tolist()):
            own = changes[files[file].file_id]
            setattr(own, what, getattr(own, what) + times)

    # The stored rows are in key order, so this finds the stored row for each new key.
    rival = np.searchsorted(keys[: len(stored)], keys[len(stored) :]).clip(max=len(stored) - 1)
    if len(stored):
        beaten = (keys[rival] == keys[len(stored) :]) & (
            ages[file_of[rival]] > ages[file_of[len(stored) :]]
        )
        late = len(stored) + np.flatnonzero(beaten)
        count("outdated", late[differs(values, late, rival[beaten])])
        order = order[~np.isin(order, late)]
    again = np.flatnonzero(keys[order[1:]] == keys[order[:-1]]) + 1
    order = np.delete(order, again[~differs(values, order[again - 1], order[again])])

    follows = np.append(False, keys[order[1:]] == keys[order[:-1]])
    replaced, is_new = np.append(follows[1:], False), order >= len(stored)
    count("added", order[is_new & ~follows])
    count("restated", order[follows])
    current = order[is_new & ~replaced]
    store.replace(table.name, rows.take(current))
    if follows.any():
        old, by = order[replaced], order[follows]
        store.replace(
            RESTATEMENTS.name,
            _restatements(table, rows.take(old), files, file_of[old], file_of[by]),
        )


def _restatements(
    table: Table, old: pa.Table, files: Sequence[FileRecord], own: Positions, by: Positions
) -> pa.Table:
    def each(attribute: str, positions: Positions) -> pa.Array:
        return pa.array([getattr(file, attribute) for file in files]).take(positions)

    added = {
        "table_name": pa.repeat(table.name, len(old)),
        "path": each("path", own),
        "ingested_at": each("ingested_at", own),
        "replaced_by": each("file_id", by),
        "replaced_at": each("ingested_at", by),
    }
    return pa.table(dict(zip(old.column_names, old.columns, strict=True)) | added)
