"""The options of `ingest` that say how to read a file, as layout keys and as Python arguments."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest.kinds import KINDS
from tranchery.tasks.ingest.layouts.schema import Part, layout_from, load_layout
from tranchery.tasks.ingest.layouts.select import LayoutChoice
from tranchery.tasks.settings import Settings

# The options that take NAME=VALUE, and their layout keys. Any other option is named as its key.
_TABLE_KEYS = {
    "--column": "columns",
    "--set": "constants",
    "--tranche": "tranches",
    "--unit": "units",
    "--upfront": "upfronts",
    "--where": "where",
}
_FLAG_IN_TEXT = re.compile(
    rf"(?<![\w-])(?:(?:{'|'.join(_TABLE_KEYS)}) [\w.,-]+=\w+(?:[.-]\w+)*"
    r"|--date-order [dmy]{3}|--decimal [.,]|--(?:encoding|kind|layout) [\w-]*[-_\d][\w-]*"
    r"|--(?:column|set|unit|upfront|where|ignore|kind|sheet|layout|date-order|decimal|encoding)\b)"
)
PLACEHOLDER = re.compile(r"<[^<>]*>")
ANY_HEADER = "<HEADER>"


class Option(NamedTuple):
    """As typed. A value that starts with a table's name and a colon is for that table alone."""

    flag: str
    value: str

    @property
    def key(self) -> str:
        return _TABLE_KEYS.get(self.flag) or self.flag.removeprefix("--").replace("-", "_")

    @property
    def subject(self) -> tuple[str, str]:
        """What it settles, whatever its value: --set date=... settles the date."""
        return self.flag, self.value.partition("=")[0] if self.flag in _TABLE_KEYS else ""

    def only_for(self, table: str) -> "Option":
        needs_no_prefix = self.flag in ("--kind", "--upfront")
        return self if needs_no_prefix else Option(self.flag, f"{table}:{self.value}")


@dataclass(frozen=True)
class Instructions:
    """All that the user has said about how to read: a layout, and `keys` that override its own."""

    settings: Settings
    layout: str | Path | None = None
    keys: Mapping[str, Any] = field(default_factory=dict)

    @property
    def arguments(self) -> dict[str, Any]:
        """As the Python function `ingest` takes them."""
        return {**({} if self.layout is None else {"layout": str(self.layout)}), **self.keys}

    def with_options(self, options: Iterable[Option]) -> "Instructions":
        keys = layout_keys(options)
        layout = keys.pop("layout", self.layout)
        return replace(self, layout=layout, keys=_combined(self.keys, keys))

    def choice(self) -> LayoutChoice:
        named = None if self.layout is None else load_layout(self.layout)
        return LayoutChoice(self.settings, named, layout_from(self.keys, "Options"))


def layout_keys(options: Iterable[Option]) -> dict[str, Any]:
    """The layout that the options spell, with a part for each table that they name."""
    keys: dict[str, Any] = {}
    parts: dict[str, dict[str, Any]] = {}
    kinds = []
    for option in options:
        table, colon, rest = option.value.partition(":")
        if option.flag == "--kind":
            kinds.append(option.value)
        elif colon and table in KINDS and option.key in Part.model_fields:
            _add(parts.setdefault(table, {}), Option(option.flag, rest))
        else:
            _add(keys, option)
    if len(set(kinds)) == 1 and not parts:
        return {"kind": kinds[0]} | keys
    listed = [{"kind": kind} | parts.get(kind, {}) for kind in dict.fromkeys([*kinds, *parts])]
    return keys | ({"parts": listed} if listed else {})


def _add(keys: dict[str, Any], option: Option) -> None:
    if option.flag == "--ignore":
        keys.setdefault("ignore", []).append(option.value)
    elif option.flag in ("--header-row", "--header-rows"):
        keys[option.key] = _whole(option.value)
    elif option.flag not in _TABLE_KEYS:
        keys[option.key] = option.value
    else:
        name, equals, value = (text.strip() for text in option.value.partition("="))
        if not equals:
            raise InputError(f"{option.flag} {option.value}: write it as NAME=VALUE.")
        entries = keys.setdefault(option.key, {})
        if option.flag == "--column":
            entries.setdefault(name, []).append(_whole(value))
        elif option.flag == "--where":
            entries.setdefault(name, []).append(value)
        elif option.flag == "--upfront":
            entries.update({tranche.strip(): _whole(value) for tranche in name.split(",")})
        else:
            entries[name] = value


def _whole(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def _combined(given: Mapping[str, Any], added: Mapping[str, Any]) -> dict[str, Any]:
    """Layout keys with more of them. Tables are joined, and so are the lists of `ignore`."""
    keys = {**given, **added}
    for key in given.keys() & added.keys():
        if isinstance(given[key], Mapping):
            keys[key] = {**given[key], **added[key]}
        elif key == "ignore":
            keys[key] = [
                *([given[key]] if isinstance(given[key], str) else given[key]),
                *added[key],
            ]
    return keys


def refuse_placeholders(keys: Mapping[str, Any]) -> None:
    """A draft's <PLACEHOLDER> must never be taken for a value."""
    if left := list(dict.fromkeys(_placeholders_in(keys))):
        raise InputError(
            f"Put your {'answers' if left[1:] else 'answer'} in place of {' and '.join(left)}, "
            "without the angle brackets. Nothing was stored."
        )


def _placeholders_in(value: object, *, is_header: bool = False) -> list[str]:
    if isinstance(value, Mapping):
        return [
            found
            for key, inner in value.items()
            for found in _placeholders_in(
                [key, inner], is_header=is_header or key in ("columns", "where", "ignore")
            )
        ]
    if isinstance(value, list | tuple):
        return [found for inner in value for found in _placeholders_in(inner, is_header=is_header)]
    if not isinstance(value, str) or not PLACEHOLDER.fullmatch(value):
        return []
    # Some vendors do write their headers as <CLOSE>.
    return [value] if not is_header or value == ANY_HEADER or "|" in value else []


def as_arguments(keys: Mapping[str, Any]) -> list[str]:
    return [f"{key}={value!r}" for key, value in keys.items()]


def in_python_terms(message: str) -> str:
    """A message with arguments in place of flags: --unit mid=bp becomes units={'mid': 'bp'}."""

    def argument(found: re.Match[str]) -> str:
        flag, _, value = found[0].partition(" ")
        option = Option(flag, value)
        return as_arguments(layout_keys([option]))[0] if value else f"`{option.key}`"

    message = message.replace("`tranchery ingest --force`", "force=True")
    return _FLAG_IN_TEXT.sub(argument, message)
