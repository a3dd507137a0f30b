"""The kinds of retraction, and their undoing."""

import datetime as dt
import json
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from tranchery.storage.inventory import Loss
from tranchery.storage.rows import conform
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.storage.tables.history import RETRACTIONS
from tranchery.storage.tables.market import INPUT_TABLES
from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest import ingest_paths
from tranchery.tasks.ingest.layouts.select import LayoutChoice
from tranchery.tasks.ingest.storing.file_log import FileLog, FileRecord, Standing
from tranchery.tasks.ingest.storing.history import History, with_file_id
from tranchery.tasks.retract.change import Change, carry_out
from tranchery.tasks.retract.named_files import digest_of, earlier_versions, named_files
from tranchery.tasks.retract.outcome import Outcome
from tranchery.tasks.retract.results import kept_at, results_of_models
from tranchery.tasks.retract.row_filter import RowFilter
from tranchery.tasks.settings import Settings
from tranchery.tasks.terminal import listed

LAST = "last"
_LOSSES = "losses.json"


def retract_files(
    store: Store,
    settings: Settings,
    files: Iterable[str | os.PathLike[str]],
    *,
    dry_run: bool = False,
) -> Outcome:
    """Take back what these files brought, and restore what they replaced.

    Each is a path, a folder or a file_id. If one is not known, nothing changes.
    """
    if not (names := [os.fspath(file) for file in files]):
        raise InputError("Name at least one file to retract.")

    def action(change: Change) -> Outcome:
        log = FileLog.read(change.store)
        named = {record.file_id: record for name in names for record in named_files(log, name)}
        chosen = [record for record in named.values() if record.status == "stored"]
        if chosen:
            _complete_later_files(change, settings, log, chosen)
            file_ids = [record.file_id for record in chosen]
            change.begin("files", "; ".join(_paths(chosen)), file_ids)
            _mark(change, log, file_ids, "retracted")
        change.notes += filter(None, (earlier_versions(log, p) for p in _paths(named.values())))
        if not chosen:
            return change.nothing_to_do(f"Already retracted: {listed(_paths(named.values()))}.")
        return change.retracted(f"Retracted {listed(_paths(chosen))}.")

    return carry_out(store, settings, action, dry_run=dry_run)


def retract_rows(
    store: Store, settings: Settings, table_name: str, wanted: RowFilter, *, dry_run: bool = False
) -> Outcome:
    """Withdraw rows of a market table. No earlier figure takes their place, but a later one may."""
    tables = {table.name: table for table in INPUT_TABLES}
    if (table := tables.get(table_name)) is None:
        raise InputError(
            f"Rows can be withdrawn from {', '.join(tables)}, but not from {table_name!r}. "
            "`retract --model` removes results."
        )
    wanted.check(table)
    subject = f"{table.name} with {wanted}"

    def action(change: Change) -> Outcome:
        store = change.store
        found = {
            partition: rows
            for partition in store.places(table.name)
            if partition.may_hold(table, wanted.selection)
            and len(rows := wanted.apply(store.read_partition(table.name, partition)))
        }
        if not found:
            return _repeated(change, subject, "rows")
        retraction_id, log = change.begin("rows", subject), FileLog.read(store)
        for partition, rows in found.items():
            marks = conform(table, with_file_id(rows, retraction_id))
            change.settle(
                log, partition, History.read(store, table, partition).of_keys(marks), marks
            )
        return change.retracted(f"Withdrew the rows of {subject}.")

    return carry_out(store, settings, action, dry_run=dry_run)


def retract_results(
    store: Store, settings: Settings, selection: Selection, *, dry_run: bool = False
) -> Outcome:
    """Remove the selected results of the models that `selection` names."""
    if not selection.models:
        raise InputError("Name the model whose results are to be removed.")
    subject = f"the results with {RowFilter(selection)}"

    def action(change: Change) -> Outcome:
        parts = results_of_models(change.store, selection)
        if not len(parts["fits"]):
            return _repeated(change, subject, "results")
        change.begin("results", subject)
        if again := [model for model in selection.models if model in settings.models]:
            change.notes.append(
                f"The next run calibrates {', '.join(again)} again, unless you take it out of "
                "`models` in the settings."
            )
        return change.retracted(f"Removed {subject}.", parts)

    return carry_out(store, settings, action, dry_run=dry_run)


def give_up_lost_rows(store: Store, settings: Settings, *, dry_run: bool = False) -> Outcome:
    """Accept that the rows of lost table files are gone, so that runs go on without them."""

    def action(change: Change) -> Outcome:
        if not (losses := change.lost.losses):
            return change.nothing_to_do("No rows are lost.")
        paths, log = [loss.path for loss in losses], FileLog.read(change.store)
        change.warnings.clear()
        retraction_id = change.begin("lost", "; ".join(paths))
        kept = json.dumps([vars(loss) for loss in losses]).encode()
        change.store.write_bytes(kept_at(retraction_id, _LOSSES), kept)
        for loss in losses:
            change.lost.close(loss, log, change.rows)
        change.notes.append("The next run calibrates on what is left.")
        return change.retracted(f"Gave up the lost rows of {listed(paths)}.")

    return carry_out(store, settings, action, dry_run=dry_run)


def undo_retraction(
    store: Store, settings: Settings, retraction_id: str = LAST, *, dry_run: bool = False
) -> Outcome:
    """Put files, rows and results back in their old places. `last` is the latest that stands."""

    def action(change: Change) -> Outcome:
        store, standing = change.store, change.standing()
        chosen = [row for row in standing if retraction_id in (row["retraction_id"], LAST)]
        if not chosen:
            if retraction_id in store.read(RETRACTIONS.name)["retraction_id"].to_pylist():
                return change.nothing_to_do(f"The retraction {retraction_id} is already undone.")
            raise InputError(
                f"There is no retraction {retraction_id!r} to undo. "
                "`tranchery query retractions` lists them."
            )
        record = chosen[-1]
        store.replace(RETRACTIONS.name, [record | {"undone_at": dt.datetime.now(dt.UTC)}])
        log = FileLog.read(store)
        if record["kind"] == "files":
            _mark(change, log, list(filter(log.get, record["file_ids"].split())), "stored")
        elif record["kind"] == "rows":
            change.settle_keys_of(log, [record["retraction_id"]])
        elif record["kind"] == "lost":
            for loss in json.loads(
                store.read_bytes(kept_at(record["retraction_id"], _LOSSES)) or "[]"
            ):
                store.update_loss(Loss(**loss))
        return change.undone(record)

    return carry_out(store, settings, action, dry_run=dry_run)


def _mark(change: Change, log: FileLog, file_ids: Sequence[str], status: Standing) -> None:
    for file_id in file_ids:
        log.mark(file_id, status)
    log.save(change.store)
    change.settle_keys_of(log, file_ids)


def _complete_later_files(
    change: Change, settings: Settings, log: FileLog, retracted: Sequence[FileRecord]
) -> None:
    """A later file may have given the same figures at a time when that was not recorded."""
    since, choice = min(record.ingested_at for record in retracted), LayoutChoice(settings)
    later = (r for r in log.stored() if r.ingested_at > since and r not in retracted)
    at_hand, absent = list[str](), list[str]()
    for record in filter(change.lost.is_incomplete, later):
        path = Path(record.path)
        same = digest_of(path) == record.sha256 and choice.digest(path) == record.reading
        (at_hand if same else absent).append(record.path)
    if at_hand:
        absent += [str(file.path) for file in ingest_paths(change.store, settings, at_hand).refused]
    if absent:
        change.warnings.append(
            "An earlier release did not record which stored figures these files repeated, and they "
            f"cannot be read as they were: {listed(absent)}. If one gave a figure that is now "
            "gone, ingest it again as before."
        )


def _repeated(change: Change, subject: str, what: str) -> Outcome:
    if any(row["subject"] == subject for row in change.standing()):
        return change.nothing_to_do(f"Already retracted: {subject}.")
    raise InputError(f"No {what} match: {subject}. Nothing was changed.")


def _paths(records: Iterable[FileRecord]) -> list[str]:
    return list(dict.fromkeys(record.path for record in records))
