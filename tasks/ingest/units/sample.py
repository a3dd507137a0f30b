"""Some records of one column, with what else is known about them."""

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tranchery.pricing.arrays import Array
from tranchery.pricing.quotes.dates import tenor_years
from tranchery.pricing.quotes.indices import IndexDefinition
from tranchery.tasks.ingest.cells.text import Mask
from tranchery.tasks.ingest.extract.label_columns import LabelColumn
from tranchery.tasks.plausible_levels import is_high_yield

ALL = slice(None)
_MOST_RECORDS = 5_000  # spread evenly over a column, these tell as much as millions
_WIDEST_EQUITY_PCT = 20


def even_sample(mask: Mask) -> NDArray[np.intp]:
    """The positions in `mask`, or an even selection of them if they are very many."""
    count = int(np.count_nonzero(mask))
    chosen = np.linspace(0, count - 1, min(count, _MOST_RECORDS)).round().astype(np.intp)
    return chosen if count == len(mask) else np.flatnonzero(mask)[chosen]


@dataclass(frozen=True)
class Sample:
    """The records at `positions`. Each property has a value for each, NaN where it is unknown."""

    kind: str
    positions: NDArray[np.intp] | slice
    labels: Mapping[str, LabelColumn]
    numbers: Mapping[str, Array]
    definitions: Mapping[str, IndexDefinition]
    unit_in_header: bool = False

    def only(self, mask: Mask) -> "Sample":
        some = np.flatnonzero(mask) if isinstance(self.positions, slice) else self.positions[mask]
        return replace(self, positions=some)

    def number(self, field: str) -> Array:
        return self.numbers[field][self.positions]

    def label(self, field: str) -> LabelColumn:
        """With only the values that these records have, each once."""
        column = self.labels[field]
        codes = column.codes[self.positions]
        used = np.bincount(codes, minlength=len(column.values)) > 0
        values = list(compress(column.values, used))
        code_of = {value: code for code, value in enumerate(dict.fromkeys(values))}
        new_codes = np.zeros(len(used), np.int32)
        new_codes[used] = list(map(code_of.__getitem__, values))
        return LabelColumn(list(code_of), new_codes[codes])

    def derive(self, function: Callable[..., Any], *fields: str) -> Array:
        """`function` of each record's labels, called once for each distinct combination."""
        first, *others = map(self.label, fields)
        rows = LabelColumn.zipped(first, *others) if others else first.map(lambda value: (value,))
        results = [np.nan if not row or None in row else function(*row) for row in rows.values]
        return np.array(results, float)[rows.codes]

    @property
    def sets(self) -> NDArray[np.int64]:
        """A number that the records of one date, index, series and tenor share."""
        labels = [self.label(field) for field in ("date", "index_name", "series", "tenor")]
        sizes = [len(label.values) for label in labels]
        return np.ravel_multi_index([label.codes for label in labels], sizes)

    @property
    def tenor_years(self) -> Array:
        return self.derive(tenor_years, "tenor")

    @property
    def years_left(self) -> Array:
        """To an index's maturity, which is less than its tenor for an old series."""

        def maturity(name: str, series: int, tenor: str) -> float:
            known = name in self.definitions and series
            return self.definitions[name].maturity(series, tenor).toordinal() if known else np.nan

        days = self.derive(maturity, "index_name", "series", "tenor")
        days -= self.derive(dt.date.toordinal, "date")
        return np.where(np.isnan(days), self.tenor_years, days / 365)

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
