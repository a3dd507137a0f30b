"""Which layout reads each sheet of a file, and which columns each of its parts takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest.cells.text import tidy
from tranchery.tasks.ingest.formats.sheet import Sheet
from tranchery.tasks.ingest.headers.column_map import ColumnMap
from tranchery.tasks.ingest.headers.header_row import find_header
from tranchery.tasks.ingest.layouts.patterns import match
from tranchery.tasks.ingest.layouts.schema import Layout, Part
from tranchery.tasks.ingest.layouts.select import LayoutChoice

# A sheet with this many known headers is meant as data, so it is refused rather than passed over.
_HEADERS_OF_A_DATA_SHEET = 3


@dataclass(frozen=True)
class FileFacts:
    """What a file's name says of its sheets.

    `fields` come from the layout's `file_name`. `title` is the name that may give a ticker: the
    file's, or the sheet's if several sheets are alike.
    """

    fields: Mapping[str, str]
    title: str

    def of(self, sheet: Sheet, sheets: Sequence[Sheet]) -> "FileFacts":
        alike = sum(len(other.columns) == len(sheet.columns) for other in sheets)
        return self if alike == 1 else FileFacts(self.fields, sheet.name or "")


@dataclass(frozen=True)
class SheetMatch:
    """One layout tried on one sheet, with a column map for each part that looks at that sheet."""

    sheet: Sheet
    layout: Layout
    column_maps: Sequence[ColumnMap]
    recognised: bool = False
    used_title: str = ""  # the name of the file or sheet, if it gave a field

    @property
    def usable(self) -> list[ColumnMap]:
        return [column_map for column_map in self.column_maps if not column_map.problems]

    @property
    def best(self) -> ColumnMap:
        return max(self.column_maps, key=lambda column_map: column_map.rank)


class HeaderError(InputError):
    """A sheet's headers do not give what its kind of input needs.

    `column_map.lacking` has what is missing. If the source was `recognised`, constants supply it.
    """

    def __init__(
        self,
        found: SheetMatch,
        column_map: ColumnMap,
        *,
        sheets: Sequence[Sheet],
        advice: str,
    ) -> None:
        self.sheet, self.layout, self.recognised = found.sheet, found.layout, found.recognised
        self.column_map, self.sheets = column_map, sheets
        if self.layout.name and not self.recognised:
            advice = f"Check the layout {self.layout.name}."
        super().__init__(f"{self._cause()} {advice}".rstrip())

    def _cause(self) -> str:
        column_map, layout = self.column_map, self.layout
        read_as = ""
        if column_map.kind and (column_map.headers_matched > 1 or self.recognised):
            source = f" (layout {layout.name})" if self.recognised else ""
            read_as = f"read as {column_map.kind.name}{source}, "
        told = read_as or layout.name or layout.columns or layout.kind or layout.parts
        problems = column_map.problems if told else ["its headers name no kind of input"]
        headers = tidy(", ".join([header for header in column_map.headers if header][:12]))
        place = f"{self.sheet.label}, row {self.sheet.row_number(column_map.row)}"
        return f"{place}: {read_as}{'; '.join(problems)}. Its headers are: {headers[:300]}."


def file_facts(layout: Layout, names: Sequence[str], label: str) -> FileFacts:
    """`names` are those of the file and of the archive that it came in."""
    title = PurePath(names[0]).stem
    if layout.file_name is None:
        return FileFacts({}, title)
    for form in (form for name in names for form in (name, PurePath(name).stem)):
        if (captures := match(layout.file_name, form)) is not None:
            return FileFacts(captures, title)
    raise InputError(f"{label}: its name does not fit file_name = {layout.file_name!r}.")


def match_sheet(sheet: Sheet, layout: Layout, choice: LayoutChoice, facts: FileFacts) -> SheetMatch:
    """The first candidate that reads the sheet, or else the one whose refusal says the most."""
    tried = []
    for candidate in choice.candidates(layout, sheet):
        found = _try_layout(sheet, candidate, facts, recognised=candidate is not layout)
        if found.usable or candidate.skip:
            return found
        tried.append(found)
    for found in tried[1:]:
        required = [one for one in found.column_maps if not one.part.optional]
        if required and all(one.only_lacks_fields for one in required):
            return replace(found, column_maps=required)
    return tried[0]


def _try_layout(sheet: Sheet, layout: Layout, facts: FileFacts, *, recognised: bool) -> SheetMatch:
    from_title = next(filter(None, (match(t, facts.title) for t in layout.name_may_give)), {})
    column_maps, used_title = [], ""
    for part in layout.resolved_parts:
        from_sheet = match(part.sheet, sheet.name) if part.sheet and sheet.name else {}
        if from_sheet is None:
            continue
        constants = {**sheet.stated, **part.constants, **facts.fields, **from_sheet}
        column_map = find_header(sheet, part, constants)
        if from_title.keys() & column_map.lacking:
            column_map, used_title = find_header(sheet, part, from_title | constants), facts.title
        column_maps.append(column_map)
    return SheetMatch(sheet, layout, column_maps, recognised, used_title)


def first_refusal(
    matches: Sequence[SheetMatch], layout: Layout, label: str
) -> tuple[SheetMatch, ColumnMap] | None:
    """The header that refuses the file: of a part that finds nothing, or a sheet meant as data."""
    tried = [(found, column_map) for found in matches for column_map in found.column_maps]
    for part in layout.resolved_parts:
        own = [pair for pair in tried if pair[1].part == part or not layout.parts]
        if not own and not part.optional:
            raise _no_such_sheet(matches, part, label)
        if not part.optional and all(column_map.problems for _, column_map in own):
            return max(own, key=lambda pair: pair[1].rank)
    unread = [(found, found.best) for found in matches if found.column_maps and not found.usable]
    if any(found.usable for found in matches):
        unread = [
            (found, best)
            for found, best in unread
            if not layout.parts
            and (best.headers_matched >= _HEADERS_OF_A_DATA_SHEET or found.sheet.is_cut_out)
        ]
    return max(unread, key=lambda pair: pair[1].rank, default=None)


def _no_such_sheet(matches: Sequence[SheetMatch], part: Part, label: str) -> InputError:
    names = ", ".join(dict.fromkeys(found.sheet.name or "" for found in matches))
    return InputError(f"{label}: no sheet fits {part.sheet!r}. It has: {names}.")
