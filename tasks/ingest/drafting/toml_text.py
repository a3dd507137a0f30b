"""Writing TOML: a layout whole, and one entry into a settings file that is otherwise untouched."""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

_STRING = r"""(?:"(?:[^"\\\n]|\\.)*"|'[^'\n]*')"""
_LAYOUTS = r"""[ \t]*["']?layouts["']?[ \t]*"""


def as_toml(keys: Mapping[str, Any], within: str = "") -> str:
    """Plain keys, then a table for each dict, then one for each of the `parts`."""
    tables = {key: value for key, value in keys.items() if isinstance(value, Mapping)}
    text = "".join(_entry(key, keys[key]) for key in keys if key not in (*tables, "parts"))
    for name, table in tables.items():
        text += f"\n[{within}{name}]\n" + "".join(_entry(*item) for item in table.items())
    for part in keys.get("parts", ()):
        text += "\n[[parts]]\n" + as_toml(part, "parts.")
    return text


def _entry(key: str, value: object) -> str:
    return f"{key if re.fullmatch(r'[a-z_]+', key) else _value(key)} = {_value(value)}\n"


def _value(value: object) -> str:
    if isinstance(value, list | tuple):
        return _value(value[0]) if len(value) == 1 else f"[{', '.join(map(_value, value))}]"
    # JSON writes texts, numbers and booleans as TOML does, apart from the character DEL.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def with_layout_entry(settings_text: str, pattern: str, layout: str) -> str | None:
    """The text with `pattern` as the first of [layouts], where no other can come before it.

    An edit counts only if it parses to the same settings but for that entry. None if none does.
    """
    before = tomllib.loads(settings_text)
    others = {key: value for key, value in before.get("layouts", {}).items() if key != pattern}
    wanted = {pattern: layout, **others}
    for text in _edits(settings_text, pattern, layout):
        with suppress(tomllib.TOMLDecodeError):
            after = tomllib.loads(text)
            if after == before | {"layouts": wanted} and list(after["layouts"]) == list(wanted):
                return text
    return None


def _edits(text: str, pattern: str, layout: str) -> Iterator[str]:
    """An attempt for each way in which TOML can write the table."""
    newline = "\r\n" if "\r\n" in text else "\n"
    entry = f"{_value(pattern)} = {_value(layout)}"
    text += newline if text and not text.endswith("\n") else ""
    # An older entry for the pattern stays as a comment.
    own_key = rf"(?:{re.escape(_value(pattern))}|'{re.escape(pattern)}')"
    text = re.sub(rf"(?m)^(?=(?:{_LAYOUTS}\.)?[ \t]*{own_key}[ \t]*=[ \t]*{_STRING})", "# ", text)
    for found in re.finditer(rf"(?m)^[ \t]*\[{_LAYOUTS}\].*\n", text):
        yield f"{text[: found.end()]}{entry}{newline}{text[found.end() :]}"
    for found in re.finditer(rf"(?m)^{_LAYOUTS}=[ \t]*\{{(?P<empty>(?=[ \t]*\}}))?", text):
        comma = "," if found["empty"] is None else ""
        yield f"{text[: found.end()]} {entry}{comma}{text[found.end() :]}"
    for found in re.finditer(rf"(?m)^{_LAYOUTS}\.", text):
        yield f"{text[: found.start()]}layouts.{entry}{newline}{text[found.start() :]}"
    yield f"{text}{newline if text else ''}[layouts]{newline}{entry}{newline}"
