"""What is in a store: the sections of `tranchery status`."""

import datetime as dt
from collections import Counter

import numpy as np
import pyarrow.compute as pc

from tranchery.pricing.quotes.dates import tenor_years
from tranchery.storage.query import Readable
from tranchery.storage.rows import Row
from tranchery.storage.selection import Selection
from tranchery.storage.store import EVERYTHING, Store
from tranchery.storage.tables.results import RESULT_KEY
from tranchery.tasks.calibrate.staleness import stale_results
from tranchery.tasks.calibrate.step import CalibrationStep
from tranchery.tasks.ingest.storing.restatements import refused_files
from tranchery.tasks.query.current import STALE
from tranchery.tasks.settings import Settings


def coverage(store: Readable, selection: Selection = EVERYTHING) -> list[Row]:
    """Per index and tenor: the quoted dates, and the calibrations by status."""
    fits = store.read("fits", selection, ["index_name", "tenor", "status"])
    counts = {
        (row["index_name"], row["tenor"], row["status"]): row["count_all"]
        for row in fits.group_by(fits.column_names).aggregate([([], "count_all")]).to_pylist()
    }
    return [
        {"index_name": name, "tenor": tenor, "first": dates[0], "last": dates[-1]}
        | {"dates": len(dates)}
        | {
            status: counts.get((name, tenor, status), 0)
            for status in ("ok", "partial", "failed", STALE)
        }
        for (name, tenor), dates in _quoted_dates(store, selection).items()
    ]


def median_fits(store: Readable) -> list[Row]:
    """A row per model, with its median RMSE on each index."""
    fits = store.read("fits", columns=["model", "index_name", "rmse"]).drop_null()
    groups = fits.group_by(["model", "index_name"]).aggregate([("rmse", "list")])
    medians = {
        (row["model"], row["index_name"]): round(float(np.median(row["rmse_list"])), 2)
        for row in groups.to_pylist()
    }
    models, indices = (sorted({key[part] for key in medians}) for part in (0, 1))
    return [{"model": m} | {name: medians.get((m, name)) for name in indices} for m in models]


def out_of_date(store: Store, settings: Settings, selection: Selection = EVERYTHING) -> list[Row]:
    """The snapshots that the next run would calibrate, then those with other stale results."""
    batches = CalibrationStep().plan(store, settings, selection, force=False)
    rows = [{"index and year": batch.label, "snapshots": batch.count} for batch in batches]
    left = Counter(
        (f"{key.index_name} {key.date.year}", model)
        for key, model in stale_results(store, selection)
        if model not in (selection.models or settings.models)
    )
    return rows + [
        {"index and year": f"{label} (--model {model})", "snapshots": count}
        for (label, model), count in sorted(left.items())
    ]


def refusals(store: Store) -> list[Row]:
    """The files that were refused and are not yet fixed."""
    return [{"path": file.path, "reason": file.reason} for file in refused_files(store)]


def gaps(store: Store, selection: Selection = EVERYTHING) -> list[Row]:
    """Weekdays without quotes between two quoted dates, newest first. Holidays count as gaps."""
    found = []
    for (name, tenor), dates in _quoted_dates(store, selection).items():
        days = np.array(dates, dtype="datetime64[D]")
        missing = np.busday_count(days[:-1] + 1, days[1:])
        found += [
            {"index_name": name, "tenor": tenor, "after": dates[i], "before": dates[i + 1]}
            | {"weekdays": int(missing[i])}
            for i in np.flatnonzero(missing)
        ]
    return sorted(found, key=lambda gap: gap["before"], reverse=True)


def failures(store: Readable, selection: Selection = EVERYTHING) -> list[Row]:
    """The failed calibrations, newest first."""
    fits = store.read("fits", selection, [*RESULT_KEY, "status", "reason"])
    failed = fits.filter(pc.field("status") == "failed").drop_columns("status")
    return list(failed.sort_by([("date", "descending")]).to_pylist())


def finding_counts(store: Readable, selection: Selection = EVERYTHING) -> list[Row]:
    """How often each kind of finding occurs and when it last did, the gravest first."""
    findings = store.read("findings", selection, ["severity", "kind", "date"])
    counts = findings.group_by(["severity", "kind"]).aggregate([([], "count_all"), ("date", "max")])
    rows = counts.rename_columns({"count_all": "count", "date_max": "latest"}).to_pylist()
    order = ["error", "warning", "info"]
    return sorted(rows, key=lambda row: (order.index(row["severity"]), row["kind"]))


def last_runs(store: Store) -> list[Row]:
    """Newest first. A run that was killed still reads `running`."""
    runs = store.read("runs").sort_by([("started_at", "descending")])
    return list(runs.select(["run_id", "command", "status", "ok", "partial", "failed"]).to_pylist())


def _quoted_dates(store: Readable, selection: Selection) -> dict[tuple[str, str], list[dt.date]]:
    quotes = store.read("tranche_quotes", selection, ["index_name", "tenor", "date"])
    groups = quotes.group_by(["index_name", "tenor"]).aggregate([("date", "distinct")]).to_pylist()
    groups.sort(key=lambda group: (group["index_name"], tenor_years(group["tenor"])))
    return {(g["index_name"], g["tenor"]): sorted(g["date_distinct"]) for g in groups}
