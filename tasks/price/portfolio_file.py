"""A bespoke portfolio from a file, read as `ingest` reads single-name quotes."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from tranchery.pricing.quotes.dates import tenor_years
from tranchery.pricing.quotes.snapshot import Names, Snapshot
from tranchery.storage.rows import Row
from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest.discovery import FoundFile, shown
from tranchery.tasks.ingest.inputs import bytes_of
from tranchery.tasks.ingest.layouts.schema import layout_from
from tranchery.tasks.ingest.layouts.select import LayoutChoice
from tranchery.tasks.ingest.reader import Reader
from tranchery.tasks.settings import MOST_NAMES, Settings
from tranchery.tasks.snapshots.cds_quotes import FIGURES
from tranchery.tasks.snapshots.entities import find_names
from tranchery.tasks.snapshots.name_curves import (
    is_impossible_recovery,
    names_from_quotes,
    quoted_recovery_pct,
)
from tranchery.tasks.terminal import listed

_FORMAT = "A portfolio needs name and spread_bp, and may give tenor, recovery_pct, weight and date."


def portfolio_snapshot(
    path: Path, index: Snapshot, settings: Settings
) -> tuple[Snapshot, list[str]]:
    """The file's names on the index's date, maturity and rates, and any warnings about the file."""
    quotes, weights, warnings = _read(path, index, settings)
    try:
        names = _names(quotes, weights, index, settings)
    except InputError as error:
        raise InputError(f"{shown(path)}: {error}") from None
    pool = replace(index, names=names, size=len(names.names), level_source=None, full_sets=None)
    return replace(pool, tranches=(), index_quotes=(), defaults=()), warnings


def _read(
    path: Path, index: Snapshot, settings: Settings
) -> tuple[list[Row], list[Row], list[str]]:
    # Weights belong to constituents, so the same rows are read a second time as those.
    members = {"index_name": index.index_name, "series": str(index.series)}
    parts = [{"kind": "cds_quotes"}, {"kind": "constituents", "constants": members}]
    defaults = {"constants": {"date": str(index.date), "tenor": index.tenor}}
    layout, options = (layout_from(keys, shown(path)) for keys in ({"parts": parts}, defaults))
    reader = Reader(path, LayoutChoice(settings, layout, options), header_advice=_FORMAT)
    tables = reader.read(bytes_of(FoundFile.at(path)))
    rows = {kind: table.to_pylist() for kind, table in tables.items()}
    return rows.get("cds_quotes", []), rows.get("constituents", []), reader.problem_log.warnings


def _names(quotes: list[Row], members: list[Row], index: Snapshot, settings: Settings) -> Names:
    today: dict[tuple[str, str], list[float | None]] = {}
    left_out = {row["name"] for row in members if row["weight"] == 0}
    for row in (row for row in quotes if row["date"] == index.date and row["name"] not in left_out):
        quote = [row[column] for column in FIGURES[:-1]]
        quote.append(float(row["spread_type"] == "conventional"))
        if today.setdefault((row["name"], row["tenor"]), quote) != quote:
            raise InputError(f"{row['name']} has two different {row['tenor']} quotes.")
    if not today:
        raise InputError(f"none of its quotes is dated {index.date}. {_FORMAT}")
    names = sorted({name for name, _ in today})
    if not 2 <= len(names) <= MOST_NAMES:
        raise InputError(f"a portfolio has 2 to {MOST_NAMES:,} names, not {len(names):,}.")
    tenors = sorted({tenor for _, tenor in today}, key=tenor_years)
    blank = [None] * len(FIGURES)
    cells = np.array(
        [[today.get((name, tenor), blank) for tenor in tenors] for name in names], float
    )
    recovery_pct = quoted_recovery_pct(cells)
    if len(impossible := np.flatnonzero(is_impossible_recovery(recovery_pct))):
        wrong = listed([names[i] for i in impossible])
        raise InputError(f"recovery_pct must be at least 0 and under 100: {wrong}.")
    loadings = np.full(len(names), settings.default_loading)
    if index.names:
        for own, member in enumerate(find_names(names, index.names.names, settings.names)):
            if member is not None:
                loadings[own] = index.names.loadings[member]
    return names_from_quotes(
        names,
        tenors,
        cells,
        weights=_weights(names, members),
        recoveries=np.where(np.isnan(recovery_pct), index.recovery, recovery_pct / 100),
        loadings=loadings,
        standard_coupon=settings.index_definitions[index.index_name].coupon,
    )


def _weights(names: list[str], members: list[Row]) -> np.ndarray:
    given = {row["name"]: row["weight"] for row in members if row["weight"] is not None}
    if given and (lacking := [name for name in names if name not in given]):
        raise InputError(f"give a weight for every name or for none. Blank: {listed(lacking)}.")
    weights = np.array([given.get(name, 1.0) for name in names])
    return weights / weights.sum()
