"""Asking for the points of tranches that a table calls only Equity, Mezz and so on."""

import re

from tranchery.tasks.ingest.cells.labels import means_index
from tranchery.tasks.ingest.drafting.label_columns import find_labels
from tranchery.tasks.ingest.drafting.proposal import Blank
from tranchery.tasks.ingest.drafting.table import Holds, Table
from tranchery.tasks.ingest.headers.tranche_names import SENIORITY
from tranchery.tasks.ingest.options import Option

_NAME_AT_START = re.compile(rf"{SENIORITY.pattern}(?![a-z])", re.IGNORECASE)
_EXAMPLE_POINTS = (0, 3, 6, 9, 12, 22, 35, 60, 100)


def ask_for_points(table: Table) -> list[Blank]:
    """The same name means other points for another index or year, so none is assumed."""
    headings = [column.heading for column in table.columns]
    captured = {field for heading in headings for field in heading.captures}
    if {"tranche", "attach_pct"} & {*find_labels(table), *captured}:
        return []
    names = _names_down(table) or _names_across(table)
    return [
        Blank.of(
            f"Where does {name} attach and detach, in percent? Write it as {attach}-{detach}.",
            Option("--tranche", f"{name}=<ATTACH-DETACH>"),
            f"{attach}-{detach}",
        )
        for name, attach, detach in zip(
            dict.fromkeys(names), _EXAMPLE_POINTS, _EXAMPLE_POINTS[1:], strict=False
        )
    ]


def _names_down(table: Table) -> list[str]:
    """Under the header Tranche, any text is a tranche's name."""
    for column in table.holding(Holds.TEXT):
        names = [text for text in column.texts if not means_index(text)]
        are_ranks = all(map(SENIORITY.fullmatch, names))
        if "tranche" in column.heading.words or (are_ranks and _include_mezzanine(names)):
            return names
    return []


def _names_across(table: Table) -> list[str]:
    starts = (_NAME_AT_START.match(column.header) for column in table.holding(Holds.FIGURES))
    names = [found[0].strip(" _-") for found in starts if found]
    return names if len(set(names)) > 1 and _include_mezzanine(names) else []


def _include_mezzanine(names: list[str]) -> bool:
    """Or a super senior. Equity and Senior alone are more likely a company's share and debt."""
    return bool(re.search("mezz|super", " ".join(names), re.IGNORECASE))
