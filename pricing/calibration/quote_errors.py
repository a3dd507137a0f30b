"""How far a model's legs are from the quotes."""

from collections.abc import Sequence

import numpy as np

from tranchery.pricing.arrays import Array
from tranchery.pricing.jit import kernel
from tranchery.pricing.quotes.quote import Quote, QuoteType


class QuoteErrors:
    """Quotes' errors in widths; with `as_spreads`, all but the first in basis points running."""

    def __init__(self, quotes: Sequence[Quote], as_spreads: bool) -> None:
        terms = [(q.upfront, q.running, q.width, q.type is QuoteType.SPREAD) for q in quotes]
        self._terms = np.array(terms, dtype=float).reshape(-1, 4)
        if as_spreads:
            self._terms[1:, 2:] = 1e-4, True

    def __call__(self, protection: Array, risky_annuity: Array) -> Array:
        return _errors(protection, risky_annuity, self._terms)


@kernel
def _errors(protection: Array, risky_annuity: Array, terms: Array) -> Array:
    """A row of `terms` is a quote's upfront, coupon and width, and 1 if the width is a spread."""
    result = np.zeros(protection.size)
    for j in range(protection.size):
        upfront, running, width = terms[j, 0], terms[j, 1], terms[j, 2]
        if terms[j, 3]:
            width *= max(risky_annuity[j], 1e-3)
        result[j] = (protection[j] - running * risky_annuity[j] - upfront) / width
    return result
