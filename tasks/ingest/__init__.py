"""Reading input files and DataFrames into the market tables.

`formats` turns a file or a DataFrame into sheets of cells. `parse` turns sheets into checked, typed
rows, using `layouts` and `kinds` to tell what each column holds and `cells` to read each value.
`files` and `inbox` store those rows; `restatements` keeps the rows they replace, and `file_log`
records each file. `frames` returns the rows of a DataFrame without storing them.

`request` is what the command and the Python function call. It adds `drafting`, which finds the
`options` that a refused file needs, and `saved_layout`, which keeps them for the inbox.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tranchery.tasks.ingest.files import ingest_paths
    from tranchery.tasks.ingest.inbox import ingest_inbox
    from tranchery.tasks.ingest.outcome import FileOutcome, IngestReport

__all__ = ["FileOutcome", "IngestReport", "ingest_inbox", "ingest_paths"]
_MODULES = {"ingest_paths": "files", "ingest_inbox": "inbox"}


def __getattr__(name: str) -> object:
    """Imported on first use: `query` and `calibrate` need the file log, but not the readers."""
    if name not in __all__:
        raise AttributeError(name)
    return getattr(importlib.import_module(f"{__name__}.{_MODULES.get(name, 'outcome')}"), name)
