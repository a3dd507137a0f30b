"""A block's dates, names and other labels, each distinct text parsed once."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tasks.ingest.block import Block
from tasks.ingest.cells.text import Mask, distinct


@dataclass(frozen=True)
class Labels:
    """A column as its distinct `values`, None for a blank, and each record's code among them."""

    values: list[Any]
    codes: NDArray[np.int32]

    @classmethod
    def constant(cls, value: Any, count: int) -> "Labels":
        return cls([value], np.broadcast_to(np.int32(0), count))

    def __getitem__(self, position: int) -> Any:
        return self.values[self.codes[position]]

    def map(self, change: Callable[[Any], Any]) -> "Labels":
        return Labels([None if v is None else change(v) for v in self.values], self.codes)

    def where(self, test: Callable[[Any], object]) -> Mask:
        """False for a blank."""
        passed = np.array([value is not None and bool(test(value)) for value in self.values])
        return passed[self.codes] if passed.any() else np.zeros(len(self.codes), bool)

    @property
    def blank(self) -> Mask:
        return ~self.where(lambda _: True)

    def pair(self, other: "Labels") -> "Labels":
        """The distinct pairs of the two columns' values."""
        count = len(other.values)
        coded = pa.array(self.codes.astype(np.int64) * count + other.codes).dictionary_encode()
        pairs = (divmod(code, count) for code in coded.dictionary.to_pylist())
        return Labels(
            [(self.values[a], other.values[b]) for a, b in pairs], coded.indices.to_numpy()
        )

    def to_arrow(self, kind: pa.DataType) -> pa.Array:
        """Text stays a dictionary, which keeps millions of rows small."""
        values = pa.array(self.values, kind)
        return (values.dictionary_encode() if kind == pa.string() else values).take(self.codes)


def read_labels(
    block: Block, field: str, parse: Callable[[str], Any], *, needed: bool = False
) -> Labels:
    """Refuses the records whose text `parse` rejects, and those that are blank though `needed`."""
    cells = block.cells(field)
    texts, codes = (
        ([""], Labels.constant(None, len(block)).codes) if cells is None else distinct(cells)
    )
    values, causes = [], []
    for text in texts:
        try:
            values.append(parse(text))
            causes.append("it is blank." if needed and values[-1] is None else None)
        except ValueError as error:
            values.append(None)
            causes.append(str(error))
    faults = Labels(causes, codes)
    # What an option or a setting would mend is said once, not on every row.
    general = faults.where(lambda cause: "--" in cause or "tranchery.toml" in cause)
    listed = faults.where(bool) & ~general
    if general.any():
        listed[general.argmax()] = True
    block.refuse(listed, field, faults.__getitem__)
    return Labels(values, codes)
