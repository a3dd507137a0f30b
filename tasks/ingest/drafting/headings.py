"""What the header over a column of figures says about them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from tranchery.tasks.ingest.cells.dates import is_date
from tranchery.tasks.ingest.cells.labels import TRANCHE_PATTERN, USUAL_YEARS_AS_TEXT
from tranchery.tasks.ingest.headers.tranche_names import SENIORITY
from tranchery.tasks.ingest.layouts.patterns import match

# The first that a header has a word of applies, so "Spread Chg" is no spread.
_MEASURES = {
    "other": "low high avg average mean min max range chg change changes diff move ytd mtd prev "
    "previous prior open std stdev zscore score rank depth count vol volume notional amount delta "
    "corr correlation dv pv cs duration leverage model theo fair implied skew basis discount df "
    "rating id no size width return pd prob probability hazard survival",
    "recovery_pct": "recovery recov rec rr",
    "weight": "weight weights weighting wgt wt",
    "coupon_bp": "coupon cpn",
    "reference_bp": "ref reference",
    "series": "series",
    "upfront_pct": "upfront upfronts upf uf puf",
    "spread_bp": "spread spreads sprd spd running premium prem cds",
    "rate_pct": "rate rates yield ois irs swap swaps zero sofr estr eonia sonia libor euribor "
    "deposit depo",
    "price_pct": "price prices prc",
}
_SIDES = {
    "bid": "bid",
    "ask": "ask offer",
    "mid": "mid",
    "last": "last close closing level quote value px",
}
_QUOTES = ("", "upfront_pct", "spread_bp", "rate_pct", "price_pct")
_FILLERS = "bp bps pct percent pts in par curve tranche index usd eur gbp jpy"
_KNOWN = {word for words in (*_MEASURES.values(), *_SIDES.values()) for word in words.split()}
_KNOWN.update(_FILLERS.split())
# Bloomberg's tickers of swaps end in their years, as EUSA5 does.
_SWAP_TICKER = re.compile(r"^(EUSA|EUSWE|EESWE|USSW|USSO|USOSFR|BPSWS?|JYSO)\d\d?(?= |$)", re.I)
_TENOR = r"(?<![\d.])\d+ ?(?:y|yrs?|years?|m|mo|mths?|months?|w|wks?|weeks?|d|days?)(?![a-z])"
_YEARS_AT_END = rf"(?<![\d.])(?:{'|'.join(map(re.escape, sorted(USUAL_YEARS_AS_TEXT)))})$"
_DATE = r"\d{8}|\d{1,4}[-/. ]?(?:[A-Za-z]{3,9}|\d\d?)[-/. ]\d{1,4}"


@dataclass(frozen=True)
class Heading:
    """`template` fits the header and its siblings, as "Spread_{tenor}" does, and gives `captures`.

    `measure` is the field that the words name and `side` is bid, ask, mid or last; either may be
    empty. `unknown` has the words that say neither, such as a company's name.
    """

    template: str
    captures: Mapping[str, str]
    words: frozenset[str]
    measure: str
    side: str
    unknown: frozenset[str]

    @property
    def may_be_quote(self) -> bool:
        return self.measure in _QUOTES


def read_heading(header: str) -> Heading:
    template = _template(header)
    captures = match(template, header) if "{" in template else None
    if captures is None or set(header) & set("{}"):
        template, captures = header, {}
    words = words_in(re.sub(r"\{\w+\}", " ", template))
    measure, side = _first_named(_MEASURES, words), _first_named(_SIDES, words)
    measure = "rate_pct" if _SWAP_TICKER.match(header) else measure
    return Heading(template, captures, words, measure, side, words - _KNOWN)


def with_subject(header: str, field: str) -> Heading | None:
    """The heading of "Alder Bid" as "{name} Bid". None unless it ends in words about a quote."""
    template = _template(header)
    pieces = re.split(r"([ _.]+)", template)
    for start in range(2, len(pieces), 2):
        ending = "".join(pieces[start - 1 :])
        words = words_in(ending.replace("{tenor}", ""))
        measure, side = _first_named(_MEASURES, words), _first_named(_SIDES, words)
        if (measure or side) and words <= _KNOWN and "{" not in "".join(pieces[:start]):
            template = f"{{{field}}}{ending}"
            captures = match(template, header)
            return (
                Heading(template, captures, words, measure, side, frozenset()) if captures else None
            )
    return None


def with_quote_type(heading: Heading) -> Heading:
    """The heading of "Upfront Bid" as "{quote_type} Bid"."""
    word = "|".join(_MEASURES[heading.measure].split())
    template = re.sub(rf"(?i:{word})(?![a-z])", "{quote_type}", heading.template, count=1)
    captures = {**heading.captures, "quote_type": heading.measure}
    return replace(heading, template=template, captures=captures)


def words_in(text: str) -> frozenset[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()
    return frozenset(re.findall(r"[^\W\d_]+", re.sub(r"up[ -]front", "upfront", spaced)))


def _first_named(meanings: Mapping[str, str], words: frozenset[str]) -> str:
    return next((name for name, some in meanings.items() if words.intersection(some.split())), "")


def _template(header: str) -> str:
    if set(header) & set("{}"):
        return ""
    if _SWAP_TICKER.match(header):
        return _SWAP_TICKER.sub(r"\1{tenor_years}", header)
    if found := re.fullmatch(r"[A-Za-z]{3,9}(\W+)\d\d?(\W+)\d{4}", header):
        return f"{{month}}{found[1]}{{day}}{found[2]}{{year}}"
    if (found := re.search(_DATE, header)) and is_date(found[0]):
        return header.replace(found[0], "{date}")
    template = re.sub(_TENOR, "{tenor}", header, count=1, flags=re.IGNORECASE)
    template = re.sub(rf"(?<![\d.]){TRANCHE_PATTERN}(?<! )", "{tranche}", template, count=1)
    if "{tranche}" in template:
        return SENIORITY.sub("*", template)
    # "Spread5" has a tenor, but "Name5" has none.
    if template == header and words_in(header) <= _KNOWN:
        return re.sub(_YEARS_AT_END, "{tenor}", header)
    return template
