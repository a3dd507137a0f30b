"""Serial dates in a workbook that counts its days from 1904, or from another unusual day."""

import datetime as dt
from dataclasses import replace

import pyarrow as pa

from tranchery.tasks.ingest.cells.dates import serial_date
from tranchery.tasks.ingest.cells.text import distinct, plain
from tranchery.tasks.ingest.extract.unpivot import RawTable
from tranchery.tasks.ingest.kinds import DATE_FIELDS


def with_dates_from(day_zero: dt.date | None, raw: RawTable) -> RawTable:
    """The table with serial dates written out, in the columns that were matched as dates."""
    if day_zero is None:
        return raw
    sources = dict(raw.sources)
    # A rate's tenor may be given as the date on which it ends.
    for field in {*DATE_FIELDS, "tenor"}.intersection(sources):
        texts, codes = distinct(sources[field].cells)
        dates = pa.array([_written_out(text, day_zero) or None for text in texts], pa.string())
        sources[field] = replace(sources[field], cells=dates.take(codes))
    return replace(raw, sources=sources)


def _written_out(text: str, day_zero: dt.date) -> str:
    day = serial_date(plain(text), day_zero)
    return day.isoformat() if day else text
