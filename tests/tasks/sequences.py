"""Seeded sequences of an operator's actions, each checked against a fresh store.

`python -m tests.tasks.sequences 0 1000` runs the seeds from 0 to 999. The quotes are synthetic.
"""

import contextlib
import datetime as dt
import io
import itertools
import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

from tranchery.flows.stages import running
from tranchery.flows.workers.executor import Placement
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.storage.tables import market, results, risk
from tranchery.tasks.ingest import ingest_paths
from tranchery.tasks.monitor.run_record import RunRecord
from tranchery.tasks.query.current import CurrentStore
from tranchery.tasks.retract import (
    RowFilter,
    retract_files,
    retract_results,
    retract_rows,
    undo_retraction,
)
from tranchery.tasks.settings import settings_from

DATES = (dt.date(2025, 12, 31), dt.date(2026, 1, 2))  # so each table has two files
MODELS = ("base_correlation", "base_lambda")
INDEX = {"Own": {"currency": "EUR", "size": 3, "recovery_pct": 40, "coupon_bp": 100}}
SETTINGS = [
    settings_from({"models": MODELS, "indices": INDEX} | changes)
    for changes in (
        {},
        {"flat_rate_pct": 2.0},
        {"conventions": "textbook", "flat_rate_pct": 2.0},
        {"pool": "uniform"},
        {"index_level": "names"},
    )
]
# By table: the header, and each row of a date with a place for its figure.
FORMS = {
    "tranche_quotes": (
        "date,index_name,series,tenor,attach_pct,detach_pct,quote_type,mid",
        {"Own,44,5Y,0,20,spread_bp,{}": 250, "Own,44,5Y,20,40,spread_bp,{}": 45},
    ),
    "index_quotes": ("date,index_name,series,tenor,quote_type,mid", {"Own,44,5Y,spread_bp,{}": 60}),
    "cds_quotes": (
        "date,index_name,series,name,tenor,spread_bp",
        {"Own,44,A,5Y,{}": 45, "Own,44,B,5Y,{}": 60, "Own,44,C,5Y,{}": 75},
    ),
    "rates": ("date,currency,tenor,rate_type,rate_pct", {"EUR,5Y,zero,{}": 3}),
}
RESULTS = [table.name for table in (*results.TABLES, *risk.TABLES)]
COMPARED = [*(table.name for table in market.INPUT_TABLES), *(t for t in RESULTS if t != "lineage")]


class Operator:
    """`standing` is what a fresh store is given: files and withdrawals, in order."""

    def __init__(self, folder, seed):
        self.folder, self.random = folder, random.Random(seed)
        self.store, self.settings = Store.open(folder / "store", create=True), SETTINGS[0]
        self.standing, self.done, self.files = [], [], 0
        self.undoable = []  # each retraction's id, and what undoing it does to `standing`
        self.order = []
        first = [self._new_file(table, DATES) for table in FORMS]
        assert len(ingest_paths(self.store, self.settings, first).stored) == len(first)

    def ingest(self):
        """Mostly a correction, as it covers some of the rows that are there."""
        self._take(self._new_file())

    def respell(self):
        """A name is quoted in some spelling, at one of two figures, so it is often a repeat."""
        name, spread = self.random.choice(("A", "a", "A.")), self.random.choice((45.0, 50.0))
        row = f"{self.random.choice(DATES)},Own,44,{name},5Y,{spread}"
        self._take(self._written(FORMS["cds_quotes"][0], [row]))

    def declare_default(self):
        """Or take it back, with a blank date."""
        default = self.random.choice((f"{DATES[1]},85", f"{DATES[1]},85", ","))
        row = f"Own,44,{self.random.choice('Cc')},{default}"
        self._take(self._written("index_name,series,name,default_date,default_recovery_pct", [row]))

    def _take(self, file):
        assert not ingest_paths(self.store, self.settings, [file]).refused

    def _new_file(self, table=None, dates=None):
        header, forms = FORMS[table or self.random.choice(sorted(FORMS))]
        dates = dates or self.random.sample(DATES, self.random.randint(1, 2))
        rows = [
            f"{date},{form.format(level * self.random.choice((1.0, 1.0, 1.1)))}"
            for date in dates
            for form, level in forms.items()
        ]
        rows = rows if table else self.random.sample(rows, self.random.randint(1, len(rows)))
        return self._written(header, rows)

    def _written(self, header, rows):
        """Blank lines at the end make each file a new one, whatever rows it repeats."""
        self.files += 1
        file = self.folder / f"{self.files:02}.csv"
        lines = [f"{header},source", *(f"{row},synthetic" for row in rows)]
        file.write_text("\n".join(lines) + "\n" * self.files)
        self.order.append(file)
        self.standing.append(file)
        return file

    def retract_file(self):
        if files := [item for item in self.standing if isinstance(item, Path)]:
            file = self.random.choice(files)
            outcome = retract_files(self.store, self.settings, [file])
            self.standing.remove(file)
            self.undoable.append((outcome.retraction_id, lambda: self.standing.append(file)))

    def withdraw_rows(self):
        date = self.random.choice(DATES)
        event = self.random.choice(sorted(FORMS)), date, len(self.order)
        if retraction_id := withdraw(self.store, event):
            self.order.append(event)
            self.standing.append(event)
            self.undoable.append((retraction_id, lambda: self.standing.remove(event)))

    def remove_results(self):
        chosen = Selection(start=self.random.choice(DATES), models=(self.random.choice(MODELS),))
        if len(self.store.read("fits", chosen)):
            outcome = retract_results(self.store, self.settings, chosen)
            self.undoable.append((outcome.retraction_id, lambda: None))

    def undo(self):
        if self.undoable:
            retraction_id, restore = self.undoable.pop()
            undo_retraction(self.store, self.settings, retraction_id)
            restore()

    def change_settings(self):
        self.settings = self.random.choice(SETTINGS)

    def lose_file(self):
        """It is deleted or cut short, and then mended as the message says."""
        tables = self.random.choice((sorted(FORMS), RESULTS))
        files = sorted(f for t in tables for f in (self.folder / "store" / t).glob("2*.parquet"))
        if not files:
            return
        file = self.random.choice(files)
        self.done.append(f"{file.parent.name}/{file.name}")
        if self.random.random() < 0.5:
            file.unlink()
        else:
            file.write_bytes(file.read_bytes()[:100])
        if tables is RESULTS:
            run(self.store, self.settings)
        else:
            files = [item for item in self.in_order() if isinstance(item, Path)]
            assert not ingest_paths(self.store, self.settings, files).refused

    def run(self):
        models = tuple(self.random.sample(MODELS, self.random.randint(1, 2)))
        last = self.random.choice((None, None, *DATES))
        run(self.store, self.settings, Selection(end=last, models=models))

    def in_order(self):
        return [item for item in self.order if item in self.standing]


ACTIONS = {
    Operator.ingest: 3,
    Operator.respell: 3,
    Operator.declare_default: 2,
    Operator.run: 3,
    Operator.retract_file: 3,
    Operator.undo: 2,
    Operator.withdraw_rows: 1,
    Operator.remove_results: 1,
    Operator.change_settings: 2,
    Operator.lose_file: 2,
}


def withdraw(store, event):
    table, date, _ = event
    if len(store.read(table, Selection(date, date))):
        return retract_rows(
            store, SETTINGS[0], table, RowFilter(Selection(date, date))
        ).retraction_id
    return None


def run(store, settings, selection=Selection()):  # noqa: B008
    with running(RunRecord("calibrate", store.location), store, settings, Placement(0)) as stages:
        stages.calibrate(selection)
        stages.measure_risk(selection)


def rows(store, table):
    found = store.read(table)
    return found.drop_columns(
        [c for c in ("seconds", "run_id") if c in found.column_names]
    ).to_pylist()


def check_sequence(folder, seed):
    """Returns the actions that were taken."""
    operator = Operator(folder, seed)
    for action in operator.random.choices(list(ACTIONS), list(ACTIONS.values()), k=7):
        operator.done.append(action.__name__)
        action(operator)
    store, settings = operator.store, operator.settings
    fresh = Store.open(folder / "fresh", create=True)
    for are_files, items in itertools.groupby(operator.in_order(), lambda i: isinstance(i, Path)):
        if are_files:
            ingest_paths(fresh, settings, list(items))
        else:
            for item in items:
                withdraw(fresh, item)
    run(fresh, settings)
    context = f"seed {seed}: {' '.join(operator.done)}"
    if "change_settings" not in operator.done:
        expected = rows(fresh, "parameters")
        assert all(row in expected for row in rows(CurrentStore(store), "parameters")), context
    run(store, settings)
    for table in COMPARED:
        assert rows(store, table) == rows(fresh, table), f"{table}, {context}"
    return operator.done


if __name__ == "__main__":
    taken, wrong, seeds = Counter(), 0, range(*map(int, sys.argv[1:]))
    for seed in seeds:
        with tempfile.TemporaryDirectory() as name, contextlib.redirect_stderr(io.StringIO()):
            try:
                taken.update(step for step in check_sequence(Path(name), seed) if "/" not in step)
            except Exception as error:
                wrong += 1
                print(f"Seed {seed}: {type(error).__name__}: {error}", flush=True)
    print(f"{len(seeds) - wrong} of {len(seeds)} sequences equal a fresh store. {dict(taken)}")
    sys.exit(bool(wrong))
