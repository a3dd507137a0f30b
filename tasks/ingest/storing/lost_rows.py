"""Input files whose rows the store has lost. Ingesting such a file again puts them back."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import dropwhile

from tranchery.storage.errors import StoreError
from tranchery.storage.inventory import Loss, Sources
from tranchery.storage.rows import matches, selected
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.storage.tables import TABLES
from tranchery.storage.tables.history import RETRACTIONS, SET_ASIDE
from tranchery.storage.tables.market import FILES, INPUT_TABLES, RESTATEMENTS
from tranchery.tasks.ingest.storing.file_log import FileLog, FileRecord
from tranchery.tasks.ingest.storing.history import Changes, History, rows_held
from tranchery.tasks.terminal import listed

INGEST_TABLES = tuple(t.name for t in (*INPUT_TABLES, RESTATEMENTS, SET_ASIDE, FILES, RETRACTIONS))
_CAUSES = {
    "missing": "missing",
    "damaged": "damaged",
    "changed": "not the file that was last written",
}


class LostRows:
    """Looks at the tables that ingesting writes, and puts each new loss on record."""

    def __init__(self, store: Store) -> None:
        self._store, self._since = store, dt.datetime.now(dt.UTC)
        self.losses = store.losses(INGEST_TABLES)
        if self.losses:
            with store.transaction():
                store.record_losses(INGEST_TABLES)
                self.review(FileLog.read(store))
        self._file_ids = {file_id for loss in self.losses for file_id in loss.sources or ()}

    def lacks(self, record: FileRecord, log: FileLog) -> bool:
        """Whether rows of this file are lost, or of an earlier version that it may repeat."""
        last = log.last_stored(record.path) == record
        related = log.versions(record.path) if last and self._file_ids else [record]
        return any(other.file_id in self._file_ids for other in related)

    def is_incomplete(self, record: FileRecord) -> bool:
        """Whether the first release stored it, and dropped its repeated or outdated rows."""
        return record.arrival is None and self._held[record.file_id] < record.rows

    def review(self, log: FileLog, given: Sequence[FileRecord] = ()) -> None:
        """Takes the files `given`, and retracted ones, off each loss. Needs a transaction."""
        for loss in self._store.recorded_losses(INGEST_TABLES) if self.losses else ():
            if not (lacking := self._lacking(loss, log, given)):
                self.close(loss, log, Changes())
            elif lacking != loss.sources:
                self._store.update_loss(replace(loss, sources=lacking))
        self.losses = self.losses and self._store.recorded_losses(INGEST_TABLES)

    def close(self, loss: Loss, log: FileLog, changes: Changes) -> None:
        """Take a loss off the record, and let the rows that there are apply."""
        self._store.update_loss(loss, mended=True)
        if (table := TABLES[loss.table]) in INPUT_TABLES and loss.partition:
            History.read(self._store, table, loss.partition).settle(self._store, log, changes)

    @cached_property
    def _held(self) -> dict[str, int]:
        return rows_held(self._store)

    def _lacking(self, loss: Loss, log: FileLog, given: Sequence[FileRecord]) -> Sources:
        if loss.partition is None or loss.table == RETRACTIONS.name:
            return {}
        if loss.table == FILES.name:
            used = (self._store.read(t.name, columns=["file_id"])[0].unique() for t in INPUT_TABLES)
            return {i: [] for ids in used for i in ids.to_pylist() if log.get(i) is None}
        sources = loss.sources
        if sources is None:
            sources = {file.file_id: [] for file in log.stored() if self.is_incomplete(file)}
        contents = {file.content for file in given}
        by_path = defaultdict(list)
        for lost in (log.get(file_id) or FileRecord("", file_id) for file_id in sources):
            if lost.status == "stored" and lost.content not in contents:
                by_path[lost.path].append(lost.file_id)
        for path in by_path.keys() & {file.path for file in given}:
            if self._given_again(loss, log, path, {i: sources[i] for i in by_path[path]}):
                del by_path[path]
        return {file_id: sources[file_id] for ids in by_path.values() for file_id in ids}

    def _given_again(self, loss: Loss, log: FileLog, path: str, lost: Sources) -> bool:
        """Whether later versions of a file supply as many rows, on the same dates, as were lost.

        The earlier versions of a file that grows day by day are no longer there to ingest.
        """
        table = TABLES[loss.table]
        if table not in INPUT_TABLES or loss.partition is None or not all(lost.values()):
            return False
        history = History.read(self._store, table, loss.partition)
        rows = history.current
        if "date" in table.key:
            dates = [dt.date.fromisoformat(date) for source in lost.values() for date in source[1:]]
            rows = selected(rows, Selection(min(dates), max(dates)))
        # A version's rows stand in for lost ones if they were repeats, or it came after the loss.
        repeats = matches(rows, [history.set_aside], [*table.key, "file_id"])
        _, *later = dropwhile(lambda file: file.file_id not in lost, log.versions(path))
        versions = {file.file_id: file.ingested_at > self._since for file in later}
        pairs = zip(rows["file_id"].to_pylist(), repeats, strict=True)
        count = sum(i in versions and (versions[i] or bool(repeat)) for i, repeat in pairs)
        return bool(count >= sum(source[0] for source in lost.values()))


def describe(store: Store, loss: Loss) -> str:
    """The file and what is the matter with it; for lost input, also what to ingest again."""
    told = f"{store.url(loss.path)} is {_CAUSES[loss.cause]}."
    if loss.table not in INGEST_TABLES or loss.partition is None or loss.sources == {}:
        return told
    paths = ["the input files"]
    with suppress(StoreError):
        log = FileLog.read(store)
        paths = sorted({file.path for file in map(log.get, loss.sources or ()) if file}) or paths
    return (
        f"{told} Ingest again: {listed(paths)}. If that cannot be done, restore it from a backup, "
        "or give its rows up with `tranchery retract --lost`."
    )
