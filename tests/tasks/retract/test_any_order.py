"""After any order of ingests, retractions and losses, a store is as if it never had the mistakes.

`python -m tests.tasks.retract.test_any_order 300` runs more sequences than CI does.
"""

import random
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest

from tranchery.storage.backends.memory import Memory
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.tasks.calibrate.lost_files import mend_store
from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest import ingest_paths
from tranchery.tasks.ingest.storing.file_log import FileLog
from tranchery.tasks.retract import RowFilter, retract_files, retract_rows, undo_retraction
from tranchery.tasks.settings import Settings

SETTINGS = Settings()
KEYS = [("2024-11-19", "A"), ("2025-11-19", "A"), ("2025-11-19", "B"), ("2025-11-20", "B")]
# The last has a feed whose files come under a new name each time, or under an old one again.
NAMES = ["abc", "aab", ["a{}", "a{}", "a{}", "a1", "b"]]


def figures(store):
    """The rows in use and those that were replaced. A withdrawal's id differs between stores."""
    columns = ["date", "name", "spread_bp", "file_id"]
    tables = (store.read(name, columns=columns) for name in ("cds_quotes", "restatements"))
    return [sorted(tuple(row.values()) for row in rows.to_pylist()) for rows in tables]


class Version:
    def __init__(self, path, number, quotes, force):
        rows = "".join(f"{date},{name},5Y,{spread}\n" for (date, name), spread in quotes.items())
        self.path, self.quotes, self.force = path, quotes, force
        self.text = f"File {number}\ndate,name,tenor,spread_bp\n{rows}"

    def apply(self, store, *, again=False):
        self.path.write_text(self.text)
        report = ingest_paths(store, SETTINGS, [self.path], force=self.force and not again)
        assert not report.refused
        if not again:
            self.file_id = FileLog.read(store).last_stored(str(self.path)).file_id


class Withdrawal:
    def __init__(self, row):
        self.filter = RowFilter(Selection(row["date"], row["date"], names=(row["name"],)))

    def apply(self, store):
        with suppress(InputError):  # the row came from a file that was retracted later
            retract_rows(store, SETTINGS, "cds_quotes", self.filter)


def check_sequence(seed, folder, steps=10):
    draw, store = random.Random(seed), Store(Memory())
    events, undoable, latest = [], {}, {}
    for number in range(steps):
        standing = [event for event in events if event not in undoable.values()]
        versions = [event for event in standing if isinstance(event, Version)]
        action = draw.choice(["ingest"] * 5 + ["retract"] * 3 + ["undo", "lose", "withdraw"])
        if action == "retract" and versions:
            version = draw.choice(versions)
            undoable[retract_files(store, SETTINGS, [version.file_id]).retraction_id] = version
        elif action == "undo" and undoable:
            undo_retraction(store, SETTINGS, chosen := draw.choice(list(undoable)))
            del undoable[chosen]
        elif action == "withdraw" and (rows := store.read("cds_quotes").to_pylist()):
            events.append(Withdrawal(draw.choice(rows)))
            events[-1].apply(store)
        elif action == "lose" and (files := store.partitions("cds_quotes")):
            before = figures(store)
            store.delete(f"cds_quotes/{draw.choice(files).file_name}")
            # Paths come in any order. A later version that came first would stand in for the
            # earlier ones, and the figures would be the same but under its file_id.
            turn = {version.path: draw.random() for version in versions}
            for version in sorted(versions, key=lambda version: turn[version.path]):
                if any(version.file_id in loss.sources for loss in store.losses()):
                    version.apply(store, again=True)
            mend_store(store)
            assert (figures(store), store.losses()) == (before, []), seed
        else:
            name = draw.choice(NAMES[seed % len(NAMES)])
            path = Path(folder, f"{name.format(number)}.csv")
            quotes = dict(latest.get(name[0], {})) if draw.random() < 0.6 else {}
            quotes |= {key: draw.choice((50, 55)) for key in draw.sample(KEYS, draw.randint(1, 2))}
            latest[name[0]] = quotes
            events.append(Version(path, number, quotes, force=draw.random() < 0.15))
            events[-1].apply(store)

    fresh = Store(Memory())
    for event in (event for event in events if event not in undoable.values()):
        event.apply(fresh)
    assert figures(store) == figures(fresh), seed


# With seed 35 a file's earlier version is given again before its later one, whose rows are lost.
@pytest.mark.parametrize(("seed", "steps"), [(0, 10), (1, 10), (35, 16)])
def test_the_store_equals_a_fresh_one_given_the_surviving_files(seed, steps, tmp_path):
    check_sequence(seed, tmp_path, steps)


def test_a_history_under_a_new_name_each_day_is_kept_once_and_every_file_still_counts(tmp_path):
    store, key = Store(Memory()), KEYS[0]
    days = [Version(tmp_path / f"history {n}.csv", n, {key: 50}, force=False) for n in range(5)]
    correction = Version(tmp_path / "correction.csv", 9, {key: 55}, force=False)
    for version in (*days[:3], correction):
        version.apply(store)
    retraction = retract_files(store, SETTINGS, [correction.path]).retraction_id
    for version in days[3:]:
        version.apply(store)
    assert sorted(store.read("set_aside")["spread_bp"].to_pylist()) == [50, 55]

    undo_retraction(store, SETTINGS, retraction)
    assert figures(store)[0][0][2:] == (50, days[3].file_id)
    retract_files(store, SETTINGS, [day.path for day in days[3:]])
    assert figures(store)[0][0][2:] == (55, correction.file_id)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        for seed in range(int(sys.argv[1])):
            check_sequence(seed, name, steps=14)
            print(f"Sequence {seed} ended equal to a fresh store.", flush=True)
