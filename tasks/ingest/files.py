"""Taking files into a store: each wholly or not at all, and once only."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from tranchery.storage.store import Store
from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest.discovery import FoundFile, shown
from tranchery.tasks.ingest.headers.matching import HeaderError
from tranchery.tasks.ingest.inputs import (
    Content,
    Given,
    Input,
    content_of,
    find_inputs,
    logged_path,
)
from tranchery.tasks.ingest.layouts.select import LayoutChoice
from tranchery.tasks.ingest.options import Instructions
from tranchery.tasks.ingest.outcome import FileOutcome, IngestReport, sample_lines
from tranchery.tasks.ingest.reader import Reader
from tranchery.tasks.ingest.storing.file_log import Arrival, FileLog, FileRecord
from tranchery.tasks.ingest.storing.history import Change
from tranchery.tasks.ingest.storing.lost_rows import LostRows, describe
from tranchery.tasks.ingest.storing.restatements import FileRows, merge_files
from tranchery.tasks.ingest.storing.unquoted import Unquoted, earlier_quotes
from tranchery.tasks.settings import Settings
from tranchery.tasks.terminal import counted

# Files go in by the batch, since each write rewrites a year of an index.
_BATCH_ROWS, _BATCH_FILES = 500_000, 500
_FOR_THE_INBOX = " `tranchery ingest` drafts the options for it, and --save-layout keeps them."


def ingest_paths(
    store: Store,
    settings: Settings,
    paths: Iterable[Given],
    *,
    layout: str | Path | None = None,
    options: Mapping[str, Any] | None = None,
    force: bool = False,
) -> IngestReport:
    """Take in files and folders. A refused file leaves the store exactly as it was.

    `options` are keys of the layout format. `force` applies a known file again, as the latest word.
    """
    choice = Instructions(settings, layout, options or {}).choice()
    return store_inputs(store, choice, find_inputs(paths, store.location), force=force)


def store_inputs(
    store: Store, choice: LayoutChoice, inputs: Sequence[Input], *, force: bool
) -> IngestReport:
    return IngestRun(store, choice, "forced" if force else "named", LostRows(store)).take(inputs)


def preview_inputs(choice: LayoutChoice, inputs: Sequence[Input]) -> IngestReport:
    """Read and check the inputs as `store_inputs` would, without any store."""
    readable, refused = [], []
    for given in inputs:
        reader = Reader(given.path, choice)
        try:
            tables = reader.read_sources(content_of(given).sources())
        except InputError as error:
            refused.append(replace(_refusal(reader, error), understood=tuple(reader.understood)))
            continue
        outcome = _outcome(reader, tables)
        samples = [line for name, rows in tables.items() for line in sample_lines(name, rows)]
        understood = (*reader.understood, *samples)
        readable.append(replace(outcome, message=f"{outcome.message}.", understood=understood))
    return IngestReport(stored=tuple(readable), refused=tuple(refused))


@dataclass(frozen=True)
class _ReadFile:
    """A file that has been read and is ready to be stored."""

    record: FileRecord
    tables: dict[str, pa.Table]
    unquoted: Unquoted
    outcome: FileOutcome


@dataclass
class IngestRun:
    """One run over some files. Those found in the inbox are not read anew when a layout changes."""

    store: Store
    choice: LayoutChoice
    arrival: Arrival
    lost: LostRows
    _outcomes: dict[str, list[FileOutcome]] = field(default_factory=dict)

    def take(self, files: Sequence[Input]) -> IngestReport:
        batch: list[_ReadFile] = []
        for read in self._read_all(files):
            batch.append(read)
            if len(batch) >= _BATCH_FILES or sum(r.outcome.rows for r in batch) >= _BATCH_ROWS:
                self._save(batch)
                batch = []
        if batch:
            self._save(batch)
        outcomes: dict[str, Any] = {status: tuple(some) for status, some in self._outcomes.items()}
        losses = tuple(describe(self.store, loss) for loss in self.lost.losses)
        return IngestReport(**outcomes, losses=losses)

    def _note(self, status: str, outcome: FileOutcome) -> None:
        self._outcomes.setdefault(status, []).append(outcome)

    def _read_all(self, files: Sequence[Input]) -> Iterator[_ReadFile]:
        log = FileLog.read(self.store)
        for file in files:
            reader = Reader(file.path, self.choice, may_be_empty=self.arrival == "found")
            try:
                if read := self._read(file, reader, log):
                    yield read
            except InputError as error:
                refusal = _refusal(reader, error)
                message = f"{refusal.message} Nothing from this file was stored."
                if refusal.needs_options and self.arrival == "found":
                    message += _FOR_THE_INBOX
                self._note("refused", replace(refusal, message=message))
            except Exception as error:
                if self.arrival != "found":
                    raise
                # Unattended, even a fault of ours on one file must not hold up the others.
                message = f"{shown(file.path)}: reading it failed with {error!r}."
                self._note("refused", FileOutcome(file.path, message))

    def _read(self, file: Input, reader: Reader, log: FileLog) -> _ReadFile | None:
        content = content_of(file)
        if self.arrival == "found" and FoundFile.at(file.path) != file:
            self._note("waiting", still_being_written(file.path))
            return None
        record, name = self._record(file, content), shown(Path(file.path.name))
        # If the name gives a date or a ticker, the same bytes under another name are new data.
        uses_name = self.choice.for_path(file.path.absolute().as_posix()).file_name
        if uses_name or log.readings((record.sha256, name)):
            record = replace(record, given_name=name)
        if not self._to_complete(record, log) and self._is_known(file.path, record, log):
            return None
        tables = reader.read_sources(content.sources())
        if reader.used_file_name:
            record = replace(record, given_name=name)
        outcome = _outcome(reader, tables)
        return _ReadFile(replace(record, rows=outcome.rows), tables, reader.unquoted, outcome)

    def _record(self, file: Input, content: Content) -> FileRecord:
        record = FileRecord(
            path=content.logged_path,
            sha256=content.sha256,
            reading=self.choice.digest(file.path),
            arrival=self.arrival,
        )
        if not isinstance(file, FoundFile):
            return record
        return replace(
            record, size=file.size, modified_ns=file.modified_ns, arrived_ns=file.arrived_ns
        )

    def _to_complete(self, record: FileRecord, log: FileLog) -> FileRecord | None:
        """The earlier record of this same file, if the store lacks some of its rows."""
        if self.arrival == "forced":
            return None
        named = self.arrival == "named"
        for old in reversed(log.readings(record.content)):
            if old.status != "stored" or (named and old.reading != record.reading):
                continue
            if self.lost.lacks(old, log) or (named and self.lost.is_incomplete(old)):
                return old
        return None

    def _is_known(self, path: Path, record: FileRecord, log: FileLog) -> bool:
        """Whether the file is already stored as it would be read now. If so, that is noted."""
        earlier = [] if self.arrival == "forced" else log.earlier_readings(record)
        same = [old for old in earlier if self.arrival == "found" or old.reading == record.reading]
        if self.arrival == "found" and not same:
            same = _retracted_readings(record, log)
        if same:
            self._note("unchanged", already_stored(path, same[-1]))
        return bool(same)

    def _save(self, batch: Sequence[_ReadFile]) -> None:
        """The log is read again under the lock, since another writer may have added to it."""
        with self.store.transaction():
            log, fresh, known = FileLog.read(self.store), [], []
            for read in batch:
                if old := self._to_complete(read.record, log):
                    known.append((read, old))
                elif not self._is_known(read.outcome.path, read.record, log):
                    if _retracted_readings(read.record, log):
                        read = _warned(read, "it was retracted, and is now taken in again.")
                    now, anew = dt.datetime.now(dt.UTC), self.arrival == "forced"
                    fresh.append((read, log.add_stored(read.record, now, anew=anew)))
            files = [FileRows(record, read.tables) for read, record in (*known, *fresh)]
            # Unless they were lost, the rows that a known file adds did not apply when it came.
            late_arrival = self.arrival if self.lost.losses else "found"
            changes = merge_files(self.store, files, log, late_arrival)
            log.save(self.store)
            mended = {old.file_id for _, old in known if self.lost.lacks(old, log)}
            self.lost.review(log, [file.file for file in files])
            warnings = earlier_quotes(
                self.store, log, {r.file_id: read.unquoted for read, r in fresh}
            )
        for read, old in known:
            path, changed = read.outcome.path, changes.by_file[old.file_id]
            if old.file_id in mended or changed["new"] or changed["restated"]:
                message = f"{read.outcome.message}; those that the store lacked are put back."
                self._note("stored", replace(read.outcome, message=message))
            else:
                self._note("unchanged", already_stored(path, old))
        for read, record in fresh:
            changed = changes.by_file[record.file_id]
            if record.file_id in warnings:
                read = _warned(read, warnings[record.file_id])
            status = "stored" if changed["new"] or changed["restated"] else "unchanged"
            self._note(status, _with_changes(read.outcome, changed))


def _retracted_readings(record: FileRecord, log: FileLog) -> list[FileRecord]:
    """The records of this content if all were retracted, and otherwise none."""
    readings = log.readings(record.content)
    return readings if all(old.status == "retracted" for old in readings) else []


def _warned(read: _ReadFile, text: str) -> _ReadFile:
    warnings = (*read.outcome.warnings, f"{shown(read.outcome.path)}: {text}")
    return replace(read, outcome=replace(read.outcome, warnings=warnings))


def already_stored(path: Path, record: FileRecord) -> FileOutcome:
    other = "" if record.path in (logged_path(path), shown(path)) else f" as {record.path}"
    what = "retracted" if record.status == "retracted" else "already ingested"
    return FileOutcome(path, f"{shown(path)}: {what}{other}; nothing changed.")


def still_being_written(path: Path) -> FileOutcome:
    return FileOutcome(path, f"{shown(path)}: still being written; left for the next run.")


def _refusal(reader: Reader, error: InputError) -> FileOutcome:
    needs_options = isinstance(error, HeaderError) or bool(reader.problem_log.questions)
    return FileOutcome(reader.path, str(error), needs_options=needs_options)


def _outcome(reader: Reader, tables: Mapping[str, pa.Table]) -> FileOutcome:
    counts = {name: len(rows) for name, rows in tables.items()}
    told = ", ".join(f"{counted(count, 'row')} of {name}" for name, count in counts.items())
    message = f"{shown(reader.path)}: {told or 'no rows'}"
    return FileOutcome(reader.path, message, counts, warnings=tuple(reader.problem_log.warnings))


def _with_changes(outcome: FileOutcome, changes: Counter[Change]) -> FileOutcome:
    counts = [*changes.items(), ("already stored", outcome.rows - changes.total())]
    told = ", ".join(f"{count:,} {what}" for what, count in counts if count)
    message = outcome.message if changes["new"] == outcome.rows else f"{outcome.message} ({told})"
    warnings = outcome.warnings
    if changes["outdated"]:
        warnings += (
            f"{shown(outcome.path)}: {counted(changes['outdated'], 'row')} left out, since a later "
            "file gave other values or they were withdrawn. `tranchery ingest --force` puts this "
            "file's in their place.",
        )
    return replace(outcome, message=f"{message}.", restated=changes["restated"], warnings=warnings)
