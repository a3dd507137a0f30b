"""One index's stored results, as the frames that pages are made from."""

import datetime as dt
import hashlib
from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from tranchery.pricing.models.registry import RECORDED
from tranchery.pricing.quotes.dates import tenor_years
from tranchery.storage.rows import Row
from tranchery.storage.selection import Selection
from tranchery.storage.tables import TABLES
from tranchery.tasks.latest import last_likely_date
from tranchery.tasks.query.current import CurrentStore
from tranchery.tasks.report.labels import ALL_TENORS
from tranchery.tasks.report.measures.baselines import with_common_delta
from tranchery.tasks.report.measures.index_conflicts import fold_index_conflicts
from tranchery.tasks.report.measures.parameter_moves import with_moves

# A snapshot of one index.
_KEY = ["date", "series", "tenor"]
_TRANCHE = ["attach_pct", "detach_pct"]
_QUOTE = ["quote_type", "mid", "bid", "ask", "coupon_bp", "source"]
_FITS = [name for name in TABLES["fits"].schema.names if name != "index_name"]
_SOURCES = {
    "parameters": [
        "model",
        "parameter",
        "detach_pct",
        "value",
        "low",
        "high",
        "at_bound",
        "standard_error",
    ],
    "prices": ["model", *_TRANCHE, "quote_type", "market", "fitted", "width"],
    "forecasts": [
        "model",
        *_TRANCHE,
        "previous_date",
        "error",
        "no_change_error",
        "delta_error",
        "unhedged_error_pct",
        "hedged_error_pct",
    ],
    "deltas": ["model", *_TRANCHE, "delta"],
    "findings": ["kind", "severity", "subject", "message", "raised_by"],
    "lineage": ["model", "file_ids", "model_version", "settings", "code_version"],
    "tranche_quotes": [*_TRANCHE, *_QUOTE],
    "index_quotes": _QUOTE,
    "reference_levels": ["quote_type", "reference", "close", "distance"],
}


class _Frame:
    """The rows of a frame that are about the snapshots of some `Results`.

    They are cut out at each use, since a second copy of a long history would be too large.
    """

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, results: "Results", owner: type) -> pd.DataFrame:
        return results.frame(self._name)


class Results:
    """Each frame has a column `snapshot`, which numbers the calibrated snapshots in date order.

    In `snapshots`, `future` marks real quotes dated after tomorrow, which must be a mistake.
    """

    fits = _Frame()
    parameters = _Frame()
    prices = _Frame()
    forecasts = _Frame()
    findings = _Frame()
    index_conflicts = _Frame()
    tranche_quotes = _Frame()
    index_quotes = _Frame()
    reference_levels = _Frame()

    def __init__(self, snapshots: pd.DataFrame, whole_index: Mapping[str, pd.DataFrame]) -> None:
        self.snapshots, self._whole_index = snapshots, whole_index

    def frame(self, name: str) -> pd.DataFrame:
        rows = self._whole_index[name]
        if len(self.snapshots) == len(self._whole_index["snapshots"]):
            return rows
        return rows[rows["snapshot"].isin(self.snapshots["snapshot"])]

    @property
    def tenors(self) -> list[str]:
        return sorted(self.snapshots["tenor"].unique(), key=tenor_years)

    @cached_property
    def across_tenors(self) -> pd.DataFrame:
        """Each date and series with several tenors, as in `snapshots` but numbered below zero."""
        groups = self.snapshots.groupby(["date", "series"])[["synthetic", "future"]]
        several = groups.any()[groups.size() > 1].reset_index().assign(tenor=ALL_TENORS)
        return several.assign(on_the_run=_is_newest(several), snapshot=-1 - several.index)

    @property
    def histories(self) -> list[str]:
        """The tenors that have a history page, `ALL_TENORS` among them."""
        return self.tenors + ([] if self.across_tenors.empty else [ALL_TENORS])

    @property
    def fitted_parameters(self) -> pd.DataFrame:
        parameters = self.parameters
        return parameters[~parameters["parameter"].isin(RECORDED)]

    @property
    def synthetic(self) -> bool:
        return bool(self.snapshots["synthetic"].any())

    def of(self, snapshots: pd.DataFrame) -> "Results":
        """The part about these rows of `self.snapshots`."""
        kept = self.snapshots["snapshot"].isin(snapshots["snapshot"])
        return Results(self.snapshots[kept], self._whole_index)

    def tables(self) -> dict[str, pa.Table]:
        return {name: as_table(self.frame(name)) for name in self._whole_index}

    def on_the_run(self) -> "Results":
        return self.of(on_the_run(self.snapshots))

    def digests(self) -> list[str]:
        """For each row of `snapshots`, text that changes when any of its rows does."""
        sums = np.zeros(self.snapshots["snapshot"].max() + 1, np.uint64)
        for frame in map(self.frame, self._whole_index):
            hashes = pd.util.hash_pandas_object(frame.drop(columns="snapshot"), index=False)
            np.add.at(sums, frame["snapshot"].to_numpy(), hashes.to_numpy())
        return [f"{total:x}" for total in sums[self.snapshots["snapshot"]]]


def on_the_run(snapshots: pd.DataFrame) -> pd.DataFrame:
    """Each date's newest series, without future dates unless there are no others."""
    newest = snapshots[snapshots["on_the_run"]]
    return newest if newest["future"].all() else newest[~newest["future"]]


def fingerprint(current: CurrentStore, selection: Selection) -> str:
    """Changes when anything that `load_results` gives does.

    Results go stale, and future dates come, without any change to these tables' files.
    """
    store = current.store
    files = [store.partitions(name, selection) for name in ("fits", "risk_log", *_SOURCES)]
    ahead = Selection(start=last_likely_date() + dt.timedelta(days=1), indices=selection.indices)
    future = len(store.read("fits", ahead, ["date"]))
    return hashlib.sha256(repr((files, sorted(current.stale), future)).encode()).hexdigest()


def load_results(store: CurrentStore, selection: Selection) -> Results | None:
    """`selection` names one index. None if it has no results."""
    fits = _frame(store.read("fits", selection, _FITS, coded_text=True))
    snapshots = fits.groupby(_KEY, as_index=False)["synthetic"].any()
    snapshots = snapshots.assign(
        tenor=snapshots["tenor"].astype(str),
        on_the_run=_is_newest(snapshots),
        future=snapshots["date"].gt(pd.Timestamp(last_likely_date())) & ~snapshots["synthetic"],
        snapshot=snapshots.index,
    )
    if snapshots.empty:
        return None
    frames = {
        name: read_rows(store, name, selection, columns, snapshots)
        for name, columns in _SOURCES.items()
    }
    frames |= fold_index_conflicts(frames["findings"], _numbered(fits, snapshots))
    prices = frames["prices"]
    prices["error"] = (prices["fitted"] - prices["market"]) / prices["width"]
    frames["parameters"] = with_moves(frames["parameters"])
    frames["forecasts"] = with_common_delta(frames["forecasts"])
    _add_change(frames["tranche_quotes"], "mid", [*_TRANCHE, "coupon_bp"])
    _add_change(frames["index_quotes"], "mid", ["coupon_bp"])
    _add_change(frames["reference_levels"], "reference", [])
    release_memory()
    return Results(snapshots, {"snapshots": snapshots, **frames})


def release_memory() -> None:
    """Give back what was freed, which in a long history is as much as the results take."""
    pa.default_memory_pool().release_unused()


def read_rows(
    store: CurrentStore,
    table: str,
    selection: Selection,
    columns: list[str],
    snapshots: pd.DataFrame,
) -> pd.DataFrame:
    """A table's rows about these snapshots."""
    rows = _frame(store.read(table, selection, [*_KEY, *columns], coded_text=True))
    return _numbered(rows, snapshots)


def records(frame: pd.DataFrame) -> list[Row]:
    """Plain rows, with None where a value is missing: far quicker than frames for one date."""
    names = frame.columns.tolist()
    values = frame.to_numpy(object, na_value=None).tolist()
    return [dict(zip(names, row, strict=True)) for row in values]


def as_table(frame: pd.DataFrame) -> pa.Table:
    """In a form that is quick to cut and to pickle, and whose rows can be read without pandas."""
    columns = {name: pa.array(column) for name, column in frame.items()}
    for name in frame.select_dtypes("datetime").columns:
        columns[name] = columns[name].cast(pa.date32())
    # A dictionary would take the texts of the whole history with it.
    for name in frame.select_dtypes("category").columns:
        columns[name] = columns[name].cast(pa.string())
    return pa.table(columns)


def _frame(table: pa.Table) -> pd.DataFrame:
    """Text becomes categories, which are far smaller. They sort as the text does."""
    frame = table.to_pandas(
        date_as_object=False, strings_to_categorical=True, split_blocks=True, use_threads=False
    )
    for name, column in frame.select_dtypes("category").items():
        frame[name] = column.cat.reorder_categories(column.cat.categories.sort_values())
    return frame


def _is_newest(snapshots: pd.DataFrame) -> pd.Series:
    return snapshots["series"] == snapshots.groupby(["date", "tenor"])["series"].transform("max")


def _numbered(frame: pd.DataFrame, snapshots: pd.DataFrame) -> pd.DataFrame:
    """The rows that belong to one of `snapshots`, with its number."""
    known = pd.MultiIndex.from_frame(snapshots[_KEY])
    places = known.get_indexer(pd.MultiIndex.from_frame(frame[_KEY]))
    numbered = frame.assign(snapshot=snapshots["snapshot"].to_numpy(np.int32)[places])
    return numbered[places >= 0].reset_index(drop=True)


def _add_change(quotes: pd.DataFrame, column: str, terms: list[str]) -> None:
    """The change since the same contract was last quoted in the same form."""
    contract = ["series", "tenor", "quote_type", *terms]
    quotes["change"] = quotes.groupby(contract, dropna=False)[column].diff()
