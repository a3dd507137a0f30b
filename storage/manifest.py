"""The file that marks a store and records its format version, tables and columns."""

import json

from tranchery.storage.backends.protocol import Backend
from tranchery.storage.errors import StoreError
from tranchery.storage.tables import TABLES

MANIFEST = "tranchery-store.json"
FORMAT_VERSION = 1
Columns = dict[str, list[str]]  # by table


def read_manifest(backend: Backend) -> Columns | None:
    """The store's tables and columns, or None if there is no store. Refuses a newer format."""
    try:
        with backend.open(MANIFEST) as file:
            manifest = json.loads(file.read())
        if manifest["format"] <= FORMAT_VERSION:
            return dict(manifest["tables"])
    except FileNotFoundError:
        return None
    except (ValueError, KeyError, TypeError):
        raise StoreError(
            f"{backend.url(MANIFEST)} is damaged. Restore it from a backup, or delete it: the next "
            "ingest writes it again and keeps the tables."
        ) from None
    raise StoreError(
        f"The store {backend.location} has format {manifest['format']}, and this release "
        f"reads up to format {FORMAT_VERSION}. Upgrade tranchery."
    )


def outdated_tables(columns: Columns) -> list[str]:
    """The tables that the store lacks, or holds without some of this release's columns."""
    return [
        name
        for name, table in TABLES.items()
        if set(columns.get(name, ())) < set(table.schema.names)
    ]


def manifest_bytes(columns: Columns) -> bytes:
    return json.dumps({"format": FORMAT_VERSION, "tables": columns}, indent=1).encode()
