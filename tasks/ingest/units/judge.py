"""Settling the unit of each number column.

A unit in a cell holds, and then one that an option or the layout states. Any other, whether from
the header or from the field's name, must fit the values.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tranchery.pricing.arrays import Array
from tranchery.pricing.quotes.indices import IndexDefinition
from tranchery.tasks.ingest.cells.numbers import Numbers, Unit, converted
from tranchery.tasks.ingest.cells.text import Mask, tidy
from tranchery.tasks.ingest.extract.label_columns import LabelColumn
from tranchery.tasks.ingest.extract.number_columns import NumberColumns
from tranchery.tasks.ingest.extract.unpivot import RawTable, first_of
from tranchery.tasks.ingest.kinds import QUOTE_FIELDS, unit_of
from tranchery.tasks.ingest.problem_log import Question
from tranchery.tasks.ingest.units import evidence
from tranchery.tasks.ingest.units.column import FieldColumn, Units
from tranchery.tasks.ingest.units.sample import ALL, Sample, even_sample

_UNITS = (Unit.PERCENT, Unit.DECIMAL, Unit.BP)
_IN_UNIT = {Unit.PERCENT: "in percent", Unit.DECIMAL: "decimals", Unit.BP: "in basis points"}


@dataclass(frozen=True)
class UnitJudge:
    """Reads one table's numbers. `labels` and `numbers` have what has been read so far."""

    columns: NumberColumns
    labels: Mapping[str, LabelColumn]
    numbers: Mapping[str, Array]
    definitions: Mapping[str, IndexDefinition]

    @property
    def raw(self) -> RawTable:
        return self.columns.raw

    def sample(self, positions: NDArray[np.intp] | slice = ALL, field: str = "") -> Sample:
        """Among tranches, a reference `field` is judged as an index quote."""
        kind = "index_quotes" if field.startswith("reference") else self.raw.kind.name
        return Sample(kind, positions, self.labels, self.numbers, self.definitions)

    def read(self, field: str, meaning: str = "", among: Mask | None = None) -> Array:
        """In the store's unit of `meaning`, by default the field's. NaN outside `among`."""
        if (numbers := self.columns.numbers.get(field)) is None:
            return np.broadcast_to(np.nan, len(self.raw))
        column = FieldColumn(self.raw, field, meaning or field)
        units = self.units(column, numbers, True if among is None else among)
        values = converted(numbers.values, units, unit_of(column.meaning))
        values = values if among is None else np.where(among, values, np.nan)
        self.warn_of_strays(column, values)
        return values

    def warn_of_strays(self, column: FieldColumn, values: Array) -> None:
        """Of single values that stay as they are, though they look like another unit."""
        small, large = evidence.strays(column.meaning, values, self.sample(field=column.field))
        cause = (
            "% looks like a decimal"
            if column.meaning == "rate_pct"
            else " bp looks like a decimal or a percent"
        )
        if column.stated_unit is None:
            self.raw.warn(small, column.field, lambda at: f"{values[at]:g}{cause}; see --unit")
        self.raw.warn(
            large, column.field, lambda at: f"{values[at]:g} bp looks too high; see --unit"
        )

    def check_header_unit(self, column: FieldColumn, numbers: Numbers, among: Mask) -> None:
        """Asks for the unit where a header such as Mid (bp) is over quotes of several types."""
        own, units = unit_of(column.meaning), column.header_units
        doubted = (
            among & (numbers.units == Unit.UNSTATED) & (units != Unit.UNSTATED) & (units != own)
        )
        if column.stated_unit is None and doubted.any():
            header_unit = Unit(np.broadcast_to(units, len(doubted))[doubted.argmax()])
            cause = f"the header's unit is not that of a {column.meaning}."
            self.ask_for_unit(column, doubted, cause, [own, header_unit])
            numbers.units[doubted] = own

    def units(self, column: FieldColumn, numbers: Numbers, among: Mask | bool = True) -> Units:
        """The unit of each record `among` these, where UNSTATED stands for the store's."""
        units = column.units(numbers)
        if column.stated_unit is None and column.meaning in evidence.BY_FIELD:
            unsettled = among & (numbers.units == Unit.UNSTATED) & ~np.isnan(numbers.values)
            for some, header_unit in self._judged_together(column, unsettled):
                if (found := self._judge(column, numbers.values, some, header_unit)) is not None:
                    units[some] = found
        return units

    def _judged_together(self, column: FieldColumn, unsettled: Mask) -> Iterator[tuple[Mask, Unit]]:
        """The sets of records that share a unit: by header unit and, for rates, by currency."""
        header_units, parts = column.header_units, [unsettled]
        if column.meaning == "rate_pct":
            currencies = self.labels["currency"]
            codes = dict.fromkeys(filter(None, currencies.values))
            parts = [unsettled & currencies.where(code.__eq__) for code in codes]
        for unit in np.unique(header_units):
            for part in parts:
                some = part if len(header_units) == 1 else part & (header_units == unit)
                if some.any():
                    yield some, Unit(unit)

    def _judge(
        self, column: FieldColumn, written: Array, some: Mask, header_unit: Unit
    ) -> Unit | None:
        """Another unit than the header's or the store's, if the values need one."""
        positions, wanted = even_sample(some), unit_of(column.meaning)
        assumed = wanted if header_unit == Unit.UNSTATED else header_unit

        def read_as(unit: Unit) -> Array:
            return converted(written[positions], np.full(len(positions), unit, np.int8), wanted)

        sample = self.sample(positions, column.field)
        sample = replace(sample, unit_in_header=header_unit != Unit.UNSTATED)
        doubt = evidence.BY_FIELD[column.meaning](read_as(assumed), sample)
        if doubt is None:
            return None
        others = [unit for unit in _UNITS if (unit < assumed) == (doubt.looks == "small")]
        others = [unit for unit in others if unit != assumed and doubt.fits(read_as(unit))]
        if not others:
            return None
        first, alternatives = first_of(some), " or ".join(_IN_UNIT[unit] for unit in others)
        example = f"figures such as {written[positions[0]]:g}"
        if doubt.possible and self._is_declared(column, header_unit):
            cause = (
                f"{example} were taken to be {_IN_UNIT[assumed]}, but may be {alternatives}; "
                f"if so, give --unit {column.option_key}={others[0].name.lower()}"
            )
            self.raw.warn(first, column.field, lambda _: cause)
            return None
        if doubt.possible:
            cause = f"nothing shows the unit of this column, which has {example}."
            self.ask_for_unit(column, some, cause, [assumed, *others])
        elif len(others) == 1 and doubt.may_convert and header_unit == Unit.UNSTATED:
            self.report_correction(
                column, some, f"{example} can only be {alternatives}, and were read so"
            )
        else:
            cause = f"{example} look too {doubt.looks} to be {_IN_UNIT[assumed]}."
            self.ask_for_unit(column, some, cause, [*others, assumed])
        # After a refusal, the likeliest unit keeps the rows from being refused again.
        return None if doubt.possible else others[0]

    def _is_declared(self, column: FieldColumn, header_unit: Unit) -> bool:
        """Whether the header has a unit, or the user or the file chose this field or quote type.

        Figures that are possible in the declared unit then get a warning instead of a question.
        """
        chosen = column.field in (*self.raw.part.columns, *QUOTE_FIELDS, "tranche")
        return chosen or header_unit != Unit.UNSTATED or column.field not in self.raw.sources

    def report_correction(self, column: FieldColumn, some: Mask, cause: str) -> None:
        """Warns that figures were read otherwise than their header or field would have it."""
        before = len((log := self.raw.problem_log).warnings)
        self.raw.warn(some, column.field, lambda _: cause)
        log.corrections += log.warnings[before:]

    def ask_for_unit(self, column: FieldColumn, some: Mask, cause: str, units: list[Unit]) -> None:
        """Refuses the file, and offers these units."""
        first, words = first_of(some), [unit.name.lower() for unit in units]
        if column.field in (*self.raw.sources, "tranche"):
            option, answers = "--unit", [f"{column.option_key}={word}" for word in words]
        else:
            constant = tidy(self.raw.constants[column.field])
            option, answers = "--set", [f"{column.field}={constant}{word}" for word in words]
        header = self.raw.header(column.field, int(first.argmax()))
        question = Question(f"What unit is {header!r} in?", option, tuple(answers))
        self.raw.problem_log.ask(question)
        self.raw.refuse(first, column.field, f"{cause} {question.advice}")
