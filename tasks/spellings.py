"""The ways in which people and vendors spell the names of indices."""

import functools
import re
from collections.abc import Mapping

from tranchery.pricing.quotes.indices import KNOWN_INDICES, IndexDefinition

_SYNONYMS = (
    (r"\b(?:markit|ihs|dow jones|dj|cdsi|gen|generic|corp|curncy|index|prc|sprd)\b", ""),
    # Bloomberg's pricing sources.
    (r"\b(?:cbbt|cb[ig][lnt]|cma[ilnt]|mkit|bgn|msg 1)\b", ""),
    (r"\bitrx\b", "itraxx"),
    (r"\b(?:eur|eu|european)\b", "europe"),
    (r"\b(?:jp|jpn)\b", "japan"),
    (r"\b(?:x ?over|xo)\b", "crossover"),
    (r"\bnorth american?\b", "na"),
    (r"\binvestment grade\b", "ig"),
    (r"\bhigh yield\b", "hy"),
)
_TENOR_OR_VERSION = re.compile(r"\b(?:\d+ (?:y|yr|yrs|years?)|(?:v|version) \d+)\b")
_SERIES = re.compile(r"\b(?:(?:s|ser|series) )?(\d{1,3})\s*$")


def identify_index(
    text: str, definitions: Mapping[str, IndexDefinition] = KNOWN_INDICES
) -> tuple[str, int | None] | None:
    """The standard name that `text` spells, and its series if it carries one.

    Case, punctuation, vendors' words, a tenor and a version are passed over. Any other word makes
    it a different index: "iTraxx Europe Senior Financials" is not iTraxx Europe.
    """
    if text in definitions:
        return text, None
    names = {_key(alias): name for name, index in definitions.items() for alias in index.aliases}
    names |= {_key(name): name for name in definitions}
    names.pop("", None)
    if _key(text) in names:
        return names[_key(text)], None
    words = _TENOR_OR_VERSION.sub("", _words(text))
    series = _SERIES.search(words)
    name = names.get(_key(words[: series.start()] if series else words))
    if name is None or (series and int(series[1]) == 0):
        return None
    return name, int(series[1]) if series else None


@functools.lru_cache(maxsize=1024)
def _words(text: str) -> str:
    spaced = re.sub(r"(?=s\d+v\d)", " ", text.casefold())  # Markit's CDX-NAIGS45V1-5Y
    words = " ".join(re.findall(r"\d+|[^\W\d_]+", spaced))
    for pattern, standard in _SYNONYMS:
        words = re.sub(pattern, standard, words)
    return words


def _key(text: str) -> str:
    return _words(text).replace(" ", "")
