"""Where only the index level conflicts with the tranches, three findings become one notice."""

import pandas as pd

from tranchery.storage.rows import Row
from tranchery.tasks.monitor.index_conflict import split_index_conflict

_SEE_NOTICE = "See the conflict with the index level."


def fold_index_conflicts(findings: pd.DataFrame, fits: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """`index_conflicts`, and `findings` and `fits` without what that already says."""
    suspects = findings[
        findings["snapshot"].isin(findings.query("kind == 'index_gap'")["snapshot"])
    ]
    by_snapshot: dict[int, list[Row]] = {}
    for row in suspects[["snapshot", "kind", "subject"]].reset_index().to_dict("records"):
        by_snapshot.setdefault(row["snapshot"], []).append(row)
    gaps, others = [], []
    for rows in by_snapshot.values():
        gap, rest = split_index_conflict(rows)
        gaps += [row["index"] for row in gap]
        others += [row["index"] for row in rest]

    folded = suspects.drop(others)
    # A model that cannot fit the index gives its finding as the reason for a partial fit.
    told = pd.MultiIndex.from_frame(folded[["snapshot", "message"]])
    repeats = pd.MultiIndex.from_frame(fits[["snapshot", "reason"]]).isin(told)
    return {
        "index_conflicts": findings.loc[gaps],
        "findings": findings.drop(folded.index),
        "fits": fits.assign(reason=fits["reason"].astype(str).mask(repeats, _SEE_NOTICE)),
    }
