"""Warnings about rows that go in unchanged, for a user who has not calibrated yet."""

import datetime as dt
import functools
import re
from collections.abc import Mapping

from tranchery.pricing.quotes.indices import IndexDefinition
from tranchery.tasks.ingest.cells.text import distinct
from tranchery.tasks.ingest.kinds import stem
from tranchery.tasks.ingest.records.parse import Records
from tranchery.tasks.spellings import identify_index

_INDEX_FAMILY = re.compile("cdx|itr|main|over", re.IGNORECASE)


def warn_of_odd_rows(records: Records, definitions: Mapping[str, IndexDefinition]) -> None:
    if "date" in records.labels:
        _warn_of_dates(records, definitions)
    _warn_of_numbers(records)
    if "default_date" in records.raw.sources:
        _warn_of_event_dates(records)
    if records.raw.kind.name == "cds_quotes":
        names = records.labels["name"]
        records.raw.warn(
            names.where(
                lambda name: _INDEX_FAMILY.search(name) and identify_index(name, definitions)
            ),
            "name",
            lambda at: f"{names[at]!r} is an index, but went in as a single name; see --kind",
        )


def _warn_of_event_dates(records: Records) -> None:
    if "event" in stem(records.raw.header("default_date", 0)):
        cause = (
            "it went in as default_date, the first day quoted without the name; but quotes "
            "include a name from its credit event until its auction"
        )
        records.raw.warn(~records.labels["default_date"].blank, "default_date", lambda _: cause)


def _warn_of_dates(records: Records, definitions: Mapping[str, IndexDefinition]) -> None:
    raw, labels, dates = records.raw, records.labels, records.labels["date"]
    weekend = dates.where(lambda date: date.weekday() >= 5)
    raw.warn(weekend, "date", lambda at: f"{dates[at]} is a {dates[at]:%A}, a weekend date")
    tomorrow = dt.date.today() + dt.timedelta(days=1)
    raw.warn(dates.where(tomorrow.__lt__), "date", lambda at: f"{dates[at]} is in the future")
    if "series" not in labels or not _states_series(records):
        return
    series = labels["index_name"].pair(labels["series"])
    roll_date = functools.cache(lambda name, number: definitions[name].roll_date(number))
    rolls = series.map(lambda p: roll_date(*p) if p[0] in definitions and p[1] else None)
    raw.warn(
        rolls.pair(dates).where(lambda pair: pair[0] and pair[1] < pair[0]),
        "series",
        lambda at: "{} series {} did not exist on {}; it began on {}".format(
            *series[at], dates[at], rolls[at]
        ),
    )


def _states_series(records: Records) -> bool:
    """Whether the file gives the series. One that was derived from the date needs no check."""
    names = records.raw.cells("index_name")
    numbered = names is not None and any(map(str.isdigit, "".join(distinct(names)[0])))
    return numbered or records.raw.cells("series") is not None


def _warn_of_numbers(records: Records) -> None:
    raw, numbers = records.raw, records.numbers
    if "recovery_pct" in records.number_columns.numbers:
        recovery = numbers["recovery_pct"]
        outside = (recovery < 0) | (recovery >= 100)
        raw.warn(outside, "recovery_pct", lambda at: f"{recovery[at]:g} is outside 0 to 100%")
    if "mid" in numbers:
        mid, bid, ask = numbers["mid"], numbers["bid"], numbers["ask"]
        raw.warn((mid < bid) | (mid > ask), "mid", lambda at: f"{mid[at]:g} is outside bid and ask")
