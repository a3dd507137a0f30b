"""Finding a stream in a compound file ([MS-CFB]), the container of xls and other Office files."""

import struct

import numpy as np
from numpy.typing import NDArray

SIGNATURE = b"\xd0\xcf\x11\xe0"
_LAST_SECTOR = 0xFFFFFFFA
_ENTRY_BYTES, _SMALL_SECTOR_BYTES, _SMALL_STREAM_BYTES = 128, 64, 4096

Offsets = NDArray[np.uint32]


class CompoundFile:
    """A stream is a chain of sectors, and a table gives each sector's successor."""

    def __init__(self, data: bytes) -> None:
        self._size = 1 << struct.unpack_from("<H", data, 30)[0]
        if self._size not in (512, 4096):
            raise ValueError("no such size of sector")
        self._bytes = np.frombuffer(data + bytes(-len(data) % self._size), np.uint8)
        directory, self._small_table, more_tables = struct.unpack_from("<I8xI4xI", data, 48)
        sectors = self._bytes.view("<u4").reshape(-1, self._size // 4)[1:]
        tables = list(struct.unpack_from("<109I", data, 76))
        while more_tables < len(sectors) and len(tables) < len(sectors):
            *listed, more_tables = sectors[more_tables].tolist()
            tables += listed
        self._table = sectors[[sector for sector in tables if sector < len(sectors)]].ravel()
        entries = self.read(self._large(directory))
        self.streams: dict[str, tuple[int, int]] = {}  # first sector and size, by name
        for start in range(0, len(entries), _ENTRY_BYTES):
            name = entries[start : start + 64].decode("utf-16-le", "replace").partition("\0")[0]
            self.streams.setdefault(
                name.casefold(), struct.unpack_from("<II", entries, start + 116)
            )
        self._small_streams = struct.unpack_from("<I", entries, 116)[0]

    def offsets(self, stream: str) -> Offsets:
        """Where each byte of the stream lies in the file."""
        first, size = self.streams[stream]
        if size >= _SMALL_STREAM_BYTES:
            return self._large(first)[:size]
        table = np.frombuffer(self.read(self._large(self._small_table)), "<u4")
        return self._large(self._small_streams)[_chain(table, first, _SMALL_SECTOR_BYTES)][:size]

    def read(self, offsets: Offsets) -> bytes:
        return self._bytes[offsets].tobytes()

    def _large(self, first: int) -> Offsets:
        """The file's header takes the place of one sector."""
        return _chain(self._table, first, self._size) + np.uint32(self._size)


def _chain(table: Offsets, first: int, size: int) -> Offsets:
    sectors, sector = [], first
    while sector <= _LAST_SECTOR:
        sectors.append(sector)
        if len(sectors) > len(table):
            raise ValueError("its sectors form a loop")
        sector = int(table[sector])
    starts = np.array(sectors, np.uint32) * np.uint32(size)
    return (starts[:, None] + np.arange(size, dtype=np.uint32)).ravel()
