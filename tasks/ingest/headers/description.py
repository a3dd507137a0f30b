"""How a sheet was understood, in lines for a dry run."""

from collections.abc import Sequence

from tranchery.tasks.ingest.cells.text import first_few, tidy
from tranchery.tasks.ingest.headers.column_map import ColumnMap
from tranchery.tasks.ingest.headers.matching import SheetMatch

_MOST_LISTED = 8


def describe(found: SheetMatch) -> list[str]:
    lines = [line for column_map in found.usable for line in _describe_part(found, column_map)]
    used = {column for column_map in found.usable for column in column_map.used}
    others = (column for column in range(len(found.best.headers)) if column not in used)
    if unused := list(filter(None, map(found.best.full_header, others))):
        lines.append(f"  not used: {_listed(unused)}")
    return lines


def _describe_part(found: SheetMatch, column_map: ColumnMap) -> list[str]:
    assert column_map.kind is not None
    sheet = found.sheet
    how = [column_map.kind.name, f"header in row {sheet.row_number(column_map.row)}"]
    how += [f"separator {sheet.separator!r}"] if sheet.separator else []
    how += [f"layout {found.layout.name}"] if found.layout.name else []
    lines = [f"{sheet.label}: {', '.join(how)}"]
    for name in column_map.kind.fields:
        columns = [g.columns[name] for g in column_map.groups if name in g.columns]
        columns += [column_map.shared[name]] if name in column_map.shared else []
        if columns:
            headers = [column_map.full_header(c) or sheet.column_number(c) for c in columns]
            lines.append(f"  {name} <- {_listed(headers)}")
        elif name in column_map.fields:
            lines.append(f"  {name} <- the headers")
        elif name in column_map.constants:
            lines.append(f"  {name} = {tidy(column_map.constants[name])}")
    return lines


def _listed(headers: Sequence[object]) -> str:
    return first_few(list(map(repr, headers)), _MOST_LISTED)
