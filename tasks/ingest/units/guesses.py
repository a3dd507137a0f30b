"""What some bare figures may be, for a draft that has not read their file yet.

These guesses only choose a draft's questions and example answers. The figures are judged like any
others once the draft is tried.
"""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from tranchery.tasks import plausible_levels as levels


def could_be_rates(values: Iterable[float]) -> bool:
    """Whether all are low enough for rates in percent. Spreads in bp are seldom as low."""
    return all(abs(value) < levels.USUAL_HIGH_RATE for value in values)


def could_be_prices(values: Iterable[float]) -> bool:
    """Whether all are near enough to 100 for the prices of an index or a senior tranche."""
    low, high = levels.PRICES_NEAR_PAR
    return all(low < value < high for value in values)


def are_standard_coupons(values: Iterable[float | None]) -> bool:
    return all(value in levels.STANDARD_COUPONS for value in values)


def rise_like_prices(junior_first: Sequence[float]) -> bool:
    """Spreads fall from the junior tranches to the senior ones, and prices rise to about 100."""
    rising = all(junior <= senior for junior, senior in pairwise(junior_first))
    return len(junior_first) > 2 and rising and could_be_prices(junior_first[-1:])


def likely_upfront_count(junior_first: Sequence[float]) -> int:
    """How many of the most junior tranches look like upfronts. The first always does.

    A spread is above that of the next tranche, so a figure that is below it is likely an upfront.
    """
    pairs = enumerate(pairwise(junior_first), 1)
    return max((count for count, (junior, senior) in pairs if junior < min(senior, 100)), default=1)
