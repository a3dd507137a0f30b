"""Filter options as users spell them, turned into a selection in the store's spellings."""

import datetime as dt
from collections.abc import Iterable, Sequence
from typing import Any

from tranchery.pricing.errors import PricingError
from tranchery.pricing.quotes.dates import parse_tenor
from tranchery.storage.selection import Selection
from tranchery.tasks.errors import InputError
from tranchery.tasks.settings import Settings, known_index, known_model


def select(
    settings: Settings,
    start: dt.date | None = None,
    end: dt.date | None = None,
    indices: Sequence[str] = (),
    series: Sequence[int] = (),
    tenors: Sequence[str] = (),
    models: Sequence[str] = (),
) -> Selection:
    """A spelling that carries a series, such as CDX.NA.IG.45, selects that series."""
    if start and end and start > end:
        raise InputError(f"--from {start} is after --to {end}.")
    if any(number not in range(1, 10_000) for number in series):
        raise InputError("--series takes a series number, such as 45.")
    identified = [known_index(text, settings.index_definitions) for text in indices]
    spelled = {number for _, number in identified if number is not None}
    # Series are one filter over all indices, so a spelling's series must hold for each of them.
    if spelled and (
        (series and set(series) != spelled)
        or set(identified) != {(name, number) for name, _ in identified for number in spelled}
    ):
        raise InputError(
            f"--index {', '.join(indices)}: a series applies to every index. "
            "Name the indices without one, and use --series."
        )
    return Selection(
        start,
        end,
        tuple(dict.fromkeys(name for name, _ in identified)),
        tuple(sorted({*map(int, series), *spelled})),
        tuple(dict.fromkeys(map(_tenor, tenors))),
        tuple(dict.fromkeys(map(known_model, models))),
    )


def several(value: Any) -> list[Any]:
    """In Python, a filter is None, one value or several."""
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _tenor(text: str) -> str:
    try:
        return parse_tenor(text)
    except PricingError as error:
        raise InputError(str(error)) from None
