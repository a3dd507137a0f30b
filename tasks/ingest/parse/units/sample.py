"""Some records of one column, with what else is known about them."""

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tranchery.pricing.arrays import Array
from tranchery.pricing.quotes.dates import tenor_years
from tranchery.pricing.quotes.indices import IndexDefinition
from tranchery.tasks.ingest.cells.text import Mask
from tranchery.tasks.ingest.parse.label_columns import LabelColumn
from tranchery.tasks.plausible_levels import is_high_yield

_MOST_RECORDS = 20_000  # spread evenly over a column, these tell as much as millions
_WIDEST_EQUITY_PCT = 20


def spread_over(mask: Mask) -> NDArray[np.intp]:
    """The positions in `mask`, or an even selection of them if they are very many."""
    count = int(np.count_nonzero(mask))
    chosen = np.linspace(0, count - 1, min(count, _MOST_RECORDS)).round().astype(np.intp)
    return chosen if count == len(mask) else np.flatnonzero(mask)[chosen]


@dataclass(frozen=True)
class Sample:
    """The records at `positions`. Each property has a value for each, NaN where it is unknown."""

    kind: str
    positions: NDArray[np.intp]
    labels: Mapping[str, LabelColumn]
    numbers: Mapping[str, Array]
    definitions: Mapping[str, IndexDefinition]
    unit_in_header: bool = False

    def number(self, field: str) -> Array:
        return self.numbers[field][self.positions]

    def label(self, field: str) -> LabelColumn:
        column = self.labels[field]
        used, codes = np.unique(column.codes[self.positions], return_inverse=True)
        return LabelColumn([column.values[code] for code in used], codes.astype(np.int32))

    def derive(self, function: Callable[..., Any], *fields: str) -> Array:
        """`function` of each record's labels, called once for each distinct combination."""
        rows = LabelColumn.zipped(*map(self.label, fields))
        results = [np.nan if None in row else function(*row) for row in rows.values]
        return np.array(results, float)[rows.codes]

    @property
    def tenor_years(self) -> Array:
        return self.derive(tenor_years, "tenor")

    @property
    def years_left(self) -> Array:
        """To an index's maturity, which is less than its tenor for an old series."""

        def years(name: str, series: int, tenor: str, date: dt.date) -> float:
            if name not in self.definitions or not series:
                return tenor_years(tenor)
            return (self.definitions[name].maturity(series, tenor) - date).days / 365

        return self.derive(years, "index_name", "series", "tenor", "date")

    @property
    def known_index(self) -> Mask:
        return self.label("index_name").where(self.definitions.__contains__)

    @property
    def high_yield(self) -> Mask:
        known = self.definitions
        return self.label("index_name").where(lambda n: n in known and is_high_yield(known[n]))

    @property
    def equity(self) -> Mask:
        """Which tranches take the first losses. 0-100% is the index, and no equity tranche."""
        return (self.number("attach_pct") == 0) & (self.number("detach_pct") <= _WIDEST_EQUITY_PCT)
