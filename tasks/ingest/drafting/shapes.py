"""The kinds of input that a table holds, and the options that read each of them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from tranchery.tasks.ingest.drafting.headings import words_in
from tranchery.tasks.ingest.drafting.label_columns import find_labels
from tranchery.tasks.ingest.drafting.missing_fields import Context
from tranchery.tasks.ingest.drafting.per_name import (
    PER_NAME_KINDS,
    has_column_per_name,
    has_dates_per_name,
    per_name_shape,
    with_subjects,
)
from tranchery.tasks.ingest.drafting.proposal import Blank, Proposal, Shape
from tranchery.tasks.ingest.drafting.quote_columns import QuoteColumns, choose_quotes
from tranchery.tasks.ingest.drafting.table import Column, Holds, Table
from tranchery.tasks.ingest.headers.tranche_names import SENIORITY
from tranchery.tasks.ingest.kinds import FIELDS, KINDS, NAME_FIELDS, TIER_HEADERS, usual_columns
from tranchery.tasks.ingest.layouts.patterns import match
from tranchery.tasks.ingest.options import ANY_HEADER, Option
from tranchery.tasks.ingest.units.guesses import could_be_rates
from tranchery.tasks.settings import Settings
from tranchery.tasks.terminal import listed

_KIND_IN_DOUBT = (
    "The table does not say what it quotes. For a draft of another kind, add --kind with "
    "cds_quotes, index_quotes, equity_prices or rates."
)
_RATE_WORDS = {"ois", "sofr", "estr", "eonia", "sonia", "libor", "euribor", "swap", "swaps"}
_RATE_WORDS |= {"irs", "zero", "yield", "yields", "treasury"}
_ONE_CDS = re.compile(r"(?i:(?<![a-z])cds(?![a-z]))|\dY[A-Z]{4}=")  # or Refinitiv's code of one
_PRICE_WORDS = {"px", "price", "prc"}


def find_shapes(
    table: Table, name: str, stated_kind: str | None, settings: Settings
) -> list[Shape]:
    """One for each kind in the table, and none if it is not understood. `name` is the file's."""
    labels = find_labels(table)
    figures = [c for c in table.holding(Holds.FIGURES) if c not in labels.values()]
    if sum(bool(SENIORITY.fullmatch(column.header)) for column in figures) > 1:
        return []  # Senior and Junior are no names
    if has_dates_per_name(table) and stated_kind in (None, *PER_NAME_KINDS):
        first_dates = {"date": table.holding(Holds.DATES)[0]}
        return [
            per_name_shape(table, first_dates, table.holding(Holds.FIGURES), stated_kind, settings)
        ]
    if has_column_per_name(labels, figures, settings) and stated_kind in (None, *PER_NAME_KINDS):
        if found := with_subjects(figures, stated_kind, settings):
            stated_kind, figures = found
        elif any(column.heading.side in ("bid", "ask") for column in figures):
            return []  # "Alder Bid" is no name
        else:
            return [per_name_shape(table, labels, figures, stated_kind, settings)]
    quotes = [column for column in figures if column.heading.may_be_quote]
    context = Context([name], table, settings)
    kind = stated_kind or _likely_kind(context, labels, quotes)
    if kind is None:
        return []
    if kind in ("cds_quotes", "index_quotes") and _has_only_levels(labels, quotes):
        quotes = [replace(c, heading=replace(c.heading, measure="", side="last")) for c in quotes]
    by_kind = {kind: quotes}
    if kind == "tranche_quotes" and "tranche" not in labels and "attach_pct" not in labels:
        # With a column per tranche, the other quotes are the index's.
        by_kind[kind] = [column for column in quotes if _is_a_tranche(column)]
        by_kind["index_quotes"] = [c for c in quotes if _is_the_index(c) and not stated_kind]
    has_spreads = any(column.heading.measure == "spread_bp" for column in quotes)
    has_bids = any(c.heading.measure == "upfront_pct" and c.heading.side == "bid" for c in quotes)
    if kind == "cds_quotes" and has_spreads and (has_bids or "coupon_bp" not in labels):
        # A name's upfront is one figure, and needs a coupon, which differs from name to name.
        by_kind[kind] = [column for column in quotes if column.heading.measure != "upfront_pct"]
    if kind == "cds_quotes" and "weight" in labels and not stated_kind:
        by_kind["constituents"] = []
    shapes = [_shape(table, kind, labels, own) for kind, own in by_kind.items()]
    if kind in PER_NAME_KINDS and not stated_kind and shapes[0].fields.isdisjoint(NAME_FIELDS):
        shapes[0].proposal.notes.append(_KIND_IN_DOUBT)
    return [shape for shape in shapes if shape.quotes or shape.kind == "constituents"]


def _likely_kind(
    context: Context, labels: Mapping[str, Column], quotes: Sequence[Column]
) -> str | None:
    """The kind that the labels, headers, titles and figures point to, or None."""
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
    around = " ".join(context.texts)
    names_index = not has_names and (context.index_named or "index" in words_in(around))
    names_company = not has_names and not names_index and _ONE_CDS.search(around)
    if "spread_bp" not in measures and "recovery_pct" not in labels:
        headers = [column.header for column in quotes]
        words = words_in(" ".join([around, *headers]))
        is_low = could_be_rates(value for column in quotes for value in column.values)
        if is_low and (words & _RATE_WORDS or (has_tenors and not has_names)):
            return "rates"
        if is_low and "rate_pct" in measures and (has_tenors or not has_names):
            return "rates"
        words = words_in(" ".join(headers))
        # Beside a company's name, a bare Close is as likely to be its spread.
        is_share = "ticker" in labels or not (has_names or names_index or names_company)
        says_price = (is_share and "close" in words) or (has_names and words & _PRICE_WORDS)
        if says_price and not has_tenors and ("date" in labels or "date" in captured):
            return "equity_prices"
    is_company = has_names or names_company or "recovery_pct" in labels
    return "cds_quotes" if is_company else "index_quotes"


def _has_only_levels(labels: Mapping[str, Column], quotes: Sequence[Column]) -> bool:
    """Whether the "price" columns may hold spreads.

    Vendors put a spread too under Last Price, or under Price in the history of one security.
    """
    return all(
        c.heading.measure == "price_pct" and (c.heading.side == "last" or labels.keys() == {"date"})
        for c in quotes
    )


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
        headers = listed(list(dict.fromkeys(table.reference(column) for column in rivals)))
        option = Option("--column", f"{field}={ANY_HEADER}")
        question = f"Which column holds {field}, if any? It may be one of: {headers}."
        proposal.blanks.append(Blank.of(question, option, table.reference(rivals[0])))
    if kind == "cds_quotes":
        proposal.blanks += _which_tier(table)
    return Shape(kind, table, {*used, *quotes.rivals, *captured}, quotes.columns, proposal)


def _which_tier(table: Table) -> list[Blank]:
    """Senior and subordinated quotes would otherwise be taken for one another."""
    tiers = [c for c in table.holding(Holds.TEXT) if c.heading.words & TIER_HEADERS]
    answers = [[f"{c.header}={text}" for text in dict.fromkeys(c.texts)] for c in tiers]
    return [Blank.choice("Which tier is wanted?", "--where", some) for some in answers if some[1:]]


def _column_options(
    table: Table, kind: str, used: Mapping[str, list[Column]], quotes: QuoteColumns
) -> Proposal:
    """Names the columns that the reader would miss, and ignores those that it would misread."""
    headers = {column.position: column.header for column in table.columns if column.header}
    usual = usual_columns([f for f in FIELDS if f in KINDS[kind].fields], headers)
    named = {f for f, columns in used.items() if usual.get(f) != [c.position for c in columns]}
    if quotes.rivals or named & quotes.chosen.keys():
        named |= quotes.chosen.keys()  # once one quote is named, the reader looks for no other
    references = ((f, table.reference(c)) for f in used if f in named for c in used[f])
    options = [Option("--column", f"{field}={text}") for field, text in dict.fromkeys(references)]
    taken = {*quotes.columns, *(column for columns in used.values() for column in columns)}
    templates = {column.heading.template for column in quotes.columns if column.heading.captures}
    # The reader looks for a usual header only for fields that no option or pattern gives.
    settled = {*used, *quotes.rivals, *(f for c in quotes.columns for f in c.heading.captures)}
    settled |= set(KINDS[kind].quote_fields if templates else ())
    found_by_reader = {at for field, found in usual.items() if field not in settled for at in found}
    kept_headers = {column.header for column in taken}
    for column in table.columns:
        fits = any(match(template, column.header) is not None for template in templates)
        is_empty = column.holds == Holds.NOTHING  # it may be filled on another day
        is_left_out = column.header not in kept_headers and not is_empty
        if is_left_out and (fits or column.position in found_by_reader):
            options.append(Option("--ignore", column.header))
    return Proposal(options)
