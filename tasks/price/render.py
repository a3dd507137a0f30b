"""The rows of `price` as tables for reading."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from tranchery.pricing.quotes.dates import tenor_years
from tranchery.storage.rows import Row
from tranchery.tasks.terminal import cell_text

Columns = Mapping[str, tuple[str, int]]  # each column's heading and decimals

_PRICES: Columns = {
    "par_spread_bp": ("par spread bp", 2),
    "upfront_pct": ("upfront %", 3),
    "expected_loss_pct": ("exp. loss %", 3),
    "delta": ("delta", 2),
    "jump_to_default_pct": ("jump to default %", 3),
}
_RHO01 = re.compile(r"rho01_(.+)_pct")


def price_lines(rows: Sequence[Row]) -> Iterator[str]:
    yield from (_title(rows[0]), "")
    yield from _table(rows, "model", _PRICES)
    changes = {"theta_pct": ("theta %", 4), "carry_pct": ("carry %", 4)}
    if any(row["rho01_pct"] is not None for row in rows):
        changes["rho01_pct"] = "rho01 %", 4
        points = filter(None, map(_RHO01.fullmatch, rows[0]))
        changes |= {point[0]: (f"at {point[1]}%", 4) for point in points}
    if changing := [row for row in rows if any(row[column] is not None for column in changes)]:
        yield ""
        yield from _table(changing, "model", changes)
    yield ""
    yield f"For the protection buyer. Jump to default of {rows[0]['jump_name'] or 'one name'}."
    yield from _notes(rows)


def name_lines(rows: Sequence[Row]) -> Iterator[str]:
    """A table per model, with a line per name and a column per tenor."""
    by_model: dict[str, dict[str, Row]] = defaultdict(dict)
    for row in (row for row in rows if row["name"] is not None):
        line = by_model[row["model"]].setdefault(row["name"], dict(row))
        line[row["name_tenor"]] = row["cs01_pct"]
    tenors = sorted({row["name_tenor"] for row in rows} - {None}, key=tenor_years)
    columns = {tenor: (f"{tenor} CS01 %", 6) for tenor in tenors}
    columns["jump_to_default_pct"] = "jump to default %", 4
    yield _title(rows[0])
    for model, lines in by_model.items():
        yield from ("", model)
        yield from _table([*lines.values()], "name", columns)
    yield ""
    yield "For the protection buyer. A CS01 is the change in the upfront for 1 bp on one quote."
    yield from _notes(rows)


def _title(row: Row) -> str:
    source = f"{row['index_name']} {row['series']} {row['tenor']}"
    pool = f"{row['portfolio']}, from {source}," if row["portfolio"] else source
    return (
        f"{row['attach_pct']:g}-{row['detach_pct']:g}% of {pool} on {row['date']}, "
        f"{row['coupon_bp']:g} bp running{' (synthetic data)' * row['synthetic']}"
    )


def _table(rows: Sequence[Row], label: str, columns: Columns) -> Iterator[str]:
    lines = [[label, *(heading for heading, _ in columns.values())]]
    for row in rows:
        figures = (
            "" if row.get(column) is None else f"{row[column]:z.{decimals}f}"
            for column, (_, decimals) in columns.items()
        )
        lines.append([cell_text(row[label]), *figures])
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    for text, *cells in lines:
        yield "  ".join([text.ljust(first), *map(str.rjust, cells, widths)]).rstrip()


def _notes(rows: Sequence[Row]) -> Iterator[str]:
    noted = defaultdict(list)
    for model, note in {row["model"]: row["note"] for row in rows if row["note"]}.items():
        noted[note].append(model)
    return (f"{', '.join(models)}: {note}" for note, models in noted.items())
