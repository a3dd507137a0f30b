"""Who is in a series on a date, with what weight, and who has defaulted."""

import bisect
import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from tranchery.pricing.arrays import Array
from tranchery.pricing.findings import Finding, Severity
from tranchery.pricing.quotes.indices import IndexDefinition
from tranchery.pricing.quotes.snapshot import PastDefault
from tranchery.pricing.quotes.unnamed import unnamed_members
from tranchery.storage.rows import Row
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.storage.tables.market import CONSTITUENTS, ONLY_DEFAULTS, ONLY_MEMBERS
from tranchery.tasks.errors import InputError
from tranchery.tasks.settings import MOST_NAMES
from tranchery.tasks.snapshots.declarations import COLUMNS, Declarations
from tranchery.tasks.snapshots.entities import Entities, Entity, Label, NameKeys
from tranchery.tasks.snapshots.file_history import FileHistory
from tranchery.tasks.snapshots.mismatches import likely_same, pairs_in_pool
from tranchery.tasks.snapshots.record import Notes
from tranchery.tasks.snapshots.row_labels import kinship, label_rows
from tranchery.tasks.terminal import listed

_DEFAULT = ("default_date", "default_recovery_pct")


@dataclass(frozen=True, eq=False)
class Members:
    """The surviving names, sorted. Places that no file names are filled by stand-ins."""

    names: tuple[str, ...]
    tickers: tuple[str, ...]
    weights: Array  # shares of the original notional
    defaults: tuple[PastDefault, ...]
    entities: Entities  # also those that are not, or no longer, members
    positions: dict[Entity, int]  # in `names`; stand-ins have none

    def position(self, label: Label) -> int:
        """-1 for a label that names no survivor."""
        entity = self.entities.find(label)
        return -1 if entity is None else self.positions.get(entity, -1)


@dataclass(frozen=True, eq=False)
class _Pool:
    """Each entity of the pool with what constituents say of it, before any name lapses."""

    entities: Entities
    rows: dict[Entity, Row]
    notes: Notes
    declarations: Declarations
    has_strangers: bool


class Membership:
    """The constituents of a series if they list it, or else the names that quotes declare.

    A name is declared from its first quote on, and lapses once it is no longer quoted and the pool
    is full without it. Constituents that list no member only add defaults, or take names out.

    Quotes without a series are stored under the index's, while tranches without one may be on an
    older series. `borrows` says that there are such tranches, for which those names stand in.
    """

    def __init__(
        self,
        store: Store,
        keys: NameKeys,
        index: IndexDefinition,
        series: int,
        first: dt.date,
        last: dt.date,
        *,
        borrows: bool = False,
    ) -> None:
        self._index, self._series, self._size = index, series, index.size_of(series)
        self.keys, self.history = keys, FileHistory(store)
        self._constituents = self._read_constituents(store)
        self.listed = any(_lists(row) and row["weight"] != 0 for _, row in self._constituents)
        since = dt.date(min(index.roll_date(series), first).year - 1, 1, 1)
        declaring = Selection(since, last, (index.name,), (series,))
        quotes = store.read("cds_quotes", declaring, COLUMNS)
        self._declared = Declarations(quotes, keys, self.history)
        self._lent: list[Declarations] = []  # by later series, oldest first
        if borrows and not self.listed:
            for later in range(series + 1, index.series_on(last) + 1):
                columns = [*COLUMNS, "series_assumed"]
                quotes = store.read("cds_quotes", replace(declaring, series=(later,)), columns)
                quotes = quotes.filter(quotes["series_assumed"])
                self._lent.append(Declarations(quotes, keys, self.history))
        defaults = (row["default_date"] for _, row in self._constituents if row["default_date"])
        declared = (date for some in (self._declared, *self._lent) for date in some.since.values())
        self._changes = sorted({*declared, *defaults})
        self._pools: dict[tuple[int, bool], _Pool] = {}
        self._members: dict[tuple[_Pool, frozenset[Entity]], tuple[Members, Notes]] = {}

    @property
    def labels(self) -> set[Label]:
        """Every label that can name a member on some date."""
        declared = (some.since for some in (self._declared, *self._lent))
        return {label for label, _ in self._constituents}.union(*declared)

    @property
    def tickers(self) -> set[str]:
        given = (row["ticker"] for _, row in self._constituents if row["ticker"])
        return {*(label.name for label in self.labels), *given}

    def on(self, date: dt.date, notes: Notes, *, borrow: bool = False) -> Members:
        period = bisect.bisect_right(self._changes, date), borrow
        if period not in self._pools:
            self._pools[period] = self._pool(date, borrow)
        pool = self._pools[period]
        lapsed: frozenset[Entity] = frozenset()
        if not self.listed and (excess := len(pool.rows) - self._size) > 0:
            only_declared = [entity for entity, row in pool.rows.items() if not row]
            lapsed = frozenset(pool.declarations.lapsed(only_declared, date, excess))
        if (pool, lapsed) not in self._members:
            own = Notes()
            self._members[pool, lapsed] = self._without(lapsed, pool, date, own), own
        members, own = self._members[pool, lapsed]
        for some in (pool.notes, own):
            notes.findings += some.findings
            notes.used((file_id, some.synthetic) for file_id in some.file_ids)
        if len(pool.rows) - len(lapsed) > self._size:
            names = _named(entity for entity in pool.rows if entity not in lapsed)
            spans = {name: pool.declarations.span(e, date) for name, e in names.items()}
            notes.findings += likely_same(pairs_in_pool(spans), "members")
        return members

    def _read_constituents(self, store: Store) -> list[tuple[Label, Row]]:
        """In the order in which they were given, so that a later row overrules an earlier."""
        own = Selection(None, None, (self._index.name,), (self._series,))
        table = store.read("constituents", own)
        labels, codes = label_rows(CONSTITUENTS, table, self.keys, self.history)
        rows, files = table.to_pylist(), table["file_id"].to_pylist()
        kin = kinship(labels, self.keys)[codes]
        said = [(kin[i], subject) for i, row in enumerate(rows) for subject in _subjects(row)]
        if len(set(files)) < 2:
            ranks = np.zeros(len(rows), np.int64)
        elif len(set(said)) < len(said):
            ranks = self.history.ranks_with_repeats(CONSTITUENTS, table)
        else:
            ranks = self.history.ranks(files)
        return [(labels[codes[i]], rows[i]) for i in np.argsort(ranks, kind="stable")]

    def _pool(self, date: dt.date, borrow: bool) -> _Pool:
        notes, declared = Notes(), self._declared.until(date)
        on_list = [label for label, row in self._constituents if self.listed and _lists(row)]
        entities = Entities(self.keys, [*on_list, *declared])
        stated = self._stated(entities, date, notes)
        quoted = dict.fromkeys(entities.of[label] for label in declared)
        strangers, declarations = [], self._declared
        if self.listed:
            strangers = list(_named(entity for entity in quoted if entity not in stated))
        elif borrow and (lent := self._borrowed(date, entities, list(quoted), notes)):
            declarations, extra = lent
            quoted |= dict.fromkeys(extra)
        if strangers:
            message = (
                f"Quoted as members, but not in constituents, so left out: {listed(strangers)}."
            )
            notes.findings.append(Finding("not_a_member", Severity.WARNING, "names", message))
        rows: dict[Entity, Row] = {} if self.listed else {entity: {} for entity in quoted}
        rows = {entity: row for entity, row in (rows | stated).items() if row.get("weight") != 0}
        if not rows and (self.listed or len(stated) >= self._size):
            raise InputError("The constituents' weights are all zero.")
        return _Pool(entities, rows, notes, declarations, bool(strangers))

    def _stated(self, entities: Entities, date: dt.date, notes: Notes) -> dict[Entity, Row]:
        """For each entity, the last word on its weight and ticker, and the last on its default."""
        stated: dict[Entity, Row] = {}
        for label, row in self._constituents:
            own = stated.setdefault(entities.add(label), {"default_date": None})
            origin = row["file_id"], row["synthetic"]
            for column in _subjects(row):
                own[column] = row[column]
                own["default_origin" if column in _DEFAULT else "member_origin"] = origin

        def applies(row: Row) -> bool:
            defaulted = (row["default_date"] or dt.date.max) <= date
            if self.listed:
                return "member_origin" in row or row["default_date"] is not None
            return defaulted or row.get("weight") == 0

        stated = {entity: row for entity, row in stated.items() if applies(row)}
        origins = ("member_origin", "default_origin")
        notes.used(row[origin] for row in stated.values() for origin in origins if origin in row)
        return stated

    def _borrowed(
        self, date: dt.date, entities: Entities, declared: list[Entity], notes: Notes
    ) -> tuple[Declarations, list[Entity]] | None:
        """The newest names quoted without a series, unless they would overfill a declared pool."""
        for lent in reversed(self._lent):
            if labels := lent.until(date):
                own = dict.fromkeys(Entities(self.keys, labels).of.values())
                extra = [e for e in own if all(entities.find(x) not in declared for x in e.labels)]
                if not extra or (declared and len(declared) + len(extra) > self._size):
                    return None
                message = (
                    f"{len(extra)} names that are quoted without a series are taken as members of "
                    f"the tranches' series {self._series}, though the index has rolled since."
                )
                notes.findings.append(Finding("borrowed_quotes", Severity.INFO, "names", message))
                return lent, [entities.adopt(entity.labels) for entity in extra]
        return None

    def _without(
        self, lapsed: frozenset[Entity], pool: _Pool, date: dt.date, notes: Notes
    ) -> Members:
        if lapsed:
            gone = list(_named(entity for entity in pool.rows if entity in lapsed))
            message = f"No longer quoted, and the pool is full without them: {listed(gone)}."
            notes.findings.append(Finding("lapsed_members", Severity.WARNING, "names", message))
        named = _named(entity for entity in pool.rows if entity not in lapsed)
        rows = {name: pool.rows[entity] for name, entity in named.items()}
        if not self.listed:
            rows |= {name: {} for name in unnamed_members(self._size - len(rows))}
        if len(rows) > MOST_NAMES:
            raise InputError(f"The pool has {len(rows):,} names, and the limit is {MOST_NAMES:,}.")
        if len(rows) != self._size:
            # A short list that no quote contradicts may well be meant.
            wrong = len(rows) > self._size or pool.has_strangers
            severity = Severity.ERROR if wrong else Severity.WARNING
            message = (
                f"The pool has {len(rows)} names where the index has {self._size}. All are used."
            )
            notes.findings.append(Finding("pool_size", severity, "names", message))
        rows = dict(sorted(rows.items()))
        names, weights = list(rows), self._weights(rows, notes)
        alive = np.array([(row.get("default_date") or dt.date.max) > date for row in rows.values()])
        defaults = tuple(
            PastDefault(names[i], float(weights[i]), self._paid(names[i], rows[names[i]], notes))
            for i in np.flatnonzero(~alive)
        )
        if not alive.any():
            raise InputError("Every name of the series has defaulted.")
        survivors = tuple(names[i] for i in np.flatnonzero(alive))
        tickers = tuple(rows[name].get("ticker") or name for name in survivors)
        positions = {named[name]: i for i, name in enumerate(survivors) if name in named}
        return Members(survivors, tickers, weights[alive], defaults, pool.entities, positions)

    def _weights(self, rows: dict[str, Row], notes: Notes) -> Array:
        given = np.array([row.get("weight") for row in rows.values()], dtype=float)
        blank = np.isnan(given)
        if blank.all():
            return np.full(len(rows), 1.0 / len(rows))
        if (given < 0).any():
            raise InputError("Some of the constituents' weights are negative.")
        if blank.any():
            message = f"{blank.sum()} names have no weight, and take the average of the others."
            notes.findings.append(Finding("assumed_weight", Severity.INFO, "names", message))
            given[blank] = given[~blank].mean()
        return np.asarray(given / given.sum())

    def _paid(self, name: str, row: Row, notes: Notes) -> float:
        paid = row["default_recovery_pct"]
        if paid is not None and 0 <= paid <= 100:
            return float(paid / 100)
        used = f"The index's {100 * self._index.recovery:g}% is used."
        if paid is None:
            message = f"It defaulted on {row['default_date']}, and no recovery is given. {used}"
            notes.findings.append(Finding("assumed_recovery", Severity.INFO, name, message))
        else:
            message = f"Its recovery at default, {paid:g}%, is outside 0 to 100%. {used}"
            notes.findings.append(Finding("recovery_range", Severity.WARNING, name, message))
        return self._index.recovery


def _lists(row: Row) -> bool:
    """Whether a row of constituents is part of a member list, and not only about a default."""
    return row["covers"] != ONLY_DEFAULTS and row["default_date"] is None


def _subjects(row: Row) -> list[str]:
    """The columns on which a row of constituents has a say."""
    own = [column for column in ("weight", "ticker") if _lists(row) or row[column] is not None]
    return own if row["covers"] == ONLY_MEMBERS else [*own, *_DEFAULT]


def _named(entities: Iterable[Entity]) -> dict[str, Entity]:
    """Sorted by each one's oldest spelling, with its id where another entity has that spelling."""
    named: dict[str, Entity] = {}
    for entity in entities:
        name = entity.labels[0].name
        while name in named:
            name = f"{name} ({entity.id_key})"
        named[name] = entity
    return dict(sorted(named.items()))
