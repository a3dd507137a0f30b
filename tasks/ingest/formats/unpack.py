"""Telling formats apart by their bytes, and opening archives."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import PurePath, PurePosixPath

from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest import limits
from tranchery.tasks.ingest.cells.text import quoted
from tranchery.tasks.ingest.formats import other_files
from tranchery.tasks.ingest.formats.archives import compression_of, decompress, read_entry
from tranchery.tasks.ingest.formats.delimited import read_delimited
from tranchery.tasks.ingest.formats.encoding import to_utf8
from tranchery.tasks.ingest.formats.markit_xml import is_markit_curve, read_markit_curve
from tranchery.tasks.ingest.formats.parquet import read_parquet
from tranchery.tasks.ingest.formats.sheet import Sheet
from tranchery.tasks.ingest.formats.workbook import compound
from tranchery.tasks.ingest.formats.workbook.read import MAIN_PARTS, read_workbook

_DATA_NAME = re.compile(
    r".+\.(csv|tsv|tab|psv|txt|dat|parquet|pq|xlsx|xlsm|xlsb|xls|ods|gz|zip)(\.bz2|\.xz)?"
    r"|interestrates.*\.xml"
)
_NOT_DATA_NAME = re.compile(r"(readme|licen[sc]e|notice|credits|copying).*|.*disclaimer\.txt")
_DEEPEST = 3
_NAMES_LISTED = 3


@dataclass(frozen=True)
class Member:
    """A file, or one inside an archive. `name` is what patterns see, `label` what messages say."""

    name: str
    label: str
    data: bytes

    def sheets(self, encoding: str | None, separator: str | None) -> list[Sheet]:
        if not self.data[:4096].strip() and not self.data.strip():
            return []
        if self.data.startswith(b"PAR1"):
            with _refusing_damage(self.label):
                return [read_parquet(self.data, self.label)]
        if self.data.startswith((b"PK\x03\x04", compound.SIGNATURE)):
            with _refusing_damage(self.label):
                return read_workbook(self.data, self.label)
        other_files.refuse_other_binary(self.data, self.label)
        text, notes = to_utf8(self.data, encoding, self.label)
        if is_markit_curve(text):
            return [read_markit_curve(text, self.label)]
        other_files.refuse_other_text(text, self.label)
        sheet = read_delimited(text, self.label, separator)
        return [replace(sheet, notes=(*notes, *sheet.notes))]


def is_hidden(path: PurePath) -> bool:
    """Dot files, Excel's lock files and macOS's resource forks."""
    return any(part.startswith((".", "~$", "__MACOSX")) and part != ".." for part in path.parts)


def holds_data(path: PurePath) -> bool:
    """Whether a file found in a folder or archive, at this path within it, is worth reading."""
    name = path.name.casefold()
    wanted = _DATA_NAME.fullmatch(name) and not _NOT_DATA_NAME.fullmatch(name)
    return bool(wanted) and not is_hidden(path)


def unpack(file: Member) -> Iterator[Member]:
    """Members are only ever held in memory, so a name such as ../x writes no file."""
    unpacked = 0

    def count(size: int) -> None:
        nonlocal unpacked
        unpacked += size
        limits.check_bytes(unpacked, limits.UNPACKED_BYTES, file.label, "its unpacked size")

    def open_up(member: Member, depth: int) -> Iterator[Member]:
        if depth > _DEEPEST:
            raise InputError(f"{member.label}: archives are nested too deeply. Unpack it.")
        if compression := compression_of(member.data):
            name = re.sub(f"(?i){re.escape(compression.suffix)}$", "", member.name)
            data = decompress(member.data, compression, count)
            yield from open_up(Member(name, member.label, data), depth + 1)
        elif member.data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            archive = zipfile.ZipFile(io.BytesIO(member.data))
            count(sum(entry.file_size for entry in archive.infolist()))
            other_files.refuse_other_zip(member.data, archive.namelist(), member.label)
            if MAIN_PARTS.intersection(archive.namelist()):
                yield member
                return
            for entry in _entries(archive, member.label):
                name, label = PurePosixPath(entry.filename).name, f"{member.label}/{entry.filename}"
                yield from open_up(Member(name, label, read_entry(archive, entry)), depth + 1)
        else:
            yield member

    with _refusing_damage(file.label):
        yield from open_up(file, 0)


@contextmanager
def _refusing_damage(label: str) -> Iterator[None]:
    """The libraries fail on broken bytes in every way, calamine even by a Rust panic."""
    try:
        yield
    except MemoryError:
        raise InputError(f"{label}: there is not enough memory to unpack it. Split it.") from None
    except BaseException as error:
        broken = isinstance(error, Exception) or type(error).__name__ == "PanicException"
        if isinstance(error, InputError) or not broken:
            raise
        raise InputError(
            f"{label}: the file is damaged, cut short or has a password ({str(error).strip()})."
        ) from None


def _entries(archive: zipfile.ZipFile, label: str) -> list[zipfile.ZipInfo]:
    if len(archive.infolist()) > limits.ARCHIVE_MEMBERS:
        raise InputError(f"{label}: over the limit of {limits.ARCHIVE_MEMBERS:,} files. Split it.")
    paths = {entry: PurePosixPath(entry.filename) for entry in archive.infolist()}
    files = [entry for entry, path in paths.items() if not (entry.is_dir() or is_hidden(path))]
    entries = [entry for entry in files if holds_data(paths[entry])]
    # A Markit curve may have been renamed.
    entries = entries or [entry for entry in files if paths[entry].suffix.casefold() == ".xml"]
    if not entries:
        listed = ", ".join(quoted(entry.filename) for entry in files[:_NAMES_LISTED])
        others = f", but others such as {listed}" if files else ""
        raise InputError(f"{label}: the archive holds no CSV, Excel or Parquet file{others}.")
    return sorted(entries, key=lambda entry: entry.filename)
