"""The credit indices: their terms, series calendars and the ways their names are spelled."""

import datetime as dt
import functools
import re
from collections.abc import Mapping
from dataclasses import dataclass

from pricing.dates import add_months, add_tenor, following, previous_twentieth
from pricing.errors import PricingError

LAST_SERIES = 999


@dataclass(frozen=True)
class IndexDefinition:
    """An index that starts a new series every six months.

    `first_roll` is the day on which series 1 starts on that regular calendar, before any move off
    a weekend. `size`, `recovery` and `coupon` are today's, the last two in decimals.
    """

    name: str
    currency: str
    size: int
    recovery: float
    coupon: float
    first_roll: dt.date = dt.date(2004, 3, 20)
    aliases: tuple[str, ...] = ()
    synthetic: bool = False
    earlier_sizes: tuple[tuple[int, int], ...] = ()  # (up to series, names), oldest first
    moved_rolls: tuple[tuple[int, dt.date], ...] = ()  # series that started off the calendar
    longer_series: int = 0  # the series up to this one matured a quarter later than today's rule

    def series_on(self, date: dt.date) -> int:
        """The series on the run; 1 before the index began."""
        months = 12 * (date.year - self.first_roll.year) + date.month - self.first_roll.month
        series = min(max(months // 6 + 1, 1), LAST_SERIES)
        return series - 1 if series > 1 and date < self.roll_date(series) else series

    def roll_date(self, series: int) -> dt.date:
        """The first day on which the series traded."""
        return dict(self.moved_rolls).get(series) or following(self._regular_roll(series))

    def maturity(self, series: int, tenor: str) -> dt.date:
        """20 June for a March series and 20 December for a September one, `tenor` later."""
        months = 6 if series <= self.longer_series else 3
        return add_tenor(add_months(previous_twentieth(self._regular_roll(series)), months), tenor)

    def size_of(self, series: int) -> int:
        """The number of names that the series began with."""
        return next((size for last, size in self.earlier_sizes if series <= last), self.size)

    def _regular_roll(self, series: int) -> dt.date:
        if not 1 <= series <= LAST_SERIES:
            raise PricingError(f"{self.name} has no series {series}: use 1 to {LAST_SERIES}.")
        return add_months(self.first_roll, 6 * (series - 1))


# The rolls of September 2008 and 2014 were put off, for Lehman and for the 2014 ISDA definitions.
_ITRAXX_ROLLS = ((1, dt.date(2004, 6, 21)), (10, dt.date(2008, 9, 29)), (22, dt.date(2014, 10, 6)))
_CROSSOVER_SIZES = (
    *((2, 30), (3, 35), (4, 40), (6, 45), (10, 50)),
    *((11, 45), (14, 50), (15, 40), (20, 50), (21, 60)),
)
_DEFINITIONS = (
    IndexDefinition(
        *("iTraxx Europe", "EUR", 125, 0.4, 0.01),
        aliases=("iTraxx", "Main", "iTraxx Main", "iTraxx Europe Main", "iTraxx IG", "ITRXEBE"),
        moved_rolls=_ITRAXX_ROLLS,
        longer_series=2,
    ),
    IndexDefinition(
        *("iTraxx Crossover", "EUR", 75, 0.4, 0.05),
        aliases=("Crossover", "iTraxx Europe Crossover", "ITRXEXE"),
        earlier_sizes=_CROSSOVER_SIZES,
        moved_rolls=_ITRAXX_ROLLS,
        longer_series=2,
    ),
    IndexDefinition(
        *("iTraxx Japan", "JPY", 40, 0.35, 0.01),
        aliases=("iTraxx CJ", "ITRXAJE"),
        # 80 is the pool that Kijima, Motomiya and Suzuki give for the tranches of 2007 and 2008.
        earlier_sizes=((6, 50), (10, 80), (27, 50)),
        moved_rolls=_ITRAXX_ROLLS[1:],
        longer_series=2,
    ),
    IndexDefinition(
        *("CDX.NA.IG", "USD", 125, 0.4, 0.01, dt.date(2003, 9, 20)),
        aliases=("CDX IG", "NA IG", "IBOXUMAE"),
        moved_rolls=((11, dt.date(2008, 10, 2)), (23, dt.date(2014, 10, 6))),
        longer_series=3,
    ),
    IndexDefinition(
        *("CDX.NA.HY", "USD", 100, 0.3, 0.05, dt.date(2003, 9, 27)),
        aliases=("CDX HY", "NA HY", "IBOXHYSE", "IBOXHYAE"),
        moved_rolls=((11, dt.date(2008, 10, 2)), (23, dt.date(2014, 10, 9))),
    ),
    # XTS is the ISO code for testing, so simulated rates never meet real ones in a store.
    IndexDefinition("Synthetic IG", "XTS", 125, 0.4, 0.01, dt.date(2000, 3, 20), synthetic=True),
)
KNOWN_INDICES: dict[str, IndexDefinition] = {index.name: index for index in _DEFINITIONS}

_SYNONYMS = (
    (r"\b(?:markit|ihs|dow jones|dj|cdsi|gen|generic|corp|curncy|index|prc|sprd|cbin|cmai)\b", ""),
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
