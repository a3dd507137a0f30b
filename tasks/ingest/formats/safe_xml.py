"""XML without a document type, whose entities could expand to any size or name other files."""

from xml.etree import ElementTree


class _Builder(ElementTree.TreeBuilder):
    def doctype(self, name: str, public_id: str | None, system_id: str | None) -> None:
        raise ElementTree.ParseError("XML with a DOCTYPE is not read")


def parse_xml(data: bytes, encoding: str | None = None) -> ElementTree.Element:
    """`encoding` overrides the one that the XML declares."""
    return ElementTree.fromstring(data, ElementTree.XMLParser(target=_Builder(), encoding=encoding))
