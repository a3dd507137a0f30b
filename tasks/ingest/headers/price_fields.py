"""Headers such as Open, Volume and PX_LAST, which say what a column holds and not whose it is."""

import re
from collections import defaultdict
from collections.abc import Iterable

_WORD = re.compile(
    r"(?<![a-z])(adj(usted|\.)?[ _]?close|adjusted|close/last|close|(px_)?(open|high|low|volume)"
    r"|px_last)(?![a-z])",
    re.IGNORECASE,
)
_ALSO_TICKERS = {"OPEN", "HIGH", "LOW"}
BLOOMBERG_FIELD = re.compile(r"px[_ ]\w+|(last|mid|bid|ask) price", re.IGNORECASE)
_NO_CLOSE = re.compile(r"(px[_ ])?(open|high|low|volume)( price)?", re.IGNORECASE)


def is_price_field(text: str) -> bool:
    """LOW in capitals is not one, but a company's ticker."""
    is_word = bool(_WORD.fullmatch(text)) and text not in _ALSO_TICKERS
    return is_word or bool(BLOOMBERG_FIELD.fullmatch(text))


def cannot_be_close(field: str) -> bool:
    return bool(_NO_CLOSE.fullmatch(field))


def price_fields_among(headers: Iterable[str]) -> set[str]:
    """The headers that differ from another only in their field, as ALDR.Open and ALDR.Close do."""
    by_name: dict[str, dict[str, str]] = defaultdict(dict)
    for header in headers:
        name, field = split_field(header)
        if field:
            by_name[name][header] = field.upper()
    return {
        header
        for fields in by_name.values()
        if len(set(fields.values())) > 1 and set(fields.values()) != {"OPEN", "LOW"}
        for header in fields
    }


def split_field(header: str) -> tuple[str, str]:
    """The name and the field: Close_LOW is the Close of LOW."""
    word = min(_WORD.finditer(header), key=lambda word: word[0] in _ALSO_TICKERS, default=None)
    if word is None:
        return header, ""
    return (header[: word.start()] + header[word.end() :]).strip(" ._-:|,()'"), word[0]
