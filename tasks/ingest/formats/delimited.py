"""Text files with any separator."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice, starmap

import numpy as np
import pyarrow as pa
import pyarrow.csv

from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest import limits
from tranchery.tasks.ingest.formats.far_cells import RowTrimmer
from tranchery.tasks.ingest.formats.sheet import HEADER_SEARCH_ROWS, Sheet, to_columns
from tranchery.tasks.ingest.kinds import KINDS, usual_columns

_SAMPLE_BYTES = 2**18
_BATCH_ROWS = 50_000
_QUOTED = re.compile(r'"[^"]*"')
_USUAL, _RARE = "\t;,|", "~^: "


def read_delimited(data: bytes, label: str, separator: str | None) -> Sheet:
    """`data` is UTF-8."""
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    separator = separator or _find_separator(data[:_SAMPLE_BYTES].decode(errors="ignore"))
    records = _records(data, separator, label)
    top = list(islice(records, HEADER_SEARCH_ROWS))
    trimmer = RowTrimmer(top)
    records = starmap(trimmer.trimmed, enumerate(chain(top, records), 1))
    top = list(islice(records, HEADER_SEARCH_ROWS))
    limits.check_shape(data.count(b"\n"), max(map(len, top), default=0), limits.CELLS, label)
    if len(data) > _SAMPLE_BYTES and (columns := _read_regular(data, separator, top)):
        widths = np.full(len(columns[0]), len(columns), np.int32)
        widths[: len(top)] = [len(row) for row in top]
    else:
        columns, widths = _read_any(chain(top, records), data.count(b"\n"), label)
    if len(widths) > 1 and not data.endswith(b"\n") and widths[-1] < widths[:-1][-3:].min():
        _refuse_if_cut(data, label, len(widths))
    return Sheet(label, top, columns, separator=separator, widths=widths, notes=trimmer.notes)


def _find_separator(sample: str) -> str:
    """The one that splits most rows alike."""
    if declared := re.match(r'"?sep=(.)"?\n', sample):
        return declared[1]
    lines = [_QUOTED.sub("", line) for line in sample.split("\n", 200)[:200] if line.strip()]

    def agreement(separator: str) -> tuple[int, int]:
        if separator not in sample:
            return 0, 0
        widths = [line.count(separator) + 1 for line in lines]
        if separator in _RARE and len(set(widths)) > 1:
            return 0, 0
        if separator == " " and _is_one_column_of_names(lines):
            return 0, 0
        counts = Counter(width for width in widths if width > 1)
        return max(((count, width) for width, count in counts.items()), default=(0, 0))

    best = max(_USUAL, key=agreement)
    return best if agreement(best)[0] else max("," + _RARE, key=agreement)


def _is_one_column_of_names(lines: list[str]) -> bool:
    """Whether the spaces lie within names, though every line happens to have as many.

    A table has figures, or else it lists members under at least two of their usual headers.
    """
    rows = lines[1:]
    if not rows or 2 * sum(any(map(str.isdigit, row)) for row in rows) > len(rows):
        return False
    header, fields = lines[0], KINDS["constituents"].fields
    is_one_header = bool(usual_columns(fields, {0: header}))
    return is_one_header or len(usual_columns(fields, dict(enumerate(header.split())))) < 2


def _records(data: bytes, separator: str, label: str) -> Iterator[list[str]]:
    text = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
    number = line = 0
    try:
        for number, row in enumerate(reader, 1):
            if reader.line_num > line + 1 and _swallowed_rows(row, separator):
                number -= 1
                raise csv.Error
            line = reader.line_num
            yield row
    except csv.Error:
        raise InputError(
            f'{label}, row {number + 1}: a quotation mark (") is never closed, or a cell is '
            "far too long."
        ) from None


def _swallowed_rows(row: list[str], separator: str) -> bool:
    """Whether a cell with a line break holds what look like further rows."""
    enough = max(len(row) - 1, 2)
    return any(cell.partition("\n")[2].count(separator) >= enough for cell in row)


def _read_regular(
    data: bytes, separator: str, top: list[list[str]]
) -> list[pa.ChunkedArray] | None:
    """Arrow's fast reader below the top rows; None where it might differ from `_read_any`."""
    *head, _ = data[: 16 * _SAMPLE_BYTES].split(b"\n", len(top))
    start, first = sum(len(line) + 1 for line in head), to_columns(top)
    if len(head) < len(top) or any("\n" in cell for row in top for cell in row):
        return None
    if b'"' in data and f'{separator} "'.encode() in data:
        return None
    names = [str(position) for position in range(len(first))]
    try:
        rest = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data).slice(start)),
            pyarrow.csv.ReadOptions(column_names=names, block_size=2**23),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                null_values=[""],
                strings_can_be_null=True,
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return None
    if len(rest) != data.count(b"\n", start) + (not data.endswith(b"\n")):
        return None
    return [pa.chunked_array([a, *b.chunks]) for a, b in zip(first, rest.columns, strict=True)]


def _read_any(
    records: Iterator[list[str]], lines: int, label: str
) -> tuple[list[pa.ChunkedArray], np.ndarray]:
    batches = []
    widths: list[int] = []
    while rows := list(islice(records, _BATCH_ROWS)):
        widths += map(len, rows)
        limits.check_shape(lines, max(widths[-len(rows) :]), limits.CELLS, label)
        batches.append((len(rows), to_columns(rows)))
    columns = [
        pa.chunked_array(
            [
                batch[position] if position < len(batch) else pa.nulls(height, pa.string())
                for height, batch in batches
            ],
            pa.string(),
        )
        for position in range(max(widths, default=0))
    ]
    return columns, np.array(widths, np.int32)


def _refuse_if_cut(data: bytes, label: str, row: int) -> None:
    """A short last line without a line end is a cut-off row if it begins as the one before does."""
    before, last = data[-4096:].rsplit(b"\n", 2)[-2:]
    if last[:1].isdigit() or (last.strip() and last[:3] == before[:3]):
        raise InputError(f"{label}, row {row}: the file ends in the middle of this row.")
