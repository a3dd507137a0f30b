"""The snapshots that one step of a run has built, kept in a temporary file for the next step."""

import contextlib
import itertools
import os
import pickle
import tempfile
from collections.abc import Iterator, Sequence
from typing import IO

from tranchery.storage.store import Store
from tranchery.tasks.settings import Settings
from tranchery.tasks.snapshots import SnapshotKey, SnapshotRecord, build_snapshots

_MOST_BYTES = 250_000_000  # about 15,000 snapshots of 125 names


class SnapshotSpool(contextlib.ExitStack):
    """Reading a snapshot back is twenty times quicker than building it.

    It serves one store and one set of settings. What does not fit in the file is built again.
    """

    def __init__(self) -> None:
        super().__init__()
        self._file: IO[bytes] | None = None
        self._places: dict[SnapshotKey, tuple[int, int]] = {}  # start and length

    def keep(self, record: SnapshotRecord) -> None:
        self._places.pop(record.key, None)
        with contextlib.suppress(OSError):
            if self._file is None:
                self._file = self.enter_context(tempfile.TemporaryFile(buffering=0))  # noqa: SIM115
            if (start := self._file.seek(0, os.SEEK_END)) < _MOST_BYTES:
                data = pickle.dumps(record)
                if self._file.write(data) == len(data):
                    self._places[record.key] = start, len(data)

    def pickled(
        self, store: Store, settings: Settings, keys: Sequence[SnapshotKey]
    ) -> Iterator[bytes]:
        """The pickled records of `keys`, which are in order and of one index.

        Those that were kept come as they were then.
        """
        places = [self._places.get(key) for key in keys]
        missing = [key for key, place in zip(keys, places, strict=True) if place is None]
        years = itertools.groupby(missing, lambda key: key.date.year)
        built = (r for _, year in years for r in build_snapshots(store, settings, list(year)))
        for place in places:
            if place is None or self._file is None:
                yield pickle.dumps(next(built))
            else:
                self._file.seek(place[0])
                yield self._file.read(place[1])
