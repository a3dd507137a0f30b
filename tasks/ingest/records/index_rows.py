"""Rows among tranches that stand for the index, such as `Index` or `Ref` in place of `3-6%`."""

from collections.abc import Mapping, Sequence

import numpy as np

from tranchery.pricing.quotes.indices import IndexDefinition
from tranchery.storage.tables.market import REFERENCE_COLUMNS
from tranchery.tasks.ingest.cells.labels import means_reference
from tranchery.tasks.ingest.cells.text import where_text
from tranchery.tasks.ingest.records.parse import Records
from tranchery.tasks.ingest.records.series import quote_sets


def tie_to_tranches(
    index: Records, tranches: Sequence[Records], definitions: Mapping[str, IndexDefinition]
) -> Records:
    """Give such rows their tranches' series, and make a `Ref` row their reference level.

    Returns the rows that remain index quotes.
    """
    if "tranche" not in index.raw.sources:
        return index
    _take_series(index, tranches)
    sets, levels = quote_sets(index.labels), _reference_rows(index, definitions)
    moved, differs = np.zeros((2, len(index.raw)), bool)
    for piece in tranches if levels else ():
        own = quote_sets(piece.labels)
        codes = {key: code for code, key in enumerate(own.values)}
        for column in REFERENCE_COLUMNS.values():
            by_set, given = np.full(len(codes), np.nan), ~np.isnan(piece.numbers[column])
            by_set[own.codes[given]] = piece.numbers[column][given]
            for at, (target, level) in levels.items():
                if target == column and (code := codes.get(sets[at])) is not None:
                    if np.isnan(by_set[code]):
                        by_set[code] = level
                    moved[at] = True
                    differs[at] |= by_set[code] != level
            piece.numbers[column] = by_set[own.codes]
    index.raw.refuse(differs, "tranche", "its tranches already have another reference level.")
    return index.keep(~moved)


def _reference_rows(
    index: Records, definitions: Mapping[str, IndexDefinition]
) -> dict[int, tuple[str, float]]:
    """The column and level that each `Ref` row stands for, by its position."""
    levels = {}
    is_reference = where_text(index.raw.sources["tranche"].cells, means_reference)
    for at in np.flatnonzero(is_reference).tolist():
        quote_type, mid = index.labels["quote_type"][at], float(index.numbers["mid"][at])
        coupon, standard = (
            index.numbers["coupon_bp"][at],
            definitions.get(index.labels["index_name"][at]),
        )
        if quote_type == "spread_bp":
            levels[at] = REFERENCE_COLUMNS[quote_type], mid
        # A reference has no coupon of its own, so a price on another coupon stays an index quote.
        elif standard and (np.isnan(coupon) or np.isclose(coupon, 1e4 * standard.coupon)):
            levels[at] = (
                REFERENCE_COLUMNS["price_pct"],
                mid if quote_type == "price_pct" else 100 - mid,
            )
    return {at: level for at, level in levels.items() if level[1] > 0}


def _take_series(index: Records, tranches: Sequence[Records]) -> None:
    """An index row without a series belongs to the series of its date's and tenor's tranches."""
    found: dict[tuple[object, ...], set[int]] = {}
    for piece in tranches:
        sets = quote_sets(piece.labels)
        for code in np.unique(sets.codes[piece.labels["series_assumed"].where(bool)]):
            date, name, series, tenor = sets.values[code]
            found.setdefault((date, name, tenor), set()).add(series)

    def series_of(key: tuple[object, ...], assumed: bool | None) -> object:
        date, name, series, tenor = key
        candidates = found.get((date, name, tenor), ())
        return next(iter(candidates)) if assumed and len(candidates) == 1 else series

    both = quote_sets(index.labels).pair(index.labels["series_assumed"])
    index.labels["series"] = both.map(lambda pair: series_of(*pair))
