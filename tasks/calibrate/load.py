"""Stored calibrations, loaded again to price with."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from tranchery.pricing.calibration.parameters import Parameter, Parameters, ScenarioWeights
from tranchery.pricing.calibration.result import Status
from tranchery.pricing.contracts.pool import PoolKind
from tranchery.pricing.market.market import Conventions, Market
from tranchery.pricing.models.registry import MODELS
from tranchery.pricing.quotes.snapshot import Snapshot
from tranchery.storage.partitions import Partition
from tranchery.storage.rows import Row, selected
from tranchery.storage.selection import Selection
from tranchery.storage.store import EVERYTHING, Store
from tranchery.storage.tables.results import RESULT_KEY
from tranchery.tasks.calibrate.input_hashes import Digest, DigestCache, list_inputs
from tranchery.tasks.settings import Settings
from tranchery.tasks.snapshots import SnapshotKey, SnapshotRecord, build_snapshots

_ByResult = dict[SnapshotKey, dict[str, list[Row]]]
_SCENARIO = ("hazard", "shape", "weight")
_OUT_OF_DATE = "It is out of date: the quotes, settings or model have changed."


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


@dataclass(frozen=True, eq=False)
class StoredFits:
    """The rows of some calibrations, in a form that is quick to cut and to send to a worker."""

    settings: Settings
    fits: pa.Table
    parameters: pa.Table
    scenarios: pa.Table  # a row for each result, with lists
    tenors: dict[SnapshotKey, dict[SnapshotKey, Digest]]  # what each joint fit depends on

    @classmethod
    def read(cls, store: Store, settings: Settings, selection: Selection) -> "StoredFits":
        fits = store.read("fits", selection, (*RESULT_KEY, "status", "reason", "input_hash"))
        weights = store.read("scenario_weights", selection, coded_text=True)
        by_result = weights.group_by(list(RESULT_KEY), use_threads=False)
        return cls(
            # Workers have no use for the webhook's secret.
            settings.model_copy(update={"webhook_url": None}),
            fits,
            store.read("parameters", selection, coded_text=True),
            by_result.aggregate([(column, "list") for column in _SCENARIO]),
            _joint_tenors(store, settings, fits),
        )

    def of(self, selection: Selection) -> "StoredFits":
        fits = selected(self.fits, selection)
        keys = _snapshots_in(fits) if self.tenors else []
        return replace(
            self,
            fits=fits,
            parameters=selected(self.parameters, selection),
            scenarios=selected(self.scenarios, selection),
            tenors={key: self.tenors[key] for key in keys if key in self.tenors},
        )

    def calibrated(self, records: Iterable[SnapshotRecord]) -> Iterator[Calibrated]:
        """Those of `records` that have a snapshot and a fit. It needs no store."""
        fits, values, mixes = map(_by_result, (self.fits, self.parameters, self.scenarios))
        for record in records:
            if record.snapshot is None or record.key not in fits:
                continue
            key, digest = record.key, Digest.of(record)
            tenors = list((self.tenors.get(key, {}) | {key: digest}).values())
            parameters, hashes, unusable = {}, {}, {}
            for model, (fit,) in fits[key].items():
                if fit["status"] != Status.FAILED and (
                    model not in MODELS
                    or fit["input_hash"] != digest.input_hash(self.settings, model, tenors)
                ):
                    unusable[model] = _OUT_OF_DATE
                elif rows := values[key].get(model):
                    mix = _scenario_weights(*mixes[key][model]) if model in mixes[key] else None
                    parameters[model] = Parameters(tuple(map(_parameter, rows)), mix)
                    hashes[model] = fit["input_hash"]
                else:
                    unusable[model] = f"Its calibration found no parameters. {fit['reason']}"
            yield Calibrated(
                key,
                record.snapshot,
                conventions=self.settings.conventions,
                pool=digest.pool(self.settings),
                parameters=parameters,
                input_hashes=hashes,
                unusable=unusable,
                synthetic=record.synthetic,
            )


def load_calibrated(
    store: Store, settings: Settings, selection: Selection = EVERYTHING
) -> Iterator[Calibrated]:
    """Each selected snapshot that can be built and has a row in `fits`, lazily and by date."""
    partitions = store.partitions("fits", selection)
    for year in sorted({partition.year or 0 for partition in partitions}):
        files = (partition for partition in partitions if partition.year == year)
        indices = (_load_year(store, settings, file.narrow(selection)) for file in files)
        yield from heapq.merge(*indices, key=lambda calibrated: calibrated.key)


def _load_year(store: Store, settings: Settings, selection: Selection) -> Iterator[Calibrated]:
    stored = StoredFits.read(store, settings, selection)
    return stored.calibrated(build_snapshots(store, settings, _snapshots_in(stored.fits)))


def _joint_tenors(
    store: Store, settings: Settings, fits: pa.Table
) -> dict[SnapshotKey, dict[SnapshotKey, Digest]]:
    """For each snapshot with a joint fit, the digests of its date's tenors, shortest first."""
    joint = Selection(models=tuple(name for name, entry in MODELS.items() if entry.joint))
    years: dict[Partition, list[SnapshotKey]] = defaultdict(list)
    for key in _snapshots_in(selected(fits, joint)):
        years[Partition(key.index_name, key.date.year)].append(key)
    tenors: dict[SnapshotKey, dict[SnapshotKey, Digest]] = {}
    for year, keys in years.items():
        cache = DigestCache(store, settings, year, list_inputs(store))
        cache.fill(other for key in keys for other in cache.tenors(key))
        tenors |= {key: cache.digests(cache.tenors(key)) for key in keys}
    return tenors


def _snapshots_in(rows: pa.Table) -> list[SnapshotKey]:
    columns = (rows[name].to_pylist() for name in SnapshotKey._fields)
    return sorted(set(map(SnapshotKey, *columns)))


def _by_result(rows: pa.Table) -> _ByResult:
    grouped: _ByResult = defaultdict(dict)
    for row in rows.to_pylist():
        key = SnapshotKey(row["date"], row["index_name"], row["series"], row["tenor"])
        grouped[key].setdefault(row["model"], []).append(row)
    return grouped


def _scenario_weights(row: Row) -> ScenarioWeights:
    return ScenarioWeights(*(np.array(row[f"{column}_list"]) for column in _SCENARIO))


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
