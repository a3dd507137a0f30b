"""The index level at which tranches were quoted, of which a set has only one."""

import numpy as np

from tranchery.storage.tables.market import REFERENCE_COLUMNS
from tranchery.tasks.ingest.parse.records import Records
from tranchery.tasks.ingest.parse.series import quote_sets


def check_references(records: Records, _: object = None) -> None:
    given = [f for f in REFERENCE_COLUMNS.values() if f in records.number_columns.numbers]
    for field in REFERENCE_COLUMNS.values() if given else ():
        if not np.isnan(records.numbers[field]).all():
            _refuse_two_levels(records, field, field if field in given else given[0])


def _refuse_two_levels(records: Records, field: str, column: str) -> None:
    raw, levels, sets = records.raw, records.numbers[field], quote_sets(records.labels)
    filled = np.flatnonzero(~np.isnan(levels))
    first_of_set = np.zeros(len(sets.values), np.intp)
    codes, firsts = np.unique(sets.codes[filled], return_index=True)
    first_of_set[codes] = filled[firsts]
    first = first_of_set[sets.codes]
    raw.refuse(
        sets.where(all) & ~np.isnan(levels) & (levels != levels[first]),
        column,
        lambda at: (
            f"{levels[at]:g} differs from {levels[first[at]]:g} in row {raw.rows[first[at]]}. "
            "The tranches of a date and tenor have one reference level; if this column is "
            "something else, rename it or give it as `ignore` in a layout."
        ),
    )
