import io
import os
import time
from pathlib import Path

import openpyxl
import pytest

from tranchery.storage.store import Store
from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest import ingest_inbox, ingest_paths
from tranchery.tasks.ingest.layouts.schema import layout_from
from tranchery.tasks.ingest.layouts.select import LayoutChoice
from tranchery.tasks.ingest.reader import Reader
from tranchery.tasks.settings import Settings

# Invented numbers.
TRANCHES = """\
date,index_name,series,tenor,attach_pct,detach_pct,quote_type,mid,bid,ask,coupon_bp
2025-11-19,CDX.NA.IG,45,5Y,0,3,upfront_pct,28.125,28,28.25,100
2025-11-19,CDX.NA.IG,45,5Y,3,7,upfront_pct,-7.27,,,500
2025-11-19,CDX.NA.IG,45,5Y,7,15,spread_bp,1104.5,,,
"""
CDS_HEADER = "date,name,tenor,spread_bp\n"


def cds(*spreads, first_day=17):
    days = enumerate(spreads, first_day)
    return CDS_HEADER + "".join(f"2025-11-{day},Alder,5Y,{spread}\n" for day, spread in days)


def workbook(formats=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell, number_format in (formats or {}).items():
            sheet[cell].number_format = number_format
    book.save(data := io.BytesIO())
    return data.getvalue()


class Reading:
    """A file read without a store; `rows` is None if it was refused."""

    def __init__(self, content, name="quotes.csv", settings=None, **options):
        choice = LayoutChoice(settings or Settings(), options=layout_from(options, "Options"))
        reader = Reader(Path(name), choice)
        self.rows, self.refusal = None, ""
        try:
            tables = reader.read(content.encode() if isinstance(content, str) else content)
            self.rows = {kind: rows.to_pylist() for kind, rows in tables.items()}
        except InputError as error:
            self.refusal = str(error)
        self.warnings = "\n".join(reader.problem_log.warnings)

    def pick(self, kind, *columns):
        assert not self.refusal, self.refusal
        picked = [tuple(row[column] for column in columns) for row in self.rows[kind]]
        return [values[0] for values in picked] if len(columns) == 1 else picked


def read_case(file, layout=None, **options):
    """A file of tests/data/files, with a built-in layout or one that lies beside it."""
    path = Path(__file__).parents[2] / "data" / "files" / file
    if layout and layout.endswith(".toml"):
        layout = str(path.with_name(layout))
    settings = Settings(layouts={"*": layout} if layout else {})
    return Reading(path.read_bytes(), path.name, settings, **options)


class Desk:
    """A store and a folder of input files."""

    def __init__(self, root):
        self.root, self.inbox = root, root / "inbox"
        self.inbox.mkdir()
        self.store = Store.open(root / "store", create=True)
        self._stamp = time.time() - 3600

    def write(self, name, content):
        """Each file is stamped later than the last, and long enough ago to count as finished."""
        path = self.inbox / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        self._stamp += 1
        os.utime(path, (self._stamp, self._stamp))
        return path

    def ingest(self, *paths, settings=None, **keywords):
        return ingest_paths(self.store, settings or Settings(), paths, **keywords)

    def night(self, **settings):
        return ingest_inbox(self.store, Settings(**settings), self.inbox)

    def column(self, table="cds_quotes", name="spread_bp"):
        return self.store.read(table)[name].to_pylist()

    def bytes(self):
        files = (self.root / "store").rglob("*")
        return {path: path.read_bytes() for path in files if path.is_file()}


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)
