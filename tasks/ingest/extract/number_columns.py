"""The number columns of a raw table, as the file writes them."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from tranchery.tasks.ingest.cells.numbers import Numbers, Unit, parse_number, parse_numbers
from tranchery.tasks.ingest.cells.quotes import QuoteCell, parse_quote
from tranchery.tasks.ingest.cells.text import Cells, Mask, NeedsSettingError, distinct
from tranchery.tasks.ingest.extract.unpivot import RawTable, first_of
from tranchery.tasks.ingest.kinds import NUMBER_FIELDS, QUOTE_FIELDS, QUOTE_TYPES

_EXTRAS = np.dtype([("bid", float), ("ask", float), ("coupon_bp", float), ("is_upfront", bool)])


@dataclass(frozen=True)
class NumberColumns:
    """The number fields of a raw table, by name, in the units that the file gives them.

    For a field with cells such as 41.5%+500bp or 131/135, `extras` has each record's bid, ask,
    coupon_bp and is_upfront.
    """

    raw: RawTable
    numbers: dict[str, Numbers]
    extras: dict[str, np.ndarray]
    unquoted: RawTable | None = None  # the records that were left out for having no quote

    @classmethod
    def read(
        cls, raw: RawTable, mark: str | None, *, with_unquoted: bool = False
    ) -> "NumberColumns":
        """Leaves out the records that have no quote."""
        columns = cls(raw, {}, {})
        for field in raw.kind.fields:
            if field in NUMBER_FIELDS and (cells := raw.cells(field)) is not None:
                columns._parse(field, cells, mark if field in raw.sources else ".")
        quotes = {f: columns.numbers[f] for f in raw.kind.quote_fields if f in columns.numbers}
        if with_unquoted or not quotes:
            return columns
        gaps = np.all([np.isnan(n.values) & ~n.bad for n in quotes.values()], axis=0)
        if not raw.blanks_are_usual:
            raw.warn(gaps, next(iter(quotes)), lambda _: "it has no quote and was left out")
        return replace(columns, unquoted=raw.keep(gaps) if gaps.any() else None).keep(~gaps)

    def keep(self, mask: Mask) -> "NumberColumns":
        if mask.all():
            return self
        numbers = {
            field: Numbers(n.values[mask], n.units[mask], n.bad[mask])
            for field, n in self.numbers.items()
        }
        extras = {field: some[mask] for field, some in self.extras.items()}
        return replace(self, raw=self.raw.keep(mask), numbers=numbers, extras=extras)

    def unreadable(self, *fields: str) -> Mask:
        """The records that are already refused for one of these fields."""
        bad = (self.numbers[field].bad for field in fields if field in self.numbers)
        return np.any([np.zeros(len(self.raw), bool), *bad], axis=0)

    def _parse(self, field: str, cells: Cells, mark: str | None) -> None:
        raw, money, is_quote = self.raw, field == "close", field in (*QUOTE_FIELDS, *QUOTE_TYPES)
        if pa.types.is_dictionary(cells.type):
            cells = cells.cast(pa.string())
        numbers = parse_numbers(cells, mark, money=money)
        if field == "reference_bp" and _is_a_note(raw, field, numbers):
            cause = "it holds text, so it is no index level"
            raw.warn(first_of(numbers.bad), field, lambda _: cause)
            return
        if is_quote and numbers.bad.any():
            self.extras[field] = _read_quote_cells(numbers, cells, mark)

        def cause_at(position: int) -> str:
            text = str(cells[position].as_py())
            try:
                if is_quote and any(map(str.isdigit, text)):
                    parse_quote(text, mark)
                parse_number(text, mark, money=money)
            except ValueError as error:
                if isinstance(error, NeedsSettingError):
                    raw.problem_log.ask_about(error)
                return str(error)
            return "this is not a number."

        raw.refuse(numbers.bad, field, cause_at)
        self.numbers[field] = numbers


def _is_a_note(raw: RawTable, field: str, numbers: Numbers) -> bool:
    """Whether a bare Ref column holds only text, such as a source or a trade's reference."""
    if field not in raw.sources or field in raw.part.columns:
        return False
    bare = all(unit == Unit.UNSTATED for unit in raw.sources[field].units)
    return bare and bool(numbers.bad.any() and np.isnan(numbers.values).all())


def _read_quote_cells(numbers: Numbers, cells: Cells, mark: str | None) -> np.ndarray:
    """Reads the bad cells again as whole quotes, mends `numbers`, and returns the extras."""
    nothing = QuoteCell(np.nan, np.nan, np.nan, Unit.UNSTATED, np.nan, is_upfront=False)

    def attempt(text: str) -> QuoteCell:
        with suppress(ValueError):
            return parse_quote(text, mark)
        return nothing

    positions = np.flatnonzero(numbers.bad)
    texts, codes = distinct(cells.take(positions))
    found = dict(zip(QuoteCell._fields, np.array([*map(attempt, texts)])[codes].T, strict=True))
    numbers.values[positions], numbers.units[positions] = found["mid"], found["unit"]
    numbers.bad[positions] = np.isnan(found["mid"])
    extras = np.empty(len(cells), _EXTRAS)
    for name in _EXTRAS.names or ():
        extras[name] = getattr(nothing, name)
        extras[name][positions] = found[name]
    return extras
