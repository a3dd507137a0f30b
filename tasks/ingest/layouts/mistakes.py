"""Wording what is wrong with a layout's keys."""

import difflib
from collections.abc import Iterable

from pydantic import ValidationError


def check_names(names: Iterable[str], known: Iterable[str], what: str) -> None:
    for name in names:
        if name not in known:
            raise ValueError(f"{name!r} is not a {what}. {_nearest(name, known)}")


def _nearest(name: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(name, list(known), n=1)
    return f"Did you mean {close[0]}?" if close else f"Choose from: {', '.join(known)}."


def explain(
    error: ValidationError, origin: str, keys: Iterable[str], keys_of_part: Iterable[str]
) -> str:
    """A line for each fault."""
    faults = []
    for item in error.errors():
        place = [str(key + 1 if isinstance(key, int) else key) for key in item["loc"]]
        if item["type"] == "extra_forbidden":
            nearest = _nearest(place[-1], keys_of_part if len(place) > 1 else keys)
            cause = f"there is no such key here. {nearest}"
        elif item["type"] == "value_error":
            cause = str(item["ctx"]["error"])
        else:
            cause = f"{item['msg']}."
        faults.append(f"{origin}, {'.'.join(place)}: {cause}")
    return "\n".join(faults)
