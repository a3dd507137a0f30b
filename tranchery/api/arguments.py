"""Arguments as callers write them, checked."""

import datetime as dt
import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from tranchery.pricing.arrays import Array, finite
from tranchery.storage.selection import Selection
from tranchery.tasks.errors import InputError
from tranchery.tasks.query.filters import select, several
from tranchery.tasks.settings import Settings
from tranchery.tasks.store_settings import store_location

PathLike = str | os.PathLike[str]
Date = dt.date | str | None
Names = str | Iterable[str] | None
Numbers = int | Iterable[int] | None


def location_of(store: PathLike | None) -> str:
    """Only None means the default store. An empty name, as from an unset variable, does not."""
    return store_location(None) if store is None else os.fspath(store)


def selection_of(
    settings: Settings,
    *,
    start: Date = None,
    end: Date = None,
    index: Names = None,
    series: Numbers = None,
    tenor: Names = None,
    model: Names = None,
) -> Selection:
    """The filters in the store's spellings. All but the dates take one value or several."""
    return select(
        settings,
        start=None if start is None else _any_date(start),
        end=None if end is None else _any_date(end),
        indices=texts(index),
        series=several(series),
        tenors=texts(tenor),
        models=texts(model),
    )


def texts(names: Names) -> list[str]:
    return [str(name) for name in several(names)]


def as_date(value: Any) -> dt.date:
    """A date that can be priced, from a date, a timestamp or ISO text."""
    date = _any_date(value)
    if not 1900 <= date.year < 2200:
        raise InputError(f"{date} is out of range: dates run from 1900 to 2199.")
    return date


def _any_date(value: Any) -> dt.date:
    try:
        if isinstance(value, np.datetime64):
            value = value.astype("datetime64[D]").item()
        if isinstance(value, dt.date):
            return dt.date(value.year, value.month, value.day)
        return dt.date.fromisoformat(value)
    except (TypeError, ValueError):
        raise InputError(f"{value!r} is not a date. Write it as 2025-11-19.") from None


def numbers_within(name: str, values: Any, low: float, high: float) -> Array:
    array = finite(name, values)
    if not array.size or array.ndim > 1:
        raise InputError(f"{name} must be a number or a list of numbers.")
    if len(outside := array[(array < low) | (array > high)]):
        raise InputError(f"{name} is {outside[0]:g}, but must be from {low:g} to {high:,.10g}.")
    return array


def number_within(name: str, value: Any, low: float, high: float) -> float:
    if np.ndim(value):
        raise InputError(f"{name} must be one number.")
    return float(numbers_within(name, value, low, high))


def whole_number(name: str, value: Any, high: int) -> int:
    number = number_within(name, value, 1, high)
    if not number.is_integer():
        raise InputError(f"{name} is {number:g}, but must be a whole number.")
    return int(number)
