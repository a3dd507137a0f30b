"""A store's files in an S3 bucket. Each object is put whole, and tables only conditionally."""

import mimetypes
import threading
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import pyarrow as pa

from tranchery.storage.backends.protocol import LOCK, STAGING, Move
from tranchery.storage.errors import StoreArgumentError, StoreError

LEASE_SECONDS = 20.0
_RETRY_SECONDS = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2)  # the waits after each 409


class ConflictError(OSError):
    """A conditional put found that another writer came first."""


class Bucket:
    """Credentials, region and endpoint come from the usual AWS variables and files."""

    def __init__(self, location: str) -> None:
        try:
            import s3fs
        except ImportError:
            raise StoreError("An s3:// store needs the s3 extra: pip install '.[s3]'") from None
        self.location = location.rstrip("/")
        self._bucket, _, prefix = self.location.removeprefix("s3://").partition("/")
        if not self._bucket:
            raise StoreArgumentError(f"{location} names no bucket. Write it as s3://bucket/folder.")
        self._prefix = f"{prefix}/" if prefix else ""
        self._s3 = s3fs.S3FileSystem(use_listings_cache=False)
        self._lease: _Lease | None = None

    def url(self, path: str) -> str:
        return f"{self.location}/{path}"

    def names(self, folder: str) -> list[str]:
        return sorted(name for name in self._etags(folder) if "/" not in name)

    def walk(self, folder: str) -> list[str]:
        return sorted(f"{folder}/{name}" for name in self._etags(folder))

    def fingerprints(self, folder: str, names: Sequence[str]) -> list[str]:
        etags = self._etags(folder) if names else {}
        return [etags.get(name, "") for name in names]

    def open(self, path: str) -> pa.NativeFile:
        with self._as_os_errors():
            # In one request: several ranges could come from different versions of the object.
            data = self._s3.cat_file(f"{self._bucket}/{self._prefix}{path}", max_concurrency=1)
        return pa.BufferReader(data)

    def write(self, path: str, data: bytes) -> None:
        content_type = mimetypes.guess_type(path)[0] or "application/octet-stream"
        self._call("put_object", Key=self._prefix + path, Body=data, ContentType=content_type)

    def delete(self, path: str) -> None:
        self._call("delete_object", Key=self._prefix + path)

    def head(self, path: str) -> tuple[str | None, int]:
        """An object's ETag and size; None and 0 if there is none."""
        with suppress(FileNotFoundError):
            found = self._call("head_object", Key=self._prefix + path)
            return found["ETag"], found["ContentLength"]
        return None, 0

    def swap(self, path: str, data: bytes, etag: str | None) -> str:
        """Put `data` only if the object still has `etag`, None being no object. Gives its ETag."""
        condition = {"IfMatch": etag} if etag else {"IfNoneMatch": "*"}
        for wait in _RETRY_SECONDS:
            try:
                put = self._call("put_object", Key=self._prefix + path, Body=data, **condition)
                return str(put["ETag"])
            except OSError as error:
                code = getattr(error.__cause__, "response", {}).get("Error", {}).get("Code")
                if code == "PreconditionFailed" or (etag and code == "NoSuchKey"):
                    break
                if code != "ConditionalRequestConflict":
                    raise
            time.sleep(wait)
        # If the answer to a put is lost, the client sends it again, and it fails against itself.
        now, size = self.head(path)
        if now and size == len(data) and self.open(path).read() == data:
            return now
        raise ConflictError(f"another writer changed {path}. Run this again.")

    @contextmanager
    def lock(self, wait_seconds: float) -> Iterator[None]:
        lease = self._lease = _Lease(self, wait_seconds)
        try:
            yield
        finally:
            self._lease = None
            lease.release()

    def confirm_lock(self) -> None:
        if self._lease is None:
            raise ConflictError("the writer lock is not held.")
        self._lease.renew()

    def stage(self, data: bytes) -> str:
        path = f"{STAGING}/.{uuid.uuid4().hex}.staged"
        self.write(path, data)
        return path

    def publish(self, moves: Sequence[Move]) -> None:
        # Noted while the lock is known to be ours, these fence off a writer that stalls later.
        etags = {path: self.head(path)[0] for _, path in moves}
        self.confirm_lock()
        for staged, path in moves:
            try:
                data = self.open(staged).read()
            except FileNotFoundError:
                # Cleared on a takeover: of our lock, or of that of the journal's writer.
                self.confirm_lock()
            else:
                etags[path] = self.swap(path, data, etags[path])

    def clear_staging(self) -> None:
        if paths := self.walk(STAGING):
            self.confirm_lock()
            for path in paths:
                self.delete(path)

    def _etags(self, folder: str) -> dict[str, str]:
        prefix, etags = f"{self._prefix}{folder}/", {}
        more: dict[str, str] = {}
        while True:
            page = self._call("list_objects_v2", Prefix=prefix, **more)
            for item in page.get("Contents", ()):
                etags[item["Key"].removeprefix(prefix)] = item["ETag"].strip('"')
            if not page.get("IsTruncated"):
                return etags
            more = {"ContinuationToken": page["NextContinuationToken"]}

    def _call(self, operation: str, **arguments: Any) -> Any:
        with self._as_os_errors():
            return self._s3.call_s3(operation, Bucket=self._bucket, **arguments)

    @contextmanager
    def _as_os_errors(self) -> Iterator[None]:
        from botocore.exceptions import BotoCoreError, ClientError

        try:
            yield
        except (BotoCoreError, ClientError) as error:
            raise OSError(f"{error}.") from error


class _Lease:
    """The writer lock: an object that its holder keeps rewriting.

    A waiter takes it over after seeing it unchanged for LEASE_SECONDS on its own clock, so neither
    a killed writer nor a wrong clock can block a store.
    """

    def __init__(self, bucket: Bucket, wait_seconds: float) -> None:
        self._bucket = bucket
        self._etag = self._acquire(time.monotonic() + wait_seconds)
        self._renewing, self._released = threading.Lock(), threading.Event()
        threading.Thread(target=self._keep_alive, daemon=True).start()

    def renew(self) -> None:
        """Raises `ConflictError` if another writer has taken the lock over."""
        with self._renewing:
            if not self._released.is_set():
                self._etag = self._bucket.swap(LOCK, uuid.uuid4().hex.encode(), self._etag)

    def release(self) -> None:
        with self._renewing, suppress(OSError):
            self._released.set()
            self._bucket.swap(LOCK, b"", self._etag)

    def _acquire(self, deadline: float) -> str:
        seen, seen_since = None, 0.0
        while True:
            etag, size = self._bucket.head(LOCK)
            if etag != seen:
                seen, seen_since = etag, time.monotonic()
            if not size or time.monotonic() - seen_since > LEASE_SECONDS:
                with suppress(ConflictError):
                    return self._bucket.swap(LOCK, uuid.uuid4().hex.encode(), etag)
            if time.monotonic() >= deadline:
                raise TimeoutError
            time.sleep(0.1)

    def _keep_alive(self) -> None:
        while not self._released.wait(LEASE_SECONDS / 5):
            with suppress(OSError):
                self.renew()
