"""The site's files, with a record of what each was made from so that few need rewriting."""

import json
import re
from collections.abc import Collection, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol

from tranchery.tasks.errors import InputError

MANIFEST = "manifest.json"
# Only files with these names are ever deleted; a user's own stay.
_PAGE = re.compile(r"[a-z0-9-]+/[a-z0-9-]+/(history|\d{4}-\d\d-\d\d-s\d+)\.html")
# Writes wait on a disk or a network, not on Python.
_WRITERS = 8


class Files(Protocol):
    """What `storage.store.Store` offers for files that are not tables."""

    def list_files(self, folder: str) -> list[str]: ...
    def read_bytes(self, path: str) -> bytes | None: ...
    def write_bytes(self, path: str, data: bytes) -> None: ...
    def delete(self, path: str) -> None: ...
    def url(self, path: str) -> str: ...


class SiteFolder:
    """`digests` tells what each page was made from; `indices` is kept for the front page.

    A record made by another `edition` (other code, other filters) counts for nothing.
    """

    def __init__(self, files: Files, folder: str, edition: str) -> None:
        self._files, self._folder, self._edition = files, folder, edition
        self._present = {path.removeprefix(f"{folder}/") for path in files.list_files(folder)}
        self._writers = ThreadPoolExecutor(_WRITERS)  # its threads end when it is dropped
        record = self._read_record()
        self.digests: dict[str, str] = {
            path: digest for path, digest in record["digests"].items() if path in self._present
        }
        self.indices: dict[str, Any] = record["indices"]

    def url(self, path: str) -> str:
        return self._files.url(f"{self._folder}/{path}")

    def outdated(self, wanted: Mapping[str, str]) -> set[str]:
        """The paths whose digest differs. They leave the record first, in case we are killed."""
        paths = {path for path, digest in wanted.items() if self.digests.get(path) != digest}
        if paths:
            self.forget(paths)
            self.save()
        return paths

    def forget(self, paths: Collection[str]) -> None:
        for path in paths:
            self.digests.pop(path, None)

    def write(self, texts: Mapping[str, str], digests: Mapping[str, str]) -> None:
        paths = [f"{self._folder}/{path}" for path in texts]
        files = zip(paths, map(str.encode, texts.values()), strict=True)
        writes = [self._writers.submit(self._files.write_bytes, *file) for file in files]
        for write in wait(writes).done:
            write.result()
        self.digests |= {path: digests[path] for path in texts if path in digests}

    def keep_only(self, pages: Collection[str]) -> None:
        gone = [path for path in self._present.difference(pages) if _PAGE.fullmatch(path)]
        for path in gone:
            self._files.delete(f"{self._folder}/{path}")
        self.forget(gone)

    def save(self) -> None:
        record = {"edition": self._edition, "digests": self.digests, "indices": self.indices}
        self._files.write_bytes(f"{self._folder}/{MANIFEST}", json.dumps(record).encode())

    def _read_record(self) -> dict[str, Any]:
        text = self._files.read_bytes(f"{self._folder}/{MANIFEST}")
        try:
            record = json.loads(text or b"")
        except ValueError:
            record = None
        if isinstance(record, dict) and record.get("edition") == self._edition:
            return record
        return {"digests": {}, "indices": {}}


class LocalFiles:
    """A folder outside any store."""

    def __init__(self, root: Path) -> None:
        self._root = root.absolute()
        with self._explained():
            if self._root.exists() and any(self._root.iterdir()) and not self._holds_a_site():
                raise InputError(f"{root} holds other files. Name a new or empty folder.")

    def list_files(self, folder: str) -> list[str]:
        found = (self._root / folder).rglob("*.*")
        return [path.relative_to(self._root).as_posix() for path in found]

    def read_bytes(self, path: str) -> bytes | None:
        with self._explained():
            return (self._root / path).read_bytes() if (self._root / path).exists() else None

    def write_bytes(self, path: str, data: bytes) -> None:
        with self._explained():
            (self._root / path).parent.mkdir(parents=True, exist_ok=True)
            (self._root / path).write_bytes(data)

    def delete(self, path: str) -> None:
        with self._explained():
            (self._root / path).unlink(missing_ok=True)

    def url(self, path: str) -> str:
        return str(self._root / path)

    def _holds_a_site(self) -> bool:
        return (self.read_bytes(MANIFEST) or b"").startswith(b'{"edition"')

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"Cannot write the report to {self._root}: {error.strerror}."
            ) from None
