"""The label of each row of cds_quotes or constituents, and which rows may be for one entity."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tranchery.storage.rows import beside_another
from tranchery.storage.tables.definition import Table
from tranchery.tasks.snapshots.entities import Label, NameKeys
from tranchery.tasks.snapshots.file_history import FileHistory

Codes = NDArray[np.int64]
Mask = NDArray[np.bool_]
LABEL_COLUMNS = ("name", "entity_id", "file_id")


def coded(column: pa.ChunkedArray) -> tuple[list[str], Codes]:
    """The distinct texts, with "" for a null, and each row's position among them."""
    if column.null_count == len(column):
        return [""], np.zeros(len(column), np.int64)
    encoded = column.fill_null("").combine_chunks().dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy().astype(np.int64)


def label_rows(
    table: Table, rows: pa.Table, keys: NameKeys, history: FileHistory
) -> tuple[list[Label], Codes]:
    """The distinct labels, and each row's. Only names of one file and date share a key or an id."""
    (names, name), (ids, entity_id) = coded(rows["name"]), coded(rows["entity_id"])
    if not len(rows):
        return [], name
    key = np.unique([keys.of(text) for text in names], return_inverse=True)[1]
    shares = np.zeros(len(rows), np.int64)
    if key.max() + 1 < len(names):
        shares += 2 * _is_shared(table, rows, key[name], history)
    if any(ids):
        id_key = np.unique([keys.of(text) for text in ids], return_inverse=True)[1]
        has_id = np.array(ids, bool)[entity_id]
        shares[has_id] += _is_shared(table, rows.filter(has_id), id_key[entity_id[has_id]], history)
    elif not shares.any():
        return [Label(text) for text in names], name
    combined = (name * len(ids) + entity_id) * 4 + shares
    _, firsts, codes = np.unique(combined, return_index=True, return_inverse=True)
    labels = [
        Label(names[name[i]], ids[entity_id[i]] or None, bool(shares[i] & 2), bool(shares[i] & 1))
        for i in firsts
    ]
    return labels, codes


def kinship(labels: Sequence[Label], keys: NameKeys) -> Codes:
    """Codes that are equal for labels that a chain of equal keys and ids could make one entity."""
    joined, name_with_id = NameKeys({}), dict[str, str]()
    for label in labels:
        if label.entity_id:
            own = keys.of(label.name)
            joined.join(own, name_with_id.setdefault(keys.of(label.entity_id), own))
    return np.unique([joined.of(keys.of(x.name)) for x in labels], return_inverse=True)[1]


def _is_shared(table: Table, rows: pa.Table, group: Codes, history: FileHistory) -> Mask:
    """Whether some file gave a row's name and, on its date, another stored name of its group."""
    name, (files, file), place = coded(rows["name"])[1], coded(rows["file_id"]), group
    if "date" in rows.column_names:
        day = rows["date"].to_numpy().astype(np.int64)
        place = place * (np.ptp(day) + 1) + day - day.min()
    shared, alike = beside_another(place * len(files) + file, name), beside_another(place, name)
    # These rows count as different files', but one file may have given them before, or since.
    unsure = np.flatnonzero(np.isin(place, place[alike & ~shared]))
    if len(unsure):
        some = rows.take(unsure)
        files_of = history.files_by_name(table, some)
        names = [(row.get("date"), row["name"]) for row in some.to_pylist()]
        names_given: dict[int, Counter[str]] = defaultdict(Counter)  # by place, then by file
        for where, own in set(zip(place[unsure], names, strict=True)):
            names_given[where].update(files_of[own])
        for row, own in zip(unsure, names, strict=True):
            shared[row] |= any(names_given[place[row]][i] > 1 for i in files_of[own])
    return shared
