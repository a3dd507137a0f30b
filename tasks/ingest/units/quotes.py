"""A table's quotes while their types are being judged."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tranchery.pricing.arrays import Array
from tranchery.tasks.ingest.cells.numbers import Numbers, Unit, converted
from tranchery.tasks.ingest.cells.text import Mask
from tranchery.tasks.ingest.kinds import QUOTE_TYPES, unit_of
from tranchery.tasks.ingest.units.column import FieldColumn
from tranchery.tasks.ingest.units.judge import UnitJudge

UPFRONT, SPREAD, PRICE, UNTYPED = range(len(QUOTE_TYPES) + 1)  # positions in QUOTE_TYPES
_SPOKEN = ("an upfront", "a spread", "a price")


@dataclass(frozen=True)
class Quotes:
    """One figure for each record's quote, as it was typed, and its type as far as it is known.

    `by_field` says which records have that figure in each field's column.
    """

    judge: UnitJudge
    by_field: dict[str, Mask]
    types: NDArray[np.int32]

    @property
    def written(self) -> Numbers:
        """The figures, with the units that their own cells give."""
        count = len(self.types)
        values, units = np.full(count, np.nan), np.full(count, Unit.UNSTATED, np.int8)
        for field, own in self.by_field.items():
            numbers = self.judge.columns.numbers[field]
            values[own], units[own] = numbers.values[own], numbers.units[own]
        return Numbers(values, units, np.zeros(count, bool))

    def open_to_doubt(self, quote_type: int) -> Mask:
        """The records of this type whose unit no option has settled."""
        unsettled = np.zeros(len(self.types), bool)
        for column, own in self._columns(quote_type):
            unsettled |= own & (column.stated_unit is None)
        return unsettled & (self.types == quote_type)

    def read_as(self, quote_type: int) -> Array:
        """The figures in this type's unit, going by cells and headers alone."""
        values = np.full(len(self.types), np.nan)
        for column, own in self._columns(quote_type):
            numbers = self.judge.columns.numbers[column.field]
            read = converted(numbers.values, column.units(numbers), unit_of(column.meaning))
            values[own] = read[own]
        return values

    def retype(self, some: Mask, quote_type: int, cause: str) -> None:
        """Reads these records as another type, and says so. `cause` follows the first figure."""
        if not some.any():
            return
        values = self.written.values
        for column, own in self._columns(quote_type):
            if (mine := own & some).any():
                self.judge.report_correction(column, mine, f"{values[mine.argmax()]:g} {cause}")
        self.types[some] = quote_type
        # A unit in the header was meant for the other type.
        for field in {*self.by_field, "bid", "ask"} & set(self.judge.columns.numbers):
            column = FieldColumn(self.judge.raw, field, QUOTE_TYPES[quote_type])
            if column.has_header_unit:
                units = self.judge.columns.numbers[field].units
                units[some & (units == Unit.UNSTATED)] = unit_of(column.meaning)

    def warn(self, some: Mask, cause: str) -> None:
        values = self.written.values
        for field, own in self.by_field.items():
            self.judge.raw.warn(own & some, field, lambda at: f"{values[at]:g} {cause}")

    def refuse(self, position: int, cause: str) -> None:
        """One fault, which ends with how to insist that the record is what the header says."""
        alone = np.arange(len(self.types)) == position
        for column, own in self._columns(self.types[position]):
            unit = unit_of(column.meaning).name.lower()
            insist = (
                f"If it is {_SPOKEN[self.types[position]]}, give --unit {column.option_key}={unit}."
            )
            self.judge.raw.refuse(own & alone, column.field, f"{cause} {insist}")

    def _columns(self, quote_type: int) -> list[tuple[FieldColumn, Mask]]:
        meaning = QUOTE_TYPES[quote_type]
        return [(FieldColumn(self.judge.raw, f, meaning), own) for f, own in self.by_field.items()]
