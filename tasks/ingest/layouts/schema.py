"""The layout format: how a file of any shape maps onto the input fields."""

import datetime as dt
import functools
import tomllib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PositiveInt,
    ValidationError,
    field_validator,
)

from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest.cells.labels import parse_tranche
from tranchery.tasks.ingest.cells.text import TRUE_NUMBER
from tranchery.tasks.ingest.kinds import FIELDS, KINDS, NUMBER_FIELDS
from tranchery.tasks.ingest.layouts.mistakes import check_names, explain
from tranchery.tasks.ingest.layouts.patterns import placeholders

_FOLDER = Path(__file__).parent
BUILT_IN = tuple(sorted(path.stem for path in _FOLDER.glob("[!_]*.toml")))
_LONGEST_CHAIN = 10


def _as_text(value: object) -> object:
    if isinstance(value, float):
        return f"{value!r}{TRUE_NUMBER}"
    return str(value) if isinstance(value, int | dt.date) else value


Keys = dict[str, Any]
Text = Annotated[str, BeforeValidator(_as_text)]
_LISTED = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
Texts = Annotated[tuple[Text, ...], _LISTED]
Headers = Annotated[tuple[PositiveInt | str, ...], _LISTED]


class Part(BaseModel):
    """How to find rows of one kind. Each key is described in docs/guide/layouts.md."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    kind: str | None = None
    sheet: str | None = None
    header_row: PositiveInt | None = Field(default=None, le=50)
    header_rows: int = Field(default=1, ge=1, le=3)
    columns: dict[str, Headers] = {}
    constants: dict[str, Text] = {}
    units: dict[str, Literal["bp", "percent", "decimal"]] = {}
    upfronts: dict[str, float] = {}
    where: dict[str, Texts] = {}
    ignore: Texts = ()
    skip_blank: bool = False
    only: Texts = ()
    unused: Texts = ()
    pick: Texts = ()
    optional: bool = False
    note: str = ""

    @field_validator("kind")
    @classmethod
    def _known_kind(cls, kind: str | None) -> str | None:
        check_names([kind] if kind else [], KINDS, "kind")
        return kind

    @field_validator("constants")
    @classmethod
    def _known_fields(cls, constants: dict[str, str]) -> dict[str, str]:
        check_names(constants, FIELDS, "field")
        return constants

    @field_validator("units")
    @classmethod
    def _fields_with_units(cls, units: dict[str, str]) -> dict[str, str]:
        check_names(units, sorted(NUMBER_FIELDS - {"close"}), "field with a unit")
        return units

    @field_validator("columns")
    @classmethod
    def _check_columns(cls, columns: dict[str, Headers]) -> dict[str, Headers]:
        check_names(columns, FIELDS, "field")
        for header in (header for headers in columns.values() for header in headers):
            placeholders(str(header))
        return columns

    @field_validator("upfronts")
    @classmethod
    def _check_tranches(cls, upfronts: dict[str, float]) -> dict[str, float]:
        for tranche in upfronts:
            parse_tranche(tranche)
        return upfronts

    @field_validator("sheet", "file_name", check_fields=False)
    @classmethod
    def _check_template(cls, template: str | None) -> str | None:
        placeholders(template or "")
        return template

    @field_validator(
        "only", "unused", "pick", "recognise", "unless", "name_may_give", check_fields=False
    )
    @classmethod
    def _check_templates(cls, templates: tuple[str, ...]) -> tuple[str, ...]:
        for template in templates:
            placeholders(template)
        return templates

    @property
    def patterns(self) -> dict[str, list[str]]:
        """The `columns` whose headers give other fields too."""
        return {
            name: [str(header) for header in wanted]
            for name, wanted in self.columns.items()
            if any(placeholders(str(header)) for header in wanted)
        }

    @property
    def captured(self) -> set[str]:
        """The fields that headers give."""
        return {f for some in self.patterns.values() for one in some for f in placeholders(one)}

    @property
    def picks_fields(self) -> bool:
        """Whether `pick` applies: headers of several rows are joined instead."""
        return bool(self.pick and self.header_rows == 1 and self.patterns)


class Layout(Part):
    """A part, or the keys that several `parts` share, and what holds for the whole file."""

    name: str = ""
    file_name: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    separator: str | None = Field(default=None, pattern=r"^[\t !#-~]$")
    tranches: dict[str, str] = {}
    keep_unknown_indices: bool = False
    recognise: Texts = ()
    hint: str = ""
    skip: str = ""
    parts: tuple[Part, ...] = ()
    unless: Texts = ()
    rows_are: Literal["date", "tranche"] | None = None
    fallback: int = Field(default=0, ge=0)
    name_may_give: Texts = ()
    usual_date_order: Literal["dmy", "mdy"] | None = None
    _as_released: "Layout | None" = None

    @field_validator("tranches")
    @classmethod
    def _check_points(cls, tranches: dict[str, str]) -> dict[str, str]:
        for name, points in tranches.items():
            if not name.strip() or parse_tranche(points) is None:
                raise ValueError("give a tranche's name and its points, as in Equity=0-3.")
        return tranches

    @field_validator("encoding")
    @classmethod
    def _text_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except LookupError:
            raise ValueError(f"{encoding!r} is not an encoding. Try utf-8 or cp1252.") from None
        return encoding

    @property
    def resolved_parts(self) -> tuple[Part, ...]:
        shared = _given(self, Part.model_fields)
        return tuple(Part(**_merged(shared, _given(part))) for part in self.parts) or (self,)

    def overridden_by(self, options: "Layout") -> "Layout":
        """With the keys that `options` sets in place of its own and its parts'."""
        values = _merged(_given(self), _given(options))
        overriding = _given(options, Part.model_fields)
        parts = [_merged(_given(part), overriding) for part in self.parts]
        layout = Layout.model_validate(values | {"parts": options.parts or parts})
        layout._as_released = self._as_released and self._as_released.overridden_by(options)
        return layout

    def said_by_user(self) -> str:
        """The keys as text, for the digest by which a file is known to be read as before.

        A built-in layout counts as it was first released, so that improving it changes no digest.
        """
        return (self._as_released or self).model_dump_json(exclude_defaults=True, exclude={"name"})


def _given(part: Part, keys: Iterable[str] | None = None) -> dict[str, Any]:
    return part.model_dump(exclude_defaults=True, include=None if keys is None else set(keys))


def _merged(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    tables = {k for k in over if isinstance(over[k], dict) and isinstance(base.get(k), dict)}
    merged = {**base, **over}
    for key in tables:
        overridden = {name.casefold() for name in over[key]}
        merged[key] = {k: v for k, v in base[key].items() if k.casefold() not in overridden}
        merged[key] |= over[key]
    return merged


def layout_from(values: Mapping[str, Any], origin: str) -> Layout:
    try:
        return Layout.model_validate(values)
    except ValidationError as error:
        raise InputError(explain(error, origin, Layout.model_fields, Part.model_fields)) from None


def load_layout(name: str | Path) -> Layout:
    """A built-in layout by its name, or a TOML file."""
    layout, as_released = (
        layout_from(_read(str(name), Path(), built_in) | {"name": Path(name).name}, str(name))
        for built_in in (_built_in, _released)
    )
    layout._as_released = as_released
    return layout


def _read(name: str, folder: Path, built_in: Callable[[str], Keys], depth: int = 0) -> Keys:
    """A layout's keys, with those of whatever it or one of its parts `extends`."""
    file = folder / name
    if depth > _LONGEST_CHAIN:
        raise InputError(f"The layout {file} extends itself.")

    def extended(keys: Keys, allowed: Iterable[str] | None = None) -> Keys:
        if not isinstance(keys, dict) or "extends" not in keys:
            return keys
        base = _read(str(keys.pop("extends")), file.parent, built_in, depth + 1)
        return _merged({k: v for k, v in base.items() if allowed is None or k in allowed}, keys)

    values = built_in(name) if name in BUILT_IN else _toml(file)
    if isinstance(values.get("parts"), list):
        values["parts"] = [extended(part, Part.model_fields) for part in values["parts"]]
    return extended(values)


def _built_in(name: str) -> Keys:
    return _toml(_FOLDER / f"{name}.toml")


def _released(name: str) -> Keys:
    """A built-in layout's keys in the first release. One that came later gets just its name."""
    keys: Keys = _toml(_FOLDER / "_released.toml").get(name, {"recognise": name})
    return keys


def _toml(file: Path) -> Keys:
    try:
        return tomllib.loads(file.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(
            f"Cannot read the layout {file}: {error.strerror}. "
            f"The built-in layouts are: {', '.join(BUILT_IN)}."
        ) from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"The layout {file} is not valid TOML in UTF-8: {error}.") from None


@functools.cache
def recognisable_layouts() -> tuple[Layout, ...]:
    """The built-in layouts that are recognised by their headers, in the order to try them."""
    layouts = (
        layout_from(_read(name, Path(), _built_in) | {"name": name}, name) for name in BUILT_IN
    )
    return tuple(sorted((one for one in layouts if one.recognise), key=lambda one: one.fallback))
