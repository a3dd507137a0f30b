"""Which of the rows that files gave for one key applies.

The rows are taken in the order in which their files went in. Each replaces the one before, unless
it repeats its figures or would undo a correction. Ingesting and retracting both decide here, so a
retraction leaves what a store without the retracted files would hold.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tranchery.storage.rows import Codes, row_codes
from tranchery.tasks.ingest.storing.file_log import FileRecord

Positions = NDArray[np.intp]
Mask = NDArray[np.bool_]
NONE = -1


class Effect(IntEnum):
    APPLIED = 0
    REPEATED = 1
    OUTDATED = 2


@dataclass(frozen=True)
class Offers:
    """Rows by key, and within a key in the order of their files. Equal codes mean equal values."""

    key: Codes
    value: Codes
    figure: Codes  # as `value`, but without series_assumed, which the first release did not store
    file: Positions  # into `files`
    forced: Mask
    found: Mask  # in the inbox
    files: Sequence[FileRecord]

    def decide(self) -> tuple[NDArray[np.int8], Positions]:
        """Each row's `Effect`, and the row that applied when it came, or NONE."""
        count = len(self.key)
        effect, met = np.zeros(count, np.int8), np.full(count, NONE)
        first = np.searchsorted(self.key, self.key)
        later = np.flatnonzero(first < np.arange(count))
        if not len(later):
            return effect, met
        turn = later - first[later]
        by_turn = np.argsort(turn, kind="stable")
        applying, said_before = np.arange(count), self._said_before()
        for these in np.split(later[by_turn], np.flatnonzero(np.diff(turn[by_turn])) + 1):
            those = met[these] = applying[first[these]]
            same = self.value[these] == self.value[those]
            effect[these[same]] = Effect.REPEATED
            unsure = ~same & ~self.forced[these]
            outdated = self._undoes_a_correction(these[unsure], those[unsure], said_before)
            effect[these[unsure][outdated]] = Effect.OUTDATED
            applied = these[effect[these] == Effect.APPLIED]
            applying[first[applied]] = applied
        return effect, met

    def _said_before(self) -> Mask:
        """Whether an earlier file at the same path gave the same figures."""
        paths = np.unique([file.path for file in self.files], return_inverse=True)[1]
        columns = {"key": self.key, "figure": self.figure, "path": paths[self.file]}
        said = np.ones(len(self.key), bool)
        said[np.unique(row_codes(pa.table(columns), list(columns)), return_index=True)[1]] = False
        return said

    def _undoes_a_correction(self, these: Positions, those: Positions, said_before: Mask) -> Mask:
        count = len(self.files)
        codes, pair = np.unique(self.file[these] * count + self.file[those], return_inverse=True)
        pairs = [(self.files[code // count], self.files[code % count]) for code in codes]
        older = np.array([own.rank < other.rank for own, other in pairs], bool)[pair]
        overtaken = np.array([own.was_overtaken_by(other) for own, other in pairs], bool)[pair]
        # A file that grows day by day repeats its old values, also those that another corrected.
        elsewhere = np.array([own.path != other.path for own, other in pairs], bool)[pair]
        return np.asarray(
            older | (overtaken & self.found[these]) | (elsewhere & said_before[these])
        )
