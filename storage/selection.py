"""Which rows a command is about."""

import datetime as dt
from dataclasses import dataclass


@dataclass(frozen=True)
class Selection:
    """An empty tuple or None selects everything. Dates are inclusive.

    A filter on a column that a table lacks does not apply to that table.
    """

    start: dt.date | None = None
    end: dt.date | None = None
    indices: tuple[str, ...] = ()
    series: tuple[int, ...] = ()
    tenors: tuple[str, ...] = ()
    models: tuple[str, ...] = ()
    names: tuple[str, ...] = ()
    tickers: tuple[str, ...] = ()
    currencies: tuple[str, ...] = ()
