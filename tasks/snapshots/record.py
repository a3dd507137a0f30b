"""A snapshot together with what the pipeline keeps about it."""

import datetime as dt
import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tranchery.pricing.findings import Finding
from tranchery.pricing.quotes.snapshot import Snapshot


class SnapshotKey(NamedTuple):
    date: dt.date
    index_name: str
    series: int
    tenor: str

    @classmethod
    def from_json(cls, fields: Sequence[Any]) -> "SnapshotKey":
        date, *others = fields
        return cls(dt.date.fromisoformat(date), *others)

    def __str__(self) -> str:
        return f"{self.date} {self.index_name} {self.series} {self.tenor}"


class ReferenceLevel(NamedTuple):
    """The level at which tranches were quoted, and the index's own mid, in `quote_type`'s unit."""

    quote_type: str
    reference: float
    close: float | None


@dataclass(frozen=True, eq=False)
class SnapshotRecord:
    """`snapshot` is None where none can be built, and `failure` then says why.

    `faults` has the traceback if the cause is an error of ours, so that it is tried again.
    `uses_history` says that it may depend on rows that are no longer in the market tables.
    """

    key: SnapshotKey
    snapshot: Snapshot | None
    failure: str | None
    findings: tuple[Finding, ...]
    file_ids: tuple[str, ...]
    synthetic: bool
    reference: ReferenceLevel | None = None
    faults: tuple[str, ...] = ()
    uses_history: bool = False

    @cached_property
    def digest(self) -> str:
        """Hash of all that a model can see. Findings and file names are no part of it."""
        return short_hash(
            json.dumps([self.snapshot, self.failure, self.synthetic], default=_content)
        )

    @cached_property
    def digest_without_holidays(self) -> str:
        """As a release that knew no holidays had it."""
        if not (self.snapshot and self.snapshot.holidays):
            return self.digest
        return replace(self, snapshot=replace(self.snapshot, holidays=None)).digest


class Notes:
    """Collects the findings and origins of a snapshot while it is put together."""

    def __init__(self) -> None:
        self.findings: list[Finding] = []
        self.file_ids: set[str] = set()
        self.synthetic = False

    def used(self, origins: Iterable[tuple[str, bool]]) -> None:
        """Record the file_id and synthetic columns of rows that went into the snapshot."""
        for file_id, synthetic in origins:
            self.file_ids.add(file_id)
            self.synthetic |= synthetic


def short_hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _content(value: Any) -> object:
    """`value` for JSON. Fields that are None are left out, so adding one redoes nothing."""
    if isinstance(value, np.ndarray):
        # NaN has many bit patterns, and they differ between processors.
        numbers = np.where(np.isnan(value), np.inf, value).astype("<f8")
        return hashlib.sha256(numbers.tobytes()).hexdigest()
    if isinstance(value, dt.date):
        return value.isoformat()
    return {
        name: field
        for name in value.__dataclass_fields__
        if (field := getattr(value, name)) is not None
    }
