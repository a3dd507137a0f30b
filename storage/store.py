"""The store: a folder of Parquet files per table, read by anyone and written under one lock."""

import errno
import os
import re
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import PurePosixPath

import pyarrow as pa

from tranchery.storage.backends.local import Folder
from tranchery.storage.backends.overlay import Overlay
from tranchery.storage.backends.protocol import LOCK_WAIT_SECONDS, Backend
from tranchery.storage.errors import StoreArgumentError, StoreError
from tranchery.storage.inventory import Inventory, Loss, inventory_name
from tranchery.storage.manifest import (
    MANIFEST,
    Columns,
    manifest_bytes,
    outdated_tables,
    read_manifest,
)
from tranchery.storage.parquet import decode
from tranchery.storage.partitions import SCHEMA_FILE, Partition
from tranchery.storage.rows import Rows, conform, matches, split
from tranchery.storage.selection import Selection
from tranchery.storage.table_writer import TableWriter, find_losses
from tranchery.storage.tables import TABLES
from tranchery.storage.tables.definition import Table
from tranchery.storage.transaction import Transaction, read_journal, recover

EVERYTHING = Selection()


class Store:
    """Use `Store.open`. It caches no rows, so it sees what other processes write."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._writer = threading.RLock()
        self._thread = threading.local()
        self._columns: Columns = {}

    @classmethod
    def open(cls, location: str | os.PathLike[str], *, create: bool = False) -> "Store":
        """Open a folder or an s3:// URL."""
        store = cls(_backend_at(os.fspath(location)))
        with store._explained("open"):
            exists = read_manifest(store._backend) is not None
            if exists and read_journal(store._backend):
                # A living writer finishes its own journal, and a reader may lack the right to.
                with suppress(OSError), store._backend.lock(0):
                    recover(store._backend)
        if not exists:
            if not create:
                raise StoreArgumentError(
                    f"There is no store at {store.location}. `tranchery ingest` makes one; "
                    "--store names another place."
                )
            with store.transaction():
                pass
        return store

    @property
    def location(self) -> str:
        return self._backend.location

    def __repr__(self) -> str:
        return f"Store({self.location!r})"

    def __reduce__(self) -> tuple[object, tuple[str]]:
        return Store.open, (self.location,)

    def dry_run(self) -> "Store":
        """This store as it reads now. What is written to the result stays in memory."""
        return Store(Overlay(self._backend))

    def read(
        self,
        table_name: str,
        selection: Selection = EVERYTHING,
        columns: Sequence[str] | None = None,
        *,
        coded_text: bool = False,
    ) -> pa.Table:
        """The selected rows: by index, and in key order within an index.

        `coded_text` gives text as Arrow dictionaries, which are smaller and quicker to read.
        """
        table = table_named(table_name)
        parts = [
            self.read_partition(table_name, partition, selection, columns, coded_text=coded_text)
            for partition in self._listed(table)
            if partition.may_hold(table, selection)
        ]
        if not parts:
            return table.schema.empty_table().select(columns or table.schema.names)
        return pa.concat_tables(parts).unify_dictionaries()

    def read_partition(
        self,
        table_name: str,
        partition: Partition,
        selection: Selection = EVERYTHING,
        columns: Sequence[str] | None = None,
        *,
        coded_text: bool = False,
    ) -> pa.Table:
        """The selected rows of one partition."""
        table = table_named(table_name)
        path = f"{table.name}/{partition.file_name}"
        with self._explained("read"), self._backend.open(self._staged.get(path, path)) as file:
            try:
                names = columns or table.schema.names
                return decode(table, file, selection, names, coded_text=coded_text)
            except (pa.ArrowException, OSError, UnicodeError) as error:
                raise StoreError(
                    f"{self.url(path)} is damaged ({str(error).strip()}). Restore it from a "
                    "backup, or ingest or calibrate again; `tranchery status` says which."
                ) from None

    def partitions(self, table_name: str, selection: Selection = EVERYTHING) -> list[Partition]:
        """The committed files that may hold selected rows, by index and year. Some may be empty."""
        table = table_named(table_name)
        found = [p for p in self._listed(table, staged=False) if p.may_hold(table, selection)]
        with self._explained("read"):
            prints = self._backend.fingerprints(table.name, [p.file_name for p in found])
        return [Partition(p.index_name, p.year, f) for p, f in zip(found, prints, strict=True)]

    def places(self, table_name: str) -> list[Partition]:
        """As `partitions`, but without fingerprints and with this transaction's new files."""
        return self._listed(table_named(table_name))

    def losses(self, table_names: Iterable[str] = TABLES, *, quick: bool = False) -> list[Loss]:
        """The files of these tables that are lost or damaged, and not yet mended.

        It reads each file whole, unless `quick`, which only sees those that are missing. Inside a
        transaction it is `record_losses`.
        """
        if self._transaction:
            return self.record_losses(table_names)
        with self._explained("read"):
            return find_losses(self._backend, map(table_named, table_names), quick=quick)

    def record_losses(self, table_names: Iterable[str] = TABLES) -> list[Loss]:
        """As `losses`, but each goes on record and a readable file takes its place."""
        names = list(table_names)
        with self.transaction(), self._explained("write to"):
            for name in names:
                self._tables.record_losses(table_named(name))
            return self.recorded_losses(names)

    def recorded_losses(self, table_names: Iterable[str] = TABLES) -> list[Loss]:
        """The losses on record, without a look at the files."""
        tables = [table_named(name) for name in table_names]
        with self._explained("read"):
            if self._transaction:
                return [loss for t in tables for loss in self._tables.inventory(t).recorded(t)]
            names = {inventory_name(table) for table in tables}
            read = {name: Inventory.read(self._backend, name) or Inventory() for name in names}
        return [loss for t in tables for loss in read[inventory_name(t)].recorded(t)]

    def update_loss(self, loss: Loss, *, mended: bool = False) -> None:
        """Record which sources it still lacks, or take it off the record."""
        with self.transaction(), self._explained("write to"):
            self._tables.update(table_named(loss.table), loss, mended=mended)

    def replace(
        self,
        table_name: str,
        rows: Rows,
        *,
        by: Sequence[str] | None = None,
        scope: Rows | None = None,
    ) -> None:
        """Drop the stored rows that match `rows` or `scope` on `by` (the key), and add `rows`.

        Both are Arrow tables or lists of dicts; `scope` needs only the columns `by`. Optional
        columns may be left out, and null matches null.
        """
        table = table_named(table_name)
        by = list(table.key if by is None else by)
        new = conform(table, rows)
        keys = conform(table, [] if scope is None else scope, by)
        if not len(new) and not len(keys):
            return
        with self.transaction():
            if unknown := set(self._columns[table.name]) - set(table.schema.names):
                raise StoreError(
                    f"A newer release added the column {min(unknown)} to {self.url(table.name)}. "
                    "Upgrade tranchery to write to this store."
                )
            stored = set(self._listed(table))
            # Unless `by` pins down the file, a row may replace rows of other files too.
            pinned = all(n in by for n in ("index_name", "date") if n in table.schema.names)
            dropped = keys if pinned else pa.concat_tables([keys, new.select(keys.column_names)])
            reached = _reached(stored, dropped) if len(dropped) else set()
            for partition, added in split(new):
                self._rewrite(table, partition, partition in stored, added, dropped, by)
                reached.discard(partition)
            for partition in sorted(reached, key=lambda p: p.file_name):
                self._rewrite(table, partition, True, new[:0], dropped, by)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Hold the writer lock; the `replace`s inside are published together, or not at all.

        Reads inside see them. An inner transaction is part of the outer one.
        """
        if self._transaction:
            with self._transaction.nested():
                yield
            return
        with self._writer, self._locked():
            transaction = self._thread.transaction = Transaction(self._backend)
            self._thread.tables = TableWriter(self._backend, transaction)
            try:
                with self._explained("write to"):
                    recover(self._backend)
                    self._upgrade(transaction)
                yield
                with self._explained("write to"):
                    self._tables.commit()
            except BaseException:
                transaction.abandon()
                raise
            finally:
                self._thread.transaction = self._thread.tables = None

    def barrier(self) -> None:
        """Publish this transaction's files as they stand now before any that it writes later."""
        if self._transaction:
            self._transaction.barrier()

    def write_bytes(self, path: str, data: bytes) -> None:
        """Write a file that is no table, such as a report: at once, and whole or not at all."""
        with self._explained("write to"):
            self._backend.write(_inside(path), data)

    def read_bytes(self, path: str) -> bytes | None:
        """None if there is no such file."""
        with self._explained("read"), suppress(FileNotFoundError):
            return bytes(self._backend.open(_inside(path)).read())
        return None

    def list_files(self, folder: str) -> list[str]:
        """The paths of all files under `folder`, as `write_bytes` takes them."""
        with self._explained("read"):
            return self._backend.walk(_inside(folder))

    def delete(self, path: str) -> None:
        with self._explained("write to"):
            self._backend.delete(_inside(path))

    def url(self, path: str) -> str:
        """The absolute path or s3:// URL of a file in the store."""
        return self._backend.url(_inside(path))

    @property
    def _transaction(self) -> Transaction | None:
        return getattr(self._thread, "transaction", None)

    @property
    def _tables(self) -> TableWriter:
        writer: TableWriter = self._thread.tables
        return writer

    @property
    def _staged(self) -> dict[str, str]:
        return self._transaction.staged if self._transaction else {}

    def _listed(self, table: Table, *, staged: bool = True) -> list[Partition]:
        with self._explained("read"):
            names = set(self._backend.names(table.name))
        if staged:
            prefix = f"{table.name}/"
            names |= {path.removeprefix(prefix) for path in self._staged if path.startswith(prefix)}
        found = filter(None, map(Partition.named, names))
        return sorted(found, key=lambda p: (p.index_name or "", p.year or 0))

    def _rewrite(
        self,
        table: Table,
        partition: Partition,
        exists: bool,
        added: pa.Table,
        dropped: pa.Table,
        by: Sequence[str],
    ) -> None:
        if exists:
            old = conform(table, self.read_partition(table.name, partition, coded_text=True))
            kept = old.filter(~matches(old, [added, dropped], by))
            if len(kept) == len(old) and not len(added):
                return
            added = pa.concat_tables([kept, added])
        with self._explained("write to"):
            put = self._tables.put if exists else self._tables.put_new
            put(table, f"{table.name}/{partition.file_name}", added)

    def _upgrade(self, transaction: Transaction) -> None:
        """Add this release's tables and columns. Other readers need a table's files alike."""
        self._columns = read_manifest(self._backend) or {}
        if not (outdated := outdated_tables(self._columns)):
            return
        for table in map(table_named, outdated):
            self._tables.record_losses(table)
            self._tables.put(table, f"{table.name}/{SCHEMA_FILE}", conform(table, []))
            for partition in self._listed(table):
                rows = conform(table, self.read_partition(table.name, partition, coded_text=True))
                self._tables.put(table, f"{table.name}/{partition.file_name}", rows)
            self._columns[table.name] = table.schema.names
        transaction.put(MANIFEST, manifest_bytes(self._columns))
        self._tables.commit()

    @contextmanager
    def _locked(self) -> Iterator[None]:
        lock = self._backend.lock(LOCK_WAIT_SECONDS)
        with self._explained("write to"):
            try:
                lock.__enter__()
            except TimeoutError:
                raise StoreError(
                    f"Another process has been writing to {self.location} for "
                    f"{LOCK_WAIT_SECONDS:g} seconds. Wait for it or stop it, then run this again."
                ) from None
        try:
            yield
        finally:
            lock.__exit__(None, None, None)

    @contextmanager
    def _explained(self, action: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = str(error)
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                cause = "the disk is full. What was stored is intact; free space and try again."
            raise StoreError(f"Cannot {action} the store {self.location}: {cause}") from error


def table_named(name: str) -> Table:
    if name not in TABLES:
        raise StoreArgumentError(
            f"There is no table {name!r}. The tables are: {', '.join(TABLES)}."
        )
    return TABLES[name]


def _reached(stored: set[Partition], keys: pa.Table) -> set[Partition]:
    """The stored partitions in which some row could match `keys`."""
    named = {partition for partition, _ in split(keys)}
    by_index, by_year = "index_name" in keys.column_names, "date" in keys.column_names
    return {
        p
        for p in stored
        if Partition(p.index_name if by_index else None, p.year if by_year else None) in named
    }


def _backend_at(location: str) -> Backend:
    if location.startswith("s3://"):
        from tranchery.storage.backends.s3 import Bucket

        return Bucket(location)
    location = location.removeprefix("file://")
    if not location or re.match(r"[A-Za-z][\w+.-]+://", location):
        raise StoreArgumentError(f"{location!r} cannot be a store. Name a folder or an s3:// URL.")
    return Folder(location)


def _inside(path: str) -> str:
    pure = PurePosixPath(path)
    if pure.is_absolute() or ".." in pure.parts or "\\" in path or "\0" in path:
        raise StoreError(f"{path!r} is not a path inside the store.")
    return str(pure)
