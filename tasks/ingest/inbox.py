"""The nightly inbox: a folder that others write into and nobody tidies."""

import datetime as dt
import os
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import psutil

from tranchery.storage.store import Store
from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest.discovery import FoundFile, files_under
from tranchery.tasks.ingest.files import IngestRun, already_stored, still_being_written
from tranchery.tasks.ingest.inputs import logged_path
from tranchery.tasks.ingest.layouts.select import LayoutChoice
from tranchery.tasks.ingest.outcome import IngestReport
from tranchery.tasks.ingest.storing.file_log import FileLog
from tranchery.tasks.ingest.storing.lost_rows import LostRows
from tranchery.tasks.settings import Settings

QUIET_SECONDS = 2.0
UNFINISHED_SECONDS = 60.0


def ingest_inbox(store: Store, settings: Settings, folder: str | os.PathLike[str]) -> IngestReport:
    """Take in what is new. A refused file is logged, and tried again on each run."""
    if not os.path.isdir(folder) or not os.access(folder, os.R_OK | os.X_OK):
        raise InputError(f"The inbox {os.fspath(folder)} is not a folder that can be read.")
    lost = LostRows(store)
    log, known, new = FileLog.read(store), [], []
    for file in files_under(Path(folder), store.location):
        last = next(reversed(log.versions(logged_path(file.path))), None)
        same = last and (last.size, last.modified_ns) == (file.size, file.modified_ns)
        if last and same and not lost.lacks(last, log):
            known.append(already_stored(file.path, last))
        else:
            new.append(file)
    busy = _being_written(new)
    ready = [file for file in new if file not in busy]
    report = IngestRun(store, LayoutChoice(settings), "found", lost).take(ready)
    report = replace(
        report,
        unchanged=(*known, *report.unchanged),
        waiting=(*(still_being_written(f.path) for f in new if f in busy), *report.waiting),
    )
    if report.refused or log.refused():
        _log_refusals(store, report)
    return report


def _being_written(files: Sequence[FoundFile]) -> set[FoundFile]:
    """Those that change while we watch, are open for writing, or are fresh and end mid-line."""
    if not files:
        return set()
    time.sleep(min(max(QUIET_SECONDS - min(map(_age, files)), 0), QUIET_SECONDS))
    writing = _open_for_writing()
    return {
        file
        for file in files
        if FoundFile.at(file.path) != file
        or os.path.realpath(file.path) in writing
        or (abs(_age(file)) < UNFINISHED_SECONDS and _ends_abruptly(file))
    }


def _age(file: FoundFile) -> float:
    return time.time() - file.modified_ns / 1e9


def _open_for_writing() -> set[str]:
    """As far as this machine lets us see. Only Linux tells a writer from a reader."""
    paths: set[str] = set()
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            paths.update(f.path for f in process.open_files() if getattr(f, "mode", "r") != "r")
    return paths


def _ends_abruptly(file: FoundFile) -> bool:
    if file.size == 0:
        return True
    if file.path.suffix.casefold() not in (".csv", ".tsv", ".txt") or not file.path.is_file():
        return False
    with suppress(OSError), file.path.open("rb") as stream:
        stream.seek(max(file.size - 4, 0))
        return not stream.read().rstrip(b"\0").endswith((b"\n", b"\r"))
    return False


def _log_refusals(store: Store, report: IngestReport) -> None:
    fine = {logged_path(outcome.path) for outcome in (*report.stored, *report.unchanged)}
    with store.transaction():
        log = FileLog.read(store)
        for record in log.refused():
            if record.path in fine or not os.path.lexists(record.path):
                log.mark_fixed(record)
        for outcome in report.refused:
            log.add_refused(logged_path(outcome.path), outcome.message, dt.datetime.now(dt.UTC))
        log.save(store)
