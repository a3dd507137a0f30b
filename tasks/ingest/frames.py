"""Reading a DataFrame, a list of dicts or a file into checked rows of one market table."""

import os
import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import pyarrow as pa

from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest.formats.dataframe import NamedFrame
from tranchery.tasks.ingest.kinds import KINDS, usual_columns
from tranchery.tasks.ingest.layouts.schema import layout_from
from tranchery.tasks.ingest.layouts.select import LayoutChoice
from tranchery.tasks.ingest.options import in_python_terms
from tranchery.tasks.ingest.reader import Reader
from tranchery.tasks.settings import Settings

Frame: TypeAlias = (
    pd.DataFrame | Sequence[Mapping[str, Any]] | Mapping[str, Any] | str | os.PathLike[str]
)


def read_frame(
    kind: str, frame: Frame, defaults: Mapping[str, Any], settings: Settings
) -> pa.Table:
    """Checked rows of the market table `kind`. Messages count the header as row 1.

    `defaults` supplies the fields that a DataFrame has no column for. A file must be complete.
    """
    try:
        return _read(kind, frame, defaults, settings)
    except InputError as error:
        raise InputError(_without_flags(str(error))) from None


def _without_flags(message: str) -> str:
    """The functions that read a frame take no layout keys, so a column's name gives its unit."""
    message = re.sub(r"--unit (\w+)=(\w+)", r"the column the name '\1 (\2)'", message)
    if re.search(r"--(?:column|set|upfront|where|ignore|layout)\b", message):
        message += " Mend the frame, or read it with tranchery.ingest, which has those arguments."
    return in_python_terms(message)


def _read(kind: str, frame: Frame, defaults: Mapping[str, Any], settings: Settings) -> pa.Table:
    options = layout_from({"kind": kind}, kind)
    if isinstance(frame, str | os.PathLike):
        path = Path(frame)
        try:
            data = path.read_bytes()
        except OSError as error:
            raise InputError(f"{frame}: cannot be read: {error.strerror}.") from None
        reader = Reader(path, LayoutChoice(settings, options=options))
        tables = reader.read(data)
    else:
        path, rows = Path(kind), _with_defaults(kind, _as_dataframe(kind, frame), defaults)
        # The `decimal` setting describes the user's files, not text in a program.
        choice = LayoutChoice(settings.model_copy(update={"decimal": "."}), options=options)
        reader = Reader(path, choice)
        tables = reader.read_sources([NamedFrame(kind, rows)])
    for text in reader.problem_log.corrections:
        warnings.warn(_without_flags(text), stacklevel=2)
    if kind not in tables:
        raise InputError(f"{path} holds no {kind}.")
    return tables[kind]


def _as_dataframe(kind: str, frame: Frame) -> pd.DataFrame:
    """A named index counts as columns."""
    try:
        rows = pd.DataFrame(frame)
    except (TypeError, ValueError):
        raise InputError(f"{kind} must be a DataFrame, a list of dicts or a file's path.") from None
    if rows.empty:
        raise InputError(f"{kind} has no rows.")
    return rows.reset_index(allow_duplicates=True) if any(rows.index.names) else rows


def _with_defaults(kind: str, rows: pd.DataFrame, defaults: Mapping[str, Any]) -> pd.DataFrame:
    headers = dict(enumerate(map(str, rows.columns)))
    fields = [field for field in KINDS[kind].fields if field in defaults]
    absent = set(fields) - set(usual_columns(fields, headers))
    return rows.assign(**{k: v for k, v in defaults.items() if k in absent and v is not None})
