"""A raw table's dates, names and other labels, each distinct text parsed once."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tranchery.tasks.ingest.cells.text import Mask, NeedsSettingError, distinct
from tranchery.tasks.ingest.extract.unpivot import RawTable, first_of
from tranchery.tasks.ingest.problem_log import MOST_LISTED


@dataclass(frozen=True)
class LabelColumn:
    """A column as its distinct `values`, None for a blank, and each record's code among them."""

    values: list[Any]
    codes: NDArray[np.int32]

    @classmethod
    def constant(cls, value: Any, count: int) -> "LabelColumn":
        return cls([value], np.broadcast_to(np.int32(0), count))

    @classmethod
    def zipped(cls, first: "LabelColumn", *others: "LabelColumn") -> "LabelColumn":
        """The tuples of several columns' values, each distinct one once."""
        rows = cls([(value,) for value in first.values], first.codes)
        for other in others:
            rows = rows.pair(other).map(lambda pair: (*pair[0], pair[1]))
        distinct_rows: dict[tuple[Any, ...], int] = {}
        codes = [distinct_rows.setdefault(row, len(distinct_rows)) for row in rows.values]
        return cls(list(distinct_rows), np.array(codes, np.int32)[rows.codes])

    def __getitem__(self, position: int) -> Any:
        return self.values[self.codes[position]]

    def map(self, change: Callable[[Any], Any]) -> "LabelColumn":
        return LabelColumn([None if v is None else change(v) for v in self.values], self.codes)

    def where(self, test: Callable[[Any], object]) -> Mask:
        """False for a blank."""
        passed = np.array([value is not None and bool(test(value)) for value in self.values])
        return passed[self.codes] if passed.any() else np.zeros(len(self.codes), bool)

    @property
    def blank(self) -> Mask:
        return ~self.where(lambda _: True)

    def pair(self, other: "LabelColumn") -> "LabelColumn":
        """The distinct pairs of the two columns' values."""
        count = len(other.values)
        if count == 1:
            return LabelColumn([(value, other.values[0]) for value in self.values], self.codes)
        coded = pa.array(self.codes.astype(np.int64) * count + other.codes).dictionary_encode()
        pairs = (divmod(code, count) for code in coded.dictionary.to_pylist())
        return LabelColumn(
            [(self.values[a], other.values[b]) for a, b in pairs], coded.indices.to_numpy()
        )

    def to_arrow(self, kind: pa.DataType) -> pa.Array:
        """Text stays a dictionary, which keeps millions of rows small."""
        values = pa.array(self.values, kind)
        if values.null_count == len(values):
            return pa.nulls(
                len(self.codes), pa.dictionary(pa.int32(), kind) if kind == pa.string() else kind
            )
        return (values.dictionary_encode() if kind == pa.string() else values).take(self.codes)


def read_labels(
    raw: RawTable, field: str, parse: Callable[[str], Any], *, needed: bool = False
) -> LabelColumn:
    """Refuses the records whose text `parse` rejects, and those that are blank though `needed`."""
    cells = raw.cells(field)
    texts, codes = (
        ([""], LabelColumn.constant(None, len(raw)).codes) if cells is None else distinct(cells)
    )
    values: list[Any] = []
    causes: list[str | None] = []
    needing_setting: dict[str, list[int]] = {}
    for code, text in enumerate(texts):
        value = cause = None
        try:
            value = parse(text)
            cause = "it is blank." if needed and value is None else None
        except NeedsSettingError as error:
            needing_setting.setdefault(str(error), []).append(code)
            raw.problem_log.ask_about(error)
        except ValueError as error:
            cause = str(error)
        values.append(value)
        causes.append(cause)
    faults = LabelColumn(causes, codes)
    raw.refuse(faults.where(bool), field, faults.__getitem__)
    for cause, some in islice(needing_setting.items(), MOST_LISTED):
        raw.refuse(first_of(np.isin(codes, some)), field, cause)
    return LabelColumn(values, codes)
