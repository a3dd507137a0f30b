"""What can be ingested: a file, or a DataFrame under a name."""

import hashlib
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest import limits
from tranchery.tasks.ingest.discovery import FoundFile, expand, shown
from tranchery.tasks.ingest.formats.dataframe import NamedFrame
from tranchery.tasks.ingest.formats.sheet import SheetSource
from tranchery.tasks.ingest.formats.unpack import Member, unpack
from tranchery.tasks.store_settings import PathLike


@dataclass(frozen=True, eq=False)
class GivenFrame:
    """A DataFrame, which the log of files knows by `path`: its name, without any folder."""

    path: Path
    frame: pd.DataFrame
    sha256: str

    @classmethod
    def named(cls, name: str | None, frame: pd.DataFrame) -> "GivenFrame":
        """Without a name it gets one from its content, so that two are not taken for versions."""
        if name is not None and (not isinstance(name, str) or not name or Path(name).name != name):
            raise InputError(f"{name!r} cannot name a DataFrame. Use a text without a slash.")
        frame = with_index_as_columns(frame)
        try:
            rows = pd.util.hash_pandas_object(frame, index=False)
        except TypeError:  # a cell holds a list or the like
            rows = pd.util.hash_pandas_object(frame.astype(str), index=False)
        content = repr(list(frame.columns)).encode() + rows.to_numpy().tobytes()
        sha256 = hashlib.sha256(content).hexdigest()
        return cls(Path(name or f"dataframe-{sha256[:12]}"), frame, sha256)


Input: TypeAlias = FoundFile | GivenFrame
Given: TypeAlias = PathLike | pd.DataFrame | Mapping[str, pd.DataFrame]


def with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """An index holds data if it has a name, or holds anything but whole numbers."""
    counts_rows = not any(frame.index.names) and frame.index.dtype.kind in "iu"
    if counts_rows:
        return frame
    names = [name or "" for name in frame.index.names]
    return frame.rename_axis(names).reset_index(allow_duplicates=True, names=names)


def find_inputs(given: Iterable[Given], store_location: str | None) -> list[Input]:
    """In the order given, with each folder's files in its place."""
    found: dict[object, Input] = {}
    for item in given:
        if isinstance(item, str | os.PathLike):
            for file in expand([Path(item)], store_location):
                found.setdefault(file.path.absolute(), file)
            continue
        for name, frame in item.items() if isinstance(item, Mapping) else [(None, item)]:
            if not isinstance(frame, pd.DataFrame):
                raise InputError(
                    f"Cannot ingest a value of type {type(frame).__name__}. Give paths, pandas "
                    "DataFrames, or a dict of DataFrames by name."
                )
            found[len(found)] = GivenFrame.named(name, frame)
    return list(found.values())


@dataclass(frozen=True)
class Content:
    """An input's content, fetched once. `sources` opens it, an archive file by file."""

    path: Path
    logged_path: str
    sha256: str
    sources: Callable[[], Iterable[SheetSource]]


def content_of(given: Input) -> Content:
    if isinstance(given, GivenFrame):
        name = shown(given.path)
        return Content(given.path, name, given.sha256, lambda: [NamedFrame(name, given.frame)])
    file = Member(given.path.name, shown(given.path), bytes_of(given))
    sha256 = hashlib.sha256(file.data).hexdigest()
    return Content(given.path, logged_path(given.path), sha256, lambda: unpack(file))


def logged_path(path: Path) -> str:
    return shown(Path(os.path.abspath(path)))


def bytes_of(file: FoundFile) -> bytes:
    name = shown(file.path)
    if os.path.isdir(file.path):
        raise InputError(f"{name}: the folder holds no CSV, Excel or Parquet file.")
    if file.size >= 0 and not file.path.is_file():
        raise InputError(f"{name}: this is not an ordinary file.")
    limits.check_bytes(file.size, limits.FILE_BYTES, name, "the file")
    try:
        return file.path.read_bytes()
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror}.") from None
