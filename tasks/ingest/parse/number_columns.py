"""The number columns of a raw table, in the units of the store."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tranchery.pricing.arrays import Array
from tranchery.tasks.ingest.cells.numbers import (
    Numbers,
    Unit,
    converted,
    parse_number,
    parse_numbers,
)
from tranchery.tasks.ingest.cells.text import Mask, NeedsSettingError
from tranchery.tasks.ingest.kinds import NUMBER_FIELDS, QUOTE_FIELDS, unit_of
from tranchery.tasks.ingest.parse.unpivot import RawTable, first_of

Units = NDArray[np.int8]

# Where nothing states a column's unit, the usual one is taken only if the values rule out others.
_FITS_USUAL_UNIT: dict[str, Callable[[Array], object]] = {
    "spread_bp": lambda values: np.median(values) >= 10,
    "reference_bp": lambda values: np.median(values) >= 10,
    "reference_price_pct": lambda values: values.max() > 2,
    "coupon_bp": lambda values: ((values > 10) | (values == 0)).all(),
    "upfront_pct": lambda values: 1 < np.abs(values).max() <= 100,
    "price_pct": lambda values: values.max() > 2,
    "recovery_pct": lambda values: values.max() > 1,
    "default_recovery_pct": lambda values: values.max() > 1,
    "rate_pct": lambda values: 0.25 < np.abs(values).max() <= 25,
    "detach_pct": lambda values: values.max() > 1,
}


@dataclass(frozen=True)
class NumberColumns:
    """The number fields of a raw table, by name, in the units that the file gives them."""

    raw: RawTable
    numbers: dict[str, Numbers]
    unquoted: RawTable | None = None  # the records that were left out for having no quote

    @classmethod
    def read(
        cls, raw: RawTable, mark: str | None, *, with_unquoted: bool = False
    ) -> "NumberColumns":
        """Leaves out the records that have no quote."""
        fields = (field for field in raw.kind.fields if field in NUMBER_FIELDS)
        numbers = {f: found for f in fields if (found := _parse(raw, f, mark)) is not None}
        quotes = {f: numbers[f] for f in raw.kind.quote_fields if f in numbers}
        if with_unquoted or not quotes:
            return cls(raw, numbers)
        gaps = np.all([np.isnan(n.values) & ~n.bad for n in quotes.values()], axis=0)
        if not raw.sparse:
            raw.warn(gaps, next(iter(quotes)), lambda _: "it has no quote and was left out")
        return cls(raw, numbers, raw.keep(gaps) if gaps.any() else None).keep(~gaps)

    def keep(self, mask: Mask) -> "NumberColumns":
        if mask.all():
            return self
        numbers = {
            field: Numbers(n.values[mask], n.units[mask], n.bad[mask])
            for field, n in self.numbers.items()
        }
        return replace(self, raw=self.raw.keep(mask), numbers=numbers)

    def unreadable(self, *fields: str) -> Mask:
        """The records that are already refused for one of these fields."""
        bad = (self.numbers[field].bad for field in fields if field in self.numbers)
        return np.any([np.zeros(len(self.raw), bool), *bad], axis=0)

    def get(self, field: str, wanted: Units | None = None) -> Array:
        """NaN where blank. A mid, bid or ask needs the `wanted` unit of each record."""
        if field not in self.numbers:
            return np.broadcast_to(np.nan, len(self.raw))
        numbers, units = self.numbers[field], self.units(field)
        if wanted is not None:
            self._check_header_unit(field, wanted)
        elif field not in self.raw.part.columns and not self._is_plausible(field, units):
            return np.broadcast_to(np.nan, len(self.raw))
        return converted(numbers.values, units, unit_of(field) if wanted is None else wanted)

    def units(self, field: str) -> Units:
        """Each record's unit: its cell's, or else its column's."""
        own = self.numbers[field].units
        return np.where(own == Unit.UNSTATED, self._column_units(field), own)

    def stated_unit(self, field: str) -> Unit | None:
        """The unit that the layout or an option gives the field or the one it goes with."""
        units = self.raw.part.units
        with_it = {
            "bid": "mid",
            "ask": "mid",
            "attach_pct": "detach_pct",
            "detach_pct": "attach_pct",
        }
        word = units.get(field) or units.get(with_it.get(field, ""))
        return Unit[word.upper()] if word else None

    def _column_units(self, field: str) -> Units:
        source, stated = self.raw.sources.get(field), self.stated_unit(field)
        if source is None or field == "close":
            return np.array([Unit.UNSTATED], np.int8)
        if stated is not None:
            return np.array([stated], np.int8)
        units = np.array(source.units, np.int8)
        return units if len(units) == 1 else units[self.raw.groups]

    def _check_header_unit(self, field: str, wanted: Units) -> None:
        """ "Mid (bp)" over spreads and upfronts alike may be meant for the spreads alone."""
        if self.stated_unit(field) is None and field in QUOTE_FIELDS and np.ptp(wanted):
            numbers, units = self.numbers[field], self._column_units(field)
            bare = (numbers.units == Unit.UNSTATED) & ~np.isnan(numbers.values)
            cause = (
                "the header's unit is not that of this quote's type. Take it out of the header, "
                f"or confirm it with --unit {field}=bp or --unit {field}=percent."
            )
            self.raw.refuse(bare & (units != Unit.UNSTATED) & (units != wanted), field, cause)

    def _is_plausible(self, field: str, units: Units) -> bool:
        """Refuses values of an unclear unit. False for a "Recovery" that cannot be one."""
        if field not in _FITS_USUAL_UNIT or field not in self.raw.sources:
            return True
        values = self.numbers[field].values
        bare = (units == Unit.UNSTATED) & ~np.isnan(values)
        if not bare.any():
            return True
        if field == "recovery_pct" and values[bare].min() >= 100:
            cause = "it holds only values of 100 or more, so it was not taken as a recovery"
            self.raw.warn(first_of(bare), field, lambda _: cause)
            return False
        if not _FITS_USUAL_UNIT[field](values[bare]):
            options = ", ".join(f"--unit {field}={unit}" for unit in ("bp", "percent", "decimal"))
            cause = f"nothing shows the unit of this column. Give one of {options}."
            self.raw.refuse(first_of(bare), field, cause)
        return True


def _is_a_note(raw: RawTable, field: str, numbers: Numbers) -> bool:
    """A column that is headed Ref and holds no number cites a source or a trade."""
    if field not in raw.sources or field in raw.part.columns:
        return False
    bare = all(unit == Unit.UNSTATED for unit in raw.sources[field].units)
    return bare and bool(numbers.bad.any() and np.isnan(numbers.values).all())


def _parse(raw: RawTable, field: str, mark: str | None) -> Numbers | None:
    cells = raw.cells(field)
    if cells is None:
        return None
    if pa.types.is_dictionary(cells.type):
        cells = cells.cast(pa.string())
    if field not in raw.sources:
        mark = "."
    money = field == "close"
    numbers = parse_numbers(cells, mark, money=money)
    if field == "reference_bp" and _is_a_note(raw, field, numbers):
        raw.warn(first_of(numbers.bad), field, lambda _: "it holds text, so it is no index level")
        return None

    def cause(position: int) -> str:
        try:
            parse_number(str(cells[position].as_py()), mark, money=money)
        except ValueError as error:
            if isinstance(error, NeedsSettingError):
                raw.problem_log.ask_about(error)
            return str(error)
        return "this is not a number."

    raw.refuse(numbers.bad, field, cause)
    return numbers
