"""Unpacking gzip, bzip2, xz and zip, without holding more than the limit allows."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass

from tranchery.tasks.ingest import limits

_CHUNK_BYTES = limits.MEGABYTE
_SMALL_BYTES = 32 * limits.MEGABYTE


@dataclass(frozen=True)
class Compression:
    suffix: str
    signature: bytes  # a regular expression
    open: Callable[[io.BytesIO], io.BufferedIOBase]


COMPRESSIONS = (
    Compression(".gz", rb"\x1f\x8b", gzip.open),
    Compression(".bz2", rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", bz2.open),
    Compression(".xz", rb"\xfd7zXZ\x00", lzma.open),
)


def compression_of(data: bytes) -> Compression | None:
    return next((known for known in COMPRESSIONS if re.match(known.signature, data)), None)


def decompress(data: bytes, compression: Compression, count: Callable[[int], None]) -> bytes:
    """`count` is told of each piece, and raises past the limit.

    These formats do not state their size reliably, so a large one is measured before it is kept.
    """
    with compression.open(io.BytesIO(data)) as stream:
        start = stream.read(_SMALL_BYTES)
        count(size := len(start))
        while chunk := stream.read(_CHUNK_BYTES):
            count(len(chunk))
            size += len(chunk)
        if size == len(start):
            return start
        stream.seek(0)
        return stream.read(size)


def read_entry(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    """No more than the size that the archive states, which has been checked against the limit."""
    with archive.open(entry) as packed:
        return packed.read(entry.file_size + 1)
