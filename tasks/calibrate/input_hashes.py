"""The hashes that decide what is out of date, and a cache of them that is safe to lose."""

import datetime as dt
import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from tranchery.pricing.contracts.pool import PoolKind
from tranchery.pricing.findings import Finding
from tranchery.pricing.models.registry import MODELS
from tranchery.pricing.quotes.dates import tenor_years
from tranchery.storage.errors import StoreError
from tranchery.storage.partitions import Partition
from tranchery.storage.store import EVERYTHING, Store
from tranchery.storage.tables.history import RETRACTIONS, SET_ASIDE
from tranchery.storage.tables.market import INPUT_TABLES, RESTATEMENTS
from tranchery.tasks.calibrate.lineage import code_version
from tranchery.tasks.settings import Settings
from tranchery.tasks.snapshots import build_snapshots, snapshot_keys
from tranchery.tasks.snapshots.builder import may_use
from tranchery.tasks.snapshots.record import ReferenceLevel, SnapshotKey, SnapshotRecord, short_hash

Inputs = dict[str, list[Partition]]  # by table
# These change far more often than a past year's quotes, and few snapshots use them.
_HISTORY = (RESTATEMENTS, SET_ASIDE, RETRACTIONS)


class Digest(NamedTuple):
    """What the planner needs to know of a snapshot."""

    snapshot: str
    has_names: bool
    findings: str
    without_holidays: str  # the snapshot's hash in a release that knew no holidays

    @classmethod
    def of(cls, record: SnapshotRecord) -> "Digest":
        has_names = record.snapshot is not None and record.snapshot.names is not None
        findings = findings_hash(record.findings, record.reference)
        return cls(record.digest, has_names, findings, record.digest_without_holidays)

    def pool(self, settings: Settings) -> PoolKind:
        if settings.pool is PoolKind.NAMES and not self.has_names:
            return PoolKind.UNIFORM
        return settings.pool

    def market_choices(self, settings: Settings) -> str:
        """With the snapshot, these decide the market."""
        return f"{settings.conventions} {self.pool(settings)}"

    def input_hash(
        self, settings: Settings, model: str, tenors: Sequence["Digest"], version: int | None = None
    ) -> str:
        """`tenors` are the digests of all this date's tenors, which only a joint model needs.

        Other settings, such as default_loading, count through the snapshots that use them.
        """
        inputs = " ".join(item.snapshot for item in (tenors if MODELS[model].joint else [self]))
        objective = settings.objective if MODELS[model].uses_objective else ""
        fixed = sorted(settings.fixed.get(model, {}).items())
        choices = f"{self.market_choices(settings)} {objective} {fixed}"
        return short_hash(f"{inputs} {choices} {model} {version or MODELS[model].version}")


def findings_hash(findings: Iterable[Finding], reference: ReferenceLevel | None) -> str:
    """Of what is stored about a snapshot's quotes, which can change while its results stand."""
    texts = sorted((f.kind, f.subject, str(f.severity), f.message) for f in findings)
    return short_hash(json.dumps([texts, reference]))


def snapshot_settings(settings: Settings, year: Partition) -> str:
    """A hash of the settings that go into the snapshots of this index."""
    index = settings.index_definitions.get(year.index_name or "")
    choices = (
        index,
        settings.default_loading,
        settings.flat_rate_pct,
        settings.market_ticker,
        settings.index_level,
        settings.conventions,
        settings.names,
    )
    return short_hash(repr(choices))


def list_inputs(store: Store) -> Inputs:
    return {table.name: store.partitions(table.name) for table in (*INPUT_TABLES, *_HISTORY)}


class DigestCache:
    """The digests of one index and year. They hold while no file that they could use changes."""

    def __init__(self, store: Store, settings: Settings, year: Partition, inputs: Inputs) -> None:
        self._store, self._settings, self._year = store, settings, year
        choices = snapshot_settings(settings, year)[:8]
        self._path = f".cache/snapshots/{year.file_name.removesuffix('.parquet')}.{choices}.json"
        self._inputs = inputs
        self._digests: dict[SnapshotKey, Digest] = {}
        self._changed = self._uses_history = self.met_fault = False
        with suppress(ValueError, KeyError, TypeError, AttributeError, StoreError):
            cached = json.loads(store.read_bytes(self._path) or b"")
            if cached["fingerprint"] == self._fingerprint(inputs, cached["uses_history"]):
                self._uses_history = cached["uses_history"]
                self._digests = {
                    SnapshotKey.from_json(key): Digest(*value) for key, value in cached["digests"]
                }

    def get(self, key: SnapshotKey) -> Digest | None:
        return self._digests.get(key)

    def add(self, record: SnapshotRecord) -> Digest:
        digest = Digest.of(record)
        self.met_fault |= bool(record.faults)
        self._uses_history |= record.uses_history
        self._changed |= digest != self.get(record.key)
        self._digests[record.key] = digest
        return digest

    def fill(self, keys: Iterable[SnapshotKey]) -> None:
        """Build those of these snapshots whose digest is not known."""
        if unknown := sorted({key for key in keys if self.get(key) is None}):
            for record in build_snapshots(self._store, self._settings, unknown):
                self.add(record)

    def digests(self, keys: Sequence[SnapshotKey]) -> dict[SnapshotKey, Digest]:
        """In the order of `keys`. Those that are not known are built."""
        if not all(key in self._digests for key in keys):
            self.fill(keys)
        return {key: self._digests[key] for key in keys}

    def tenors(self, key: SnapshotKey) -> list[SnapshotKey]:
        """Every quoted tenor of this date and series, shortest first, whatever is selected."""
        quoted = self._tenors.get((key.date, key.series), [])
        return quoted if key in quoted else [key]

    def needed(self, key: SnapshotKey, model: str) -> list[SnapshotKey]:
        """The snapshots that this result depends on."""
        return self.tenors(key) if MODELS[model].joint else [key]

    def input_hash(self, key: SnapshotKey, model: str) -> str:
        """What `fits` holds for a current result. Snapshots that it needs are built."""
        own, tenors = self._needed_digests(key, model)
        return own.input_hash(self._settings, model, tenors)

    def accepts(
        self, key: SnapshotKey, model: str, input_hash: str, settings: Settings, version: int
    ) -> bool:
        """Whether today's quotes gave this hash, in this release or an earlier one.

        `settings` may differ from the cache's own in all but their `snapshot_settings`.
        """
        own, tenors = self._needed_digests(key, model)
        if own.input_hash(settings, model, tenors, version) == input_hash:
            return True
        earlier = own._replace(snapshot=own.without_holidays)
        return earlier.input_hash(settings, model, tenors, version) == input_hash

    def save(self) -> None:
        """Unless quotes came in meanwhile, a fault was met, or the store is read-only."""
        if not self._changed or self.met_fault:
            return
        fingerprint = self._fingerprint(self._inputs, self._uses_history)
        content = {
            "fingerprint": fingerprint,
            "uses_history": self._uses_history,
            "digests": list(self._digests.items()),
        }
        with suppress(StoreError):
            if self._fingerprint(list_inputs(self._store), self._uses_history) == fingerprint:
                self._store.write_bytes(self._path, json.dumps(content, default=str).encode())

    def _needed_digests(self, key: SnapshotKey, model: str) -> tuple[Digest, list[Digest]]:
        """The snapshot's own, and all that the result depends on."""
        digests = self.digests(self.needed(key, model))
        return digests[key], list(digests.values())

    @cached_property
    def _tenors(self) -> dict[tuple[dt.date, int], list[SnapshotKey]]:
        whole_year, days = self._year.narrow(EVERYTHING), defaultdict(list)
        for partition in self._store.partitions("tranche_quotes", whole_year):
            keys = snapshot_keys(self._store, partition, EVERYTHING)
            for key in sorted(keys, key=lambda key: tenor_years(key.tenor)):
                days[key.date, key.series].append(key)
        return days

    def _fingerprint(self, inputs: Inputs, uses_history: bool) -> str:
        settings = self._settings
        index = settings.index_definitions.get(self._year.index_name or "")
        files = [
            (table.name, partition)
            for table in INPUT_TABLES
            for partition in inputs[table.name]
            if index and may_use(index, self._year.year or 0, table.name, partition)
        ]
        history = [inputs[table.name] for table in _HISTORY] if uses_history else []
        return short_hash(
            repr((code_version(), snapshot_settings(settings, self._year), files, history))
        )
