"""A sheet's cells in long form: one record per quote, one column of raw cells per field."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tranchery.tasks.ingest.cells.labels import (
    means_index,
    parse_credit_tenor,
    parse_quote_type,
    parse_tranche,
)
from tranchery.tasks.ingest.cells.numbers import Unit
from tranchery.tasks.ingest.cells.text import Cells, Mask, encoded, plain, tidy, where_text
from tranchery.tasks.ingest.extract.data_rows import find_data_rows
from tranchery.tasks.ingest.formats.sheet import Sheet
from tranchery.tasks.ingest.headers.column_map import ColumnMap, Group
from tranchery.tasks.ingest.kinds import KINDS, NUMBER_FIELDS, QUOTE_TYPES, Kind
from tranchery.tasks.ingest.layouts.schema import Part
from tranchery.tasks.ingest.problem_log import MOST_LISTED, ProblemLog
from tranchery.tasks.terminal import counted

_NOT_ZERO = re.compile("[1-9]")


@dataclass(frozen=True)
class RawColumn:
    """A field's cells, with the header and unit of the column that each group takes them from."""

    cells: Cells
    headers: Sequence[str]
    units: Sequence[Unit]


@dataclass(frozen=True)
class RawTable:
    """The records of one kind from one sheet, with their cells not yet parsed.

    `rows` has each record's row number as a spreadsheet shows it, and `groups` the position of the
    group of columns that it came from.
    """

    label: str
    kind: Kind
    part: Part
    sources: Mapping[str, RawColumn]
    constants: Mapping[str, str]
    rows: NDArray[np.int32]
    groups: NDArray[np.int16]
    blanks_are_usual: bool  # whether a blank quote is usual, as in a grid, and needs no warning
    problem_log: ProblemLog

    def __len__(self) -> int:
        return len(self.rows)

    def keep(self, mask: Mask) -> "RawTable":
        if mask.all():
            return self
        sources = {f: replace(s, cells=s.cells.filter(mask)) for f, s in self.sources.items()}
        return replace(self, sources=sources, rows=self.rows[mask], groups=self.groups[mask])

    def cells(self, field: str) -> Cells | None:
        """The field's column, with the layout's constant where it is blank or absent."""
        source, constant = self.sources.get(field), self.constants.get(field)
        if constant is None:
            return source.cells if source else None
        if source is None:
            return pa.DictionaryArray.from_arrays(np.zeros(len(self), np.int32), [constant])
        cells = source.cells.cast(pa.string())
        return pc.if_else(where_text(cells, tidy), cells, constant)

    def header(self, field: str, position: int) -> str:
        source = self.sources.get(field)
        return (source and source.headers[self.groups[position]]) or field

    def refuse(self, mask: Mask, field: str, cause: str | Callable[[int], str]) -> None:
        """A fault for each record in `mask`; `cause` may take the record's position."""
        positions = np.flatnonzero(mask)
        self.problem_log.unlisted += len(positions[MOST_LISTED:])
        for position in map(int, positions[:MOST_LISTED]):
            text = cause if isinstance(cause, str) else cause(position)
            row = int(self.rows[position])
            self.problem_log.fault(self.label, row, f", {self.header(field, position)}: {text}")

    def warn(self, mask: Mask, field: str, cause: Callable[[int], str]) -> None:
        """One warning for all the records in `mask`, with the first as its example."""
        if count := int(np.count_nonzero(mask)):
            first = int(mask.argmax())
            more = f" ({count:,} in all)" if count > 1 else ""
            place = f"{self.label}, row {self.rows[first]}, {self.header(field, first)}"
            self.problem_log.warn(f"{place}: {cause(first)}{more}.")


def first_of(mask: Mask) -> Mask:
    """The mask with only its first True left."""
    return mask & (np.arange(len(mask)) == mask.argmax())


def unpivot(sheet: Sheet, column_map: ColumnMap, problem_log: ProblemLog) -> list[RawTable]:
    """The records that a part takes from a sheet. Index quotes among tranches are set apart."""
    raw = _raw_table(sheet, column_map, problem_log)
    for key, wanted in raw.part.where.items():
        chosen, cells = {_canonical(text) for text in wanted}, raw.cells(key)
        if cells is not None:
            mask = where_text(cells, lambda text, chosen=chosen: _canonical(text) in chosen)  # type: ignore[misc]
            if not mask.all() and key in column_map.filters:
                left_out = counted(len(np.unique(raw.rows[~mask])), "row")
                problem_log.warn(
                    f"{sheet.label}: left out {left_out}, as {key} is not {'/'.join(wanted)}."
                )
            raw = raw.keep(mask)
    if raw.kind.name != "tranche_quotes" or "tranche" not in raw.sources:
        return [raw]
    is_index = where_text(raw.sources["tranche"].cells, means_index)
    # The tranches' coupon and upfront convention say nothing of how the index is quoted.
    own = {
        f: text for f, text in raw.constants.items() if f != "coupon_bp" and "upfront" not in text
    }
    index = replace(raw.keep(is_index), kind=KINDS["index_quotes"], constants=own)
    return [raw.keep(~is_index), index]


def _canonical(text: str) -> object:
    """What --where compares, so that 0-3 matches 0%-3%, and 5 matches 5Y."""
    for parse in (parse_tranche, parse_credit_tenor):
        with suppress(ValueError):
            return parse(text)
    return plain(text)


def _raw_table(sheet: Sheet, column_map: ColumnMap, problem_log: ProblemLog) -> RawTable:
    assert column_map.kind is not None
    data_rows = find_data_rows(sheet, column_map, problem_log)
    columns = {c: sheet.columns[c][data_rows.start : data_rows.stop] for c in column_map.used}
    groups = column_map.groups or [Group()]
    shared = {
        field: columns[c] if field in NUMBER_FIELDS else encoded(columns[c])
        for field, c in (column_map.shared | column_map.filters).items()
    }
    is_data = _holds_data(shared, column_map, data_rows.stop - data_rows.start)
    wanted = (is_data & ~_quoted_as_other_type(group, groups, columns) for group in groups)
    taken = [_filled_rows(group, columns, rows) for group, rows in zip(groups, wanted, strict=True)]
    rows = np.concatenate(taken)
    members = np.repeat(np.arange(len(groups), dtype=np.int16), [len(some) for some in taken])

    def source(cells: Cells, positions: Sequence[int | None]) -> RawColumn:
        headers = ["" if c is None else column_map.headers[c] for c in positions]
        return RawColumn(
            cells, headers, [Unit.UNSTATED if c is None else data_rows.units[c] for c in positions]
        )

    whole = not column_map.groups and is_data.all()
    sources = {
        field: source(shared[field] if whole else shared[field].take(rows), [c] * len(groups))
        for field, c in (column_map.shared | column_map.filters).items()
    }
    for field in {field for group in groups for field in group.columns}:
        positions = [group.columns.get(field) for group in groups]
        pieces = [
            pa.nulls(len(some)) if c is None else columns[c].take(some).combine_chunks()
            for c, some in zip(positions, taken, strict=True)
        ]
        sources[field] = source(pa.chunked_array(p.cast(pa.string()) for p in pieces), positions)
    for field in {field for group in groups for field in group.captures}:
        said = encoded(pa.array([group.captures.get(field) for group in groups], pa.string()))
        sources[field] = source(said.take(members), [g.first_column for g in groups])
    rows += sheet.row_number(data_rows.start)
    return RawTable(
        label=sheet.label,
        kind=column_map.kind,
        part=column_map.part,
        sources=sources,
        constants=column_map.constants,
        rows=rows,
        groups=members,
        blanks_are_usual=bool(column_map.groups) or column_map.part.skip_blank,
        problem_log=problem_log,
    )


def _holds_data(shared: Mapping[str, Cells], column_map: ColumnMap, height: int) -> Mask:
    """False for an empty row, and for the header again where files were joined end to end."""
    filled, repeats = np.full(height, bool(column_map.groups)), np.ones(height, bool)
    labels = [field for field in column_map.shared if field not in NUMBER_FIELDS]
    for field in labels:
        header = column_map.headers[column_map.shared[field]]
        if repeats.any():
            repeats &= where_text(shared[field], lambda text, own=header: own and tidy(text) == own)  # type: ignore[misc]
    for field in sorted(column_map.shared, key=lambda field: field not in labels):
        if not filled.all():
            unsure = np.flatnonzero(~filled) if filled.any() else None
            cells = shared[field] if unsure is None else shared[field].take(unsure)
            filled[~filled] = where_text(cells, tidy)
    return filled & ~repeats if labels else filled


def _quoted_as_other_type(
    group: Group, groups: Sequence[Group], columns: Mapping[int, Cells]
) -> Mask:
    """The rows to leave to another group that differs from this one only in its quote type.

    A row may fill both "Upfront Bid" and "Spread Bid". Of the types that it fills with more than 0,
    the first in QUOTE_TYPES is taken.
    """
    if "quote_type" not in group.captures:
        return np.zeros(1, bool)
    any_type = {"quote_type": ""}
    twins = [g for g in groups if g.captures | any_type == group.captures | any_type]
    best = np.full(len(columns[group.first_column]), _type_rank(group))
    for twin in sorted(twins, key=_type_rank, reverse=True):
        for column in twin.columns.values():
            best[where_text(columns[column], _NOT_ZERO.search)] = _type_rank(twin)
    return best != _type_rank(group)


def _type_rank(group: Group) -> int:
    with suppress(ValueError):
        return QUOTE_TYPES.index(parse_quote_type(group.captures.get("quote_type", "")))
    return len(QUOTE_TYPES)


def _filled_rows(group: Group, columns: Mapping[int, Cells], is_data: Mask) -> NDArray[np.int32]:
    if group.columns:
        valid = [np.asarray(columns[c].is_valid()) for c in group.columns.values()]
        is_data = is_data & np.any(valid, axis=0)
    return np.flatnonzero(is_data).astype(np.int32)
