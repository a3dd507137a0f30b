"""The versions of an index series. Each default starts a new one, and vendors go on listing all."""

from collections.abc import Mapping

import numpy as np

from tranchery.tasks.ingest.cells.labels import parse_version, version_in
from tranchery.tasks.ingest.cells.text import Mask
from tranchery.tasks.ingest.extract.label_columns import LabelColumn, read_labels
from tranchery.tasks.ingest.extract.unpivot import RawTable
from tranchery.tasks.ingest.records.series import quote_sets

# Where a version may stand. The last that has one holds.
_PARSERS = {"index_name": version_in, "series": version_in, "version": parse_version}


def superseded(raw: RawTable, labels: Mapping[str, LabelColumn]) -> Mask:
    """The records whose date, series and tenor the file also has on a newer version."""
    versions = np.zeros(len(raw), int)
    for field, parse in _PARSERS.items():
        found = read_labels(raw, field, parse)
        numbers = np.array([version or 0 for version in found.values])[found.codes]
        versions = np.where(numbers > 0, numbers, versions)
    if not np.ptp(versions):
        return np.zeros(len(raw), bool)
    sets = quote_sets(labels)
    newest_of_set = np.zeros(len(sets.values), int)
    np.maximum.at(newest_of_set, sets.codes, versions)
    newest = newest_of_set[sets.codes]
    older = (versions > 0) & (versions < newest)
    raw.warn(
        older,
        "version" if "version" in raw.sources else "index_name",
        lambda at: f"version {versions[at]} was left out, as the series has version {newest[at]}",
    )
    return older
