"""Names, tenors, tranches and the other cells that are neither number nor date."""

import re

from tranchery.pricing.quotes.dates import parse_tenor
from tranchery.pricing.quotes.indices import LAST_SERIES
from tranchery.tasks.ingest import limits
from tranchery.tasks.ingest.cells.text import (
    is_spreadsheet_error,
    plain,
    quoted,
    says_no_value,
    says_not_available,
    tidy,
)

_POINT = r"\d+(?:[.,]\d+)?"
TRANCHE_PATTERN = rf"{_POINT} ?%? ?(?:[-–—_/]|to) ?{_POINT} ?%?"
_REFERENCE = ("ref", "reference")
_WHOLE_INDEX = ("index", "idx", *_REFERENCE)
FRACTIONS_OF_A_YEAR = {"0.25", "0.5", "0.50", "0.75"}
USUAL_YEARS = {0.25, 0.5, 0.75, *range(1, 11), 15, 20, 30}  # tenors that need no unit
USUAL_YEARS_AS_TEXT = {*FRACTIONS_OF_A_YEAR, *map(str, USUAL_YEARS)}
USUAL_CURRENCIES = ("usd", "eur", "gbp", "jpy", "chf", "cad", "aud")
_QUOTE_TYPES = {
    "spread_bp": "spread spreadbp spreadbps bp bps running runningspread parspread sprd spd",
    "upfront_pct": "upfront upfrontpct upfrontpercent uf upf puf points pointsupfront",
    "price_pct": "price pricepct px",
}
_SPREAD_TYPES = {
    "par": "par parspread",
    "conventional": "conventional conventionalspread conv convspread quoted quotedspread flat",
}
_RATE_TYPES = {
    "zero": "zero zerorate zerocoupon zc",
    "ois": "ois oisswap sofr estr eonia sonia tona",
    "deposit": "deposit deposits depo cash moneymarket mm m",
    "swap": "swap swaps irs s",
}
_CURVE_WORD = re.compile(
    r"isda|ois|irs|rfr|swaps?|curve|zero|\d+[dmy]|[lt]ibor|euribor|sofr|estr|eonia|sonia|saron|tonar?"
)


def _label(text: str) -> str:
    """Plain text, and "" where the cell says that there is no value."""
    body = plain(text)
    return "" if body == "nan" or says_no_value(body) else body


def parse_text(text: str) -> str | None:
    """Only a spreadsheet's #N/A counts as missing: NA and NULL may be tickers."""
    text = tidy(text)
    if len(text) > limits.TEXT_LENGTH:
        raise ValueError(f"{quoted(text)} is over the limit of {limits.TEXT_LENGTH:,} characters.")
    if is_spreadsheet_error(text):
        raise ValueError(f"{text} is a spreadsheet's error.")
    return None if not text or says_not_available(text) else text


def parse_swap_tenor(text: str) -> str | None:
    """A tenor that must carry its unit, since a rate's 3 may be months or years."""
    body = _label(text).removeprefix("sr_")  # the ECB's code of a spot rate
    return parse_tenor(body) if body else None


def parse_credit_tenor(text: str) -> str | None:
    """A bare 5 is five years, but a bare 12 or 60 may be months."""
    bare = re.sub(r"[.,]0+$", "", _label(text)).replace(",", ".")
    return parse_swap_tenor(f"{bare}Y" if bare in USUAL_YEARS_AS_TEXT else text)


def parse_series(text: str) -> int | None:
    if not (body := _label(text)):
        return None
    found = re.fullmatch(r"(?:s|ser\.?|series?)? ?(\d{1,6})(?:[.,]0+)?(?: ?v\d+)?", body)
    if not found or not 1 <= int(found[1]) <= LAST_SERIES:
        raise ValueError(f"{quoted(text)} is not a series number from 1 to {LAST_SERIES}.")
    return int(found[1])


def parse_version(text: str) -> int | None:
    """An index's version, from 2, V2 or "Version 2"."""
    if not (body := _label(text)):
        return None
    if not (found := re.fullmatch(r"(?:v|ver|version)?\.? ?(\d{1,4})(?:[.,]0+)?", body)):
        raise ValueError(f"{quoted(text)} is not a version number.")
    return int(found[1])


def version_in(text: str) -> int | None:
    """The version within a series or an index's name, as in "S42 V2" or CDX-NAHYS45V1-5Y."""
    found = re.search(r"(?<![a-z])v(?:ersion)?\.? ?(\d{1,4})(?!\d)", plain(text))
    return int(found[1]) if found else None


def means_index(text: str) -> bool:
    """Whether a tranche's label stands for the index itself."""
    return plain(text) in _WHOLE_INDEX


def means_reference(text: str) -> bool:
    """Whether a tranche's label stands for the level at which the tranches were quoted."""
    return plain(text) in _REFERENCE


def looks_like_tranche(text: str) -> bool:
    return bool(re.fullmatch(rf"\D*{TRANCHE_PATTERN}\D*", text))


def parse_tranche(text: str) -> tuple[float, float] | None:
    """Attachment and detachment in percent, from 0-3%, "3% to 7%" or "Mezz 3_7"."""
    if not (body := _label(text)):
        return None
    if not looks_like_tranche(body):
        raise ValueError(
            f"{quoted(text)} is not a tranche. Write it as 3-7%; without the % a spreadsheet "
            "turns it into a date."
        )
    attach, detach = (float(point.replace(",", ".")) for point in re.findall(_POINT, body))
    return attach, detach


def parse_currency(text: str) -> str | None:
    """The code alone, or in a curve's name such as USD-ISDA or EUR_ESTR_OIS."""
    if not (body := _label(text)):
        return None
    words = [word for word in re.findall(r"[^\W_]+", body) if not _CURVE_WORD.fullmatch(word)]
    if len(words) != 1 or not re.fullmatch("[a-z]{3}", words[0]):
        raise ValueError(f"{quoted(text)} is not a currency code such as USD.")
    return words[0].upper()


def parse_quote_type(text: str) -> str | None:
    return _one_of(text, _QUOTE_TYPES)


def parse_rate_type(text: str) -> str | None:
    return _one_of(text, _RATE_TYPES)


def parse_spread_type(text: str) -> str | None:
    return _one_of(text, _SPREAD_TYPES)


def _one_of(text: str, choices: dict[str, str]) -> str | None:
    if not (body := _label(text)):
        return None
    letters = re.sub(r"[\W_]", "", body)
    for choice, spellings in choices.items():
        if letters in spellings.split():
            return choice
    raise ValueError(f"{quoted(text)} is not one of {', '.join(choices)}.")
