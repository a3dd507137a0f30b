"""Bring the site up to date with the store, rewriting only the pages whose rows changed."""

import datetime as dt
import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tranchery.storage.selection import Selection
from tranchery.storage.store import EVERYTHING, Store
from tranchery.tasks.calibrate.settings_changes import mixed_series
from tranchery.tasks.monitor.attention import attention
from tranchery.tasks.query.current import CurrentStore
from tranchery.tasks.report.labels import ALL_TENORS, date_path, history_path
from tranchery.tasks.report.load import (
    Results,
    as_table,
    fingerprint,
    load_results,
    read_rows,
    records,
    release_memory,
)
from tranchery.tasks.report.pages.date_pages import DatePage, DatePages, PageJob, Pages
from tranchery.tasks.report.pages.day_data import links
from tranchery.tasks.report.pages.front import front_page, index_summary
from tranchery.tasks.report.pages.history import history_page
from tranchery.tasks.report.pages.tenors import tenors_history_page
from tranchery.tasks.report.render import asset, asset_paths, design
from tranchery.tasks.report.site_files import LocalFiles, SiteFolder
from tranchery.tasks.report.widgets import Json
from tranchery.tasks.settings import Settings

FOLDER, FRONT_PAGE = "reports", "index.html"

# Turns this many jobs into their pages, in any order.
Renderer = Callable[[Iterator[PageJob], int], Iterable[Pages]]


def _render_here(jobs: Iterator[PageJob], count: int) -> Iterable[Pages]:
    return map(DatePages.work, jobs)


def write_reports(
    store: Store,
    settings: Settings,
    selection: Selection = EVERYTHING,
    *,
    force: bool = False,
    notes: list[str] | None = None,
    render: Renderer = _render_here,
) -> str:
    """Refresh the store's own site and return its front page's path or URL.

    The site always shows the whole store. `force` rewrites the selection's pages even so. A caller
    that has just worked out what needs attention passes it as `notes`.
    """
    if notes is None:
        notes = attention(store, settings, dt.date.today())
    # Under the lock, the pages show one state of the store and two runs cannot interleave them.
    with store.transaction():
        folder = SiteFolder(store, FOLDER, design())
        if force:
            whole = selection == EVERYTHING
            folder.forget(list(folder.digests) if whole else _pages_of(store, selection))
        return _Refresh(store, folder, EVERYTHING, render).run(notes)


def write_extract(
    store: Store, settings: Settings, selection: Selection, output: Path, *, force: bool = False
) -> str:
    """Write a site of the selected results alone to a local folder. The store is only read."""
    folder = SiteFolder(LocalFiles(output), ".", _digest(design(), store.location, selection))
    if force:
        folder.forget(list(folder.digests))
    return _Refresh(store, folder, selection).run(attention(store, settings, dt.date.today()))


def _pages_of(store: Store, selection: Selection) -> set[str]:
    fits = store.read("fits", selection, ["index_name", "tenor", "date", "series"]).to_pylist()
    fits += [fit | {"tenor": ALL_TENORS} for fit in fits]
    histories = {history_path(fit["index_name"], fit["tenor"]) for fit in fits}
    return histories | {date_path(**fit) for fit in fits}


def _date_pages(name: str, results: Results) -> pd.DataFrame:
    """A row for each page of one date, with its `path`, `links` and a `digest` of its content."""
    single = results.snapshots.assign(digest=results.digests())
    together = single.groupby(["date", "series"], as_index=False)["digest"].sum()
    pages = pd.concat([single, results.across_tenors.merge(together)], ignore_index=True)
    rows = records(pages)
    neighbours = links(rows)
    return pages.assign(
        path=[date_path(name, row["tenor"], row["date"], row["series"]) for row in rows],
        links=[neighbours[row["snapshot"]] for row in rows],
        digest=[_digest(row["digest"], neighbours[row["snapshot"]]) for row in rows],
    )


def _of_snapshots(rows: pa.Table, snapshots: pa.Array) -> pa.Table:
    return rows.filter(pc.is_in(rows["snapshot"], snapshots))


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class _Refresh:
    store: Store
    folder: SiteFolder
    selection: Selection
    render: Renderer = _render_here

    def run(self, notes: list[str]) -> str:
        folder = self.folder
        wanted = dict.fromkeys(asset_paths(), design())
        folder.write({path: asset(path) for path in folder.outdated(wanted)}, wanted)
        names = {part.index_name for part in self.store.partitions("fits", self.selection)}
        summaries = {name: self._index(name) for name in sorted(filter(None, names))}
        folder.indices = {name: summary for name, summary in summaries.items() if summary}
        filtered = self.selection != EVERYTHING
        page = front_page(self.store, folder.indices, notes, filtered=filtered)
        folder.write({FRONT_PAGE: page}, {})
        folder.keep_only({path for index in folder.indices.values() for path in index["pages"]})
        folder.save()
        return folder.url(FRONT_PAGE)

    def _index(self, name: str) -> Json:
        """Refresh an index's pages. Its summary is empty if it has no results."""
        selection = replace(self.selection, indices=(name,))
        current = CurrentStore(self.store, selection)
        stored = fingerprint(current, selection)
        known: Json = self.folder.indices.pop(name, {})
        if known.get("fingerprint") == stored and self.folder.digests.keys() >= set(known["pages"]):
            self.folder.indices[name] = known
            return known
        results = load_results(current, selection)
        if results is None:
            return {}
        pages = self._pages(name, results, current)
        return index_summary(name, results) | {"fingerprint": stored, "pages": pages}

    def _pages(self, name: str, results: Results, current: CurrentStore) -> list[str]:
        dated = _date_pages(name, results)
        wanted = dict(zip(dated["path"], dated["digest"], strict=True))
        for tenor, digests in dated.groupby("tenor")["digest"]:
            wanted[history_path(name, tenor)] = _digest(results.histories, digests.tolist())
        outdated = self.folder.outdated(wanted)

        release_memory()
        due = dated[dated["path"].isin(outdated)]
        jobs = self._jobs(name, results, due, current)
        for pages in self.render(jobs, due["date"].dt.to_period("M").nunique()):
            self.folder.write(pages, wanted)
        release_memory()
        for tenor in results.histories:
            if (path := history_path(name, tenor)) in outdated:
                self.folder.write({path: self._history(name, tenor, results)}, wanted)
        return list(wanted)

    def _history(self, name: str, tenor: str, results: Results) -> str:
        selection = replace(self.selection, indices=(name,))
        if tenor == ALL_TENORS:
            return tenors_history_page(name, results, mixed_series(self.store, selection))
        mixed = mixed_series(self.store, replace(selection, tenors=(tenor,)))
        return history_page(name, tenor, results, mixed)

    def _jobs(
        self, name: str, results: Results, due: pd.DataFrame, current: CurrentStore
    ) -> Iterator[PageJob]:
        """One for each month of the pages that are `due`."""
        neighbours = dict(zip(due["path"], due["links"], strict=True))
        for _, year in due.groupby(due["date"].dt.year):
            snapshots = results.snapshots.merge(year[["date", "series"]].drop_duplicates())
            tables, losses = results.of(snapshots).tables(), self._losses(name, year, current)
            months: dict[int, list[DatePage]] = defaultdict(list)
            for row in as_table(year[["path", "date", "series", "tenor"]]).to_pylist():
                months[row["date"].month].append(DatePage(**row, links=neighbours[row["path"]]))
            for month, pages in months.items():
                numbers = pa.array(snapshots["snapshot"][snapshots["date"].dt.month == month])
                own = {table: _of_snapshots(rows, numbers) for table, rows in tables.items()}
                paths = self._paths_in(own["lineage"])
                yield PageJob(name, pages, own, _of_snapshots(losses, numbers), paths)

    def _losses(self, name: str, snapshots: pd.DataFrame, current: CurrentStore) -> pa.Table:
        # The largest table is read only for the pages that are due; it changes only with `fits`.
        first, last = snapshots["date"].min().date(), snapshots["date"].max().date()
        selection = replace(self.selection, indices=(name,), start=first, end=last)
        columns = ["model", "loss_pct", "exceedance"]
        frame = read_rows(current, "loss_distributions", selection, columns, snapshots)
        return as_table(frame[["snapshot", *columns]])

    def _paths_in(self, lineage: pa.Table) -> dict[str, str]:
        used = " ".join(lineage["file_ids"].unique().to_pylist()).split()
        return {file_id: self._input_paths.get(file_id, file_id) for file_id in used}

    @cached_property
    def _input_paths(self) -> dict[str, str]:
        files = self.store.read("files", columns=["file_id", "path"]).to_pydict()
        return dict(zip(files["file_id"], files["path"], strict=True))
