"""What options, layouts and headers say of a column's unit."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tranchery.tasks.ingest.cells.numbers import Numbers, Unit
from tranchery.tasks.ingest.extract.unpivot import RawTable
from tranchery.tasks.ingest.kinds import QUOTE_FIELDS, QUOTE_TYPES

Units = NDArray[np.int8]

_GOES_WITH = {"bid": "mid", "ask": "mid", "attach_pct": "detach_pct", "detach_pct": "attach_pct"}


@dataclass(frozen=True)
class FieldColumn:
    """A field's column, where it holds `meaning`: a bid may hold a spread_bp or an upfront_pct."""

    raw: RawTable
    field: str
    meaning: str

    @property
    def stated_unit(self) -> Unit | None:
        """The unit that an option or the layout gives."""
        keys = [self.option_key]
        if not self._is_retyped:
            keys += [self.field, _GOES_WITH.get(self.field) or _GOES_WITH.get(self.meaning, "")]
        word = next(filter(None, map(self.raw.part.units.get, keys)), None)
        is_constant = self.field not in self.raw.sources and self.field != "tranche"
        return Unit[word.upper()] if word and not is_constant else None

    @property
    def option_key(self) -> str:
        """What to give --unit for these figures alone."""
        if self.field in QUOTE_FIELDS:
            beside_its_type = self.meaning in self.raw.sources
            return self.field if beside_its_type and self.has_header_unit else self.meaning
        if self.field == "tranche" or self._is_retyped:
            return self.meaning
        return self.field

    @property
    def header_units(self) -> Units:
        """Each record's, or one for all."""
        source = self.raw.sources.get(self.field)
        if source is None or self.field in ("close", "tranche") or self._is_retyped:
            return np.array([Unit.UNSTATED], np.int8)
        units = np.array(source.units, np.int8)
        return units[:1] if (units == units[0]).all() else units[self.raw.groups]

    @property
    def has_header_unit(self) -> bool:
        return bool((self.header_units != Unit.UNSTATED).any())

    @property
    def _is_retyped(self) -> bool:
        return self.field in QUOTE_TYPES and self.meaning != self.field

    def units(self, numbers: Numbers) -> Units:
        """Each record's unit before any judging: its cell's, or else its column's."""
        stated = self.stated_unit
        given = self.header_units if stated is None else np.int8(stated)
        return np.where(numbers.units == Unit.UNSTATED, given, numbers.units)
