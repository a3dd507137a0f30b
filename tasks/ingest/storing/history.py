"""Every row that any file gave, and the market tables that follow from them.

A row is in its market table while it applies, in `restatements` once it was replaced, and else in
`set_aside`, from which nothing is ever deleted.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tranchery.storage.partitions import Partition
from tranchery.storage.rows import Codes, beside_another, conform, matches, row_codes
from tranchery.storage.store import Store
from tranchery.storage.tables.definition import TEXT, Table
from tranchery.storage.tables.history import SET_ASIDE
from tranchery.storage.tables.market import INPUT_TABLES, RESTATEMENTS, SERIES_ASSUMED
from tranchery.tasks.ingest.storing.file_log import Arrival, FileLog, FileRecord
from tranchery.tasks.ingest.storing.precedence import NONE, Effect, Mask, Offers, Positions
from tranchery.tasks.ingest.storing.set_aside import Runs, add_rows, with_columns

# An outdated row differs from a later file's, which stays.
Change = Literal["new", "restated", "outdated"]


@dataclass
class Changes:
    """What became of each file's rows, and how many market rows went, or came or changed."""

    by_file: dict[str, Counter[Change]] = field(default_factory=lambda: defaultdict(Counter))
    removed: int = 0
    written: int = 0


@dataclass(frozen=True)
class History:
    """The rows of one market table for one index and year, wherever they are kept."""

    table: Table
    current: pa.Table
    restated: pa.Table
    set_aside: pa.Table

    @classmethod
    def read(cls, store: Store, table: Table, partition: Partition) -> "History":
        def rows_in(kept: Table) -> pa.Table:
            if partition not in store.places(kept.name):
                return conform(kept, [])
            rows = conform(kept, store.read_partition(kept.name, partition, coded_text=True))
            return rows if kept is table else rows.filter(pc.field("table_name") == table.name)

        return cls(table, rows_in(table), rows_in(RESTATEMENTS), rows_in(SET_ASIDE))

    @property
    def parts(self) -> tuple[pa.Table, pa.Table, pa.Table]:
        return self.current, self.restated, self.set_aside

    def of_keys(self, keys: pa.Table) -> "History":
        key = self.table.key
        narrowed = (p.filter(matches(p, [keys], key)) if len(p) else p for p in self.parts)
        return History(self.table, *narrowed)

    def settle(
        self,
        store: Store,
        log: FileLog,
        changes: Changes,
        new: pa.Table | None = None,
        late_arrival: Arrival = "found",
    ) -> None:
        """Write what follows from these rows, the `new` ones and the files that stand in `log`.

        `late_arrival` is for new rows of a file that went in before arrivals were recorded.
        """
        new = self.current[:0] if new is None else new
        if not len(new) and not any(map(len, self.parts)):
            return
        runs = Runs(self.set_aside, log)
        settlement = _Settlement(self, runs.as_rows(), new, log, late_arrival)
        # While all files agree on a key, those after the first of a run can have no effect.
        if runs.have_several_files.any():
            disputed = settlement.disputed()[: len(self.set_aside)] & runs.have_several_files
            if disputed.any():
                settlement = _Settlement(self, runs.as_rows(disputed), new, log, late_arrival)
        settlement.write(store, changes)


def places_of(store: Store) -> Iterator[tuple[Table, Partition]]:
    """Each market table with each index and year in which it has or had rows."""
    kept = {*store.places(RESTATEMENTS.name), *store.places(SET_ASIDE.name)}
    for table in INPUT_TABLES:
        dated, indexed = ("date" in table.key), ("index_name" in table.key)
        fitting = {p for p in kept if dated == bool(p.year) and (indexed or not p.index_name)}
        for partition in sorted({*store.places(table.name), *fitting}, key=lambda p: p.file_name):
            yield table, partition


def rows_held(store: Store) -> Counter[str]:
    """By file_id, how many of a file's rows the store has in any of the three places."""
    held: Counter[str] = Counter()
    for table, partition in places_of(store):
        names = [*table.key, "file_id"]
        rows = pa.concat_tables(
            p.select(names) for p in History.read(store, table, partition).parts
        )
        if len(rows):
            distinct = rows["file_id"].take(np.unique(row_codes(rows, names), return_index=True)[1])
            counts = pc.value_counts(distinct.cast(TEXT)).to_pylist()
            held.update({count["values"]: count["counts"] for count in counts})
    return held


def with_file_id(rows: pa.Table, file_id: str) -> pa.Table:
    column = pa.DictionaryArray.from_arrays(np.zeros(len(rows), np.int32), [file_id])
    return with_columns(rows, file_id=column)


class _Origin(IntEnum):
    SET_ASIDE = 0
    RESTATED = 1
    CURRENT = 2
    NEW = 3


class _Settlement:
    """The rows of all origins in one table. Positions are into that table.

    One file's row for a key may be there several times. Its first copy stands for all of them.
    """

    def __init__(
        self, history: History, set_aside: pa.Table, new: pa.Table, log: FileLog, late: Arrival
    ) -> None:
        """`set_aside` has the history's rows of that table, under the files that matter."""
        self.history = history = replace(history, restated=history.restated.sort_by("ingested_at"))
        self.table, self.log, self.late_arrival = history.table, log, late
        self.set_aside = set_aside
        parts = (set_aside, history.restated, history.current, new)
        names = self.table.schema.names
        self.rows = pa.concat_tables(part.select(names) for part in parts).combine_chunks()
        self.origin = np.repeat(np.array(list(_Origin), np.int8), [len(part) for part in parts])
        ids = self.rows["file_id"].chunk(0)
        self.files = [
            log.get(i) or FileRecord("", i, status="") for i in ids.dictionary.to_pylist()
        ]
        self.file = ids.indices.to_numpy().astype(np.intp)
        self.key = row_codes(self.rows, self.table.key)

        status = np.array([file.status for file in self.files])
        self.withdrawn = (status == "withdrawal")[self.file]
        # A file that the log has lost keeps its place for as long as its rows are in use.
        unlogged = (status == "")[self.file] & (self.origin != _Origin.SET_ASIDE)
        stands = (status == "stored")[self.file] | self.withdrawn | unlogged
        times = np.unique(
            [file.ingested_at.timestamp() for file in self.files], return_inverse=True
        )
        # By key and then by time, so that the copies of one file's row lie together.
        order = np.lexsort((times[1][self.file], self.key))
        again = np.append(False, np.diff(self.key[order]) == 0)
        for column in (self.file, stands):
            again[1:] &= column[order[1:]] == column[order[:-1]]
        self.first_copy = np.empty_like(order)
        self.first_copy[order] = order[~again][np.cumsum(~again) - 1]
        self.offered = order[~again & stands[order]]

    def disputed(self) -> Mask:
        """Whether any row for the same key, retracted or not, has another value."""
        return beside_another(self.key, self._values)

    def write(self, store: Store, changes: Changes) -> None:
        offered = self.offered
        arrival = self._arrivals()[offered]
        effect, met = Offers(
            key=self.key[offered],
            value=self._values[offered],
            figure=self._figures[offered],
            file=self.file[offered],
            forced=arrival == 0,
            found=arrival == 1,
            files=self.files,
        ).decide()
        applied = effect == Effect.APPLIED
        old, by = offered[met[applied & (met != NONE)]], offered[applied & (met != NONE)]
        in_force = self._mask(offered[applied]) & ~self._mask(old) & ~self.withdrawn
        old, by = old[~self.withdrawn[old]], by[~self.withdrawn[old]]

        self._count(changes, "new", offered[applied & ~self._mask(by)[offered]])
        self._count(changes, "restated", by)
        self._count(changes, "outdated", offered[effect == Effect.OUTDATED])
        self._write_market(store, changes, in_force)
        self._write_restatements(store, old, by)
        # A row that is added late keeps its own arrival, which only `set_aside` can hold.
        late = self._without_arrival & (self.origin == _Origin.NEW)
        unkept = self._mask(self.first_copy) & (self.origin != _Origin.SET_ASIDE)
        self._write_set_aside(store, unkept & (late | ~(in_force | self._mask(old))), late)

    @cached_property
    def _figures(self) -> Codes:
        """Codes that are equal where rows of one key have equal figures."""
        _, group, sizes = np.unique(self.key, return_inverse=True, return_counts=True)
        codes, shared = np.zeros(len(self.rows), np.int64), sizes[group] > 1
        if shared.any():
            others = (*self.table.key, "file_id", SERIES_ASSUMED.name)
            names = [name for name in self.rows.column_names if name not in others]
            codes[shared] = row_codes(self.rows.select(names).filter(shared), names)
        codes[self.withdrawn] = -1
        return codes

    @cached_property
    def _values(self) -> Codes:
        """As `_figures`, but a row that states its series differs from one that does not."""
        if SERIES_ASSUMED.name not in self.rows.column_names:
            return self._figures
        assumed = np.asarray(self.rows[SERIES_ASSUMED.name].fill_null(False)) & ~self.withdrawn
        return np.asarray(2 * self._figures + assumed, np.int64)

    @cached_property
    def _without_arrival(self) -> Mask:
        return np.array([file.arrival is None for file in self.files])[self.file]

    def _arrivals(self) -> np.ndarray:
        """0 for forced, 1 for found, 2 for named.

        A release that recorded no arrivals kept only rows that applied, so those count as forced.
        """
        codes = {None: 0, "forced": 0, "found": 1, "named": 2}
        arrivals = np.array([codes[file.arrival] for file in self.files], np.int8)[self.file]
        arrivals[self._without_arrival & (self.origin == _Origin.NEW)] = codes[self.late_arrival]
        noted = np.flatnonzero(self._without_arrival & (self.origin == _Origin.SET_ASIDE))
        arrivals[noted] = [codes[a] for a in self.set_aside["arrival"].take(noted).to_pylist()]
        return arrivals

    def _write_market(self, store: Store, changes: Changes, in_force: Mask) -> None:
        stored = self.first_copy[self.origin == _Origin.CURRENT]  # in key order
        gone = stored[~in_force[stored]]
        come = np.flatnonzero(in_force & ~self._mask(stored))
        changes.removed += int(np.isin(self.key[gone], self.key[come], invert=True).sum())
        changes.written += len(come)
        if len(gone):
            before = gone[np.searchsorted(self.key[gone], self.key[come]).clip(max=len(gone) - 1)]
            same = (self.key[before] == self.key[come]) & (
                self._values[before] == self._values[come]
            )
            changes.written -= int(same.sum())
        store.replace(self.table.name, self.rows.take(come), scope=self.rows.take(gone))

    def _write_restatements(self, store: Store, old: Positions, by: Positions) -> None:
        stored = self.history.restated
        if not len(old) and not len(stored):
            return
        rows = with_columns(
            self.rows.take(old),
            table_name=pa.repeat(self.table.name, len(old)),
            path=self._of_file("path", old),
            ingested_at=self._of_file("ingested_at", old),
            replaced_by=self._of_file("file_id", by),
            replaced_at=self._of_file("ingested_at", by),
        )
        rows, names = conform(RESTATEMENTS, rows), [*self.table.key, "file_id", "replaced_by"]
        come, gone = ~matches(rows, [stored], names), ~matches(stored, [rows], names)
        store.replace(RESTATEMENTS.name, rows.filter(come), scope=stored.filter(gone))

    def _write_set_aside(self, store: Store, chosen: Mask, late: Mask) -> None:
        if len(positions := np.flatnonzero(chosen)):
            arrival = pa.array([None, self.late_arrival]).take(late[positions].astype(np.int8))
            rows = with_columns(self.rows.take(positions), arrival=arrival)
            add_rows(store, self.log, self.table, rows, self.history.set_aside)

    def _mask(self, positions: Positions) -> Mask:
        mask = np.zeros(len(self.rows), bool)
        mask[positions] = True
        return mask

    def _count(self, changes: Changes, change: Change, positions: Positions) -> None:
        new = positions[self.origin[positions] == _Origin.NEW]
        for file, times in enumerate(np.bincount(self.file[new]).tolist()):
            changes.by_file[self.files[file].file_id][change] += times

    def _of_file(self, attribute: str, positions: Positions) -> pa.Array:
        values = pa.array([getattr(file, attribute) for file in self.files])
        return values.take(self.file[positions])
