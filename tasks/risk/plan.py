"""Which deltas and forecasts are out of date. They follow from the hashes in `fits` alone."""

import datetime as dt
import itertools
import pickle
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import pyarrow as pa

from tranchery.storage.rows import selected
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.storage.tables.results import RESULT_KEY
from tranchery.tasks.calibrate.load import Calibrated, StoredFits
from tranchery.tasks.calibrate.lost_files import LostQuotes
from tranchery.tasks.calibrate.rows import TableColumns
from tranchery.tasks.settings import Settings
from tranchery.tasks.snapshots import SnapshotKey
from tranchery.tasks.snapshots.lookback import window_start
from tranchery.tasks.snapshots.record import short_hash
from tranchery.tasks.snapshots.spool import SnapshotSpool
from tranchery.tasks.step import RETRY, Batch

VERSION = 2  # raise it when the step's numbers change: stored rows are then redone
_DATES_PER_JOB = 10
_REACH = dt.timedelta(days=14)  # beyond any gap that a forecast spans

Hashes = dict[str, str]  # by model


@dataclass(frozen=True)
class Due:
    """A snapshot, the one that it is forecast from, and the hashes of its out-of-date models."""

    key: SnapshotKey
    previous: SnapshotKey | None
    hashes: Hashes


@dataclass(frozen=True, eq=False)
class RiskJob:
    """A few dates of one series and tenor, so that one date's deltas serve the next's hedge.

    The worker unpacks the snapshots and rows, since that would take the driver too long.
    """

    due: tuple[Due, ...]
    pickled_records: list[bytes]
    stored: StoredFits
    prices: pa.Table

    def calibrated(self) -> dict[SnapshotKey, Calibrated]:
        records = map(pickle.loads, self.pickled_records)
        return {item.key: item for item in self.stored.calibrated(records)}

    def priced(self) -> dict[dt.date, dict[str, list[tuple[float, float]]]]:
        """By date and model, the tranches that the calibration priced, in percent."""
        priced: dict[dt.date, dict[str, list[tuple[float, float]]]] = defaultdict(dict)
        for row in self.prices.to_pylist():
            tranches = priced[row["date"]].setdefault(row["model"], [])
            tranches.append((row["attach_pct"], row["detach_pct"]))
        return priced


@dataclass(frozen=True, eq=False)
class RiskResult:
    rows: TableColumns
    faults: list[str]  # tracebacks of unexpected errors, or why the job was lost


def plan_risk(
    store: Store,
    settings: Settings,
    selection: Selection,
    *,
    force: bool,
    spool: SnapshotSpool | None = None,
) -> list[Batch[RiskJob]]:
    selection = replace(selection, models=selection.models or settings.models)
    due, lost = due_dates(store, selection, force=force), LostQuotes(store, settings)
    due = [item for item in due if not lost.holds_back(item.key.index_name, item.key.date.year)]
    due.sort(key=lambda item: (item.key.index_name, item.key.date.year, _curve(item.key)))
    batches = []
    for (index, year), items in itertools.groupby(
        due, lambda d: (d.key.index_name, d.key.date.year)
    ):
        curves = [tuple(curve) for _, curve in itertools.groupby(items, lambda d: _curve(d.key))]
        count = sum(len(_in_runs(curve)) for curve in curves)
        jobs = _jobs(store, settings, curves, spool or SnapshotSpool())
        batches.append(Batch(f"{index} {year}", count, jobs))
    return batches


def due_dates(store: Store, selection: Selection, *, force: bool) -> list[Due]:
    due: dict[SnapshotKey, Due] = {}
    for link in _links(store, selection):
        if link.model in selection.models and (force or link.stored != link.wanted(VERSION)):
            # A fit that awaits another try has no hash to tell its inputs by.
            input_hash = RETRY if RETRY in (link.fit, link.earlier_fit) else link.wanted(VERSION)
            due.setdefault(link.key, Due(link.key, link.previous, {})).hashes[link.model] = (
                input_hash
            )
    return list(due.values())


def superseded(store: Store, selection: Selection) -> set[tuple[SnapshotKey, str]]:
    """The results whose deltas and forecasts come from calibrations that were since redone."""
    return {
        (link.key, link.model)
        for year in store.partitions("fits", selection)
        for link in _links(store, year.narrow(selection))
        if link.stored not in (None, RETRY)
        and all(link.stored != link.wanted(version) for version in range(VERSION, 0, -1))
    }


class _Link(NamedTuple):
    """A result and the one that it is forecast from, with their hashes and that in `risk_log`."""

    key: SnapshotKey
    previous: SnapshotKey | None
    model: str
    fit: str
    earlier_fit: str | None
    stored: str | None

    def wanted(self, version: int) -> str:
        since = self.previous.date if self.previous else None
        return short_hash(f"{version} {self.fit} {since} {self.earlier_fit}")


def widened(selection: Selection) -> Selection:
    """With the dates that its forecasts come from, and those that are forecast from it."""
    start, end = selection.start or dt.date.min, selection.end or dt.date.max
    return replace(
        selection,
        start=max(start, dt.date.min + _REACH) - _REACH,
        end=min(end, dt.date.max - _REACH) + _REACH,
    )


def _links(store: Store, selection: Selection) -> Iterator[_Link]:
    """A date after the selection counts too if it is forecast from one inside."""
    start, end = selection.start or dt.date.min, selection.end or dt.date.max
    around = replace(widened(selection), models=())
    fits, done = (_hashes(store, table, around) for table in ("fits", "risk_log"))
    latest: dict[tuple[str, int, str], SnapshotKey] = {}
    for key in sorted(fits):
        previous = latest.get(_curve(key))
        latest[_curve(key)] = key
        if previous and previous.date < window_start(key.date):
            previous = None
        if key.date < start or (previous or key).date > end:
            continue
        earlier = fits[previous] if previous else {}
        for model, fit in sorted(fits[key].items()):
            yield _Link(key, previous, model, fit, earlier.get(model), done[key].get(model))


def _hashes(store: Store, table: str, selection: Selection) -> dict[SnapshotKey, Hashes]:
    rows = store.read(table, selection, (*RESULT_KEY, "input_hash"))
    grouped = rows.group_by(list(SnapshotKey._fields), use_threads=False)
    lists = grouped.aggregate([("model", "list"), ("input_hash", "list")])
    columns = (lists[name].to_pylist() for name in SnapshotKey._fields)
    pairs = map(zip, lists["model_list"].to_pylist(), lists["input_hash_list"].to_pylist())
    return defaultdict(dict, zip(map(SnapshotKey, *columns), map(dict, pairs), strict=True))


def _curve(key: SnapshotKey) -> tuple[str, int, str]:
    return key.index_name, key.series, key.tenor


def _in_runs(due: Sequence[Due]) -> list[Sequence[Due]]:
    return [due[first : first + _DATES_PER_JOB] for first in range(0, len(due), _DATES_PER_JOB)]


def _jobs(
    store: Store, settings: Settings, curves: Sequence[Sequence[Due]], spool: SnapshotSpool
) -> Iterator[RiskJob]:
    """`curves` are of one index and year. Each is of one series and tenor, in date order."""
    year = _selection([item for curve in curves for item in curve])
    stored = StoredFits.read(store, settings, year)
    columns = (*RESULT_KEY, "attach_pct", "detach_pct")
    prices = store.read("prices", year, columns, coded_text=True)
    for curve in curves:
        keys, own = _snapshots(curve), _selection(curve)
        pickled = zip(keys, spool.pickled(store, settings, keys), strict=True)
        own_fits, own_prices = stored.of(own), selected(prices, own)
        records: dict[SnapshotKey, bytes] = {}
        for run in _in_runs(curve):
            # A job's first snapshot may be the last of the job before.
            needed = _snapshots(run)
            records = {key: records[key] for key in needed if key in records}
            records |= itertools.islice(pickled, len(needed) - len(records))
            dates = Selection(needed[0].date, needed[-1].date)
            yield RiskJob(
                tuple(run), [*records.values()], own_fits.of(dates), selected(own_prices, dates)
            )


def _snapshots(due: Sequence[Due]) -> list[SnapshotKey]:
    """In order, with those that they are forecast from."""
    return sorted({key for item in due for key in (item.key, item.previous) if key})


def _selection(due: Sequence[Due]) -> Selection:
    keys = _snapshots(due)
    return Selection(
        keys[0].date,
        keys[-1].date,
        indices=tuple({key.index_name for key in keys}),
        series=tuple({key.series for key in keys}),
        tenors=tuple({key.tenor for key in keys}),
        models=tuple({model for item in due for model in item.hashes}),
    )
