"""Finding in the log the files that a user named."""

import hashlib
import os
from pathlib import Path, PurePath

from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest.discovery import FoundFile, shown
from tranchery.tasks.ingest.inputs import bytes_of, logged_path
from tranchery.tasks.ingest.storing.file_log import FileLog, FileRecord
from tranchery.tasks.terminal import counted, listed


def named_files(log: FileLog, name: str) -> list[FileRecord]:
    """The records that a path, a folder or a file_id stands for, retracted ones included.

    A path stands for the version that last went in from it, however often that was read.
    """
    if (record := log.get(name)) and record.status in ("stored", "retracted"):
        return [record]
    path = Path(name)
    if not name or not (paths := _logged_paths(log, path)):
        if copies := _same_bytes(log, path):
            return copies
        raise InputError(
            f"{shown(path)}: no such file has gone into this store. `tranchery query files` lists "
            "those that have; name one by its path or its file_id. Nothing was changed."
        )
    return [
        record
        for versions in map(log.versions, paths)
        for record in versions
        if record.content == versions[-1].content
    ]


def earlier_versions(log: FileLog, path: str) -> str | None:
    """A note on the versions of a retracted file that still stand."""
    standing = [record for record in reversed(log.versions(path)) if record.status == "stored"]
    if not standing:
        return None
    ids = listed([f"{record.file_id} of {record.ingested_at:%Y-%m-%d}" for record in standing])
    return (
        f"{path} keeps {counted(len(standing), 'other version')} in the store. "
        f"To retract one, name its file_id: {ids}."
    )


def digest_of(path: Path) -> str | None:
    """None if the file cannot be read."""
    try:
        return hashlib.sha256(bytes_of(FoundFile.at(path))).hexdigest()
    except InputError:
        return None


def _logged_paths(log: FileLog, path: Path) -> list[str]:
    """The file itself, or the files of a folder. One that is gone goes by the end of its path."""
    spellings = [logged_path(path), logged_path(Path(os.path.realpath(path))), shown(path)]
    for spelling in spellings:
        if found := [logged for logged in log.paths() if PurePath(logged).is_relative_to(spelling)]:
            return found
    if os.path.lexists(path):
        return []
    ending = PurePath(shown(path)).parts
    found = [logged for logged in log.paths() if PurePath(logged).parts[-len(ending) :] == ending]
    if len(found) > 1:
        raise InputError(f"{shown(path)} may be any of: {listed(found)}. Give its whole path.")
    return found


def _same_bytes(log: FileLog, path: Path) -> list[FileRecord]:
    digest = digest_of(path) or ""
    return log.readings((digest, None)) or log.readings((digest, shown(Path(path.name))))
