"""Which files gave a row, for deciding between two spellings of a name.

A market table names only the first file that gave a row's present figures. The files that repeated
them are in `set_aside`, and those that gave other figures before are in `restatements`.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tranchery.storage.rows import Codes, Row
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.storage.tables.definition import Table
from tranchery.storage.tables.history import SET_ASIDE
from tranchery.storage.tables.market import RESTATEMENTS, SERIES_ASSUMED

if TYPE_CHECKING:
    from tranchery.tasks.ingest.storing.file_log import FileLog

FileIds = frozenset[str]
DatedName = tuple[dt.date | None, str]


class FileHistory:
    """Nothing is read until two rows compete. `consulted` says that earlier rows were read."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._versions: dict[tuple[str, str], FileIds] = {}
        self._last_words: dict[FileIds, int] = {}
        self.consulted = False

    def ranks(self, file_ids: Sequence[str]) -> Codes:
        """Higher for the file whose word holds."""
        return np.array([self._ranks.get(file_id, -1) for file_id in file_ids], np.int64)

    def ranks_with_repeats(self, table: Table, rows: pa.Table) -> Codes:
        """For each of these stored rows, the rank of the last file that gave its figures anew.

        `rows` need only have `file_id` and enough of the key to tell one file's rows apart.
        """
        figures = [n for n in table.schema.names if n not in ("file_id", SERIES_ASSUMED.name)]
        naming = [n for n in (*table.key, "file_id") if n in rows.column_names]
        givers: dict[tuple[object, ...], FileIds] = defaultdict(frozenset)
        figures_of = {}
        for kept, row, file_ids in self._given(table, rows):
            values = tuple(row[name] for name in figures)
            givers[values] |= file_ids
            if kept is table:
                figures_of[tuple(row[name] for name in naming)] = values
        stored = zip(*(rows[name].to_pylist() for name in naming), strict=True)
        return np.array([self._last_word(givers[figures_of.get(r, ())]) for r in stored], np.int64)

    def files_by_name(self, table: Table, rows: pa.Table) -> dict[DatedName, FileIds]:
        """The files that gave any figure for the names of `rows`, by date and name."""
        files: dict[DatedName, FileIds] = defaultdict(frozenset)
        for _, row, file_ids in self._given(table, rows):
            files[row.get("date"), row["name"]] |= file_ids
        return files

    def _given(self, table: Table, rows: pa.Table) -> Iterator[tuple[Table, Row, FileIds]]:
        """Each row for these names and dates, where it is kept, and the files that stand by it."""
        self.consulted = True
        dated = "date" in table.key
        dates = rows["date"].unique() if dated else None
        start, end = pc.min_max(dates).as_py().values() if dated else (None, None)
        selection = Selection(start, end, names=tuple(rows["name"].unique().to_pylist()))
        for kept in (table, RESTATEMENTS, SET_ASIDE):
            for place in self._store.places(kept.name):
                if bool(place.year) != dated or not place.may_hold(kept, selection):
                    continue
                found = self._store.read_partition(kept.name, place, selection)
                if kept is not table:
                    found = found.filter(pc.field("table_name") == table.name)
                if dated:
                    found = found.filter(pc.is_in(found["date"], dates))
                for row in found.to_pylist():
                    first, last = row["file_id"], row.get("last_file_id", row["file_id"])
                    standing = self._standing(first, last)
                    yield kept, row, standing | {first} if kept is table else standing

    def _standing(self, first_id: str, last_id: str) -> FileIds:
        if (first_id, last_id) not in self._versions:
            versions = self._log.standing_in_run(first_id, last_id)
            self._versions[first_id, last_id] = frozenset(v.file_id for v in versions)
        return self._versions[first_id, last_id]

    def _last_word(self, file_ids: FileIds) -> int:
        """A file that grows day by day says nothing new by keeping the rows that it had."""
        if file_ids not in self._last_words:
            anew = [i for i in file_ids if not self._log.only_continues(i, file_ids)]
            self._last_words[file_ids] = int(self.ranks(anew).max(initial=-1))
        return self._last_words[file_ids]

    @cached_property
    def _ranks(self) -> dict[str, int]:
        def times(file: dict[str, dt.datetime]) -> tuple[dt.datetime, dt.datetime]:
            return file["first_seen_at"] or file["ingested_at"], file["ingested_at"]

        files = self._store.read("files", columns=["file_id", "first_seen_at", "ingested_at"])
        return {f["file_id"]: rank for rank, f in enumerate(sorted(files.to_pylist(), key=times))}

    @cached_property
    def _log(self) -> "FileLog":
        # Imported late, since a query would otherwise load every reader of files.
        from tranchery.tasks.ingest.storing.file_log import FileLog

        return FileLog.read(self._store)
