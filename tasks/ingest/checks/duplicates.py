"""Joining a file's records of one kind, and refusing two values for one key."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tranchery.storage.rows import is_sorted, row_codes
from tranchery.storage.tables import TABLES
from tranchery.storage.tables.definition import Table
from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest.cells.text import Mask
from tranchery.tasks.ingest.problem_log import MOST_LISTED
from tranchery.tasks.ingest.records.parse import Records
from tranchery.tasks.settings import MOST_NAMES


def join_records(pieces: Sequence[Records], hint: str) -> pa.Table:
    """In key order, with a row that is merely repeated kept once."""
    table = TABLES[pieces[0].raw.kind.name]
    rows = pa.concat_tables(piece.to_arrow() for piece in pieces).combine_chunks()
    codes = row_codes(rows, table.key)
    order = None if is_sorted(codes) else np.argsort(codes, kind="stable")
    codes = codes if order is None else codes[order]
    if len(again := np.flatnonzero(codes[1:] == codes[:-1]) + 1):
        order = np.arange(len(rows)) if order is None else order
        _refuse_conflicts(pieces, table, rows, order[again - 1], order[again], hint)
        order = np.delete(order, again)
    rows = rows if order is None else rows.take(order)
    if "name" in table.key:
        _check_pool_sizes(rows, table, pieces[0].raw.label)
    return rows


def _refuse_conflicts(
    pieces: Sequence[Records],
    table: Table,
    rows: pa.Table,
    firsts: np.ndarray,
    seconds: np.ndarray,
    hint: str,
) -> None:
    notes = ("source", "series_assumed")
    parts = [name for name in table.key if name != "covers"]
    values = [name for name in rows.column_names if name not in (*table.key, *notes)]
    clashes = np.flatnonzero(_differ(rows.select(values), firsts, seconds))
    starts, problem_log = (
        np.cumsum([0, *(len(piece.raw) for piece in pieces)]),
        pieces[0].raw.problem_log,
    )

    def locate(position: int) -> tuple[str, int]:
        piece = int(np.searchsorted(starts, position, side="right")) - 1
        return pieces[piece].raw.label, int(pieces[piece].raw.rows[position - starts[piece]])

    problem_log.unlisted += len(clashes[MOST_LISTED:])
    for first, second in zip(
        *(side[clashes[:MOST_LISTED]] for side in (firsts, seconds)), strict=True
    ):
        one, other = rows.take([first, second]).to_pylist()
        name = next(name for name in values if one[name] != other[name])
        key = ", ".join(_shown(one[part]) for part in parts if one[part] is not None)
        (first_label, first_row), (label, row) = locate(first), locate(second)
        place = f"row {first_row}" if first_label == label else f"{first_label}, row {first_row}"
        cause = (
            f"{_shown(other[name])} differs from {_shown(one[name])} in {place} for the same key"
        )
        problem_log.fault(label, row, f", {name}: {cause} ({key}). {hint or 'Keep one of them.'}")


def _differ(rows: pa.Table, these: np.ndarray, those: np.ndarray) -> Mask:
    """For each pair of positions, whether the two rows differ in any column. Null equals null."""
    unequal = np.zeros(len(these), bool)
    for column in rows.columns:
        if len(these) and column.null_count < len(column):
            one, other = column.take(these), column.take(those)
            unequal |= np.asarray(pc.not_equal(one, other).fill_null(False))
            unequal |= np.asarray(pc.not_equal(one.is_null(), other.is_null()))
    return unequal


def _shown(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "blank" if value is None else str(value)


def _check_pool_sizes(rows: pa.Table, table: Table, label: str) -> None:
    """`rows` are in key order, so a pool's names stand together."""
    if len(rows["name"].chunk(0).dictionary) <= MOST_NAMES or rows["index_name"].null_count == len(
        rows
    ):
        return
    pool = table.key[: table.key.index("name")]
    pools, names = row_codes(rows, pool), row_codes(rows, ["name"])
    fresh = np.append(True, (pools[1:] != pools[:-1]) | (names[1:] != names[:-1]))
    members = np.flatnonzero(fresh & np.asarray(rows["index_name"].is_valid()))
    _, starts, sizes = np.unique(pools[members], return_index=True, return_counts=True)
    if sizes.max() > MOST_NAMES:
        (row,) = rows.take([members[starts[sizes.argmax()]]]).to_pylist()
        raise InputError(
            f"{label}: {row['index_name']} series {row['series']} has {sizes.max():,} names, over "
            f"the limit of {MOST_NAMES:,} in a pool."
        )
