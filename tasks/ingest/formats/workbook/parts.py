"""The parts of a zipped workbook: xlsx, xlsb or ods."""

import io
import posixpath
import zipfile
from collections.abc import Callable, Iterable

from tranchery.tasks.ingest.formats.archives import read_entry
from tranchery.tasks.ingest.formats.safe_xml import parse_xml


class Parts:
    def __init__(self, data: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        # Writers differ in the case of these names, and in the direction of their slashes.
        self._entries = {_key(entry.filename): entry for entry in self._archive.infolist()}

    def __contains__(self, name: str) -> bool:
        return _key(name) in self._entries

    def read(self, name: str) -> bytes:
        return read_entry(self._archive, self._entries[_key(name)])

    def targets(self, workbook: str) -> dict[str, str]:
        """The parts that xl/`workbook` refers to, by their id."""
        return {
            link.get("Id", ""): posixpath.join("/xl", link.get("Target", ""))
            for link in parse_xml(self.read(f"xl/_rels/{workbook}.rels"))
        }

    def edited(
        self, places: Iterable[tuple[str, int]], edit: Callable[[bytearray, int], None]
    ) -> bytes:
        """The workbook after `edit` at each place, which is a part and an offset in it."""
        offsets: dict[str, list[int]] = {}
        for part, offset in places:
            offsets.setdefault(_key(part), []).append(offset)
        with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
            for key, entry in self._entries.items():
                content = bytearray(self.read(key))
                for offset in offsets.get(key, []):
                    edit(content, offset)
                archive.writestr(entry.filename, content)
        return data.getvalue()


def _key(name: str) -> str:
    return posixpath.normpath(name.replace("\\", "/")).lstrip("/").casefold()


def blank_out_element(xml: bytearray, offset: int) -> None:
    """Put spaces in place of the XML element that starts here, so that no offset moves."""
    end = xml.index(b">", offset) + 1
    if xml[end - 2 : end] != b"/>":
        closing = b"</" + xml[offset + 1 : end - 1].split()[0] + b">"
        end = xml.index(closing, end) + len(closing)
    xml[offset:end] = b" " * (end - offset)
