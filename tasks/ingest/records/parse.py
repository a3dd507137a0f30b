"""From raw cells to the typed columns of a market table."""

import functools
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from tranchery.pricing.arrays import Array
from tranchery.pricing.quotes.indices import IndexDefinition
from tranchery.storage.tables import TABLES
from tranchery.storage.tables.market import ONLY_DEFAULTS, ONLY_MEMBERS
from tranchery.tasks.ingest.cells import labels as cell
from tranchery.tasks.ingest.cells.dates import parse_date
from tranchery.tasks.ingest.cells.text import Mask, NeedsSettingError, quoted, says_no_value, tidy
from tranchery.tasks.ingest.extract.label_columns import LabelColumn, read_labels
from tranchery.tasks.ingest.extract.number_columns import NumberColumns
from tranchery.tasks.ingest.extract.unpivot import RawTable
from tranchery.tasks.ingest.kinds import NUMBER_FIELDS
from tranchery.tasks.ingest.problem_log import ProblemLog
from tranchery.tasks.ingest.records import series
from tranchery.tasks.ingest.records.versions import superseded
from tranchery.tasks.ingest.units.judge import UnitJudge
from tranchery.tasks.ingest.units.proportions import (
    read_recoveries,
    read_strikes,
    read_weights,
)
from tranchery.tasks.ingest.units.quote_types import (
    read_index_quotes,
    read_name_quotes,
    read_references,
)
from tranchery.tasks.spellings import identify_index

_LONGEST_INDEX_NAME = 60
_MOST_DEFAULTS_UNDONE = 0.04  # as a share of the index's names


@dataclass(frozen=True)
class SheetConventions:
    """How one sheet writes dates, numbers and index names."""

    date_order: str | None
    decimal_mark: str | None
    definitions: Mapping[str, IndexDefinition]
    keep_unknown_indices: bool


@dataclass(frozen=True)
class Records:
    """Numbers are NaN where blank or refused, and labels None."""

    number_columns: NumberColumns
    labels: dict[str, LabelColumn]
    numbers: dict[str, Array]

    @property
    def raw(self) -> RawTable:
        return self.number_columns.raw

    def keep(self, mask: Mask) -> "Records":
        if mask.all():
            return self
        labels = {name: LabelColumn(c.values, c.codes[mask]) for name, c in self.labels.items()}
        numbers = {name: values[mask] for name, values in self.numbers.items()}
        return Records(self.number_columns.keep(mask), labels, numbers)

    def to_arrow(self) -> pa.Table:
        columns = {}
        for column in TABLES[self.raw.kind.name].columns:
            if column.name in self.labels:
                columns[column.name] = self.labels[column.name].to_arrow(column.type)
            elif column.name in self.numbers:
                columns[column.name] = pa.array(self.numbers[column.name], from_pandas=True)
        return pa.table(columns)


def read_records(raw: RawTable, conventions: SheetConventions) -> Records:
    return _records(NumberColumns.read(raw, conventions.decimal_mark), conventions)


def unquoted_keys(records: Records, conventions: SheetConventions) -> pa.Table | None:
    """The keys of the records that had no quote. A cell that cannot be read is null, no fault."""
    if (raw := records.number_columns.unquoted) is None:
        return None
    raw, key = replace(raw, problem_log=ProblemLog()), TABLES[raw.kind.name].key
    numbers = NumberColumns.read(raw, conventions.decimal_mark, with_unquoted=True)
    return _records(numbers, conventions).to_arrow().select(key)


def _records(number_columns: NumberColumns, conventions: SheetConventions) -> Records:
    records, raw = Records(number_columns, {}, {}), number_columns.raw
    if not len(raw):
        return records
    parsers = _parsers(raw, conventions)
    for column in TABLES[raw.kind.name].columns:
        name = column.name
        if name in parsers:
            records.labels[name] = read_labels(raw, name, parsers[name], needed=not column.optional)
    if "index_name" in raw.kind.fields:
        _read_index(records, conventions)
    if "version" in raw.kind.fields:
        records = records.keep(~superseded(raw, records.labels))
    # Absurd figures such as 1e308 are refused afterwards, by their range.
    with np.errstate(over="ignore", invalid="ignore"):
        _read_numbers(records, conventions.definitions)
    if raw.kind.name == "constituents":
        _mark_coverage(records, conventions.definitions)
    _mark_synthetic(records, conventions.definitions)
    return records


def _parsers(raw: RawTable, conventions: SheetConventions) -> dict[str, Callable[[str], Any]]:
    date = functools.partial(parse_date, order=conventions.date_order)
    return {
        **dict.fromkeys(("date", "maturity", "default_date"), date),
        **dict.fromkeys(("name", "ticker", "source"), cell.parse_text),
        "entity_id": lambda text: None if says_no_value(tidy(text)) else cell.parse_text(text),
        "tenor": cell.parse_swap_tenor if raw.kind.name == "rates" else cell.parse_credit_tenor,
        "currency": cell.parse_currency,
        "rate_type": cell.parse_rate_type,
        "spread_type": cell.parse_spread_type,
    }


def _read_index(records: Records, conventions: SheetConventions) -> None:
    """The series is the one in its column or in the index's name, or else the one that traded."""
    raw, definitions = records.raw, conventions.definitions
    keep_unknown = conventions.keep_unknown_indices and raw.kind.name != "tranche_quotes"

    def identify(text: str) -> tuple[str, int | None] | None:
        if (name := cell.parse_text(text)) is None:
            return None
        if found := identify_index(name, definitions):
            return found
        if keep_unknown and len(name.encode()) <= _LONGEST_INDEX_NAME:
            return name, None
        raise NeedsSettingError(
            f"{quoted(text)} is not a known index ({', '.join(definitions)}). "
            "Define it under [indices] in tranchery.toml."
        )

    spelled = read_labels(raw, "index_name", identify, needed=raw.kind.name != "cds_quotes")
    given = read_labels(raw, "series", cell.parse_series)
    both = spelled.pair(given)
    raw.refuse(
        both.where(lambda pair: pair[0] and pair[0][1] and pair[1] and pair[0][1] != pair[1]),
        "series",
        lambda at: f"{given[at]} differs from series {spelled[at][1]} in the index's name.",
    )
    if raw.kind.name in ("index_quotes", "tranche_quotes"):
        _check_tenor_in_name(records)
    names = records.labels["index_name"] = spelled.map(lambda found: found[0])
    stated = both.map(lambda pair: pair[0] and (pair[0][0], pair[1] or pair[0][1]))
    unstated = stated.where(lambda pair: pair[1] is None)
    if "date" in records.labels and unstated.any():
        if raw.kind.name == "tranche_quotes":
            assumed = series.of_tranches(records.labels, unstated, definitions)
        else:
            assumed = series.on_the_run(records.labels, definitions)
        records.labels["series"] = stated.pair(assumed).map(lambda p: p[0] and (p[0][1] or p[1]))
    else:
        records.labels["series"] = stated.map(lambda pair: pair[1])
        if not raw.problem_log.faults or "series" not in raw.sources:
            raw.refuse(unstated, "series", "it is blank.")
    records.labels["series_assumed"] = stated.map(lambda pair: pair[1] is None or None)
    raw.warn(
        names.where(lambda name: name not in definitions),
        "index_name",
        lambda at: f"{names[at]!r} has no definition in the settings, so its quotes are only kept",
    )


def _check_tenor_in_name(records: Records) -> None:
    def tenor_in(text: str) -> str | None:
        found = re.search(r"(?<!\d)(\d\d?) ?y(rs?|ears?)?\b", text, re.IGNORECASE)
        return found and f"{found[1]}Y"

    both = read_labels(records.raw, "index_name", tenor_in).pair(records.labels["tenor"])
    records.raw.refuse(
        both.where(lambda pair: all(pair) and pair[0] != pair[1]),
        "index_name",
        lambda at: "the index's name says {}, but the tenor is {}.".format(*both[at]),
    )


def _read_numbers(records: Records, definitions: Mapping[str, IndexDefinition]) -> None:
    """Reads the numbers. The labels must be read first, since they help to judge the units."""
    kind, numbers = records.raw.kind, records.numbers
    judge = UnitJudge(records.number_columns, records.labels, numbers, definitions)
    if "tranche" in kind.fields:
        numbers |= read_strikes(judge)
        numbers |= read_references(judge)
    if "mid" in kind.fields:
        records.labels["quote_type"], quotes = read_index_quotes(judge)
        numbers |= quotes
    elif kind.name == "cds_quotes":
        numbers |= read_name_quotes(judge)
        numbers["recovery_pct"] = read_recoveries(judge)
    elif kind.name == "constituents":
        numbers["weight"] = read_weights(judge)
    for column in TABLES[kind.name].columns:
        if column.name in NUMBER_FIELDS and column.name not in numbers:
            numbers[column.name] = judge.read(column.name)


def _mark_coverage(records: Records, definitions: Mapping[str, IndexDefinition]) -> None:
    """Sets `covers`: whether the file gives an index's members, its defaults, or both (None).

    Under a default_date column, a few blank rows only undo defaults. Many blank rows, or ones with
    weights, are a list of members.
    """
    labels, count = records.labels, len(records.raw)
    if records.raw.cells("default_date") is None:
        labels["covers"] = LabelColumn.constant(ONLY_MEMBERS, count)
        return
    pools = LabelColumn.zipped(labels["index_name"], labels["series"])
    alive, weighted = labels["default_date"].blank, ~np.isnan(records.numbers["weight"])
    covers = []
    for code, (name, number) in enumerate(pools.values):
        size = definitions[name].size_of(number) if name in definitions and number else 0
        own = alive & (pools.codes == code)
        is_list = own.sum() > max(1, _MOST_DEFAULTS_UNDONE * size) or weighted[own].any()
        covers.append(None if is_list else ONLY_DEFAULTS)
    labels["covers"] = LabelColumn(covers, pools.codes)


def _mark_synthetic(records: Records, definitions: Mapping[str, IndexDefinition]) -> None:
    labels = records.labels
    synthetic = labels["source"].where(lambda source: source.casefold().startswith("synthetic"))
    if "index_name" in labels:
        synthetic |= labels["index_name"].where(
            lambda n: n in definitions and definitions[n].synthetic
        )
    labels["synthetic"] = LabelColumn([False, True], synthetic.astype(np.int32))
