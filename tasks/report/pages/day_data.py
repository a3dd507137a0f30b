"""One snapshot's results as plain rows, and the links from its page to its neighbours."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import pyarrow as pa

from tranchery.pricing.quotes.dates import tenor_years
from tranchery.storage.rows import Row
from tranchery.tasks.monitor.index_conflict import describe_index_conflict
from tranchery.tasks.report.labels import (
    ALL_TENORS,
    date_file,
    in_model_order,
    model_rank,
    slug,
    tranche_label,
)
from tranchery.tasks.report.widgets import Cell

Strikes = tuple[float, float]


@dataclass(frozen=True)
class Day:
    """Each list holds the rows of the frame of that name in `Results`."""

    snapshot: Row
    fits: list[Row]
    parameters: list[Row]
    prices: list[Row]
    forecasts: list[Row]
    deltas: list[Row]
    findings: list[Row]
    index_conflicts: list[Row]
    lineage: list[Row]
    tranche_quotes: list[Row]
    index_quotes: list[Row]
    reference_levels: list[Row]

    @property
    def tenor(self) -> str:
        return str(self.snapshot["tenor"])

    @property
    def restated(self) -> bool:
        return any(quote.get("restated") for quote in self.quotes.values())

    @cached_property
    def models(self) -> list[str]:
        return models_in(self.fits)

    @cached_property
    def quotes(self) -> dict[Strikes, Row]:
        """The tranches in order, each with its quote and, if any model priced it, its width.

        A quote that was restated after the fit shows the mid that was fitted, and `restated`.
        """
        quotes = {strikes(row): row | {"width": None} for row in self.tranche_quotes}
        for price in self.prices:
            quote = quotes.get(strikes(price))
            if quote is None or not _same_quote(quote, price):
                blank = dict.fromkeys(("bid", "ask", "coupon_bp", "change", "source"))
                quote = quotes[strikes(price)] = price | blank
                quote |= {"mid": price["market"], "restated": True}
            quote["width"] = price["width"]
        return dict(sorted(quotes.items()))

    @property
    def tranche_labels(self) -> list[str]:
        return [tranche_label(*tranche) for tranche in self.quotes]

    def across(self, rows: list[Row], model: str, column: str) -> list[float | None]:
        """One model's values for each tranche."""
        values = {strikes(row): row[column] for row in rows if row["model"] == model}
        return [values.get(tranche) for tranche in self.quotes]


def index_conflict(tenors: Iterable[Day]) -> str:
    """One text for a date's tenors at which only the index conflicts. Empty if there are none."""
    gaps = [gap for day in tenors for gap in day.index_conflicts]
    return describe_index_conflict(gaps) if gaps else ""


def models_in(rows: list[Row]) -> list[str]:
    return in_model_order(row["model"] for row in rows)


def in_order(rows: list[Row]) -> list[Row]:
    return sorted(rows, key=lambda row: model_rank(row["model"]))


def strikes(row: Row) -> Strikes:
    return row["attach_pct"], row["detach_pct"]


def _same_quote(quote: Row, price: Row) -> bool:
    gap = abs(quote["mid"] - price["market"])
    return bool(quote["quote_type"] == price["quote_type"] and gap <= 1e-6 * price["width"])


def days(results: Mapping[str, pa.Table]) -> list[Day]:
    """From `Results.tables`."""
    rows = {name: by_snapshot(table) for name, table in results.items() if name != "snapshots"}
    return [
        Day(snapshot, **{name: rows[name][snapshot["snapshot"]] for name in rows})
        for snapshot in results["snapshots"].to_pylist()
    ]


def by_snapshot(rows: pa.Table) -> dict[int, list[Row]]:
    """Any other snapshot has no rows."""
    grouped: dict[int, list[Row]] = defaultdict(list)
    for row in rows.to_pylist():
        grouped[row["snapshot"]].append(row)
    return grouped


@dataclass
class Links:
    """`siblings` are the date's tenors and series; the page's own has no link."""

    siblings: list[Cell]
    previous: Cell | None = None
    next: Cell | None = None


def links(snapshots: list[Row]) -> dict[int, Links]:
    """Previous and next stay in the series while it is quoted, then join the one on the run."""
    found: dict[int, Links] = {}
    for rows in _grouped(snapshots, "date"):
        rows.sort(key=lambda row: (_tab_order(row["tenor"]), -row["series"]))
        for own in rows:
            found[own["snapshot"]] = Links([_sibling(row, own) for row in rows])
    on_the_run = [row for row in snapshots if row["on_the_run"]]
    for chain in (*_grouped(on_the_run, "tenor"), *_grouped(snapshots, "tenor", "series")):
        for earlier, later in pairwise(chain):
            found[earlier["snapshot"]].next = date_link(later)
            found[later["snapshot"]].previous = date_link(earlier)
    return found


def date_link(row: Row, folder: str = "") -> Cell:
    return Cell(f"{row['date']:%Y-%m-%d}", link=folder + date_file(row["date"], row["series"]))


def _tab_order(tenor: str) -> float:
    return math.inf if tenor == ALL_TENORS else tenor_years(tenor)


def _sibling(row: Row, own: Row) -> Cell:
    text = row["tenor"] if row["on_the_run"] else f"{row['tenor']} S{row['series']}"
    path = f"../{slug(row['tenor'])}/{date_file(row['date'], row['series'])}"
    return Cell(text, link="" if row is own else path)


def _grouped(rows: list[Row], *columns: str) -> Iterable[list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[column] for column in columns)].append(row)
    return groups.values()
