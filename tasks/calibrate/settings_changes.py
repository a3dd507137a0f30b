"""Where stored results were calibrated under other settings than a run's, or than their series'."""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from tranchery.storage.selection import Selection
from tranchery.storage.store import EVERYTHING, Store
from tranchery.tasks.calibrate.input_hashes import list_inputs
from tranchery.tasks.calibrate.lineage import applied_settings
from tranchery.tasks.calibrate.staleness import (
    StoredResult,
    stored_results,
    stored_settings,
    with_other_hash,
)
from tranchery.tasks.settings import Settings
from tranchery.tasks.terminal import counted

Series = tuple[str, str]  # index and model


@dataclass(frozen=True)
class Difference:
    """`results` of a series would come out otherwise under the settings they are compared with."""

    index_name: str
    model: str
    results: int
    changes: tuple[str, ...]  # such as: pool from "large" to "names"


def announcement(store: Store, settings: Settings, selection: Selection) -> str | None:
    """What a run says first if its settings will redo stored results."""
    selection = replace(selection, models=selection.models or settings.models)
    found = list(_differences(store, selection, lambda _: settings))
    if not found:
        return None
    changes = dict.fromkeys(change for item in found for change in item.changes)
    return (
        f"The settings differ from those of stored results: {'; '.join(changes)}. This run redoes "
        f"{counted(sum(item.results for item in found), 'result')}. If that is a mistake, run "
        "again with the right --config."
    )


def mixed_series(store: Store, selection: Selection = EVERYTHING) -> list[Difference]:
    """Series with earlier results whose settings differ from the latest's in a way that counts."""
    rows = store.read("lineage", selection, ("index_name", "model", "settings", "date"))
    latest = rows.group_by(rows.column_names[:3], use_threads=False).aggregate([("date", "max")])
    newest = {
        (row["index_name"], row["model"]): stored_settings(row["settings"])
        for row in latest.sort_by("date_max").to_pylist()
    }
    return list(_differences(store, selection, newest.get))


def _differences(
    store: Store, selection: Selection, wanted: Callable[[Series], Settings | None]
) -> Iterator[Difference]:
    rows = store.read("lineage", selection, ("index_name", "model", "settings"))
    differing = {
        series: new
        for row in rows.group_by(rows.column_names, use_threads=False).aggregate([]).to_pylist()
        if (new := wanted(series := (row["index_name"], row["model"])))
        and (old := stored_settings(row["settings"]))
        and _changes(old, new, series)
    }
    if not differing:
        return
    counts: Counter[Series] = Counter()
    used: dict[Series, dict[int, Settings]] = defaultdict(dict)
    for result in _redone(store, selection, differing):
        counts[series := (result.key.index_name, result.model)] += 1
        used[series][id(result.settings)] = result.settings
    for series in sorted(counts):
        changes = (
            c for old in used[series].values() for c in _changes(old, differing[series], series)
        )
        yield Difference(*series, counts[series], tuple(dict.fromkeys(changes)))


def _redone(
    store: Store, selection: Selection, wanted: dict[Series, Settings]
) -> Iterator[StoredResult]:
    """The results that the `wanted` settings give another hash than their own do."""
    inputs = list_inputs(store)
    for year in store.partitions("fits", selection):
        results = [
            (r, wanted[series], series)
            for r in stored_results(store, year.narrow(selection))
            if (series := (r.key.index_name, r.model)) in wanted
        ]
        under_wanted = [own._replace(settings=new) for own, new, _ in results]
        differing = with_other_hash(store, year, inputs, under_wanted, remember=True).differing
        same_choices = []
        for own, new, series in results:
            if (own.key, own.model) not in differing:
                continue
            if _changes(own.settings, new, series):
                yield own
            else:
                same_choices.append(own)
        # Where no key differs, a result counts unless new quotes would have it redone anyway.
        stale = with_other_hash(store, year, inputs, same_choices).differing
        yield from (own for own in same_choices if (own.key, own.model) not in stale)


def _changes(old: Settings, new: Settings, series: Series) -> list[str]:
    before, after = (json.loads(applied_settings(settings, *series)) for settings in (old, new))
    return [
        f"{key} from {_written(before.get(key))} to {_written(after.get(key))}"
        for key in sorted(before | after)
        if before.get(key) != after.get(key)
    ]


def _written(value: object) -> str:
    return "unset" if value in (None, {}) else json.dumps(value, ensure_ascii=False)
