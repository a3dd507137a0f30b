"""Query results written as a table, CSV, JSON or Parquet."""

import csv
import datetime as dt
import decimal
import io
import json
import math
import re
from collections.abc import Iterator
from typing import IO, Any

import pyarrow as pa
import pyarrow.parquet as pq

from tranchery.tasks.errors import InputError
from tranchery.tasks.terminal import table_lines

# What a spreadsheet would run as a formula, also where ; or a tab is what separates its cells.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])")
_ROWS_AT_ONCE = 10_000


def write_rows(rows: pa.Table, form: str, file: IO[bytes]) -> None:
    """`form` is table, csv, json or parquet. All but `table` keep every digit."""
    if form == "parquet":
        pq.write_table(rows, file)
        return
    text = io.TextIOWrapper(file, encoding="utf-8", newline="")
    try:
        {"table": _write_table, "csv": _write_csv, "json": _write_json}[form](rows, text)
    finally:
        text.detach()


def _write_table(rows: pa.Table, file: IO[str]) -> None:
    """In pages, each with its header, so that a long table starts to show at once."""
    for start in range(0, max(len(rows), 1), _ROWS_AT_ONCE):
        page = list(_records(rows.slice(start, _ROWS_AT_ONCE)))
        file.writelines(f"{line}\n" for line in table_lines(rows.column_names, page))


def _write_csv(rows: pa.Table, file: IO[str]) -> None:
    writer = csv.writer(file)
    writer.writerow(map(_inert, rows.column_names))
    writer.writerows(map(_inert, record) for record in _records(rows))


def _write_json(rows: pa.Table, file: IO[str]) -> None:
    if len(set(rows.column_names)) < rows.num_columns:
        raise InputError("JSON needs a different name for each column. Rename them with AS.")
    file.write("[")
    for number, record in enumerate(_records(rows)):
        fields = dict(zip(rows.column_names, map(_for_json, record), strict=True))
        file.write(f"{',' if number else ''}\n{json.dumps(fields, default=str)}")
    file.write("\n]\n")


def _records(rows: pa.Table) -> Iterator[tuple[Any, ...]]:
    for batch in rows.to_batches(_ROWS_AT_ONCE):
        yield from zip(*(column.to_pylist() for column in batch.columns), strict=True)


def _inert(value: Any) -> Any:
    return _FORMULA.sub(r"\1'", value) if isinstance(value, str) else value


def _for_json(value: Any) -> Any:
    """SQL can give what no table holds: decimals, and NaN, for which JSON has no word."""
    if isinstance(value, list):
        return [_for_json(item) for item in value]
    if isinstance(value, dict):
        return {name: _for_json(item) for name, item in value.items()}
    if isinstance(value, dt.date):
        return value.isoformat()
    if isinstance(value, decimal.Decimal):
        return int(value) if value == int(value) else float(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value
