"""Reading one file or DataFrame into rows of the market tables, without touching a store."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import pyarrow as pa

from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest.cells.dates import date_order, half_converted
from tranchery.tasks.ingest.cells.numbers import decimal_mark
from tranchery.tasks.ingest.cells.text import distinct
from tranchery.tasks.ingest.checks.duplicates import join_records
from tranchery.tasks.ingest.checks.refusals import refuse_bad_rows
from tranchery.tasks.ingest.checks.unused_columns import unused_numbers, unused_tiers
from tranchery.tasks.ingest.checks.warnings import warn_of_odd_rows
from tranchery.tasks.ingest.discovery import shown
from tranchery.tasks.ingest.extract.curve_points import as_tenors_and_rates, maturity_texts
from tranchery.tasks.ingest.extract.serial_dates import with_dates_from
from tranchery.tasks.ingest.extract.unpivot import RawTable, unpivot
from tranchery.tasks.ingest.formats.other_files import refuse_trade_report
from tranchery.tasks.ingest.formats.sheet import Sheet, SheetSource
from tranchery.tasks.ingest.formats.unpack import Member, unpack
from tranchery.tasks.ingest.headers.description import describe
from tranchery.tasks.ingest.headers.matching import (
    HeaderError,
    SheetMatch,
    file_facts,
    first_refusal,
    match_sheet,
)
from tranchery.tasks.ingest.headers.tranche_names import with_tranche_points
from tranchery.tasks.ingest.kinds import DATE_FIELDS, NUMBER_FIELDS
from tranchery.tasks.ingest.layouts.schema import Layout
from tranchery.tasks.ingest.layouts.select import LayoutChoice
from tranchery.tasks.ingest.problem_log import ProblemLog
from tranchery.tasks.ingest.records.index_rows import tie_to_tranches
from tranchery.tasks.ingest.records.parse import (
    Records,
    SheetConventions,
    read_records,
    unquoted_keys,
)
from tranchery.tasks.ingest.tables.read import match_tables


@dataclass
class Reader:
    """Reads one input. Even if that is refused, the reader tells what it had understood.

    `header_advice` ends the refusal of a header, unless a layout was named.
    With `may_be_empty`, a file without quotes, as on a holiday, gets a warning and no refusal.
    """

    path: Path
    choice: LayoutChoice
    header_advice: str = ""
    may_be_empty: bool = False
    problem_log: ProblemLog = field(default_factory=ProblemLog)
    understood: list[str] = field(default_factory=list)
    layouts: list[Layout] = field(default_factory=list)  # of each sheet that was read
    conventions: list[SheetConventions] = field(default_factory=list)  # likewise
    used_file_name: bool = False  # whether a recognised source took a field from the name
    unquoted: dict[str, list[pa.Table]] = field(default_factory=dict)  # keys, by table
    _records: dict[str, list[Records]] = field(default_factory=dict)

    def read(self, data: bytes) -> dict[str, pa.Table]:
        """The rows by table, without file_id. Raises InputError with every fault."""
        return self.read_sources(unpack(Member(self.path.name, shown(self.path), data)))

    def read_sources(self, sources: Iterable[SheetSource]) -> dict[str, pa.Table]:
        """As `read`, for an input that needs no unpacking."""
        for source in sources:
            self._read_source(source)
        self.problem_log.raise_faults()
        self._tie_index_rows()
        tables = {}
        while self._records:
            kind, pieces = self._records.popitem()
            for piece in pieces:
                warn_of_odd_rows(piece, self.choice.settings.index_definitions)
            tables[kind] = join_records(pieces, self.layouts[-1].hint)
        self.problem_log.raise_faults()
        return dict(sorted(tables.items()))

    def _tie_index_rows(self) -> None:
        tranches = self._records.get("tranche_quotes", [])
        definitions = self.choice.settings.index_definitions
        for piece in self._records.pop("index_quotes", []):
            if len((left := tie_to_tranches(piece, tranches, definitions)).raw):
                self._records.setdefault("index_quotes", []).append(left)

    def _read_source(self, source: SheetSource) -> None:
        matches = self._match(source)
        count = sum(map(self._read_sheet, matches))
        if matches and not count and not self.problem_log.faults:
            # A filter that leaves nothing is more likely wrong than a sign of a holiday.
            filtered = any(m.part.where for found in matches for m in found.usable)
            refuse = filtered and not self.unquoted and bool(self.problem_log.warnings)
            self._note_empty(f"{source.label}: it holds no rows of data.", refuse=refuse)

    def _match(self, source: SheetSource) -> list[SheetMatch]:
        """The layout and columns of each sheet that is to be read."""
        own_path = self.path.absolute().with_name(source.name).as_posix()
        layout = self.choice.for_path(own_path, self.path.absolute().as_posix())
        if self._skips(layout, source.label):
            return []
        sheets = source.sheets(layout.encoding or self.choice.settings.encoding, layout.separator)
        if not sheets:
            self._note_empty(f"{source.label}: the file is empty.")
            return []
        sheets = [with_tranche_points(sheet, layout.tranches) for sheet in sheets]
        facts = file_facts(layout, [source.name, self.path.name], source.label)
        matches = []
        for sheet in sheets:
            if not (layout.name or layout.kind or layout.columns):
                refuse_trade_report(sheet)
            own = facts.of(sheet, sheets)
            match = partial(match_sheet, layout=layout, choice=self.choice, facts=own)
            matches += match_tables(sheet, match, self.choice.settings.index_definitions)
        matches = [found for found in matches if not self._skips(found.layout, found.sheet.label)]
        self.understood += [line for found in matches if found.usable for line in describe(found)]
        if matches and (refusal := first_refusal(matches, layout, source.label)):
            tables = [found.sheet for found in matches]
            raise HeaderError(*refusal, sheets=tables, advice=self.header_advice)
        titles = tuple(found.used_title for found in matches if found.used_title)
        self.used_file_name |= self.path.name.startswith(titles)
        return matches

    def _skips(self, layout: Layout, label: str) -> bool:
        if layout.skip:
            self.problem_log.warn(f"{label}: nothing to store. {layout.skip}")
        return bool(layout.skip)

    def _note_empty(self, text: str, *, refuse: bool = False) -> None:
        if refuse or not self.may_be_empty:
            raise InputError(" ".join([text, *self.problem_log.warnings]))
        self.problem_log.warn(text)

    def _read_sheet(self, found: SheetMatch) -> int:
        """The number of records that it gave."""
        sheet, column_maps = found.sheet, found.usable
        if not column_maps:
            self.problem_log.warn(f"{sheet.label}: no quotes were recognised, so it was left out.")
            return 0
        self.layouts.append(found.layout)
        raw_tables = [raw for one in column_maps for raw in unpivot(sheet, one, self.problem_log)]
        raw_tables = [with_dates_from(sheet.day_zero, raw) for raw in raw_tables]
        if count := self._read_raw_tables(sheet, raw_tables, found.layout):
            notes = [unused_tiers(sheet, column_maps), unused_numbers(sheet, column_maps)]
            for note in filter(None, [*(one.part.note for one in column_maps), *notes]):
                self.problem_log.warn(f"{sheet.label}: {note}")
        return count

    def _read_raw_tables(self, sheet: Sheet, raw_tables: Sequence[RawTable], layout: Layout) -> int:
        settings = self.choice.settings
        for note in sheet.notes:
            self.problem_log.warn(f"{sheet.label}: {note}")
        dates = (raw.cells(name) for raw in raw_tables for name in DATE_FIELDS)
        texts = [text for cells in dates if cells is not None for text in distinct(cells)[0]]
        texts += [text for raw in raw_tables for text in maturity_texts(raw)]
        if sheet.name and half_converted(texts):
            self.problem_log.warn(
                f"{sheet.label}: some dates are text and the others all fall on days 1 to 12. "
                "The spreadsheet may have swapped their days and months."
            )
        numbers = [
            s.cells for raw in raw_tables for f, s in raw.sources.items() if f in NUMBER_FIELDS
        ]
        conventions = SheetConventions(
            _date_order(texts, layout, settings.date_order),
            decimal_mark(numbers, layout.decimal or settings.decimal, sheet.separator),
            settings.index_definitions,
            layout.keep_unknown_indices,
        )
        self.conventions.append(conventions)
        raw_tables = [as_tenors_and_rates(raw, conventions.date_order) for raw in raw_tables]
        count = 0
        for records in (read_records(raw, conventions) for raw in raw_tables if len(raw)):
            if (keys := unquoted_keys(records, conventions)) is not None:
                self.unquoted.setdefault(records.raw.kind.name, []).append(keys)
            if len(records.raw):
                refuse_bad_rows(records)
                self._records.setdefault(records.raw.kind.name, []).append(records)
                count += len(records.raw)
        return count


def _date_order(texts: Sequence[str], layout: Layout, setting: str | None) -> str | None:
    """A source's own order counts for more than the setting, but a spreadsheet may change it."""
    if layout.usual_date_order:
        return date_order(texts, layout.date_order) or layout.usual_date_order
    return date_order(texts, layout.date_order or setting)
