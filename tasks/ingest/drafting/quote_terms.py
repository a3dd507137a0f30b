"""Asking how tranches and indices are quoted: by spread, upfront or price, and on what coupon."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress

from tranchery.tasks.ingest.cells.labels import parse_tranche
from tranchery.tasks.ingest.drafting.label_columns import find_labels
from tranchery.tasks.ingest.drafting.proposal import Blank, Proposal
from tranchery.tasks.ingest.drafting.table import Column, Table, figure
from tranchery.tasks.ingest.kinds import QUOTE_TYPES
from tranchery.tasks.ingest.options import Option
from tranchery.tasks.ingest.units import guesses
from tranchery.tasks.ingest.units.upfronts import COUPON_QUESTION

COUPON = Blank.from_question(COUPON_QUESTION)


def ask_for_index_terms(given: Collection[str], quotes: Sequence[Column]) -> Proposal:
    if _has_quote_type(given):
        return Proposal()
    quote_type = _stated_type(quotes)
    values = [value for column in quotes for value in column.values]
    if quote_type is None and guesses.could_be_prices(values):
        answers = ["quote_type=spread_bp", "quote_type=price_pct"]
        return Proposal(blanks=[Blank.choice("Are they spreads or prices?", "--set", answers)])
    return Proposal([Option("--set", f"quote_type={quote_type or 'spread_bp'}")])


def ask_for_tranche_terms(
    given: Collection[str], quotes: Sequence[Column], table: Table
) -> Proposal:
    upfronts = [c for c in quotes if c.heading.measure == "upfront_pct"]
    marked = list(_levels_across(upfronts))
    coupon = [] if "coupon_bp" in given or "upfronts" in given else [_coupon_of(marked)]
    if coupon and (stated := _running_coupons(quotes, table)):
        return Proposal(stated, notes=["The spread beside an upfront is taken as its coupon."])
    if _has_quote_type(given):
        return Proposal(blanks=coupon if "upfront_pct" in given or "price_pct" in given else [])
    quote_type, levels = _stated_type(quotes), _levels_across(quotes) or _levels_down(quotes, table)
    if quote_type is None and guesses.rise_like_prices(list(levels.values())):
        answers = ["quote_type=price_pct", "quote_type=spread_bp"]
        return Proposal(blanks=[Blank.choice("Prices or spreads?", "--set", answers), *coupon])
    proposal = Proposal([Option("--set", f"quote_type={quote_type or 'spread_bp'}")])
    # The reader tells upfronts from spreads where the cells have units.
    has_units = any(re.search(r"[%a-z]", text) for column in quotes for text in column.texts)
    if marked or quote_type in ("upfront_pct", "price_pct"):
        proposal.blanks += coupon
    elif quote_type is None and not has_units and "upfronts" not in given:
        proposal.blanks.append(_which_are_upfronts(levels))
    return proposal


def _has_quote_type(given: Collection[str]) -> bool:
    return any(field in given for field in ("quote_type", *QUOTE_TYPES))


def _stated_type(quotes: Sequence[Column]) -> str | None:
    """The type that all the headers name, as "Bid Spread" and "Ask Spread" do."""
    measures = {column.heading.measure for column in quotes}
    return next((quote_type for quote_type in QUOTE_TYPES if measures == {quote_type}), None)


def _running_coupons(quotes: Sequence[Column], table: Table) -> list[Option]:
    """An --upfront for each upfront tranche, if the spread beside each is a standard coupon."""
    upfronts, spreads = (
        _levels_down([column for column in quotes if column.heading.measure == quote_type], table)
        for quote_type in ("upfront_pct", "spread_bp")
    )
    coupons = {tranche: spreads.get(tranche) for tranche, upfront in upfronts.items() if upfront}
    if not guesses.are_standard_coupons(coupons.values()):
        return []
    return [Option("--upfront", f"{tranche}={coupon:g}") for tranche, coupon in coupons.items()]


def _coupon_of(tranches: Sequence[str]) -> Blank:
    if not tranches:
        return COUPON
    question = "Which running coupon goes with the upfronts, in bp? Repeat the option for another."
    return Blank.of(question, Option("--upfront", f"{','.join(tranches)}=<COUPON_BP>"), "100")


def _which_are_upfronts(levels: dict[str, float]) -> Blank:
    tranches = list(levels) or ["0-3"]
    likely = ",".join(tranches[: guesses.likely_upfront_count(list(levels.values()))])
    question = (
        f"Which of {', '.join(tranches)} are upfronts, and on what coupon in bp? Write it as "
        f"{likely}=100. The others are spreads; leave the option out if all are."
    )
    option = Option("--upfront", "<TRANCHES>=<COUPON_BP>")
    return Blank(question, option, Option("--upfront", f"{likely}=100"))


def _levels_across(quotes: Sequence[Column]) -> dict[str, float]:
    """The first figure of each tranche that has a column."""
    pairs = [(c.heading.captures.get("tranche", ""), c.values[0]) for c in quotes if c.values]
    return _by_tranche(pairs)


def _levels_down(quotes: Sequence[Column], table: Table) -> dict[str, float]:
    """The first figure of each tranche that has a row."""
    labels = find_labels(table)
    bounds = ["tranche"] if "tranche" in labels else ["attach_pct", "detach_pct"]
    pairs = []
    for row in (dict(enumerate(cells)) for cells in table.rows):
        tranche = "-".join(row.get(labels[f].position, "") for f in bounds if f in labels)
        figures = (figure(row.get(column.position, "")) for column in quotes)
        pairs += [(tranche, value) for value in figures if value is not None]
    return _by_tranche(pairs)


def _by_tranche(pairs: Sequence[tuple[str, float]]) -> dict[str, float]:
    """From the most junior tranche, each written as 0-3."""
    levels: dict[tuple[float, float], float] = {}
    for text, value in pairs:
        with suppress(ValueError):
            if points := parse_tranche(text):
                levels.setdefault(points, value)
    return {f"{attach:g}-{detach:g}": level for (attach, detach), level in sorted(levels.items())}
