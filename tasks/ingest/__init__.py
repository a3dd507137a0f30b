"""Input files into the market tables.

bytes > formats (sheets of cells) > binding (header, columns) > block (long form) > records (typed)
> rules, duplicates > intake (the store)
"""

from tasks.ingest.inbox import ingest_inbox
from tasks.ingest.intake import ingest_paths, preview_paths
from tasks.ingest.outcome import FileOutcome, IngestReport

__all__ = ["FileOutcome", "IngestReport", "ingest_inbox", "ingest_paths", "preview_paths"]
