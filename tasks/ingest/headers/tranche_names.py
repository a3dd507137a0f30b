"""Tranches that a file calls only Equity or Mezz, and whose points a layout gives."""

import re
from collections.abc import Mapping
from dataclasses import replace

import pyarrow as pa

from tranchery.tasks.ingest.cells.text import distinct, tidy
from tranchery.tasks.ingest.formats.sheet import Sheet

_RANK = "equity|eq|mezzanine|mezz|senior|snr|sr|super|junior|jr"
SENIORITY = re.compile(rf"(?:(?:{_RANK})[ _-]*)+", re.IGNORECASE)


def with_tranche_points(sheet: Sheet, points_of: Mapping[str, str]) -> Sheet:
    """The sheet with its points in place of each name that starts a header or a cell."""
    if not points_of:
        return sheet
    longest_first = sorted(points_of, key=len, reverse=True)

    def renamed(text: str) -> str:
        for name in longest_first:
            if found := re.match(rf"{re.escape(tidy(name))}(?![^\W_])", tidy(text), re.IGNORECASE):
                return points_of[name] + tidy(text)[found.end() :]
        return text

    def renamed_column(cells: pa.ChunkedArray) -> pa.ChunkedArray:
        if not pa.types.is_string(cells.type):
            return cells
        texts, codes = distinct(cells)
        values = pa.array([renamed(text) or None for text in texts], pa.string())
        return pa.chunked_array([values.take(codes)])

    top = [list(map(renamed, row)) for row in sheet.top]
    return replace(sheet, top=top, columns=list(map(renamed_column, sheet.columns)))
