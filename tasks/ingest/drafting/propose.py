"""The options for a file whose header was refused, over all of its sheets."""

from collections.abc import Iterator, Sequence

from tranchery.tasks.ingest.cells.dates import is_date
from tranchery.tasks.ingest.drafting.headings import read_heading
from tranchery.tasks.ingest.drafting.missing_fields import (
    Context,
    ask_for_file,
    ask_for_members,
    ask_for_table,
)
from tranchery.tasks.ingest.drafting.proposal import Proposal, Shape
from tranchery.tasks.ingest.drafting.shapes import find_shapes
from tranchery.tasks.ingest.drafting.table import Holds, read_table
from tranchery.tasks.ingest.headers.matching import HeaderError
from tranchery.tasks.ingest.layouts.patterns import match, placeholders
from tranchery.tasks.ingest.layouts.schema import Layout
from tranchery.tasks.ingest.options import Option
from tranchery.tasks.settings import Settings
from tranchery.tasks.spellings import identify_index


def proposals(
    error: HeaderError, stated: Layout, names: Sequence[str], settings: Settings
) -> Iterator[Proposal]:
    """The ways to try, likeliest first.

    `stated` has the user's own options, and `names` are those of the files that the draft is for.
    """
    layout, ways = error.layout, [lacking_fields]
    # A source is recognised in one table, and what that lacks may differ from the others' needs.
    has_columns = not error.sheets[1:] if error.recognised else layout.columns
    if error.recognised or not (layout.name or layout.parts):
        ways.insert(len(ways) if has_columns else 0, _from_columns)
    return (way(error, stated, names, settings) for way in ways)


def _stated_fields(layout: Layout) -> set[str]:
    """The fields that the layout gives, and the word "upfronts" if it names upfront tranches."""
    patterns = [layout.file_name or "", layout.sheet or ""]
    captured = {field for pattern in patterns for field in placeholders(pattern)}
    upfronts = {"upfronts"} if layout.upfronts else set()
    return {*layout.constants, *layout.columns, *captured, *upfronts}


def lacking_fields(
    error: HeaderError, stated: Layout, names: Sequence[str], settings: Settings
) -> Proposal:
    """Keeps the columns that the reader found, and asks for what they leave out."""
    column_map, table = error.column_map, read_table(error.sheet, stated, settings)
    lacks_quotes = any(" or " in need and "quote_type" not in need for need in column_map.lacking)
    if table is None or column_map.kind is None or lacks_quotes or not column_map.only_lacks_fields:
        return Proposal()
    kind = column_map.kind.name
    given = {*column_map.fields, *column_map.constants, *_stated_fields(error.layout)}
    quotes = [
        column
        for column in table.holding(Holds.FIGURES)
        if column.position in column_map.used and column.heading.may_be_quote
    ]
    context = Context(names, table, settings)
    proposal = ask_for_file(kind, given, context)
    proposal.add(ask_for_table(kind, given, quotes, context))
    return proposal


def _from_columns(
    error: HeaderError, stated: Layout, names: Sequence[str], settings: Settings
) -> Proposal:
    """Works out the kinds and their columns afresh, from what each column holds."""
    proposal = Proposal()
    sheets = [s for s in error.sheets if match(stated.sheet or "*", s.name or "") is not None]
    by_kind: dict[str, list[Shape]] = {}
    for table in filter(None, (read_table(sheet, stated, settings) for sheet in sheets)):
        for shape in find_shapes(table, names[0], stated.kind, settings):
            by_kind.setdefault(shape.kind, []).append(shape)
    if len(by_kind) > 1:
        # A sheet of words alone, beside sheets of quotes, is more likely notes than members.
        members = [s for s in by_kind.pop("constituents", []) if "weight" in s.fields]
        by_kind |= {"constituents": members} if members else {}
        by_kind = {kind: some for kind, some in by_kind.items() if not _needs_layout(some[0])}
    for kind, shapes in by_kind.items():
        shape, own = shapes[0], Proposal()
        context = Context(names, shape.table, settings)
        given = {*shape.fields, *shape.table.sheet.stated, *_stated_fields(stated)}
        if not stated.kind and not _needs_layout(shape):
            own.options.append(Option("--kind", kind))
        if len({sheet.name for sheet in sheets}) > 1 and not stated.sheet:
            own.add(_choose_sheets(shapes, settings))
            given |= {field for option in own.options for field in placeholders(option.value)}
        own.add(_header_rows(shape, stated))
        own.add(_without_stated(shape.proposal, stated))
        own.add(ask_for_table(kind, given, shape.quotes, context))
        if kind != "constituents" and "constituents" in by_kind:
            given.add("series")  # it is asked for the members
        proposal.add(own.only_for(kind) if len(by_kind) > 1 else own)
        if shape.is_history_of_names and kind == "cds_quotes":
            proposal.add(ask_for_members(given, context))
        else:
            proposal.add(ask_for_file(kind, given, context))
    return proposal


def _needs_layout(shape: Shape) -> bool:
    """Whether the shape is read by --layout, which cannot be given for one sheet among others."""
    options = [*shape.proposal.options, *(blank.option for blank in shape.proposal.blanks)]
    return any(option.flag == "--layout" for option in options)


def _without_stated(proposal: Proposal, layout: Layout) -> Proposal:
    def is_open(option: Option) -> bool:
        return option.flag != "--column" or option.subject[1] not in layout.columns

    blanks = [blank for blank in proposal.blanks if is_open(blank.option)]
    return Proposal(list(filter(is_open, proposal.options)), blanks, proposal.notes)


def _header_rows(shape: Shape, layout: Layout) -> Proposal:
    """Options that place the header, where the reader could not find it.

    The reader finds a header by the names in it, so a column that goes by its number needs
    --header-row.
    """
    table, options = shape.table, []
    columns = [option.value for option in shape.proposal.options if option.flag == "--column"]
    by_number = any(text.partition("=")[2].isdecimal() for text in columns)
    if not layout.header_row and table.titles and by_number:
        options.append(Option("--header-row", str(table.header_row)))
    if not layout.header_row and table.header_rows > 1:
        options.append(Option("--header-rows", str(table.header_rows)))
    return Proposal(options)


def _choose_sheets(shapes: Sequence[Shape], settings: Settings) -> Proposal:
    """All sheets of one kind if their names tell them apart, and otherwise only the first."""
    names = list(dict.fromkeys(shape.table.sheet.name or "" for shape in shapes))
    patterns = {_sheet_pattern(name, settings) for name in names}
    pattern = patterns.pop() if len(patterns) == 1 else ""
    if placeholders(pattern) and not shapes[0].fields.intersection(placeholders(pattern)):
        return Proposal([Option("--sheet", pattern)])
    notes = [f"The sheet {name!r} is left out. Ingest it by naming it as sheet." for name in names]
    return Proposal([Option("--sheet", names[0].replace("{", "*"))], notes=notes[1:])


def _sheet_pattern(name: str, settings: Settings) -> str:
    if is_date(name):
        return "{date}"
    if identify_index(name, settings.index_definitions):
        return "{index_name}"
    heading = read_heading(name)
    return heading.template if heading.captures and not name.isdecimal() else ""
