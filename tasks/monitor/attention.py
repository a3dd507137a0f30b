"""What in a store needs someone's attention."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from tranchery.storage.rows import Row
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.storage.tables.market import INPUT_TABLES
from tranchery.storage.tables.results import SNAPSHOT_KEY
from tranchery.tasks.calibrate.lost_files import lost_file_lines
from tranchery.tasks.calibrate.settings_changes import mixed_series
from tranchery.tasks.ingest.storing.restatements import refused_files
from tranchery.tasks.latest import last_likely_date
from tranchery.tasks.monitor.feeds import (
    QuietIndex,
    StoppedFeed,
    latest_quotes,
    quiet_indices,
    stopped_feeds,
)
from tranchery.tasks.monitor.index_conflict import describe_index_conflict, split_index_conflict
from tranchery.tasks.monitor.pools import earlier_wrong_pools
from tranchery.tasks.monitor.status import failures
from tranchery.tasks.query.current import CurrentStore
from tranchery.tasks.settings import Settings
from tranchery.tasks.step import RETRY
from tranchery.tasks.terminal import counted

_MOST_LISTED = 5


def attention(store: Store, settings: Settings, today: dt.date | None) -> list[str]:
    """Without `today`, how old the last quotes are is of no concern."""
    return Attention(store, settings, today or dt.date.today()).lines(feeds=today is not None)


@dataclass(frozen=True)
class Attention:
    """Each part is worked out once, when it is first asked for."""

    store: Store
    settings: Settings
    today: dt.date

    def lines(self, *, feeds: bool) -> list[str]:
        """One for each thing that someone should look at, the most urgent first."""
        lines = [*self._files, *(self._feeds() if feeds else ()), *self._quotes_and_results]
        return [" ".join(line.split()) for line in lines]

    @property
    def any_feed_stopped(self) -> bool:
        return any(index.stopped for index in self._quiet_indices) or bool(self._stopped_feeds)

    @cached_property
    def _quiet_indices(self) -> list[QuietIndex]:
        return quiet_indices(self.store, self.settings, self.today)

    @cached_property
    def _stopped_feeds(self) -> list[StoppedFeed]:
        return stopped_feeds(self.store, self.settings, self.today)

    @cached_property
    def _files(self) -> list[str]:
        refused = [f"Refused: {_gist(f.reason or f.path)}" for f in refused_files(self.store)]
        return [*lost_file_lines(self.store), *_first_few(refused, "refused files", "files")]

    @cached_property
    def _quotes_and_results(self) -> list[str]:
        store, today = self.store, self.today
        current = CurrentStore(store, remember=True)
        failed = [
            f"{_snapshot(fit)}, {fit['model']} failed: {fit['reason']}" for fit in failures(current)
        ]
        unhedged = [
            f"{_snapshot(row)}, {row['model']} has no deltas yet: {row['reason']}"
            for row in store.read("risk_log").filter(pc.field("input_hash") == RETRY).to_pylist()
        ]
        errors = list(_latest_errors(current, today))
        return [
            *_future_quotes(store, today),
            *_first_few(failed, "failed calibrations", "fits"),
            *_first_few(unhedged, "results without deltas", "risk_log"),
            *_stale(current),
            *_march_series(store, self.settings),
            *_first_few(list(_mixed(store)), "series that mix settings", "lineage"),
            *_first_few(errors, "errors in the latest quotes", "findings"),
            *_first_few(list(earlier_wrong_pools(store, today)), "wrong pools", "findings"),
        ]

    def _feeds(self) -> Iterator[str]:
        for index in self._quiet_indices:
            state = "quotes have stopped coming" if index.stopped else "no recent quotes"
            age = f"{index.last_date}, {index.weekdays:,} weekdays ago"
            yield f"{index.name}: {state}; the last are of {age}."
        for feed in self._stopped_feeds:
            yield (
                f"{feed.index_name}: {feed.what} have stopped coming; the last are of "
                f"{feed.last_date}, while tranches go on to {feed.tranche_date}."
            )


def _future_quotes(store: Store, today: dt.date) -> Iterator[str]:
    future = Selection(start=last_likely_date(today) + dt.timedelta(days=1))
    real = pa.concat_tables(
        store.read(table.name, future, ["file_id", "date", "synthetic"])
        for table in INPUT_TABLES
        if "date" in table.key
    ).filter(~pc.field("synthetic"))
    if not len(real):
        return
    files = store.read("files", columns=["file_id", "path"]).to_pydict()
    paths = dict(zip(files["file_id"], files["path"], strict=True))
    by_file = real.group_by("file_id", use_threads=False).aggregate([("date", "max")])
    for row in by_file.to_pylist()[:_MOST_LISTED]:
        yield (
            f"{paths.get(row['file_id'], row['file_id'])} has quotes dated in the future, up to "
            f"{row['date_max']}. `tranchery retract` takes a file back."
        )


def _march_series(store: Store, settings: Settings) -> Iterator[str]:
    quotes = store.read("tranche_quotes", columns=["index_name", "series", "synthetic"])
    distinct = quotes.group_by(quotes.column_names, use_threads=False).aggregate([])
    indices, found = settings.index_definitions, defaultdict(list)
    for name, series, synthetic in sorted(zip(*distinct.to_pydict().values(), strict=True)):
        if not synthetic and name in indices and indices[name].has_no_tranches(series):
            found[name].append(str(series))
    for name, numbers in found.items():
        yield (
            f"{name}: tranches are stored under series {', '.join(numbers)}, but since 2015 they "
            "roll only in September. They are probably of the series before: `tranchery retract` "
            "their files, then ingest those and the index and name files again with --force."
        )


def _stale(current: CurrentStore) -> Iterator[str]:
    if current.stale:
        models = sorted({model for _, model in current.stale})
        dates = sorted({key.date for key, _ in current.stale})
        options = " ".join(f"--model {model}" for model in models)
        period = f"{dates[0]} to {dates[-1]}" if len(dates) > 1 else dates[0]
        yield (
            f"Stale: {counted(len(current.stale), 'result')} of {period}, whose quotes have "
            f"changed. Run `tranchery calibrate {options}` with their settings."
        )


def _mixed(store: Store) -> Iterator[str]:
    models: dict[tuple[str, int, tuple[str, ...]], list[str]] = defaultdict(list)
    for series in mixed_series(store):
        models[series.index_name, series.results, series.changes].append(series.model)
    for (index_name, count, changes), names in models.items():
        yield (
            f"{index_name}: the series of {', '.join(names)} mix settings. Between "
            f"{counted(count, 'earlier result')} and the latest, they change: {'; '.join(changes)}."
        )


def _latest_errors(current: CurrentStore, today: dt.date) -> Iterator[str]:
    """The errors on each index's last date. A conflict with the index alone is told once."""
    for name, quote in latest_quotes(current.store, today).items():
        day = Selection(quote["date"], quote["date"], (name,))
        snapshots: dict[tuple[int, str], list[Row]] = defaultdict(list)
        for row in current.read("findings", day).to_pylist():
            snapshots[row["series"], row["tenor"]].append(row)
        gaps: dict[int, list[Row]] = defaultdict(list)
        for (series, _), rows in snapshots.items():
            gap, others = split_index_conflict(rows)
            gaps[series] += gap
            errors = (row for row in others if row["severity"] == "error")
            yield from (f"{_snapshot(row)}, {row['kind']}: {row['message']}" for row in errors)
        for series, gap in gaps.items():
            if gap:
                yield f"{quote['date']} {name} S{series}: {describe_index_conflict(gap)}"


def _gist(refusal: str) -> str:
    """The first fault. It names the file, and `tranchery status` shows the others."""
    first, *others = refusal.splitlines()
    return f"{first} (...)" if others else first


def _snapshot(row: Row) -> str:
    return "{} {} S{} {}".format(*(row[column] for column in SNAPSHOT_KEY))


def _first_few(lines: list[str], what: str, table: str) -> list[str]:
    if (more := len(lines) - _MOST_LISTED) <= 1:
        return lines
    return [*lines[:_MOST_LISTED], f"And {more:,} more {what}: see `tranchery query {table}`."]
