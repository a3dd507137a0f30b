"""Checking, splitting, matching and ordering rows in memory.

Text is held as dictionaries throughout: that keeps millions of rows small, and turns sorting and
matching on a key into work on one column of integers.
"""

import functools
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tranchery.storage.columns import ColumnRows
from tranchery.storage.errors import StoreError
from tranchery.storage.partitions import Partition
from tranchery.storage.selection import Selection
from tranchery.storage.tables.definition import NUMBER, TEXT, Column, Table

Row: TypeAlias = dict[str, Any]
Rows: TypeAlias = pa.Table | ColumnRows | Sequence[Mapping[str, Any]]
Codes = NDArray[np.int64]
CODED_TEXT = pa.dictionary(pa.int32(), TEXT)


def conform(table: Table, rows: Rows, names: Sequence[str] | None = None) -> pa.Table:
    """`rows` in the table's types, or only their columns `names`. Refuses what does not fit."""
    if not isinstance(rows, pa.Table) and not rows:
        return _no_rows(table, None if names is None else tuple(names))
    given = _names(rows)
    if unknown := given - set(table.schema.names):
        raise StoreError(f"The table {table.name} has no column {min(unknown)!r}.")
    columns = {}
    for column in table.columns:
        if names is None or column.name in names:
            try:
                values = _values(rows, column) if column.name in given else pa.nulls(len(rows))
                columns[column.name] = _checked(values, column)
            except (pa.ArrowException, ValueError, TypeError, OverflowError) as error:
                raise StoreError(f"Cannot store {table.name}.{column.name}: {error}") from None
    return pa.table(columns)


@functools.cache
def _no_rows(table: Table, names: tuple[str, ...] | None) -> pa.Table:
    return conform(table, pa.table({}), names)


def _names(rows: Rows) -> set[str]:
    if isinstance(rows, pa.Table):
        return set(rows.column_names)
    return set(rows.columns) if isinstance(rows, ColumnRows) else set().union(*rows)


def _values(rows: Rows, column: Column) -> pa.Array | pa.ChunkedArray:
    if isinstance(rows, pa.Table):
        return rows[column.name]
    if isinstance(rows, ColumnRows):
        return pa.array(rows.columns[column.name], column.type)
    return pa.array([row.get(column.name) for row in rows], column.type)


def _checked(values: pa.Array | pa.ChunkedArray, column: Column) -> pa.Array | pa.ChunkedArray:
    if column.type != TEXT:
        values = values.cast(column.type)
    elif pa.types.is_dictionary(values.type):
        values = values.cast(CODED_TEXT)
    else:
        values = values.cast(TEXT).dictionary_encode()
    if not column.optional and pc.count(values, mode="only_null").as_py():
        raise ValueError("a value is missing.")
    if column.type == NUMBER and pc.all(pc.is_finite(values)).as_py() is False:
        raise ValueError("a value is NaN or infinite.")
    return values


def row_codes(rows: pa.Table, names: Sequence[str]) -> Codes:
    """One integer per row that compares as its columns `names` do. Nulls are equal, and first."""
    codes, span = np.zeros(len(rows), np.int64), 1
    for name in (name for name in names if rows[name].null_count < len(rows)):
        ranks, count = _ranks(rows[name])
        if span * count >= 2**62:
            distinct, codes = np.unique(codes, return_inverse=True)
            span = len(distinct)
        codes *= count
        codes += ranks
        span *= count
    return codes


def _ranks(column: pa.ChunkedArray) -> tuple[NDArray[np.int32], int]:
    coded = column.combine_chunks().dictionary_encode()
    ranks = pc.rank(coded.dictionary, tiebreaker="dense").to_numpy().astype(np.int32)
    null = np.zeros(1, np.int32)
    return np.concatenate([ranks, null])[coded.indices.fill_null(-1).to_numpy()], len(ranks) + 1


def places(rows: pa.Table) -> pa.Table:
    """The index and year of each row, as far as `rows` has those columns."""
    columns = {}
    if "index_name" in rows.column_names:
        columns["index_name"] = rows["index_name"]
    if "date" in rows.column_names:
        dates = rows["date"].combine_chunks().dictionary_encode()
        columns["year"] = pc.year(dates.dictionary).cast(pa.int16()).take(dates.indices)
    return pa.table(columns)


def split(rows: pa.Table) -> Iterator[tuple[Partition, pa.Table]]:
    """The rows of each partition, one partition at a time."""
    if not len(rows):
        return
    where = places(rows)
    if not where.num_columns:
        yield Partition(None, None), rows
        return
    codes = row_codes(where, where.column_names)
    order = None if is_sorted(codes) else np.argsort(codes, kind="stable")
    if order is not None:
        codes, rows = codes[order], rows.combine_chunks()
    edges = [0, *(np.flatnonzero(codes[1:] != codes[:-1]) + 1).tolist(), len(rows)]
    del codes
    for start, stop in pairwise(edges):
        place = where.slice(start if order is None else order[start], 1).to_pylist()[0]
        part = rows.slice(start, stop - start) if order is None else rows.take(order[start:stop])
        yield Partition(place.get("index_name"), place.get("year")), part


def is_sorted(codes: Codes) -> bool:
    return bool(np.all(codes[1:] >= codes[:-1]))


def beside_another(place: Codes, value: Codes) -> NDArray[np.bool_]:
    """For each row, whether some row in the same place has another value."""
    _, firsts, cell = np.unique(place, return_index=True, return_inverse=True)
    return np.isin(cell, cell[value != value[firsts][cell]])


def matches(rows: pa.Table, others: Sequence[pa.Table], by: Sequence[str]) -> NDArray[np.bool_]:
    """Which of `rows` agree on `by` with some row of `others`."""
    codes = row_codes(pa.concat_tables(part.select(by) for part in (rows, *others)), by)
    found = pc.is_in(pa.array(codes[: len(rows)]), pa.array(codes[len(rows) :]))
    return np.asarray(found.to_numpy(zero_copy_only=False))


def positions_in(rows: pa.Table, others: pa.Table, by: Sequence[str]) -> Codes:
    """For each of `others`, the first of `rows` that agrees with it on `by`, or -1."""
    if not len(rows):
        return np.full(len(others), -1)
    codes = row_codes(pa.concat_tables(part.select(by) for part in (rows, others)), by)
    found = pc.index_in(pa.array(codes[len(rows) :]), pa.array(codes[: len(rows)]))
    return np.asarray(found.fill_null(-1), np.int64)


def key_order(table: Table, rows: pa.Table) -> Codes | None:
    """The positions that sort `rows` by key, or None if they are sorted. Refuses a repeated key."""
    codes = row_codes(rows, table.key)
    order = None if is_sorted(codes) else np.argsort(codes)
    if order is not None:
        codes = codes[order]
    if len(repeated := np.flatnonzero(codes[1:] == codes[:-1])):
        position = repeated[0] if order is None else order[repeated[0]]
        key = rows.select(table.key).slice(position, 1).to_pylist()[0]
        described = ", ".join(f"{name} {value}" for name, value in key.items())
        raise StoreError(f"Cannot store two rows of {table.name} for {described}.")
    return order


def selected(rows: pa.Table, selection: Selection) -> pa.Table:
    """The rows that pass those filters for which `rows` has a column."""
    masks = []
    if "date" in rows.column_names:
        if selection.start:
            masks.append(pc.greater_equal(rows["date"], selection.start))
        if selection.end:
            masks.append(pc.less_equal(rows["date"], selection.end))
    for name, wanted in filters(selection).items():
        if name in rows.column_names:
            masks.append(pc.is_in(rows[name], pa.array(wanted)))
    if not masks:
        return rows
    mask = masks.pop()
    for other in masks:
        mask = pc.and_(mask, other)
    return rows if pc.all(mask, skip_nulls=False).as_py() else rows.filter(mask)


def filters(selection: Selection) -> dict[str, Sequence[str | int]]:
    """The wanted values by column, for each filter that is set, dates aside."""
    wanted: dict[str, Sequence[str | int]] = {
        "index_name": selection.indices,
        "series": selection.series,
        "tenor": selection.tenors,
        "model": selection.models,
        "name": selection.names,
        "ticker": selection.tickers,
        "currency": selection.currencies,
    }
    return {name: values for name, values in wanted.items() if values}
