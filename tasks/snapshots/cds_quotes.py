"""The single-name quotes of one series, held as arrays and cut by date."""

import datetime as dt
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tranchery.pricing.arrays import Array
from tranchery.pricing.quotes.dates import tenor_years
from tranchery.pricing.quotes.indices import KNOWN_INDICES, IndexDefinition
from tranchery.storage.partitions import Partition
from tranchery.storage.rows import beside_another
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.storage.tables.market import CDS_QUOTES
from tranchery.tasks.snapshots.entities import Label, similar_names
from tranchery.tasks.snapshots.lookback import window_start
from tranchery.tasks.snapshots.membership import Members, Membership
from tranchery.tasks.snapshots.mismatches import MOST_PAIRS, Pair
from tranchery.tasks.snapshots.row_labels import LABEL_COLUMNS, Codes, coded, kinship, label_rows

_NUMBERS = ("spread_bp", "upfront_pct", "coupon_bp", "recovery_pct")
FIGURES = (*_NUMBERS, "spread_type")
_COLUMNS = ("date", "series", "tenor", *FIGURES, *LABEL_COLUMNS, "synthetic")
# Where several rows quote one name, tenor and date, the lowest rank wins.
_OWN_SERIES, _NO_INDEX, _OTHER_SERIES, _OTHER_INDEX = range(4)


@dataclass(frozen=True, eq=False)
class Window:
    """Quotes on the d recent days that have any, for n names at k tenors. NaN is no quote."""

    days: list[dt.date]
    tenors: list[str]
    figures: Array  # (d, n, k, len(FIGURES)) in the files' units
    origins: NDArray[np.int64]  # (d, n, k) positions in `CdsQuotes.origins`; -1 is no quote


class CdsQuotes:
    def __init__(
        self,
        store: Store,
        index: IndexDefinition,
        series: int,
        membership: Membership,
        dates: Selection,
    ) -> None:
        self._store, self._dates = store, dates
        self._lenders = _lenders(store, index, dates, membership.listed)
        self._places: dict[Members, Codes] = {}
        self._similar: dict[str, list[str]] = {}
        self._quoted_on: dict[str, dict[dt.date, Label]] = {}
        self._days = np.empty(0, "datetime64[D]")
        self.origins: list[tuple[str, bool]] = []
        self._spellings: set[str] = set()
        names = self._possible_members(membership)
        wanted = replace(dates, names=tuple(names))
        parts = list(_ranked(store, self._lenders, index, series, wanted)) if names else []
        if not sum(map(len, parts)):
            return
        rows = pa.concat_tables(parts)
        self._tenors = sorted(rows["tenor"].unique().to_pylist(), key=tenor_years)
        self._labels, label = label_rows(CDS_QUOTES, rows, membership.keys, membership.history)
        day, rank = rows["date"].to_numpy(), rows["rank"].to_numpy()
        tenor, (files, file) = _positions(rows["tenor"], self._tenors), coded(rows["file_id"])
        order = np.lexsort((rank, tenor, label, day))
        cells = np.stack([day.astype(np.int64), label, tenor])[:, order]
        best = order[np.diff(cells, prepend=-(2**40)).any(axis=0)]
        keys = {membership.keys.of(x.name) for x in self._labels if not x.entity_id}
        if len(keys) < len(self._labels) or any(x.entity_id for x in membership.labels):
            # Several labels may name one member. Within a day, the row that holds comes last.
            later = self._file_ranks(rows, label, membership)
            best = best[np.lexsort((best, later[best], -rank[best], day[best]))]
        self._days, self._label, self._tenor = day[best], label[best], tenor[best]
        self.origins = [(file_id, synthetic) for file_id in files for synthetic in (False, True)]
        # A last row stands for no quote.
        self._figures = np.vstack([figures_of(rows)[best], np.full(len(FIGURES), np.nan)])
        self._origin = np.append((2 * file + rows["synthetic"].to_numpy())[best], -1)

    def window(self, date: dt.date, members: Members) -> Window | None:
        """None if no member was quoted on `date` or shortly before."""
        bounds = np.array([window_start(date), date + dt.timedelta(1)], "datetime64[D]")
        start, stop = np.searchsorted(self._days, bounds)
        if start == stop:
            return None
        if members not in self._places:
            self._places[members] = np.array([members.position(x) for x in self._labels])
        place = self._places[members]
        rows = start + np.flatnonzero(place[self._label[start:stop]] >= 0)
        if not len(rows):
            return None
        offsets, day = _distinct((self._days[rows] - bounds[0]).astype(np.int64))
        days, (tenors, tenor) = bounds[0] + offsets, _distinct(self._tenor[rows])
        shape = len(days), len(members.names), len(tenors)
        chosen = np.full(shape, -1)
        cell = np.ravel_multi_index((day, place[self._label[rows]], tenor), shape)
        np.maximum.at(chosen.reshape(-1), cell, rows)
        figures, origins = self._figures.take(chosen, axis=0), self._origin[chosen]
        return Window(days.tolist(), [self._tenors[t] for t in tenors], figures, origins)

    def likely_pairs(
        self, date: dt.date, members: Members, missing: Mapping[str, Sequence[dt.date]]
    ) -> list[Pair]:
        """For members without a quote on `date`, a similar name that has one and is no member.

        `missing` has the recent days on which each was quoted. A name quoted beside it is another.
        """
        pairs = []
        for name, days in itertools.islice(missing.items(), MOST_PAIRS):
            if name not in self._similar:
                self._similar[name] = similar_names(name, self._spellings)
            for other in self._similar[name]:
                quoted = self._days_quoted(other)
                instead = date in quoted and quoted.keys().isdisjoint(days)
                if instead and members.position(quoted[date]) < 0:
                    pairs.append((name, other))
                    break
        return pairs

    def _file_ranks(self, rows: pa.Table, label: Codes, membership: Membership) -> Codes:
        """By row. A repeat counts where it competes with another spelling of its name."""
        history, (files, file) = membership.history, coded(rows["file_id"])
        ranks = history.ranks(files)[file]
        named = [*self._labels, *membership.labels]
        day = rows["date"].to_numpy().astype(np.int64)
        place = day * len(named) + kinship(named, membership.keys)[label]
        competes = beside_another(place, label) & beside_another(place, file)
        if competes.any():
            ranks[competes] = history.ranks_with_repeats(CDS_QUOTES, rows.filter(competes))
        return ranks

    def _possible_members(self, membership: Membership) -> list[str]:
        """The quoted spellings that have the key or the id of some member."""
        key, labels = membership.keys.of, membership.labels
        keys = {key(label.name) for label in labels}
        ids = {key(label.entity_id) for label in labels if label.entity_id}
        columns, names = ["name", "entity_id"] if ids else ["name"], set()
        for partition in self._lenders if labels else ():
            rows = self._store.read_partition(
                "cds_quotes", partition, self._dates, columns, coded_text=True
            )
            self._spellings.update(rows["name"].unique().to_pylist())
            if ids and rows["entity_id"].null_count < len(rows):
                known = [i for i in rows["entity_id"].unique().to_pylist() if i and key(i) in ids]
                has_id = pc.is_in(rows["entity_id"], pa.array(known, pa.string()))
                names.update(rows["name"].filter(has_id).unique().to_pylist())
        return sorted(names.union(name for name in self._spellings if key(name) in keys))

    def _days_quoted(self, name: str) -> dict[dt.date, Label]:
        if name not in self._quoted_on:
            own, columns = replace(self._dates, names=(name,)), ["date", "entity_id"]
            parts = (
                self._store.read_partition("cds_quotes", p, own, columns) for p in self._lenders
            )
            rows = (row for part in parts for row in part.to_pylist())
            self._quoted_on[name] = {row["date"]: Label(name, row["entity_id"]) for row in rows}
        return self._quoted_on[name]


def figures_of(rows: pa.Table) -> Array:
    """(rows, len(FIGURES)) with NaN for a blank, and 1 for a spread_type of conventional."""
    conventional = pc.equal(rows["spread_type"], "conventional").cast(pa.float64())
    columns = (*(rows[name] for name in _NUMBERS), conventional)
    return np.stack([column.to_numpy() for column in columns], axis=1)


def may_lend(lender: str | None, index: IndexDefinition) -> bool:
    """Whether quotes filed under the index `lender` can price names of `index`."""
    if lender in (None, index.name):
        return True
    return not index.synthetic and not (lender in KNOWN_INDICES and KNOWN_INDICES[lender].synthetic)


def _lenders(
    store: Store, index: IndexDefinition, dates: Selection, listed: bool
) -> list[Partition]:
    """Only constituents borrow from other indices: a declared "Name 001" may be anyone there."""
    return [
        partition
        for partition in store.partitions("cds_quotes", dates)
        if may_lend(partition.index_name, index)
        and (listed or partition.index_name in (None, index.name))
    ]


def _ranked(
    store: Store, lenders: list[Partition], index: IndexDefinition, series: int, wanted: Selection
) -> Iterator[pa.Table]:
    for partition in lenders:
        lender = partition.index_name
        rows = store.read_partition("cds_quotes", partition, wanted, _COLUMNS)
        if lender == index.name:
            rank = np.where(rows["series"].to_numpy() == series, _OWN_SERIES, _OTHER_SERIES)
        else:
            rank = np.full(len(rows), _OTHER_INDEX if lender else _NO_INDEX)
        yield rows.append_column("rank", pa.array(rank))


def _distinct(numbers: Codes) -> tuple[Codes, Codes]:
    """As `np.unique` with its inverse, but quicker for numbers that are small and not negative."""
    present = np.bincount(numbers) > 0
    return np.flatnonzero(present), (np.cumsum(present) - 1)[numbers]


def _positions(column: pa.ChunkedArray, values: Sequence[str]) -> NDArray[np.int64]:
    return np.asarray(pc.index_in(column, pa.array(values)).to_numpy(), np.int64)
