"""One retraction or undoing, from its transaction to its record and the refreshed reports."""

import datetime as dt
import secrets
from collections.abc import Callable, Collection
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from tranchery.storage.errors import StoreError
from tranchery.storage.partitions import Partition
from tranchery.storage.rows import Row
from tranchery.storage.store import Store
from tranchery.storage.tables.definition import TEXT, Table
from tranchery.storage.tables.history import RETRACTIONS
from tranchery.storage.tables.market import TRANCHE_QUOTES
from tranchery.tasks.calibrate.lost_files import mend_store
from tranchery.tasks.ingest.storing.file_log import FileLog
from tranchery.tasks.ingest.storing.history import Changes, History, places_of
from tranchery.tasks.ingest.storing.lost_rows import LostRows
from tranchery.tasks.retract import results
from tranchery.tasks.retract.outcome import Outcome
from tranchery.tasks.settings import Settings


class Change:
    """The work inside the transaction. An action makes its changes, then asks for the outcome."""

    def __init__(self, store: Store) -> None:
        self.store, self.rows = store, Changes()
        self.warnings, self.notes = mend_store(store), list[str]()
        self.lost = LostRows(store)
        self._years = self._years_with_lost_tranches()
        self._record: Row = {}

    def standing(self) -> list[Row]:
        """The retractions that have not been undone, oldest first."""
        rows = self.store.read(RETRACTIONS.name).to_pylist()
        return [row for row in rows if row["undone_at"] is None]

    def begin(self, kind: str, subject: str, file_ids: Collection[str] = ()) -> str:
        """Log a new retraction, and return its id."""
        self._record = {
            "retraction_id": f"r{secrets.token_hex(4)}",
            "made_at": FileLog.read(self.store).next_moment(dt.datetime.now(dt.UTC)),
            "kind": kind,
            "subject": subject,
            "file_ids": " ".join(file_ids) or None,
        }
        self._save_record(results_removed=0)
        return str(self._record["retraction_id"])

    def settle(
        self, log: FileLog, partition: Partition, history: History, new: pa.Table | None = None
    ) -> None:
        history.settle(self.store, log, self.rows, new)
        if history.table is TRANCHE_QUOTES:
            self._years.add(partition)

    def settle_keys_of(self, log: FileLog, file_ids: Collection[str]) -> None:
        """Decide anew on each key for which one of these files or withdrawals has a row."""
        feeds = {file.file_id for file_id in file_ids for file in log.feed_until(file_id)}
        for table, partition in list(places_of(self.store)):
            history = History.read(self.store, table, partition)
            keys = [
                _keys_where(table, history.current, "file_id", file_ids),
                _keys_where(table, history.restated, "file_id", file_ids),
                _keys_where(table, history.restated, "replaced_by", file_ids),
                # A row there stands for a run of files, and has the id of the first.
                _keys_where(table, history.set_aside, "file_id", feeds.union(file_ids)),
            ]
            if any(map(len, keys)):
                self.settle(log, partition, history.of_keys(pa.concat_tables(keys)))
        self.lost.review(log)

    def retracted(self, summary: str, removed: results.Parts | None = None) -> Outcome:
        """Remove these results, or else those that have lost their quotes, and close the record."""
        retraction_id = self._record["retraction_id"]
        count = results.remove(self.store, removed or self._without_quotes(), retraction_id)
        self._save_record(results_removed=count)
        return replace(self._outcome(summary, retraction_id), results_removed=count)

    def undone(self, record: Row) -> Outcome:
        retraction_id = record["retraction_id"]
        removed = results.remove(self.store, self._without_quotes(), None)
        restored = results.restore(self.store, retraction_id)
        outcome = self._outcome(f"Undid the retraction of {record['subject']}.", retraction_id)
        return replace(outcome, results_removed=removed, results_restored=restored)

    def nothing_to_do(self, summary: str) -> Outcome:
        return self._outcome(summary, None)

    def _outcome(self, summary: str, retraction_id: str | None) -> Outcome:
        return Outcome(
            summary,
            retraction_id,
            rows_removed=self.rows.removed,
            rows_restored=self.rows.written,
            notes=tuple(self.notes),
            warnings=tuple(self.warnings),
        )

    def _without_quotes(self) -> results.Parts:
        """Results stay while their tranches are only lost, as ingesting may bring those back."""
        return results.results_without_quotes(
            self.store, self._years - self._years_with_lost_tranches()
        )

    def _years_with_lost_tranches(self) -> set[Partition]:
        losses = self.store.recorded_losses([TRANCHE_QUOTES.name])
        return {loss.partition for loss in losses if loss.partition}

    def _save_record(self, results_removed: int) -> None:
        counts = {"rows_removed": self.rows.removed, "rows_restored": self.rows.written}
        row = self._record | counts | {"results_removed": results_removed}
        self.store.replace(RETRACTIONS.name, [row])


def carry_out(
    store: Store, settings: Settings, action: Callable[[Change], Outcome], *, dry_run: bool
) -> Outcome:
    working = store.dry_run() if dry_run else store
    with working.transaction():
        outcome = action(Change(working))
    if dry_run:
        return replace(outcome, retraction_id=None, dry_run=True)
    # Also when nothing was left to do: the last try may have been killed before it got here.
    if store.read_bytes("reports/manifest.json") is None:
        return outcome
    from tranchery.tasks.report import write_reports

    try:
        return replace(outcome, report=write_reports(store, settings))
    except StoreError as error:
        warning = f"The reports are not refreshed; run `tranchery report`. {error}"
        return replace(outcome, warnings=(*outcome.warnings, warning))


def _keys_where(table: Table, rows: pa.Table, column: str, among: Collection[str]) -> pa.Table:
    return rows.filter(pc.is_in(rows[column], pa.array(list(among), TEXT))).select(table.key)
