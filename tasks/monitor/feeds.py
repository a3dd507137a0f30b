"""Whether an index's quotes, and the names, index quotes and rates beside them, keep coming."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tranchery.storage.rows import Row
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.tasks.examples import example_hashes
from tranchery.tasks.latest import last_likely_date
from tranchery.tasks.settings import Settings
from tranchery.tasks.snapshots.lookback import CARRY_BUSINESS_DAYS

_MEMORY = dt.timedelta(days=60)  # after so long without a feed, it is taken to be given up


@dataclass(frozen=True)
class QuietIndex:
    """An index without recent quotes. `stopped` is False for a history that was just loaded."""

    name: str
    last_date: dt.date
    weekdays: int
    stopped: bool


@dataclass(frozen=True)
class StoppedFeed:
    """Tranches go on until `tranche_date`, but this input of theirs ended on `last_date`."""

    index_name: str
    what: str
    last_date: dt.date
    tranche_date: dt.date


def quiet_indices(store: Store, settings: Settings, today: dt.date) -> list[QuietIndex]:
    """The indices with no tranche quote in the last `stale_after_days` weekdays.

    Old quotes have stopped if they were ingested that long ago too, or if another index is current.
    """
    latest = _latest_of_feeds(store, settings, today)
    ages = {name: _weekdays(quote["date"], today) for name, quote in latest.items()}
    old = [name for name, age in ages.items() if age > settings.stale_after_days]
    if not old:
        return []
    just_loaded = {
        file["file_id"]
        for file in store.read("files", columns=["file_id", "ingested_at"]).to_pylist()
        if _weekdays(file["ingested_at"].date(), today) <= settings.stale_after_days
    }
    others_current = len(old) < len(latest)
    return [
        QuietIndex(
            name,
            latest[name]["date"],
            ages[name],
            stopped=others_current or latest[name]["file_id"] not in just_loaded,
        )
        for name in old
    ]


def stopped_feeds(store: Store, settings: Settings, today: dt.date) -> list[StoppedFeed]:
    """Names and rates have stopped once they are too old to carry, and the index at once."""
    stopped = []
    for name, quote in _latest_of_feeds(store, settings, today).items():
        if (index := settings.index_definitions.get(name)) is None:
            continue
        date = quote["date"]
        recent = Selection(date - _MEMORY, date)
        names = store.read("cds_quotes", recent, ["date", "index_name"])
        own = pc.field("index_name").is_null() | (pc.field("index_name") == name)
        carried = min(settings.stale_after_days, CARRY_BUSINESS_DAYS)
        rates = store.read("rates", replace(recent, currencies=(index.currency,)), ["date"])
        feeds = [
            ("single-name quotes", names.filter(own), carried),
            (f"{index.currency} rates", rates, carried),
        ]
        if quote["reference_bp"] is None and quote["reference_price_pct"] is None:
            closes = store.read("index_quotes", replace(recent, indices=(name,)), ["date"])
            feeds.append(("index quotes", closes, 0))
        for what, rows, allowed in feeds:
            if (last := pc.max(rows["date"]).as_py()) and _weekdays(last, date) > allowed:
                stopped.append(StoppedFeed(name, what, last, date))
    return stopped


def latest_quotes(store: Store, today: dt.date) -> dict[str, Row]:
    """By index, a tranche quote of its last date. Dates in the future are passed over."""
    columns = ["index_name", "date", "synthetic", "file_id", "reference_bp", "reference_price_pct"]
    quotes = store.read("tranche_quotes", Selection(end=last_likely_date(today)), columns)
    return {
        name: _newest(quotes.filter(pc.field("index_name") == name))
        for name in sorted(quotes["index_name"].unique().to_pylist())
    }


def _latest_of_feeds(store: Store, settings: Settings, today: dt.date) -> dict[str, Row]:
    """Synthetic quotes and the bundled historical sets are no feed."""
    files = store.read("files", columns=["file_id", "sha256"]).to_pylist()
    examples = {file["file_id"] for file in files if file["sha256"] in example_hashes()}
    return {
        name: quote
        for name, quote in latest_quotes(store, today).items()
        if not (
            quote["synthetic"] or quote["file_id"] in examples or name in settings.retired_indices
        )
    }


def _newest(rows: pa.Table) -> Row:
    position = pc.index(rows["date"], pc.max(rows["date"])).as_py()
    return dict(rows.slice(position, 1).to_pylist()[0])


def _weekdays(since: dt.date, today: dt.date) -> int:
    return int(np.busday_count(since, today))
