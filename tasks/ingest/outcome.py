"""What became of each file that was offered."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyarrow as pa

from tranchery.tasks.display import Display, Displayed
from tranchery.tasks.terminal import counted, row_lines

_SAMPLE_ROWS = 5


@dataclass(frozen=True)
class FileOutcome:
    """`message` names the file itself. `counts` has the rows that were read, by table.

    A dry run also fills in how the columns were `understood`. A refused file that `needs_options`
    gets `advice` in words, the same as keyword `options` for `ingest`, and the same as the `draft`
    of a layout file.
    """

    path: Path
    message: str
    counts: Mapping[str, int] = field(default_factory=dict)
    restated: int = 0
    warnings: tuple[str, ...] = ()
    understood: tuple[str, ...] = ()
    draft: str = ""
    needs_options: bool = False
    advice: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def rows(self) -> int:
        return sum(self.counts.values())


@dataclass(frozen=True, repr=False)
class IngestReport(Displayed):
    """In a dry run, `stored` has the files that would be. `waiting` ones are being written.

    `losses` has a line for each table file that is lost or damaged, and still lacks rows.
    `saved_layout` says where a layout was saved, and for which files.
    """

    stored: tuple[FileOutcome, ...] = ()
    unchanged: tuple[FileOutcome, ...] = ()
    refused: tuple[FileOutcome, ...] = ()
    waiting: tuple[FileOutcome, ...] = ()
    losses: tuple[str, ...] = ()
    saved_layout: str = ""

    def _display(self) -> Display:
        groups = {
            name: getattr(self, name) for name in ("stored", "unchanged", "refused", "waiting")
        }
        rows = [
            {"file": file.path.name, "outcome": name, "rows": file.rows, "restated": file.restated}
            for name, files in groups.items()
            for file in files
        ]
        warnings = [text for files in groups.values() for file in files for text in file.warnings]
        return Display(
            "Files: " + ", ".join(f"{len(files)} {name}" for name, files in groups.items()),
            {"": rows},
            [
                *(file.message for file in (*self.refused, *self.waiting)),
                *(f"Warning: {text}" for text in (*warnings, *self.losses)),
            ],
        )


def sample_lines(name: str, rows: pa.Table) -> list[str]:
    """The first rows and the last as they would be stored, without the columns that are empty."""
    sample = rows.take(sorted({*range(min(_SAMPLE_ROWS, len(rows))), len(rows) - 1}))
    cells = sample.to_pydict()
    filled = [c for c in cells if any(v is not None and v is not False for v in cells[c])]
    which = "" if len(sample) == len(rows) else f" (the first {_SAMPLE_ROWS} and the last)"
    title = f"{counted(len(rows), 'row')} of {name} would be stored{which}:"
    return [title, *(f"  {line}" for line in row_lines(sample.select(filled).to_pylist()))]
