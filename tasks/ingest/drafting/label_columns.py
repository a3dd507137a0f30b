"""Which columns give the date, the name and the other fields that are not the quote itself."""

from itertools import pairwise

from tranchery.tasks.ingest.drafting.table import Column, Holds, Table
from tranchery.tasks.ingest.kinds import FIELDS, TIER_HEADERS, usual_columns
from tranchery.tasks.ingest.units.guesses import are_standard_coupons

# What a column must hold to be taken for a field by its usual header.
_NAMES = (Holds.TEXT, Holds.RATE_TYPES, Holds.QUOTE_TYPES, Holds.TENORS)
_FITS = {
    "date": (Holds.DATES,),
    "maturity": (Holds.DATES,),
    "default_date": (Holds.DATES, Holds.NOTHING),
    "index_name": (Holds.INDICES, Holds.TEXT),
    "series": (Holds.FIGURES, Holds.TEXT),
    "tenor": (Holds.TENORS, Holds.FIGURES),
    "tranche": (Holds.TRANCHES,),
    "attach_pct": (Holds.FIGURES,),
    "detach_pct": (Holds.FIGURES,),
    "quote_type": (Holds.QUOTE_TYPES,),
    "rate_type": (Holds.RATE_TYPES,),
    "currency": (Holds.CURRENCIES, Holds.TEXT),
    "name": _NAMES,
    "ticker": _NAMES,
    "entity_id": (*_NAMES, Holds.FIGURES),
    "spread_type": _NAMES,
    "source": _NAMES,
}
# What marks a field's column under any header.
_BY_CONTENT = {
    "date": Holds.DATES,
    "tranche": Holds.TRANCHES,
    "tenor": Holds.TENORS,
    "index_name": Holds.INDICES,
    "quote_type": Holds.QUOTE_TYPES,
    "rate_type": Holds.RATE_TYPES,
    "currency": Holds.CURRENCIES,
}
_BY_MEASURE = ("recovery_pct", "weight", "coupon_bp", "reference_bp", "series")
_LATER_DATES = {"maturity", "mat", "expiry", "end", "start", "settle", "settlement"}
_NOT_NAMES = {"sector", "industry", "rating", "region", "country", "clause", *TIER_HEADERS}
_NOT_NAMES |= {"note", "notes", "comment", "comments", "contributor", "dealer", "time", "status"}
_LONGEST_GAP_IN_HISTORY = 350  # days
_YEARS = {"years", "yrs", "year", "maturity", "mat"}


def find_labels(table: Table) -> dict[str, Column]:
    """Each field's column, found by a usual header over fitting cells, or else by its cells."""
    usual = usual_columns(FIELDS, {c.position: c.header for c in table.columns if c.header})
    found: dict[str, Column] = {}

    def take(field: str, candidates: list[Column]) -> None:
        free = [column for column in candidates if column not in found.values()]
        if free and field not in found:
            found[field] = free[0]

    for field, fitting in _FITS.items():
        take(field, [c for at in usual.get(field, ()) if (c := table.columns[at]).holds in fitting])
    for field, holds in _BY_CONTENT.items():
        take(field, [c for c in table.holding(holds) if field != "date" or not _are_later(c)])
    for column in table.holding(Holds.DATES):
        if "tenor" not in found and _are_maturities(column):
            found = {f: other for f, other in found.items() if other is not column}
            found["tenor"] = column
    figures = [column for column in table.holding(Holds.FIGURES) if not column.heading.captures]
    for field in _BY_MEASURE:
        take(field, [column for column in figures if column.heading.measure == field])
    if any(column.heading.measure == "upfront_pct" for column in table.columns):
        running = [column for column in figures if _says(column, {"running"})]
        take("coupon_bp", [c for c in running if are_standard_coupons(c.values)])
    take("tenor", [column for column in figures if _says(column, _YEARS)])
    for lower, upper in pairwise(figures):
        if "tranche" not in found and _bound_tranches(lower, upper):
            take("attach_pct", [lower])
            take("detach_pct", [upper])
    if not {"attach_pct", "detach_pct"} <= found.keys():
        found = {f: column for f, column in found.items() if f not in ("attach_pct", "detach_pct")}
    texts = [column for column in table.holding(Holds.TEXT) if not _says(column, _NOT_NAMES)]
    if "ticker" not in found or any(_says(column, {"name"}) for column in texts):
        take("name", sorted(texts, key=lambda c: (not _says(c, {"name"}), -len(set(c.texts)))))
    return found


def _says(column: Column, words: set[str]) -> bool:
    return not words.isdisjoint(column.heading.words)


def _are_later(column: Column) -> bool:
    """Whether the header says that these dates come after the quote's, as Maturity does.

    An Effective Date counts only if it repeats. One that differs in each row is a fixing's own
    date.
    """
    is_history = len(set(column.texts)) == len(column.texts) > 1
    return _says(column, _LATER_DATES) or (_says(column, {"effective"}) and not is_history)


def _are_maturities(column: Column) -> bool:
    """The points of a curve lie ever further apart, unlike the dates of a history."""
    gaps = [(later - earlier).days for earlier, later in pairwise(column.dates)]
    return len(gaps) > 1 and min(gaps) > 0 and gaps[-1] > max(2 * gaps[0], _LONGEST_GAP_IN_HISTORY)


def _bound_tranches(lower: Column, upper: Column) -> bool:
    """Whether the two columns hold attachments and detachments.

    The lower points start at 0, and each of the others is the upper point of another row.
    """
    starts, ends = set(lower.values), set(upper.values)
    return len(starts) > 1 and starts - ends == {0} and len(ends - starts) == 1 and max(ends) <= 100
