"""The kinds of input that a table holds, and the options that read each of them."""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from tranchery.tasks.ingest.drafting.headings import SENIORITY, words_in
from tranchery.tasks.ingest.drafting.label_columns import find_labels
from tranchery.tasks.ingest.drafting.proposal import Blank, Proposal
from tranchery.tasks.ingest.drafting.quote_columns import QuoteColumns, choose_quotes
from tranchery.tasks.ingest.drafting.table import Column, Holds, Table
from tranchery.tasks.ingest.kinds import FIELDS, KINDS, usual_columns
from tranchery.tasks.ingest.layouts.patterns import match
from tranchery.tasks.ingest.options import ANY_HEADER, Option
from tranchery.tasks.settings import Settings
from tranchery.tasks.spellings import identify_index
from tranchery.tasks.terminal import listed

_RATE_WORDS = {"ois", "sofr", "estr", "eonia", "sonia", "libor", "euribor", "swap", "swaps"}
_RATE_WORDS |= {"irs", "zero", "yield", "yields", "treasury"}
_HIGHEST_RATE = 12  # in percent; spreads in bp are seldom as low
_PER_COLUMN = {"cds_quotes": "spread_bp={name}", "index_quotes": "spread_bp={index_name}"}
_PER_COLUMN |= {"equity_prices": "close={ticker}"}
_HISTORY_LAYOUTS = {
    "cds_quotes": "bloomberg-cds",
    "index_quotes": "bloomberg-index",
    "equity_prices": "bloomberg-equity",
}


@dataclass(frozen=True)
class Shape:
    """How to read one kind from a table. `fields` are those that the table then gives."""

    kind: str
    table: Table
    fields: set[str]
    quotes: list[Column]
    proposal: Proposal
    is_history_of_names: bool = False


def find_shapes(
    table: Table, name: str, stated_kind: str | None, settings: Settings
) -> list[Shape]:
    """One for each kind in the table, and none if it is not understood. `name` is the file's."""
    labels = find_labels(table)
    figures = [c for c in table.holding(Holds.FIGURES) if c not in labels.values()]
    if any(SENIORITY.fullmatch(column.header) for column in figures):
        return []  # a column per tranche, without its attachment and detachment
    if _has_column_per_name(labels, figures, settings) and stated_kind in (None, *_PER_COLUMN):
        kind = stated_kind or _kind_per_name(labels, figures, settings)
        return [_per_name(table, labels, figures, kind)]
    quotes = [column for column in figures if column.heading.may_be_quote]
    kind = stated_kind or _likely_kind(table, name, labels, quotes)
    if kind is None:
        return []
    by_kind = {kind: quotes}
    if kind == "tranche_quotes" and "tranche" not in labels and "attach_pct" not in labels:
        # With a column per tranche, the other quotes are the index's.
        by_kind[kind] = [column for column in quotes if _is_a_tranche(column)]
        by_kind["index_quotes"] = [c for c in quotes if _is_the_index(c) and not stated_kind]
    has_spreads = any(column.heading.measure == "spread_bp" for column in quotes)
    if kind == "cds_quotes" and has_spreads and "coupon_bp" not in labels:
        # Coupons differ from name to name, so no single answer would go with the upfronts.
        by_kind[kind] = [column for column in quotes if column.heading.measure != "upfront_pct"]
    if kind == "cds_quotes" and "weight" in labels and not stated_kind:
        by_kind["constituents"] = []
    shapes = (_shape(table, kind, labels, own) for kind, own in by_kind.items())
    return [shape for shape in shapes if shape.quotes or shape.kind == "constituents"]


def _likely_kind(
    table: Table, name: str, labels: Mapping[str, Column], quotes: Sequence[Column]
) -> str | None:
    captured = {field for column in quotes for field in column.heading.captures}
    measures = {column.heading.measure for column in quotes}
    has_names = "name" in labels or "ticker" in labels
    has_tenors = "tenor" in labels or "tenor" in captured
    if not any(c.heading.measure or c.heading.side or c.heading.captures for c in quotes):
        if has_names and ("weight" in labels or "default_date" in labels or not quotes):
            return "constituents"
        if not quotes or not labels:
            return None
    if {"tranche", "attach_pct"} & {*labels, *captured}:
        return "tranche_quotes"
    if "index_name" in labels and not has_names:
        return "index_quotes"
    if "spread_bp" not in measures and "recovery_pct" not in labels:
        headers = [column.header for column in quotes]
        words = words_in(" ".join([name, table.sheet.name or "", *table.titles, *headers]))
        is_low = all(abs(value) < _HIGHEST_RATE for column in quotes for value in column.values)
        if is_low and (words & _RATE_WORDS or (has_tenors and not has_names)):
            return "rates"
        if is_low and "rate_pct" in measures and (has_tenors or not has_names):
            return "rates"
        words = words_in(" ".join(headers))
        says_price = "close" in words or (has_names and words & {"px", "price"})
        if says_price and not has_tenors and ("date" in labels or "date" in captured):
            return "equity_prices"
    return "cds_quotes" if has_names or "recovery_pct" in labels else "index_quotes"


def _is_a_tranche(column: Column) -> bool:
    return "tranche" in column.heading.captures and "index" not in column.heading.words


def _is_the_index(column: Column) -> bool:
    heading = column.heading
    is_named = heading.side or "index" in heading.words
    return bool(is_named) and "tranche" not in heading.captures


def _shape(table: Table, kind: str, labels: Mapping[str, Column], own: Sequence[Column]) -> Shape:
    quotes = QuoteColumns() if kind == "constituents" or not own else choose_quotes(own, kind)
    captured = {field for column in quotes.columns for field in column.heading.captures}
    if kind in ("cds_quotes", "constituents") and "name" not in labels and "ticker" in labels:
        labels = {**labels, "name": labels["ticker"]}
        labels.pop("ticker")
    if kind == "equity_prices" and "ticker" not in labels and "name" in labels:
        labels = {**labels, "ticker": labels["name"]}
    wanted = set(KINDS[kind].fields) - captured
    used = {field: [column] for field, column in labels.items() if field in wanted} | quotes.chosen
    proposal = _column_options(table, kind, used, quotes)
    for field, rivals in quotes.rivals.items():
        headers = listed(list(dict.fromkeys(_reference(table, column) for column in rivals)))
        option = Option("--column", f"{field}={ANY_HEADER}")
        question = f"Which column holds {field}, if any? It may be one of: {headers}."
        proposal.blanks.append(Blank.of(question, option, _reference(table, rivals[0])))
    if kind == "cds_quotes":
        proposal.blanks += _which_tier(table)
    return Shape(kind, table, {*used, *quotes.rivals, *captured}, quotes.columns, proposal)


def _which_tier(table: Table) -> list[Blank]:
    """Senior and subordinated quotes would otherwise be taken for one another."""
    tiers = [c for c in table.holding(Holds.TEXT) if c.heading.words & {"tier", "seniority"}]
    answers = [[f"{c.header}={text}" for text in dict.fromkeys(c.texts)] for c in tiers]
    return [Blank.choice("Which tier is wanted?", "--where", some) for some in answers if some[1:]]


def _column_options(
    table: Table, kind: str, used: Mapping[str, list[Column]], quotes: QuoteColumns
) -> Proposal:
    """Name the columns that the reader would not find, and hide those that it would take amiss."""
    headers = {column.position: column.header for column in table.columns if column.header}
    usual = usual_columns([f for f in FIELDS if f in KINDS[kind].fields], headers)
    named = {f for f, columns in used.items() if usual.get(f) != [c.position for c in columns]}
    if quotes.rivals or named & quotes.chosen.keys():
        named |= quotes.chosen.keys()  # once one quote is named, the reader looks for no other
    references = ((f, _reference(table, c)) for f in used if f in named for c in used[f])
    options = [Option("--column", f"{field}={text}") for field, text in dict.fromkeys(references)]
    taken = {*quotes.columns, *(column for columns in used.values() for column in columns)}
    templates = {column.heading.template for column in quotes.columns if column.heading.captures}
    # A field that is named no longer goes by its usual header, and neither does a captured one.
    settled = {*used, *quotes.rivals, *(f for c in quotes.columns for f in c.heading.captures)}
    settled |= set(KINDS[kind].quote_fields if templates else ())
    tempting = {at for field, found in usual.items() if field not in settled for at in found}
    kept_headers = {column.header for column in taken}
    for column in table.columns:
        fits = any(match(template, column.header) is not None for template in templates)
        is_empty = column.holds == Holds.NOTHING  # it may be filled on another day
        is_left_out = column.header not in kept_headers and not is_empty
        if is_left_out and (fits or column.position in tempting):
            options.append(Option("--ignore", column.header))
    return Proposal(options)


def _reference(table: Table, column: Column) -> str:
    """Its pattern or header, or else its number where the header would not single it out."""
    if column.heading.captures:
        return column.heading.template
    header = column.header
    is_unique = sum(other.header.casefold() == header.casefold() for other in table.columns) == 1
    is_plain = header[:1] not in "/" and not header.isdecimal() and not set(header) & set("{}*<|")
    return header if is_unique and is_plain else str(column.position + 1)


def _has_column_per_name(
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


def _kind_per_name(
    labels: Mapping[str, Column], figures: Sequence[Column], settings: Settings
) -> str | None:
    """None where the figures may be spreads or share prices."""
    if any(identify_index(column.header, settings.index_definitions) for column in figures):
        return "index_quotes"
    says_cds = any(c.heading.measure == "spread_bp" or c.heading.captures for c in figures)
    return "cds_quotes" if says_cds or "tenor" in labels else None


def _per_name(
    table: Table, labels: Mapping[str, Column], figures: Sequence[Column], kind: str | None
) -> Shape:
    side = {field: labels[field] for field in ("date", "tenor") if field in labels}
    proposal, fields = Proposal(), {*side, "name", "ticker", "close", "spread_bp", "tenor"}
    fields |= {"index_name"} if kind == "index_quotes" else set()
    if "tenor" in side:
        kind = kind or "cds_quotes"
        proposal.options += [Option("--kind", kind), Option("--column", _PER_COLUMN[kind])]
    elif kind:
        proposal.options.append(Option("--layout", _HISTORY_LAYOUTS[kind]))
    else:
        proposal.blanks.append(_spreads_or_shares(figures))
    for field, column in side.items():
        if column.position or "tenor" in side:
            proposal.options.append(Option("--column", f"{field}={_reference(table, column)}"))
    if "tenor" not in side and kind != "equity_prices":
        proposal.notes.append("Spreads are 5Y unless a header or --set tenor=10Y says otherwise.")
    return Shape(kind or "cds_quotes", table, fields, list(figures), proposal, "date" in side)


def _spreads_or_shares(figures: Sequence[Column]) -> Blank:
    """Adjusted share prices have long fractions, so they are tried as shares."""
    digits = statistics.median(len(text.partition(".")[2]) for c in figures for text in c.texts)
    layouts = ["bloomberg-cds", "bloomberg-equity"]
    question = "Are the figures CDS spreads in bp (bloomberg-cds) or share prices?"
    return Blank.choice(question, "--layout", layouts[::-1] if digits > 8 else layouts)
