"""Telling the user when a file has no quote for something that an earlier file quoted."""

import shlex
from collections import defaultdict
from collections.abc import Mapping, Sequence

import pyarrow as pa

from tranchery.storage.rows import Row, conform, positions_in, split
from tranchery.storage.store import Store
from tranchery.storage.tables.market import INPUT_TABLES, RESTATEMENTS
from tranchery.tasks.ingest.storing.file_log import FileLog, FileRecord
from tranchery.tasks.ingest.storing.history import with_file_id
from tranchery.tasks.terminal import counted

Unquoted = Mapping[str, Sequence[pa.Table]]  # by table, the keys of a file's rows without a quote
_MOST_LISTED = 3
_OPTIONS = {
    "index_name": "--index",
    "series": "--series",
    "name": "--name",
    "ticker": "--ticker",
    "currency": "--currency",
    "rate_type": "--rate-type",
    "tenor": "--tenor",
}


def earlier_quotes(store: Store, log: FileLog, files: Mapping[str, Unquoted]) -> dict[str, str]:
    """By file_id, a warning for each file that has no quote where an earlier one is in use."""
    counts: dict[str, int] = defaultdict(int)
    commands: dict[str, list[str]] = defaultdict(list)
    for table in INPUT_TABLES:
        names = [*table.key, "file_id"]
        # As in `restatements`, any column of these keys may be null.
        pieces = [
            conform(RESTATEMENTS, with_file_id(keys, file_id), names)
            for file_id, unquoted in files.items()
            for keys in unquoted.get(table.name, ())
        ]
        for partition, keys in split(pa.concat_tables(pieces)) if pieces else ():
            if partition not in store.places(table.name):
                continue
            stored = store.read_partition(table.name, partition, columns=names, coded_text=True)
            met = positions_in(conform(RESTATEMENTS, stored, names), keys, table.key)
            file_ids = stored["file_id"].take(met[met >= 0]).to_pylist()
            for row, file_id in zip(keys.filter(met >= 0).to_pylist(), file_ids, strict=True):
                if _went_in_before(log.get(file_id), log.get(row["file_id"])):
                    counts[row["file_id"]] += 1
                    if len(commands[row["file_id"]]) < _MOST_LISTED:
                        commands[row["file_id"]].append(_withdrawal(store, table.name, row))
    return {file_id: _warning(counts[file_id], commands[file_id]) for file_id in counts}


def _went_in_before(one: FileRecord | None, other: FileRecord | None) -> bool:
    return one is None or other is None or one.ingested_at < other.ingested_at


def _warning(count: int, commands: list[str]) -> str:
    which = "it" if count == 1 else "them" if count == len(commands) else "the first of them"
    told = f"for {counted(count, 'row')} without a quote, an earlier file's quote stays in use."
    return "\n  ".join([f"{told} To withdraw {which}:", *commands])


def _withdrawal(store: Store, table: str, row: Row) -> str:
    words = ["tranchery", "retract", "--store", store.location, "--table", table]
    words += ["--from", str(row["date"]), "--to", str(row["date"])]
    for column, option in _OPTIONS.items():
        if row.get(column) is not None:
            words += [option, str(row[column])]
    if "attach_pct" in row:
        words += ["--tranche", f"{row['attach_pct']:.13g}-{row['detach_pct']:.13g}"]
    return shlex.join(words)
