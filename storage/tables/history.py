"""The tables that let a mistake be taken back."""

from tranchery.storage.tables.definition import INTEGER, MOMENT, TEXT, Column, Table
from tranchery.storage.tables.market import RESTATEMENTS

_OF_A_RESTATEMENT = ("path", "ingested_at", "replaced_by", "replaced_at")

SET_ASIDE = Table(
    "set_aside",
    "Rows that a file gave but that did not apply: repeated, outdated or retracted. "
    "A withdrawn row stands here with the retraction_id as its file_id.",
    (*(name for name in RESTATEMENTS.key if name not in _OF_A_RESTATEMENT), "file_id"),
    (
        *(column for column in RESTATEMENTS.columns if column.name not in _OF_A_RESTATEMENT),
        Column("last_file_id", TEXT, "Each file of the feed up to this one gave the row too."),
        Column("arrival", TEXT, "As in files, where that has none.", optional=True),
    ),
)
RETRACTIONS = Table(
    "retractions",
    "One row per use of `retract`.",
    ("made_at", "retraction_id"),
    (
        Column("retraction_id", TEXT, "What `retract --undo` takes."),
        Column("made_at", MOMENT, "When it was made."),
        Column("kind", TEXT, "files, rows, results, or lost (rows that were given up)."),
        Column("subject", TEXT, "The files' paths, or the table or model with its filters."),
        Column("file_ids", TEXT, "The retracted files, separated by spaces.", optional=True),
        Column("rows_removed", INTEGER, "Market rows that went with nothing in their place."),
        Column("rows_restored", INTEGER, "Market rows that came back or took another's place."),
        Column("results_removed", INTEGER, "Rows of fits that went."),
        Column("undone_at", MOMENT, "Null while it stands.", optional=True),
    ),
)

TABLES = (SET_ASIDE, RETRACTIONS)
