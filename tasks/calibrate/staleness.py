"""Which stored results no longer follow from the store's quotes.

A result is stale if its own settings and model version would now give another `input_hash`. The
reader's settings play no part, so every command agrees on it.
"""

import functools
import json
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from tranchery.pricing.models.registry import MODELS
from tranchery.storage.errors import StoreError
from tranchery.storage.partitions import Partition
from tranchery.storage.selection import Selection
from tranchery.storage.store import EVERYTHING, Store
from tranchery.storage.tables.results import RESULT_KEY
from tranchery.tasks.calibrate.input_hashes import (
    DigestCache,
    Inputs,
    list_inputs,
    snapshot_settings,
)
from tranchery.tasks.calibrate.lineage import code_version
from tranchery.tasks.errors import InputError
from tranchery.tasks.settings import Settings, settings_from
from tranchery.tasks.snapshots import SnapshotKey
from tranchery.tasks.snapshots.record import short_hash
from tranchery.tasks.step import RETRY

ResultKey = tuple[SnapshotKey, str]


class StoredResult(NamedTuple):
    key: SnapshotKey
    model: str
    input_hash: str
    settings: Settings
    version: int


class Comparison(NamedTuple):
    differing: set[ResultKey]
    met_fault: bool  # a snapshot could not be built, for a cause that may pass


def stale_results(
    store: Store, selection: Selection = EVERYTHING, *, remember: bool = False
) -> set[ResultKey]:
    """With `remember`, the answer is cached in the store until a quote or result changes."""
    inputs, stale = list_inputs(store), set()
    for year in store.partitions("fits", selection):
        path = f".cache/stale/{year.file_name.removesuffix('.parquet')}.json"
        fingerprint = _fingerprint(year, inputs)
        found = _remembered(store, path, fingerprint)
        if found is None:
            results = stored_results(store, year.narrow(EVERYTHING if remember else selection))
            found, met_fault = with_other_hash(store, year, inputs, results, remember=remember)
            if remember and not met_fault:
                rows = [[*key, model] for key, model in sorted(found)]
                with suppress(StoreError):  # the store may be read-only
                    store.write_bytes(path, json.dumps([fingerprint, rows], default=str).encode())
        stale |= {(key, model) for key, model in found if _selected(key, model, selection)}
    return stale


def stored_results(store: Store, selection: Selection) -> list[StoredResult]:
    """The results that can be judged: not those that await another try, or of a later release."""
    fits = store.read("fits", selection, (*RESULT_KEY, "input_hash"))
    lineage = store.read("lineage", selection, (*RESULT_KEY, "settings", "model_version"))
    columns = fits.join(lineage, list(RESULT_KEY), join_type="inner", use_threads=False).columns
    return [
        StoredResult(SnapshotKey(*key), model, input_hash, settings, version)
        for *key, model, input_hash, text, version in zip(
            *(c.to_pylist() for c in columns), strict=True
        )
        if input_hash != RETRY and model in MODELS and (settings := stored_settings(text))
    ]


@functools.lru_cache(maxsize=256)
def stored_settings(text: str) -> Settings | None:
    """From `lineage.settings`. None if this release cannot read them."""
    try:
        return settings_from(json.loads(text))
    except (InputError, json.JSONDecodeError):
        return None


def with_other_hash(
    store: Store,
    year: Partition,
    inputs: Inputs,
    results: Iterable[StoredResult],
    *,
    remember: bool = False,
) -> Comparison:
    """Those of one index and year whose `input_hash` is not what their `settings` give today."""
    groups: dict[str, list[StoredResult]] = defaultdict(list)
    hashed: dict[int, str] = {}  # results share a few settings objects
    for result in results:
        if id(result.settings) not in hashed:
            hashed[id(result.settings)] = snapshot_settings(result.settings, year)
        groups[hashed[id(result.settings)]].append(result)
    differing, met_fault = set(), False
    for group in groups.values():
        cache = DigestCache(store, group[0].settings, year, inputs)
        cache.fill(key for r in group for key in cache.needed(r.key, r.model))
        if remember:
            cache.save()
        differing |= {(r.key, r.model) for r in group if not cache.accepts(*r)}
        met_fault |= cache.met_fault
    return Comparison(differing, met_fault)


def _fingerprint(year: Partition, inputs: Inputs) -> str:
    """Of this file of `fits`, and of every input that is not dated after it."""
    last = year.year or 0
    earlier = {name: [p for p in files if (p.year or 0) <= last] for name, files in inputs.items()}
    return short_hash(repr((code_version(), year, earlier)))


def _remembered(store: Store, path: str, fingerprint: str) -> set[ResultKey] | None:
    with suppress(ValueError, TypeError, StoreError):
        cached, rows = json.loads(store.read_bytes(path) or b"")
        if cached == fingerprint:
            return {(SnapshotKey.from_json(key), model) for *key, model in rows}
    return None


def _selected(key: SnapshotKey, model: str, selection: Selection) -> bool:
    filters = (
        (key.series, selection.series),
        (key.tenor, selection.tenors),
        (model, selection.models),
    )
    in_period = (selection.start or key.date) <= key.date <= (selection.end or key.date)
    return in_period and all(not allowed or value in allowed for value, allowed in filters)
