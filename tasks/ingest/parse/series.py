"""The series that quotes belong to, also where their file gives none."""

import datetime as dt
from collections.abc import Mapping

import numpy as np

from tranchery.pricing.quotes.indices import IndexDefinition
from tranchery.tasks.ingest.parse.label_columns import LabelColumn

UNKNOWN_SERIES = 0

Definitions = Mapping[str, IndexDefinition]


def quote_sets(labels: Mapping[str, LabelColumn]) -> LabelColumn:
    """Each record's (date, index_name, series, tenor)."""
    return LabelColumn.zipped(*(labels[name] for name in ("date", "index_name", "series", "tenor")))


def on_the_run(labels: Mapping[str, LabelColumn], definitions: Definitions) -> LabelColumn:
    """The index's series on each record's date."""

    def series(name: str | None, date: dt.date | None) -> int | None:
        if name is None or date is None:
            return None
        return definitions[name].series_on(date) if name in definitions else UNKNOWN_SERIES

    return labels["index_name"].pair(labels["date"]).map(lambda pair: series(*pair))


def of_tranches(
    labels: Mapping[str, LabelColumn], unstated: np.ndarray, definitions: Definitions
) -> LabelColumn:
    """The series that a maturity in the record's set points to, or else the one that trades."""
    days = labels["index_name"].pair(labels["date"])
    traded = days.map(
        lambda day: definitions[day[0]].tranche_series_on(day[1]) if all(day) else None
    )
    dated = np.flatnonzero(unstated & ~labels["maturity"].blank).tolist()
    if not dated:
        return traded
    sets = LabelColumn.zipped(labels["index_name"], labels["date"], labels["tenor"])
    maturities = {sets[at]: labels["maturity"][at] for at in dated}

    def maturing(key: tuple[str, dt.date, str]) -> int | None:
        name, date, tenor = key
        if key not in maturities or not all(key):
            return None
        return definitions[name].series_maturing(maturities[key], tenor, date)

    return sets.map(maturing).pair(traded).map(lambda pair: pair[0] or pair[1])
