"""Read a store into pandas."""

import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING

from tranchery.api.arguments import Date, Names, Numbers, PathLike, selection_of, texts
from tranchery.pricing.models.registry import MODELS
from tranchery.storage.errors import StoreError
from tranchery.storage.query import read_rows, run_sql
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.storage.tables import TABLES
from tranchery.tasks.display import Display, Displayed
from tranchery.tasks.errors import InputError
from tranchery.tasks.query.current import CurrentStore
from tranchery.tasks.query.parameters import points_in, widen
from tranchery.tasks.query.table import query_table
from tranchery.tasks.settings import Settings
from tranchery.tasks.store_settings import settings_for, store_location

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["StoreError", "StoreReader", "open_store"]

_CONTENTS = {
    "Tranche quotes": """select index_name, tenor, min(date) as first, max(date) as last,
        count(distinct date) as dates from tranche_quotes group by all order by all""",
    "Calibrations": """select index_name, model, min(date) as first, max(date) as last,
        count(*) as fits from fits group by all order by all""",
}


def open_store(
    location: PathLike | None = None, *, config: PathLike | None = None
) -> "StoreReader":
    """Open a folder or s3:// URL; by default $TRANCHERY_STORE, or else ./tranchery-store.

    `config` is a settings file, which is needed only for indices of your own.
    """
    location = store_location(location)
    return StoreReader(Store.open(location), settings_for(location, config))


class StoreReader(Displayed):
    """A store's tables as DataFrames. Each call reads what the store holds at that moment."""

    def __init__(self, store: Store, settings: Settings) -> None:
        self._store, self._settings = store, settings

    def __repr__(self) -> str:
        return f"open_store({self.location!r})"

    def _display(self) -> Display:
        tables = {
            heading: run_sql(self._store, statement).to_pylist()
            for heading, statement in _CONTENTS.items()
        }
        return Display(f"The store at {self.location}", tables)

    @property
    def location(self) -> str:
        return self._store.location

    @property
    def tables(self) -> tuple[str, ...]:
        return tuple(TABLES)

    def table(
        self,
        name: str,
        *,
        start: Date = None,
        end: Date = None,
        index: Names = None,
        series: Numbers = None,
        tenor: Names = None,
        model: Names = None,
        parameter: Names = None,
        on_the_run: bool = False,
        wide: bool = False,
        include_stale: bool = False,
    ) -> "pd.DataFrame":
        """The rows that `tranchery query` gives. Each filter takes one value or several."""
        selection = selection_of(
            self._settings,
            start=start,
            end=end,
            index=index,
            series=series,
            tenor=tenor,
            model=model,
        )
        current = CurrentStore(self._store, selection)
        rows = query_table(
            current,
            name,
            selection,
            parameters=texts(parameter),
            on_the_run=on_the_run,
            wide=wide,
            include_stale=include_stale,
        )
        _warn(current, [name])
        return _frame(rows)

    def parameter_series(
        self,
        model: str,
        index: str,
        tenor: str = "5Y",
        *,
        series: int | None = None,
        parameter: Names = None,
        start: Date = None,
        end: Date = None,
        ranges: bool = False,
    ) -> "pd.DataFrame":
        """A model's parameters by date: `series`, then a column each, such as `nu` or `rho_7`.

        Unless a series is named, each date has the one on the run, so the history spans rolls.
        `ranges` adds what the quotes allow, as `rho_7_low` and `rho_7_high`.
        """
        selection = selection_of(
            self._settings,
            start=start,
            end=end,
            index=index,
            series=series,
            tenor=tenor,
            model=model,
        )
        rows = self._parameter_rows(selection, parameter)
        return _by_date(widen(rows, ranges=ranges))

    def plot_parameter_series(
        self,
        model: str,
        index: str,
        tenor: str = "5Y",
        *,
        series: int | None = None,
        parameter: Names = None,
        start: Date = None,
        end: Date = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """`parameter_series` as a Matplotlib figure, each line in the band that the quotes allow.

        It has a panel for each fitted parameter, unless you give the `ax` to draw on.
        """
        from tranchery.api.plot import plot_series

        selection = selection_of(
            self._settings,
            start=start,
            end=end,
            index=index,
            series=series,
            tenor=tenor,
            model=model,
        )
        rows = self._parameter_rows(selection, parameter)
        subject = " ".join(map(str, (*selection.indices, *selection.series, *selection.tenors)))
        recorded = () if parameter else MODELS[model].recorded
        if not (points := [point for point in points_in(rows) if point[0] not in recorded]):
            raise InputError(
                f"There is nothing to plot: {model} has no results for {subject} that match. "
                "Calibrate it, or see why in the table fits."
            )
        # A date whose calibration failed or is stale breaks the line.
        fits = read_rows(self._store, "fits", selection, on_the_run=not selection.series)
        history = _by_date(widen(rows, ranges=True))
        return plot_series(
            history.reindex(_by_date(fits).index.union(history.index)),
            points,
            model=model,
            title=f"{model} on {subject}, with the ranges that the quotes allow",
            ax=ax,
        )

    def sql(self, statement: str, *, include_stale: bool = False) -> "pd.DataFrame":
        """The result of one read-only DuckDB SELECT over the tables."""
        current = CurrentStore(self._store)
        rows = run_sql(self._store if include_stale else current, statement)
        _warn(current, TABLES)
        return _frame(rows)

    def _parameter_rows(self, selection: Selection, parameter: Names) -> "pa.Table":
        """Of the selected series, or else of each date's series on the run."""
        current = CurrentStore(self._store, selection)
        rows = query_table(
            current,
            "parameters",
            selection,
            parameters=texts(parameter),
            on_the_run=not selection.series,
        )
        _warn(current, ["parameters"], stacklevel=4)
        return rows


def _warn(current: CurrentStore, tables: Iterable[str], stacklevel: int = 3) -> None:
    for text in current.warnings(tables):
        warnings.warn(text, stacklevel=stacklevel)


def _frame(rows: "pa.Table") -> "pd.DataFrame":
    return rows.to_pandas(date_as_object=False)


def _by_date(rows: "pa.Table") -> "pd.DataFrame":
    return _frame(rows).drop(columns=["index_name", "tenor", "model"]).set_index("date")
