"""Tables with dates or tenors down the side, and columns for each name, index or share."""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from tranchery.tasks.ingest.drafting.headings import with_subject, words_in
from tranchery.tasks.ingest.drafting.proposal import Blank, Proposal, Shape
from tranchery.tasks.ingest.drafting.table import Column, Holds, Table
from tranchery.tasks.ingest.options import Option
from tranchery.tasks.settings import Settings
from tranchery.tasks.spellings import identify_index

# The field that a header gives.
_SUBJECTS = {"cds_quotes": "name", "index_quotes": "index_name", "equity_prices": "ticker"}
PER_NAME_KINDS = tuple(_SUBJECTS)
_HISTORY_LAYOUTS = {
    "cds_quotes": "bloomberg-cds",
    "index_quotes": "bloomberg-index",
    "equity_prices": "bloomberg-equity",
}


def has_column_per_name(
    labels: Mapping[str, Column], figures: Sequence[Column], settings: Settings
) -> bool:
    """Dates or tenors down the side, and headers that are mostly names or indices."""
    if not labels or not labels.keys() <= {"date", "tenor", "recovery_pct", "weight", "series"}:
        return False
    if not labels.keys() & {"date", "tenor"}:
        return False
    named = [
        column
        for column in figures
        if not {"tranche", "date"} & column.heading.captures.keys()
        and (column.heading.unknown or identify_index(column.header, settings.index_definitions))
        and column.heading.measure != "rate_pct"
    ]
    # "USD IRS 2Y" and "USD IRS 5Y" are tenors of one thing, and not two names.
    things = {column.heading.template for column in named}
    return 2 * len(named) > len(figures) and (len(things) > 1 or "date" in labels)


def has_dates_per_name(table: Table) -> bool:
    """Several histories side by side, each with its own column of dates."""
    held = [column.holds for column in table.columns if column.holds != Holds.NOTHING]
    starts = list(pairwise(held)).count((Holds.DATES, Holds.FIGURES))
    return set(held) == {Holds.DATES, Holds.FIGURES} and starts == held.count(Holds.DATES) > 1


def with_subjects(
    figures: Sequence[Column], kind: str | None, settings: Settings
) -> tuple[str, list[Column]] | None:
    """The kind, and the columns with patterns, if all headers are like "Alder Bid"."""
    headings = [heading for c in figures if (heading := with_subject(c.header, "name"))]
    if len(headings) < len(figures):
        return None
    if kind is None:
        words = frozenset[str]().union(*(heading.words for heading in headings))
        subjects = (heading.captures["name"] for heading in headings)
        if all(_is_an_index(subject, settings) for subject in subjects):
            kind = "index_quotes"
        elif words & {"close", "price"} and all(h.measure != "spread_bp" for h in headings):
            kind = "equity_prices"
        else:
            kind = "cds_quotes"
    field = _SUBJECTS[kind]
    return kind, [replace(c, heading=with_subject(c.header, field) or c.heading) for c in figures]


def _is_an_index(subject: str, settings: Settings) -> bool:
    """One of a known family is no company, even if the settings do not define it."""
    is_of_family = not words_in(subject.casefold()).isdisjoint({"cdx", "itraxx"})
    return is_of_family or identify_index(subject, settings.index_definitions) is not None


def _kind_per_name(
    labels: Mapping[str, Column], figures: Sequence[Column], settings: Settings
) -> str | None:
    """The kind that the headers point to, or None if the figures may be spreads or share prices."""
    if any(identify_index(column.header, settings.index_definitions) for column in figures):
        return "index_quotes"
    says_cds = any(c.heading.measure == "spread_bp" or c.heading.captures for c in figures)
    return "cds_quotes" if says_cds or "tenor" in labels else None


def per_name_shape(
    table: Table,
    labels: Mapping[str, Column],
    figures: Sequence[Column],
    kind: str | None,
    settings: Settings,
) -> Shape:
    """How to read a table with a column per name. A history is read by a built-in layout."""
    kind = kind or _kind_per_name(labels, figures, settings)
    side = {field: labels[field] for field in ("date", "tenor") if field in labels}
    proposal, fields = Proposal(), {*side, "name", "ticker", "close", "spread_bp", "tenor"}
    fields |= {"index_name"} if kind == "index_quotes" else set()
    if "tenor" in side:
        kind = kind or "cds_quotes"
        quote = "close" if kind == "equity_prices" else "spread_bp"
        proposal.options += [
            Option("--kind", kind),
            Option("--column", f"{quote}={{{_SUBJECTS[kind]}}}"),
        ]
    elif kind:
        proposal.options.append(Option("--layout", _HISTORY_LAYOUTS[kind]))
    else:
        proposal.blanks.append(_spreads_or_shares(figures))
    for field, column in side.items():
        if column.position or "tenor" in side:
            proposal.options.append(Option("--column", f"{field}={table.reference(column)}"))
    if "tenor" not in side and kind != "equity_prices":
        proposal.notes.append("Spreads are 5Y unless a header or --set tenor=10Y says otherwise.")
    return Shape(kind or "cds_quotes", table, fields, list(figures), proposal, "date" in side)


def _spreads_or_shares(figures: Sequence[Column]) -> Blank:
    """Asks which the figures are. Those with many decimals are tried as adjusted share prices."""
    digits = statistics.median(len(text.partition(".")[2]) for c in figures for text in c.texts)
    layouts = ["bloomberg-cds", "bloomberg-equity"]
    question = "Are the figures CDS spreads in bp (bloomberg-cds) or share prices?"
    return Blank.choice(question, "--layout", layouts[::-1] if digits > 8 else layouts)
