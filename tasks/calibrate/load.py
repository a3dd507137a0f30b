"""Stored calibrations, loaded again to price with."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tranchery.pricing.calibration.parameters import Parameter, Parameters, ScenarioWeights
from tranchery.pricing.calibration.result import Status
from tranchery.pricing.contracts.pool import PoolKind
from tranchery.pricing.market.market import Conventions, Market
from tranchery.pricing.models.registry import MODELS
from tranchery.pricing.quotes.snapshot import Snapshot
from tranchery.storage.partitions import Partition
from tranchery.storage.rows import Row
from tranchery.storage.selection import Selection
from tranchery.storage.store import EVERYTHING, Store
from tranchery.storage.tables.results import RESULT_KEY
from tranchery.tasks.calibrate.input_hashes import DigestCache, list_inputs
from tranchery.tasks.settings import Settings
from tranchery.tasks.snapshots import SnapshotKey, build_snapshots
from tranchery.tasks.snapshots.spool import SnapshotSpool

_ByResult = dict[SnapshotKey, dict[str, list[Row]]]


@dataclass(frozen=True, eq=False)
class Calibrated:
    """A snapshot with the models whose stored results are current and did not fail.

    `unusable` says what is the matter with each other stored model. It pickles without its market.
    """

    key: SnapshotKey
    snapshot: Snapshot
    conventions: Conventions
    pool: PoolKind
    parameters: dict[str, Parameters]
    input_hashes: dict[str, str]
    unusable: dict[str, str]
    synthetic: bool

    @cached_property
    def market(self) -> Market:
        from tranchery.pricing.market.from_snapshot import build_market

        return build_market(self.snapshot, self.conventions, self.pool)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "market"}


def load_calibrated(
    store: Store,
    settings: Settings,
    selection: Selection = EVERYTHING,
    spool: SnapshotSpool | None = None,
) -> Iterator[Calibrated]:
    """Each selected snapshot that can be built and has a row in `fits`, lazily and by date."""
    partitions = store.partitions("fits", selection)
    for year in sorted({partition.year or 0 for partition in partitions}):
        files = (partition for partition in partitions if partition.year == year)
        indices = (_load_year(store, settings, selection, file, spool) for file in files)
        yield from heapq.merge(*indices, key=lambda calibrated: calibrated.key)


def _load_year(
    store: Store,
    settings: Settings,
    selection: Selection,
    year: Partition,
    spool: SnapshotSpool | None,
) -> Iterator[Calibrated]:
    selection = year.narrow(selection)
    fits, values = (_by_result(store, table, selection) for table in ("fits", "parameters"))
    scenarios = _scenarios(store, selection)
    cache = DigestCache(store, settings, year, list_inputs(store))
    jointly = (key for key in fits if any(m in MODELS and MODELS[m].joint for m in fits[key]))
    cache.fill(other for key in jointly for other in cache.tenors(key))
    build = spool.snapshots if spool else build_snapshots
    for record in build(store, settings, sorted(fits)):
        if record.snapshot is None:
            continue
        key, digest = record.key, cache.add(record)
        parameters, hashes, unusable = {}, {}, {}
        for model, (fit,) in fits[key].items():
            if fit["status"] != Status.FAILED and (
                model not in MODELS or fit["input_hash"] != cache.input_hash(key, model)
            ):
                unusable[model] = "It is out of date: the quotes, settings or model have changed."
            elif rows := values[key].get(model):
                items = tuple(map(_parameter, rows))
                parameters[model] = Parameters(items, scenarios.get((*key, model)))
                hashes[model] = fit["input_hash"]
            else:
                unusable[model] = f"Its calibration found no parameters. {fit['reason']}"
        choices = settings.conventions, digest.pool(settings)
        yield Calibrated(
            key, record.snapshot, *choices, parameters, hashes, unusable, record.synthetic
        )


def _by_result(store: Store, table: str, selection: Selection) -> _ByResult:
    grouped: _ByResult = defaultdict(dict)
    for row in store.read(table, selection).to_pylist():
        key = SnapshotKey(row["date"], row["index_name"], row["series"], row["tenor"])
        grouped[key].setdefault(row["model"], []).append(row)
    return grouped


def _scenarios(store: Store, selection: Selection) -> dict[tuple[object, ...], ScenarioWeights]:
    columns = ("hazard", "shape", "weight")
    grouped = store.read("scenario_weights", selection).group_by(
        list(RESULT_KEY), use_threads=False
    )
    rows = grouped.aggregate([(column, "list") for column in columns])
    keys = zip(*(rows[name].to_pylist() for name in RESULT_KEY), strict=True)
    return {
        key: ScenarioWeights(*(np.array(rows[f"{c}_list"][row].values) for c in columns))
        for row, key in enumerate(keys)
    }


def _parameter(row: Row) -> Parameter:
    detachment = None if row["detach_pct"] is None else row["detach_pct"] / 100
    return Parameter(
        row["parameter"],
        row["value"],
        detachment,
        at_bound=row["at_bound"],
        standard_error=row["standard_error"],
        low=row["low"],
        high=row["high"],
    )
