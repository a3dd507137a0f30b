"""What a table's kind needs and nothing gives: no column, no constant and no cell."""

import re

from tranchery.tasks.ingest.formats.sheet import Sheet
from tranchery.tasks.ingest.headers.column_map import ColumnMap
from tranchery.tasks.ingest.headers.top_rows import cells_below
from tranchery.tasks.ingest.kinds import ANY_QUOTE, QUOTE_FIELDS, Kind

_TYPED_QUOTE = re.compile(r"\d ?bps?\b|\d ?%? ?\+ ?\d", re.IGNORECASE)


def check_needs(sheet: Sheet, column_map: ColumnMap, kind: Kind, named: set[str]) -> None:
    """Notes each need that nothing meets. Fields `named` by the layout are reported elsewhere."""
    given = column_map.fields | set(column_map.constants)
    if "quote_type" not in given and _quotes_carry_units(sheet, column_map):
        given.add("quote_type")
    if "discount_factor" in given:
        given.add("rate_pct")
    for need in kind.lacking(given | named):
        column_map.lack(need)
    if kind.name == "constituents" and "series" not in given and not _may_name_series(column_map):
        column_map.lack("series")
    for key in column_map.part.where.keys() - column_map.filters - given:
        column_map.problems.append(f"it has no column for {key}")


def check_rows_differ(sheet: Sheet, column_map: ColumnMap) -> None:
    """Notes a missing date or tranche if all columns are quotes, and none labels the rows."""
    kind, groups = column_map.kind, column_map.groups
    if column_map.problems or not groups or kind is None or "mid" not in kind.fields:
        return
    fields = {*column_map.shared, *column_map.filters, *(f for g in groups for f in g.columns)}
    cells = (cells_below(sheet, column_map.row, column) for column in column_map.used)
    if fields <= ANY_QUOTE and any(len(set(own)) > 1 for own in cells):
        need = "date" if "tranche" in column_map.fields else "tranche"
        column_map.lack(need, ", so nothing tells its rows apart")


def _quotes_carry_units(sheet: Sheet, column_map: ColumnMap) -> bool:
    """Whether cells such as 133bp tell the type of each quote, as in a dealer's run."""
    maps = (column_map.shared, *(group.columns for group in column_map.groups))
    columns = {one[name] for one in maps for name in QUOTE_FIELDS if name in one}
    cells = (cell for column in columns for cell in cells_below(sheet, column_map.row, column))
    return any(_TYPED_QUOTE.search(cell) for cell in cells)


def _may_name_series(column_map: ColumnMap) -> bool:
    """Members have no date to tell their series, but the index's name may end in it."""
    name = column_map.constants.get("index_name", "")
    return "index_name" in column_map.fields or any(map(str.isdigit, name))
