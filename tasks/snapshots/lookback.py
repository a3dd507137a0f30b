"""The few days that a snapshot may look back over."""

import datetime as dt
import functools
from collections import defaultdict
from typing import cast

import numpy as np
import pyarrow as pa

from tranchery.storage.rows import Row

CARRY_BUSINESS_DAYS = 5


@functools.lru_cache(1024)  # numpy takes long over one date, and each snapshot asks several times
def window_start(date: dt.date) -> dt.date:
    """The oldest date whose quotes may still stand in on `date`."""
    return cast(dt.date, np.busday_offset(date, -CARRY_BUSINESS_DAYS, roll="forward").item())


class History:
    """A table's rows by date."""

    def __init__(self, rows: pa.Table) -> None:
        self._by_date: dict[dt.date, list[Row]] = defaultdict(list)
        for row in rows.to_pylist():
            self._by_date[row["date"]].append(row)

    def on(self, date: dt.date) -> list[Row]:
        return self._by_date.get(date, [])

    def before(self, date: dt.date) -> list[list[Row]]:
        """The rows of each earlier day of the window that has some, oldest first."""
        start = window_start(date)
        days = (self.on(start + dt.timedelta(days)) for days in range((date - start).days))
        return [rows for rows in days if rows]


def origins(rows: list[Row]) -> set[tuple[str, bool]]:
    return {(row["file_id"], row["synthetic"]) for row in rows}
