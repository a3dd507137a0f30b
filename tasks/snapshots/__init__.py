"""Snapshots from the market tables: one for each date, index, series and tenor with tranches."""

import heapq
from collections.abc import Iterator, Sequence

from pricing.errors import PricingError
from storage.partitions import Partition
from storage.selection import Selection
from storage.store import EVERYTHING, Store
from storage.tables.results import SNAPSHOT_KEY
from tasks.settings import Settings
from tasks.snapshots.assembly import SeriesData
from tasks.snapshots.dossier import Dossier, SnapshotKey

__all__ = ["Dossier", "SnapshotKey", "build_snapshots", "load_snapshots", "snapshot_keys"]


def load_snapshots(
    store: Store, settings: Settings, selection: Selection = EVERYTHING
) -> Iterator[Dossier]:
    """In date order, built as they are drawn, with one year in memory at a time."""
    partitions = store.partitions("tranche_quotes", selection)
    for year in sorted({partition.year or 0 for partition in partitions}):
        indices = (
            build_snapshots(store, settings, snapshot_keys(store, partition, selection))
            for partition in partitions
            if partition.year == year
        )
        yield from heapq.merge(*indices, key=lambda dossier: dossier.key)


def snapshot_keys(store: Store, partition: Partition, selection: Selection) -> list[SnapshotKey]:
    """The selected snapshots of one index and year, in order."""
    rows = store.read_partition("tranche_quotes", partition, selection, SNAPSHOT_KEY)
    distinct = rows.group_by(list(SNAPSHOT_KEY), use_threads=False).aggregate([])
    return sorted(SnapshotKey(**row) for row in distinct.to_pylist())


def build_snapshots(
    store: Store, settings: Settings, keys: Sequence[SnapshotKey]
) -> Iterator[Dossier]:
    """The snapshots of `keys`, which are in order and of one index and year."""
    last_dates = {key.series: key.date for key in keys}
    loaded: dict[int, SeriesData] = {}
    for key in keys:
        try:
            if key.series not in loaded:
                loaded = {s: data for s, data in loaded.items() if last_dates[s] >= key.date}
                index = settings.index_definitions.get(key.index_name)
                if index is None:
                    raise PricingError(f"The settings no longer define the index {key.index_name}.")
                span = key.date, last_dates[key.series]
                loaded[key.series] = SeriesData(store, settings, index, key.series, *span)
        except PricingError as error:
            yield Dossier(key, None, str(error), (), (), synthetic=False)
        else:
            yield loaded[key.series].dossier(key)
