"""A store as its readers see it: without the figures of results whose quotes have changed."""

import functools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from tranchery.storage.rows import conform, matches
from tranchery.storage.selection import Selection
from tranchery.storage.store import EVERYTHING, Store, table_named
from tranchery.storage.tables.results import RESULT_KEY, SNAPSHOT_KEY
from tranchery.tasks.calibrate.staleness import ResultKey, stale_results
from tranchery.tasks.risk.plan import superseded, widened
from tranchery.tasks.snapshots import SnapshotKey
from tranchery.tasks.terminal import counted

STALE = "stale"
_REASON = "Its quotes have changed since it was calibrated. Calibrate this model again."
_FIGURES = ("parameters", "prices", "loss_distributions", "scenario_weights", "deltas", "forecasts")
_OF_SNAPSHOT = ("findings", "reference_levels")


class CurrentStore:
    """A stale result keeps its row in `fits`, with the status `stale`, and loses all others.

    What is stale is worked out once, for `selection`, so read nothing outside that.
    """

    def __init__(
        self, store: Store, selection: Selection = EVERYTHING, *, remember: bool = False
    ) -> None:
        self.store, self._selection, self._remember = store, selection, remember
        self._stale: set[ResultKey] | None = None
        self._superseded = functools.cache(functools.partial(superseded, store))
        self._withheld = 0

    @property
    def stale(self) -> set[ResultKey]:
        if self._stale is None:
            around = replace(widened(self._selection), models=())
            self._stale = stale_results(self.store, around, remember=self._remember)
        return self._stale

    def warnings(self, tables: Iterable[str]) -> Iterator[str]:
        """What to tell a user who has read these tables: of lost files, and of stale results."""
        for loss in self.store.losses(tables, quick=True):
            # Imported here because the readers of input files would slow down every query.
            from tranchery.tasks.ingest.storing.lost_rows import describe

            yield describe(self.store, loss)
        if self._withheld:
            yield (
                f"The figures of {counted(self._withheld, 'row')} are left out, because their "
                "quotes have changed since they were calibrated. `tranchery status` lists what to "
                "run again."
            )

    def read(
        self,
        table_name: str,
        selection: Selection = EVERYTHING,
        columns: Sequence[str] | None = None,
        *,
        coded_text: bool = False,
    ) -> pa.Table:
        """`coded_text` allows text to come as Arrow dictionaries."""
        outdated = self.stale if table_name in ("fits", *_FIGURES, *_OF_SNAPSHOT) else set()
        if table_name in ("deltas", "forecasts"):
            outdated = outdated | self._superseded(selection)
        if not outdated:
            return self.store.read(table_name, selection, columns, coded_text=coded_text)
        rows = self.store.read(table_name, selection)
        if len(rows):
            hidden = self._hidden(table_name, rows, outdated, selection)
            self._withheld += pc.sum(hidden).as_py()
            rows = _marked(rows, hidden) if table_name == "fits" else rows.filter(pc.invert(hidden))
        return rows.select(columns) if columns else rows

    def _hidden(
        self, table_name: str, rows: pa.Table, outdated: set[ResultKey], selection: Selection
    ) -> pa.Array:
        if table_name in _OF_SNAPSHOT:
            hidden = _among(rows, SNAPSHOT_KEY, self._wholly_stale(selection))
            if table_name == "findings":
                by_model = _among(rows, (*SNAPSHOT_KEY, "raised_by"), _flat(outdated))
                hidden = pc.or_(hidden, by_model)
            return hidden
        hidden = _among(rows, RESULT_KEY, _flat(outdated))
        if table_name == "forecasts":
            earlier = ("previous_date", *RESULT_KEY[1:])
            hidden = pc.or_(hidden, _among(rows, earlier, _flat(self.stale)))
        return hidden

    def _wholly_stale(self, selection: Selection) -> set[SnapshotKey]:
        """The snapshots that no run has seen since their quotes changed."""
        fits = self.store.read("fits", replace(selection, models=()), RESULT_KEY)
        current = fits.filter(pc.invert(_among(fits, RESULT_KEY, _flat(self.stale))))
        seen = set(zip(*(current[name].to_pylist() for name in SNAPSHOT_KEY), strict=True))
        return {key for key, _ in self.stale if key not in seen}


def _flat(results: Iterable[ResultKey]) -> list[tuple[object, ...]]:
    return [(*key, model) for key, model in results]


def _among(rows: pa.Table, names: Sequence[str], keys: Iterable[tuple[object, ...]]) -> pa.Array:
    """For each row, whether its columns `names` hold one of `keys`. They are like a result's."""
    fits, own = table_named("fits"), RESULT_KEY[: len(names)]
    wanted = conform(fits, [dict(zip(own, key, strict=True)) for key in keys], own)
    return pa.array(
        matches(conform(fits, rows.select(names).rename_columns(own), own), [wanted], own)
    )


def _marked(fits: pa.Table, stale: pa.Array) -> pa.Table:
    values = {"status": STALE, "reason": _REASON} | dict.fromkeys(
        ("rmse", "ape_bp", "index_error_bp")
    )
    for name, value in values.items():
        column = pc.if_else(stale, pa.scalar(value, fits[name].type), fits[name])
        fits = fits.set_column(fits.column_names.index(name), fits.field(name), column)
    return fits
