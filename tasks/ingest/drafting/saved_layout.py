"""Keeping the options that read a file as a layout, tied to the file's name in the settings."""

import codecs
import os
import re
import shutil
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest.cells.dates import parse_date
from tranchery.tasks.ingest.discovery import shown
from tranchery.tasks.ingest.drafting.dated_names import dated_readings, name_glob
from tranchery.tasks.ingest.drafting.toml_text import as_toml, with_layout_entry
from tranchery.tasks.ingest.layouts.patterns import placeholders
from tranchery.tasks.ingest.layouts.schema import BUILT_IN, Layout, load_layout
from tranchery.tasks.ingest.options import Instructions
from tranchery.tasks.ingest.reader import Reader

_HEADING = "# Written by `tranchery ingest --save-layout`.\n"


@dataclass(frozen=True)
class SavedLayout:
    """A layout that is ready to be written to `file`, for the names that fit `pattern`."""

    keys: dict[str, Any]
    file: Path
    pattern: str
    settings_file: Path

    @property
    def text(self) -> str:
        return _HEADING + as_toml(self.keys)

    def instructions(self, given: Instructions) -> Instructions:
        """To read the files just as the saved layout will."""
        keys = {key: value for key, value in self.keys.items() if key != "extends"}
        untied = given.settings.model_copy(update={"layouts": {}})
        return replace(given, settings=untied, layout=self.keys.get("extends"), keys=keys)

    def describe(self) -> str:
        text = f"{shown(self.file)}, tied to {self.pattern!r} in {shown(self.settings_file)}."
        if "date" in placeholders(self.keys.get("file_name", "")):
            text += " Each file's name gives its date."
        if series := self.keys.get("constants", {}).get("series"):
            text += f" It sets series {series} for all such files, so save it anew after a roll."
        return text

    def edited_settings(self) -> bytes:
        """The settings file as it is now, with the line that ties the layout to the pattern."""
        file = self.settings_file
        entry = Path(os.path.relpath(self.file.resolve(), file.parent.resolve())).as_posix()
        old = file.read_bytes() if file.exists() else b""
        text = with_layout_entry(old.decode("utf-8-sig"), self.pattern, entry)
        if text is None:
            raise _refusal(f"{shown(file)} cannot be edited. Write its layouts under [layouts]")
        return (codecs.BOM_UTF8 if old.startswith(codecs.BOM_UTF8) else b"") + text.encode()

    def write(self) -> None:
        """A layout that this one replaces is kept beside it as .bak."""
        try:
            if self.file.exists() and self.file.read_bytes() != self.text.encode():
                shutil.copy(self.file, f"{self.file}.bak")
            _replace_file(self.file, self.text.encode())
            _replace_file(self.settings_file, self.edited_settings())
        except OSError as error:
            raise InputError(
                f"The rows are stored, but the layout is not saved: {error.filename}: "
                f"{error.strerror}."
            ) from None


def prepare_layout(
    name: str, paths: Sequence[Path], reader: Reader, given: Instructions, settings_file: Path
) -> SavedLayout:
    """`reader` has read the first of `paths`. Raises InputError if the layout cannot be saved."""
    if len(patterns := {name_glob(shown(Path(path.name))) for path in paths}) > 1:
        raise _refusal("its files must have one name, apart from a date")
    pattern, file = patterns.pop(), _layout_file(name, settings_file)
    keys = _with_date_from_name(_keys_in_force(reader), paths[0].name)
    saved, layouts = SavedLayout(keys, file, pattern, settings_file), given.settings.layouts
    tied_to = {tied for tied in layouts if Path(layouts[tied]).resolve() == file.resolve()}
    is_same = file.is_file() and file.read_bytes() == saved.text.encode()
    if os.path.lexists(file) and not is_same and tied_to != {pattern}:
        raise _refusal(f"{shown(file)} exists, and is not the layout of {pattern!r} alone")
    saved.edited_settings()  # so that it is refused now, before anything is stored
    return saved


def _refusal(cause: str) -> InputError:
    return InputError(f"The layout cannot be saved: {cause}. Nothing was stored.")


def _layout_file(name: str, settings_file: Path) -> Path:
    """A path that ends in .toml as it is, and a plain name in layouts/ beside the settings."""
    if name.endswith(".toml") and Path(name).resolve() != settings_file.resolve():
        return Path(name).expanduser()
    if not re.fullmatch(r"\w[\w -]*", name):
        raise _refusal(f"{name!r} is neither a plain name, such as broker, nor a new .toml file")
    return settings_file.parent / "layouts" / f"{name}.toml"


def _keys_in_force(reader: Reader) -> dict[str, Any]:
    """The keys that read the file, with its date order and decimal mark.

    Those two are saved because the next file may not show them.
    """
    layouts = list({layout.model_dump_json(): layout for layout in reader.layouts}.values())
    if len(layouts) != 1:
        raise _refusal("the tables in this file are read by different layouts")
    keys = _keys_of(layouts[0])
    if layouts[0].name in BUILT_IN:
        built_in = _keys_of(load_layout(layouts[0].name))
        keys = {key: value for key, value in keys.items() if built_in.get(key) != value}
        keys = {"extends": layouts[0].name} | keys
    shown_by_file = {}
    if len(orders := {found.date_order for found in reader.conventions} - {None}) == 1:
        shown_by_file["date_order"] = orders.pop()
    if {found.decimal_mark for found in reader.conventions} == {","}:
        shown_by_file["decimal"] = ","
    return keys | shown_by_file


def _keys_of(layout: Layout) -> dict[str, Any]:
    return layout.model_dump(exclude_defaults=True, exclude={"name"})


def _with_date_from_name(keys: dict[str, Any], name: str) -> dict[str, Any]:
    """A date that was set holds for one file only, so the name must give it from now on."""
    tables = [part.get("constants", {}) for part in (keys, *keys.get("parts", ()))]
    texts = {constants.pop("date") for constants in tables if "date" in constants}
    if not texts:
        return keys
    dates = {parse_date(text, keys.get("date_order")) for text in texts}
    readings = [reading for reading in dated_readings(name) if {reading.date} == dates]
    if len(readings) > 1:
        readings = [r for r in readings if r.order == keys.get("date_order")] or readings
    if not readings or "file_name" in keys:
        raise _refusal(
            f"the date {min(texts)} would be given to every later file. Put the date in the "
            "file's name, as in quotes_2025-11-19.csv, or do not save the layout"
        )
    if len(readings) > 1:
        orders = " or ".join(f"--date-order {reading.order}" for reading in readings)
        raise _refusal(f"its name does not show the order of day and month. Give {orders}")
    return {"file_name": readings[0].template} | {key: v for key, v in keys.items() if v != {}}


def _replace_file(file: Path, data: bytes) -> None:
    """Whole or not at all. It keeps its permissions, and a link to it stays a link."""
    file = file.resolve()
    file.parent.mkdir(parents=True, exist_ok=True)
    temporary = file.with_name(f".{uuid.uuid4().hex}.part")
    try:
        temporary.touch()
        if file.exists():
            shutil.copymode(file, temporary)
        temporary.write_bytes(data)
        os.replace(temporary, file)
    finally:
        temporary.unlink(missing_ok=True)
