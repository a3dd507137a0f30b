"""The log of input files: which are known, refused or retracted, and in what order they count."""

import datetime as dt
import hashlib
import re
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

from tranchery.storage.store import Store

# How files came: named by a user, named with --force, or found lying in the inbox.
Arrival = Literal["named", "forced", "found"]
Standing = Literal["stored", "retracted"]
_NEVER = dt.datetime.fromtimestamp(0, dt.UTC)
_DATE_OR_COUNTER = re.compile(r"(?i)[\d ()_.-]|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec")
_TICK = dt.timedelta(microseconds=1)


@dataclass(frozen=True)
class FileRecord:
    """A row of the table `files`.

    A withdrawal of rows is also held as one, so that it has a place in the order of the files.
    """

    path: str
    file_id: str = ""
    sha256: str = ""
    ingested_at: dt.datetime = _NEVER
    status: str = "stored"
    rows: int = 0
    reason: str | None = None
    first_seen_at: dt.datetime | None = None
    reading: str | None = None
    given_name: str | None = None
    size: int | None = None
    modified_ns: int | None = None
    arrived_ns: int | None = None
    arrival: Arrival | None = None
    follows: str | None = None

    @property
    def content(self) -> tuple[str, str | None]:
        return self.sha256, self.given_name

    @property
    def feed(self) -> str:
        """The path without dates and counters, which one sender's daily files share.

        It only decides how compactly `set_aside` keeps their rows, and never which row applies.
        """
        return _DATE_OR_COUNTER.sub("", self.path)

    @property
    def rank(self) -> dt.datetime:
        """When this content first went in. Reading it with other options does not change it."""
        return self.first_seen_at or self.ingested_at

    def was_overtaken_by(self, other: "FileRecord") -> bool:
        """Whether a file that was written later went in while this one lay unread or refused."""
        lay_there = (self.arrived_ns or 0) < other.ingested_at.timestamp() * 1e9
        older = (self.modified_ns or 0) < (other.modified_ns or 0)
        return lay_there and older and self.path != other.path


class FileLog:
    """The table `files` in memory. To change it, read and save it inside one transaction."""

    def __init__(self, records: Iterable[FileRecord]) -> None:
        self._records: dict[str, FileRecord] = {}
        self._by_content: dict[tuple[str, str | None], list[str]] = {}
        self._by_path: dict[str, list[str]] = {}
        self._previous: dict[str, str] = {}  # by file_id, the file that it follows
        self._last_of_feed: dict[str, str] = {}
        self._latest = _NEVER
        self._changed: set[str] = set()
        for record in sorted(records, key=lambda record: record.ingested_at):
            self._put(record)
        self._changed.clear()

    @classmethod
    def read(cls, store: Store) -> "FileLog":
        files = [FileRecord(**row) for row in store.read("files").to_pylist()]
        withdrawals = [
            withdrawal(row["retraction_id"], row["made_at"])
            for row in store.read("retractions").to_pylist()
            if row["kind"] == "rows" and row["undone_at"] is None
        ]
        return cls([*files, *withdrawals])

    def save(self, store: Store) -> None:
        store.replace("files", [vars(self._records[file_id]) for file_id in self._changed])
        self._changed.clear()

    def get(self, file_id: str) -> FileRecord | None:
        return self._records.get(file_id)

    def last_stored(self, path: str) -> FileRecord | None:
        return next((r for r in reversed(self.versions(path)) if r.status == "stored"), None)

    def versions(self, path: str) -> list[FileRecord]:
        """What went in from this path, oldest first, whether or not it was retracted since."""
        return [self._records[file_id] for file_id in self._by_path.get(path, ())]

    def readings(self, content: tuple[str, str | None]) -> list[FileRecord]:
        """As `versions`, for the same content under any path."""
        return [self._records[file_id] for file_id in self._by_content.get(content, ())]

    def paths(self) -> list[str]:
        return list(self._by_path)

    def stored(self) -> list[FileRecord]:
        return [record for record in self._records.values() if record.status == "stored"]

    def feed_until(self, file_id: str) -> Iterator[FileRecord]:
        """This file, then the one that it follows, and so on back to the start of its feed."""
        record = self.get(file_id)
        while record is not None:
            yield record
            record = self.get(self._previous.get(record.file_id, ""))

    def standing_in_run(self, first_id: str, last_id: str) -> list[FileRecord]:
        """A feed's files from one to another, oldest first, without those that were retracted."""
        run = []
        for record in self.feed_until(last_id):
            run.append(record)
            if record.file_id == first_id:
                break
        else:  # the log has lost some of them
            run = [first] if (first := self.get(first_id)) else []
        return [record for record in reversed(run) if record.status == "stored"]

    def only_continues(self, file_id: str, file_ids: Container[str]) -> bool:
        """Whether this file came unforced, and its last standing version is among `file_ids`."""
        record = self.get(file_id)
        if record is None or record.arrival not in ("named", "found"):
            return False
        earlier = (old for old in reversed(self.versions(record.path)) if old.status == "stored")
        previous = next((old for old in earlier if old.ingested_at < record.ingested_at), None)
        return previous is not None and previous.file_id in file_ids

    def continued_by(self, file_id: str) -> str | None:
        """The file that this one follows, unless this one was forced."""
        record = self.get(file_id)
        return (
            self._previous.get(file_id) if record and record.arrival in ("named", "found") else None
        )

    def next_moment(self, now: dt.datetime) -> dt.datetime:
        """`now`, or just after the latest record if the clock has been set back."""
        return max(now, self._latest + _TICK)

    def refused(self) -> list[FileRecord]:
        return [record for record in self._records.values() if record.status == "refused"]

    def earlier_readings(self, record: FileRecord) -> list[FileRecord]:
        """When the same content was stored before, under any path.

        None count if the file at this path has since been something else: whoever changed it back
        wants its values to apply again.
        """
        last = self.last_stored(record.path)
        if last and last.content != record.content:
            return []
        return [old for old in self.readings(record.content) if old.status == "stored"]

    def add_stored(self, record: FileRecord, now: dt.datetime, *, anew: bool) -> FileRecord:
        """A file that is read again keeps its place among the others, unless it comes `anew`."""
        now = self.next_moment(now)
        earlier = [] if anew else self.earlier_readings(record)
        times = len(self._by_content.get(record.content, []))
        record = replace(
            record,
            file_id=_identifier(record.content, record.reading, times),
            ingested_at=now,
            first_seen_at=earlier[-1].first_seen_at if earlier else now,
            follows=None if record.path in self._by_path else self._last_of_feed.get(record.feed),
        )
        self._put(record)
        if refusal := self.get(_identifier(record.path)):
            self.mark_fixed(refusal)
        return record

    def add_refused(self, path: str, reason: str, now: dt.datetime) -> None:
        old = self.get(_identifier(path))
        if not old or (old.status, old.reason) != ("refused", reason):
            self._put(FileRecord(path, _identifier(path), "", now, "refused", reason=reason))

    def mark_fixed(self, record: FileRecord) -> None:
        if record.status == "refused":
            self._put(replace(record, status="fixed"))

    def mark(self, file_id: str, status: Standing) -> None:
        self._put(replace(self._records[file_id], status=status))

    def _put(self, record: FileRecord) -> None:
        if record.status in ("stored", "retracted") and record.file_id not in self._records:
            self._by_content.setdefault(record.content, []).append(record.file_id)
            versions = self._by_path.setdefault(record.path, [])
            if previous := record.follows or (versions and versions[-1]):
                self._previous[record.file_id] = previous
            versions.append(record.file_id)
            self._last_of_feed[record.feed] = record.file_id
        if record.status not in ("refused", "fixed"):
            self._latest = max(self._latest, record.ingested_at)
        self._records[record.file_id] = record
        self._changed.add(record.file_id)


def withdrawal(retraction_id: str, made_at: dt.datetime) -> FileRecord:
    return FileRecord("", retraction_id, "", made_at, "withdrawal", arrival="forced")


def _identifier(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
