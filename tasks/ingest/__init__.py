"""Reading input files and DataFrames into the market tables.

`reader` takes one input through these stages, without touching a store:

1. `inputs` and `discovery` find it, and `formats` turns its bytes into sheets of cells.
2. `headers` maps a sheet's columns to fields, and `tables` cuts up a sheet that has several tables.
3. `extract` takes the cells out as one record for each quote.
4. `records` parses them, and `units` judges what their numbers are.
5. `checks` refuses bad rows and warns of odd ones.

All stages share `kinds` (the fields and their usual headers), `layouts` (what a source or a user
says of a file), `cells` (the parsers of single values), `limits` and the `problem_log`.

`files` and `inbox` pass the rows to `storing`, and report each file's `outcome`. `frames` returns
the rows without storing them. `request` is what the command and the Python function call: it adds
`drafting`, which finds the `options` that a refused file needs.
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
