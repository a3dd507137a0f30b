"""Which calibrations are out of date."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from tranchery.pricing.findings import Finding, Severity
from tranchery.pricing.models.registry import MODELS
from tranchery.pricing.quotes.dates import tenor_years
from tranchery.storage.partitions import Partition
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.storage.tables.results import RESULT_KEY, SNAPSHOT_KEY
from tranchery.tasks.calibrate.input_hashes import (
    Digest,
    DigestCache,
    Inputs,
    findings_hash,
    list_inputs,
)
from tranchery.tasks.calibrate.lost_files import LostQuotes
from tranchery.tasks.settings import Settings
from tranchery.tasks.snapshots import SnapshotKey, SnapshotRecord, build_snapshots, snapshot_keys
from tranchery.tasks.snapshots.record import ReferenceLevel
from tranchery.tasks.snapshots.spool import SnapshotSpool
from tranchery.tasks.step import Batch

FROM_QUOTES, FROM_MARKET = "quotes", "market"  # findings.raised_by, besides the models' names


@dataclass(frozen=True, eq=False)
class JointWork:
    """The fits to all tenors of a date together. The job of its first due tenor carries them."""

    records: tuple[SnapshotRecord, ...]  # every quoted tenor, shortest first
    due: dict[str, list[SnapshotKey]]  # by model, the tenors whose rows are to be stored


@dataclass(frozen=True, eq=False)
class CalibrationJob:
    """`models` are fitted to this snapshot alone. The findings on its quotes are always stored."""

    record: SnapshotRecord
    models: tuple[str, ...]
    settings: Settings
    check_market: bool  # whether the findings on the curves and on arbitrage are out of date
    joint: JointWork | None = None

    @property
    def key(self) -> SnapshotKey:
        return self.record.key


def plan_calibrations(
    store: Store,
    settings: Settings,
    selection: Selection,
    *,
    force: bool,
    spool: SnapshotSpool | None = None,
) -> list[Batch[CalibrationJob]]:
    # Jobs travel to workers, which have no use for the webhook's secret.
    settings = settings.model_copy(update={"webhook_url": None})
    selection = replace(selection, models=selection.models or settings.models)
    inputs, lost, batches = list_inputs(store), LostQuotes(store, settings), []
    for year in store.partitions("tranche_quotes", selection):
        if lost.holds_back(year.index_name, year.year):
            continue
        plan = _YearPlan(store, settings, selection, year, force, spool)
        if due := plan.due(inputs):
            batches.append(Batch(f"{year.index_name} {year.year}", len(due), plan.jobs(due)))
    return batches


@dataclass(frozen=True)
class _Stored:
    """What one index and year holds, by snapshot."""

    hashes: dict[SnapshotKey, dict[str, str]]  # by model, selected or not
    checks: dict[SnapshotKey, tuple[str, str]]  # as in `market_checks`


@dataclass(frozen=True)
class _YearPlan:
    store: Store
    settings: Settings
    selection: Selection
    year: Partition
    force: bool
    spool: SnapshotSpool | None

    def due(self, inputs: Inputs) -> list[SnapshotKey]:
        """A snapshot is built here only if all its results exist and its digest is not cached."""
        keys = snapshot_keys(self.store, self.year, self.selection)
        if self.force:
            return keys
        stored, findings = self._stored(), self._stored_findings()
        rows = self._rows("reference_levels", *SNAPSHOT_KEY, *ReferenceLevel._fields)
        references = {SnapshotKey(*row[:4]): ReferenceLevel(*row[4:]) for row in rows}
        complete = [key for key in keys if stored.hashes[key].keys() >= {*self.selection.models}]
        cache = DigestCache(self.store, self.settings, self.year, inputs)
        cache.fill(self._with_other_tenors(complete, cache))
        cache.save()
        current = {
            key
            for key in complete
            if (digest := cache.get(key))
            and digest.findings == findings_hash(findings[key], references.get(key))
            and not self._due_models(key, stored, cache)
            and not self._check_is_due(key, stored, digest, refitting=False)
        }
        return [key for key in keys if key not in current]

    def jobs(self, keys: Sequence[SnapshotKey]) -> Iterator[CalibrationJob]:
        cache = DigestCache(self.store, self.settings, self.year, list_inputs(self.store))
        stored, wanted = self._stored(), set(keys)
        built = build_snapshots(self.store, self.settings, self._with_other_tenors(keys, cache))
        for _, group in itertools.groupby(built, lambda item: (item.key.date, item.key.series)):
            records = {r.key: r for r in sorted(group, key=lambda r: tenor_years(r.key.tenor))}
            digests = {key: cache.add(record) for key, record in records.items()}
            due = {key: self._due_models(key, stored, cache) for key in records if key in wanted}
            if keys[-1] in due:
                cache.save()
            joint = _joint_work(tuple(records.values()), due)
            for key, models in due.items():
                alone = tuple(model for model in models if not MODELS[model].joint)
                check = self._check_is_due(key, stored, digests[key], refitting=bool(models))
                if self.spool:
                    self.spool.keep(records[key])
                yield CalibrationJob(records[key], alone, self.settings, check, joint)
                joint = None

    def _due_models(self, key: SnapshotKey, stored: _Stored, cache: DigestCache) -> list[str]:
        hashes = {} if self.force else stored.hashes[key]
        return [
            model
            for model in self.selection.models
            if model not in hashes or hashes[model] != cache.input_hash(key, model)
        ]

    def _check_is_due(
        self, key: SnapshotKey, stored: _Stored, digest: Digest, *, refitting: bool
    ) -> bool:
        """The findings on a market follow the conventions of most of its results."""
        models = stored.hashes[key]
        if key not in stored.checks:
            # Releases without `market_checks` stored these findings with every result.
            return refitting or all(MODELS[model].joint for model in models if model in MODELS)
        snapshot, choices = stored.checks[key]
        if snapshot != digest.snapshot:
            return True
        if choices == digest.market_choices(self.settings):
            return self.force
        return len(self.selection.models) >= len(models.keys() - {*self.selection.models})

    def _with_other_tenors(
        self, keys: Sequence[SnapshotKey], cache: DigestCache
    ) -> Sequence[SnapshotKey]:
        if not any(MODELS[model].joint for model in self.selection.models):
            return keys
        return sorted({other for key in keys for other in cache.tenors(key)})

    def _stored(self) -> _Stored:
        hashes: dict[SnapshotKey, dict[str, str]] = defaultdict(dict)
        for *key, model, input_hash in self._rows("fits", *RESULT_KEY, "input_hash"):
            hashes[SnapshotKey(*key)][model] = input_hash
        rows = self._rows("market_checks", *SNAPSHOT_KEY, "snapshot_hash", "choices")
        checks = {SnapshotKey(*key): (snapshot, choices) for *key, snapshot, choices in rows}
        return _Stored(hashes, checks)

    def _stored_findings(self) -> dict[SnapshotKey, list[Finding]]:
        findings: dict[SnapshotKey, list[Finding]] = defaultdict(list)
        columns = *SNAPSHOT_KEY, "raised_by", "kind", "severity", "subject", "message"
        for *key, raised_by, kind, severity, subject, message in self._rows("findings", *columns):
            if raised_by == FROM_QUOTES:
                finding = Finding(kind, Severity(severity), subject, message)
                findings[SnapshotKey(*key)].append(finding)
        return findings

    def _rows(self, table: str, *columns: str) -> Iterator[tuple[Any, ...]]:
        rows = self.store.read(table, replace(self.year.narrow(self.selection), models=()), columns)
        return zip(*(column.to_pylist() for column in rows.columns), strict=True)


def _joint_work(
    records: tuple[SnapshotRecord, ...], due: dict[SnapshotKey, list[str]]
) -> JointWork | None:
    tenors: dict[str, list[SnapshotKey]] = {}
    for key, models in due.items():
        for model in models:
            if MODELS[model].joint:
                tenors.setdefault(model, []).append(key)
    return JointWork(records, tenors) if tenors else None
