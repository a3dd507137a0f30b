"""The names that single-name quotes declare to be members of a series, and on which dates."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tranchery.storage.tables.market import CDS_QUOTES
from tranchery.tasks.snapshots.entities import Entity, Label, NameKeys
from tranchery.tasks.snapshots.file_history import FileHistory
from tranchery.tasks.snapshots.lookback import window_start
from tranchery.tasks.snapshots.row_labels import LABEL_COLUMNS, label_rows

COLUMNS = ("date", *LABEL_COLUMNS)


class Declarations:
    def __init__(self, quotes: pa.Table, keys: NameKeys, history: FileHistory) -> None:
        self._labels, self._label = label_rows(CDS_QUOTES, quotes, keys, history)
        self._days = quotes["date"].to_numpy()
        rows = np.full(len(self._labels), len(quotes))
        np.minimum.at(rows, self._label, np.arange(len(quotes)))  # rows are by date
        ranks = np.zeros(len(rows), np.int64)
        if len({keys.of(label.name) for label in self._labels}) < len(rows) or any(
            label.entity_id for label in self._labels
        ):
            ranks = history.ranks(quotes["file_id"].take(rows).to_pylist())
        self.since: dict[Label, dt.date] = {
            self._labels[i]: self._days[rows[i]].item()
            for i in np.lexsort((rows, ranks, self._days[rows]))
        }

    def until(self, date: dt.date) -> list[Label]:
        """Oldest first. Two spellings that one file has quoted together stay apart from then on."""
        labels = [label for label, since in self.since.items() if since <= date]
        by_key = {label.name for label in labels if label.shares_key}
        by_id = {label.name for label in labels if label.shares_id}
        if not by_key and not by_id:
            return labels
        return [Label(x.name, x.entity_id, x.name in by_key, x.name in by_id) for x in labels]

    def span(self, entity: Entity, date: dt.date) -> tuple[dt.date, dt.date] | None:
        """The first and last date up to `date` on which it was declared."""
        day, ends = np.datetime64(date), []
        for label in entity.labels:
            for days in self._days_of.get((label.name, label.entity_id), ()):
                if count := days.searchsorted(day, side="right"):
                    ends += [days[0].item(), days[count - 1].item()]
        return (min(ends), max(ends)) if ends else None

    def lapsed(self, entities: Sequence[Entity], date: dt.date, most: int) -> list[Entity]:
        """Those whose quotes are too old to carry while others' went on, the oldest first."""
        lasts = {e: span[1] for e in entities if (span := self.span(e, date))}
        limit = min(window_start(date), max(lasts.values(), default=date))
        return sorted((e for e in lasts if lasts[e] < limit), key=lasts.__getitem__)[:most]

    @cached_property
    def _days_of(self) -> dict[tuple[str, str | None], list[NDArray[np.datetime64]]]:
        order = np.argsort(self._label, kind="stable")
        pieces = np.split(self._days[order], np.flatnonzero(np.diff(self._label[order])) + 1)
        days = defaultdict(list)
        for label, piece in zip(self._labels, pieces, strict=False):
            days[label.name, label.entity_id].append(piece)
        return days
