"""Warnings about rows that go in unchanged, for a user who has not calibrated yet."""

import datetime as dt
from collections.abc import Mapping

import numpy as np

from pricing.indices import IndexDefinition
from tasks.ingest.records import Records

# No index and hardly a name has traded below this; 0.55 is 55 bp in percent.
_LEAST_LIKELY_SPREAD_BP = 2.0


def warn_of_oddities(records: Records, definitions: Mapping[str, IndexDefinition]) -> None:
    if "date" in records.labels:
        _warn_of_dates(records, definitions)
    _warn_of_figures(records)


def _warn_of_dates(records: Records, definitions: Mapping[str, IndexDefinition]) -> None:
    block, labels, dates = records.block, records.labels, records.labels["date"]
    weekend = dates.where(lambda date: date.weekday() >= 5)
    block.warn(weekend, "date", lambda at: f"{dates[at]} is a {dates[at]:%A}, a weekend date")
    tomorrow = dt.date.today() + dt.timedelta(days=1)
    block.warn(dates.where(tomorrow.__lt__), "date", lambda at: f"{dates[at]} is in the future")
    if "series" not in labels:
        return
    series = labels["index_name"].pair(labels["series"])
    rolls = series.map(lambda p: definitions[p[0]].roll_date(p[1]) if p[0] in definitions else None)
    block.warn(
        rolls.pair(dates).where(lambda pair: pair[0] and pair[1] < pair[0]),
        "series",
        lambda at: "{} series {} did not exist on {}; it began on {}".format(
            *series[at], dates[at], rolls[at]
        ),
    )


def _warn_of_figures(records: Records) -> None:
    block, numbers = records.block, records.numbers
    if "recovery_pct" in records.figures.numbers:
        recovery = numbers["recovery_pct"]
        outside, small = (recovery < 0) | (recovery >= 100), (recovery > 0) & (recovery < 1)
        block.warn(outside, "recovery_pct", lambda at: f"{recovery[at]:g} is outside 0 to 100%")
        block.warn(small, "recovery_pct", lambda at: f"{recovery[at]:g}% looks like a decimal")
    if "spread_bp" in numbers:
        _warn_of_spreads(records, "spread_bp", numbers["spread_bp"])
    if "mid" in numbers:
        mid, bid, ask = numbers["mid"], numbers["bid"], numbers["ask"]
        block.warn(
            (mid < bid) | (mid > ask), "mid", lambda at: f"{mid[at]:g} is outside bid and ask"
        )
        spreads = np.where(records.labels["quote_type"].where("spread_bp".__eq__), mid, np.nan)
        # A senior tranche may well trade that tight, but not all of them.
        if "attach_pct" not in numbers or not (spreads >= _LEAST_LIKELY_SPREAD_BP).any():
            _warn_of_spreads(records, "mid", spreads)


def _warn_of_spreads(records: Records, field: str, spreads: np.ndarray) -> None:
    records.block.warn(
        spreads < _LEAST_LIKELY_SPREAD_BP,
        field,
        lambda at: f"{spreads[at]:g} bp looks like a decimal or a percent; see --unit",
    )
