"""Reads pages as a program without a script engine would."""

from html.parser import HTMLParser
from pathlib import Path


class Page(HTMLParser):
    """`tables` holds each table's rows of text, by the name of its figure."""

    def __init__(self, path):
        super().__init__()
        self.tables, self.links, self.tags, self.text = {}, [], [], ""
        self._rows = self._figure = None
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.append(tag)
        self.links += [attributes[name] for name in ("href", "src") if name in attributes]
        if tag == "figure":
            self._figure = attributes.get("class", "").removesuffix(" prose")
        elif tag == "table":
            self._rows = self.tables[self._figure] = []
        elif tag == "tr":
            self._rows.append([])
        elif tag in ("th", "td"):
            self._rows[-1].append("")

    def handle_endtag(self, tag):
        if tag == "table":
            self._rows[:] = [[cell.strip() for cell in row] for row in self._rows]
            self._rows = None

    def handle_data(self, data):
        self.text += data
        if self._rows and self._rows[-1]:
            self._rows[-1][-1] += data


def broken_links(site):
    return [
        (path.name, link)
        for path in site.rglob("*.html")
        for link in Page(path).links
        if not link.startswith(("#", "data:")) and not (path.parent / link).is_file()
    ]
