"""The six kinds of input: their fields, and the headers that stand for them."""

import functools
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from tranchery.tasks.ingest.cells.numbers import UNIT_WORDS, Unit
from tranchery.tasks.ingest.cells.text import plain

# Headers without case, punctuation or unit, the likeliest first.
_SYNONYMS = {
    "date": "date tradedate quotedate valuationdate asofdate asof cobdate cob businessdate "
    "pricedate pricingdate closedate dates datum timestamp datetime day observationdate curvedate",
    "index_name": "indexname index indexfamily creditindex",
    "series": "series serie indexseries seriesno seriesnumber",
    "version": "version indexversion ver",
    "tenor": "tenor term indexterm",
    "tranche": "tranche tranches",
    "attach_pct": "attach attachment attachmentpoint attachpoint lower k1 ap",
    "detach_pct": "detach detachment detachmentpoint detachpoint exhaustion upper k2 dp",
    "quote_type": "quotetype quotestyle quoteconvention type",
    "mid": "mid midquote pxmid quote level value last pxlast",
    "bid": "bid bidquote pxbid",
    "ask": "ask offer askquote pxask",
    "coupon_bp": "coupon cpn fixedcoupon runningcoupon running",
    "maturity": "maturity maturitydate",
    "reference_bp": "referencespread refspread referencelevel reflevel indexreference indexref "
    "referenceindex refindex indexreflevel indexrefspread deltaref reference ref",
    "reference_price_pct": "referenceprice refprice refpx indexrefprice indexreferenceprice",
    "name": "name entity entityname referenceentity refentity company companyname issuer obligor "
    "shortname constituent",
    "entity_id": "entityid",
    "spread_bp": "spread parspread cdsspread midspread spreadmid",
    "spread_type": "spreadtype spreadconvention",
    "upfront_pct": "upfront pointsupfront midupfront upfrontmid puf",
    "price_pct": "price midprice pricemid",
    "recovery_pct": "recovery recoveryrate rr",
    "weight": "weight weighting indexweight",
    "ticker": "ticker equityticker symbol",
    "default_date": "defaultdate crediteventdate",
    "default_recovery_pct": "defaultrecovery auctionrecovery finalprice",
    "currency": "currency ccy",
    "rate_type": "ratetype instrumenttype instrument type",
    "rate_pct": "rate interestrate oisrate swaprate zerorate",
    "discount_factor": "discountfactor discountfactors discount df",
    "close": "adjclose adjustedclose close closeprice closingprice pxlast last price",
    "source": "source",
}
FIELDS = tuple(_SYNONYMS)
QUOTE_TYPES = ("upfront_pct", "spread_bp", "price_pct")
QUOTE_FIELDS = ("mid", "bid", "ask")
ANY_QUOTE = {*QUOTE_FIELDS, *QUOTE_TYPES}
NUMBER_FIELDS = {
    *QUOTE_FIELDS,
    "weight",
    "close",
    *(f for f in FIELDS if f.endswith(("_pct", "_bp"))),
}
NAME_FIELDS = ("name", "ticker", "index_name")
RATE_TYPE_OF = {"zerorate": "zero", "oisrate": "ois", "swaprate": "swap"}  # by a rate's header
TIER_HEADERS = {"tier", "seniority"}  # no field, but they tell senior quotes from subordinated
DATE_FIELDS = ("date", "maturity", "default_date")
_UNIT_AT_END = re.compile(
    rf"(?:[ _,]*[(\[]|[ _,]+|(?=%))(?:in )?({'|'.join(UNIT_WORDS)})[)\]]?$"
    r"|(?<=[a-z]{4})(bps?|pct)$"
)


@dataclass(frozen=True)
class Kind:
    """`needs` lists what a file must give: for each need, the sets of fields that meet it."""

    name: str
    fields: tuple[str, ...]
    needs: tuple[str, ...]
    quote_fields: tuple[str, ...] = ()  # a row without any of these holds no quote

    def lacking(self, given: Collection[str]) -> list[str]:
        return [
            need
            for need in self.needs
            if not any(all(f in given for f in way.split(" and ")) for way in need.split(" or "))
        ]


_QUOTE = (*QUOTE_FIELDS, *QUOTE_TYPES)
_QUOTE_NEEDS = (
    "mid or bid and ask or spread_bp or upfront_pct or price_pct",
    "quote_type or spread_bp or upfront_pct or price_pct",
)
_ON_INDEX = (
    "date",
    "index_name",
    "series",
    "version",
    "tenor",
    "quote_type",
    *_QUOTE,
    "coupon_bp",
    "source",
)
_REFERENCE = ("reference_bp", "reference_price_pct")
_CDS_QUOTE = ("spread_bp", "upfront_pct", "bid", "ask")
KINDS = {
    kind.name: kind
    for kind in (
        Kind(
            "tranche_quotes",
            (*_ON_INDEX, "attach_pct", "detach_pct", "tranche", "maturity", *_REFERENCE),
            ("date", "index_name", "tenor", "attach_pct and detach_pct or tranche", *_QUOTE_NEEDS),
            _QUOTE,
        ),
        Kind("index_quotes", _ON_INDEX, ("date", "index_name", "tenor", *_QUOTE_NEEDS), _QUOTE),
        Kind(
            "cds_quotes",
            (
                "date",
                "index_name",
                "series",
                "name",
                "entity_id",
                "tenor",
                *_CDS_QUOTE,
                "spread_type",
                "coupon_bp",
                "recovery_pct",
                "source",
            ),
            ("date", "name", "tenor", "spread_bp or upfront_pct or bid and ask"),
            _CDS_QUOTE,
        ),
        Kind(
            "constituents",
            (
                "index_name",
                "series",
                "name",
                "entity_id",
                "weight",
                "ticker",
                "default_date",
                "default_recovery_pct",
                "source",
            ),
            ("index_name", "name"),
        ),
        Kind(
            "rates",
            ("date", "currency", "tenor", "rate_type", "rate_pct", "discount_factor", "source"),
            ("date", "currency", "tenor", "rate_type", "rate_pct"),
            ("rate_pct",),
        ),
        Kind(
            "equity_prices",
            ("date", "ticker", "close", "source"),
            ("date", "ticker", "close"),
            ("close",),
        ),
    )
}


def unit_of(field: str) -> Unit:
    """The unit that a field's name gives it."""
    return {"bp": Unit.BP, "pct": Unit.PERCENT}.get(field.rpartition("_")[2], Unit.DECIMAL)


def split_unit(header: str) -> tuple[str, Unit]:
    """ "Spread (bps)" is "spread" in basis points."""
    text = plain(header)
    found = _UNIT_AT_END.search(text)
    if not found or not found.start():
        return text, Unit.UNSTATED
    return text[: found.start()], UNIT_WORDS[found[1] or found[2]]


@functools.lru_cache(maxsize=4096)
def stem(header: str) -> str:
    return re.sub(r"[\W_]", "", split_unit(header)[0])


def usual_columns(fields: Sequence[str], headers: Mapping[int, str]) -> dict[str, list[int]]:
    """For each field that has one, the columns under its likeliest header."""
    by_stem: dict[str, list[int]] = {}
    for position, header in headers.items():
        by_stem.setdefault(stem(header), []).append(position)
    found = {}
    for field in fields:
        if spelling := next((s for s in _SYNONYMS[field].split() if s in by_stem), None):
            found[field] = by_stem[spelling]
    return found


def guess_kind(fields: Collection[str]) -> Kind | None:
    """The kind that these fields point to, even if a file with only them would lack some."""

    def has(*some: str) -> bool:
        return any(field in fields for field in some)

    if has("attach_pct", "detach_pct", "tranche"):
        return KINDS["tranche_quotes"]
    if has("spread_bp", "upfront_pct") and has("name", "recovery_pct"):
        return KINDS["cds_quotes"]
    if has("rate_pct", "currency", "discount_factor") and not has(
        "index_name", "name", "ticker", "spread_bp"
    ):
        return KINDS["rates"]
    if has("ticker") and has("close") and not has("tenor"):
        return KINDS["equity_prices"]
    if has("name") and (has("index_name") or not has("quote_type")):
        dated = has("date") and not has("weight", "ticker", "default_date")
        return KINDS["cds_quotes" if dated or has("tenor", "mid", "bid") else "constituents"]
    if has("ticker") and has("spread_bp") and not has("index_name"):
        return KINDS["cds_quotes"]
    if has("tenor", "quote_type", "spread_bp", "upfront_pct", "bid"):
        return KINDS["rates" if has("rate_pct") else "index_quotes"]
    if has("close", "ticker"):
        return KINDS["equity_prices"]
    return KINDS["constituents"] if has("weight", "default_date") else None
