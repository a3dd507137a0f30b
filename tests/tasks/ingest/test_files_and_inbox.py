"""Files that come twice, restate one another or lie in the inbox for years."""

import datetime as dt
import random
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from tests.tasks.ingest.conftest import CDS_HEADER, TRANCHES, Desk, cds
from tests.tasks.ingest.formats.test_saved_forms import zipped
from tranchery.storage.store import Store
from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest import files as ingest_files
from tranchery.tasks.ingest import inbox
from tranchery.tasks.ingest.checks import refusals
from tranchery.tasks.ingest.storing.restatements import refused_files
from tranchery.tasks.settings import Settings
from tranchery.tasks.snapshots.entities import NameKeys
from tranchery.tasks.snapshots.membership import Membership
from tranchery.tasks.snapshots.record import Notes


def test_ingesting_twice_changes_not_a_byte(desk):
    files = [desk.write("a.csv", cds(50, 51)), desk.write("b.csv", TRANCHES)]
    assert [outcome.rows for outcome in desk.ingest(*files).stored] == [2, 3]
    before = desk.bytes()
    shutil.copy(files[0], desk.inbox / "copy.csv")
    assert len(desk.ingest(desk.inbox).unchanged) == 3
    assert desk.bytes() == before


def test_a_restated_quote_stays_queryable_with_its_file_and_time(desk):
    old, new = desk.write("a.csv", cds(50, 51)), desk.write("b.csv", cds(50, 55, 52))
    desk.ingest(old)
    (outcome,) = desk.ingest(new).stored
    assert outcome.message.endswith("(1 new, 1 restated, 1 already stored).")
    assert desk.column() == [50, 55, 52]
    files = {Path(row["path"]).name: row for row in desk.store.read("files").to_pylist()}
    first, second = files["a.csv"], files["b.csv"]
    assert desk.column(name="file_id") == [first["file_id"], *[second["file_id"]] * 2]
    (past,) = desk.store.read("restatements").to_pylist()
    assert (past["table_name"], past["spread_bp"], past["path"]) == ("cds_quotes", 51, str(old))
    assert (past["ingested_at"], past["replaced_at"]) == (
        first["ingested_at"],
        second["ingested_at"],
    )
    assert past["replaced_by"] == second["file_id"]


def test_a_table_without_dates_is_restated_too(desk):
    for name, weight in (("a.csv", 1), ("b.csv", 2)):
        desk.ingest(desk.write(name, f"index,series,name,weight\nMain,9,A,{weight}\n"))
    assert desk.column("constituents", "weight") == [2]
    assert desk.column("restatements", "weight") == [1]


def test_an_old_file_does_not_undo_a_correction_unless_forced(desk):
    old = desk.write("a.csv", cds(50))
    desk.ingest(old, desk.write("b.csv", cds(55)))
    desk.ingest(old)
    (outcome,) = desk.ingest(old, options={"date_order": "dmy"}).unchanged
    assert "--force" in outcome.warnings[0]
    assert desk.column() == [55]
    desk.ingest(old, force=True)
    assert desk.column() == [50]
    assert sorted(desk.column("restatements")) == [50, 55]


def test_a_file_read_in_the_wrong_unit_can_be_read_again(desk):
    file = desk.write("a.csv", cds(5.5))
    desk.ingest(file)
    desk.ingest(file, options={"units": {"spread_bp": "percent"}})
    assert desk.column() == [550]


def test_a_file_that_is_changed_and_changed_back(desk):
    for spread in (50, 55, 50, 55):
        desk.write("a.csv", cds(spread))
        desk.night()
        assert desk.column() == [spread]
    assert sorted(desk.column("restatements")) == [50, 50, 55]


@pytest.mark.parametrize("same_night", [False, True])
def test_a_growing_history_does_not_undo_a_correction(desk, same_night):
    desk.write("history.csv", cds(50))
    desk.night()
    desk.write("correction.csv", cds(55))
    if not same_night:
        desk.night()
    desk.write("history.csv", cds(50, 51))
    desk.night()
    assert desk.column() == [55, 51]
    desk.write("history.csv", cds(56, 51))
    desk.night()
    assert desk.column() == [56, 51]


def test_the_inbox_goes_by_age_and_not_by_name(desk):
    desk.write("z.csv", cds(50))
    desk.write("a.csv", cds(55))
    desk.night()
    before = desk.bytes()
    desk.write("z.csv", cds(50))
    assert len(desk.night(date_order="dmy").unchanged) == 2
    assert (desk.column(), desk.bytes()) == ([55], before)


def test_a_file_that_lay_refused_does_not_undo_a_correction(desk):
    desk.write("old.csv", CDS_HEADER + "03/11/2025,Alder,5Y,50\n04/11/2025,Alder,5Y,51\n")
    desk.write("new.csv", CDS_HEADER + "2025-11-03,Alder,5Y,55\n")
    desk.night()
    desk.night(date_order="dmy")
    assert desk.column() == [55, 51]


def test_a_correction_counts_even_if_its_time_stamp_is_older(desk):
    (original := desk.root / "a.csv").write_text(cds(50))
    desk.ingest(original)
    time.sleep(0.02)
    desk.write("correction.csv", cds(55))
    desk.night()
    assert desk.column() == [55]


def test_a_changed_layout_does_not_reread_the_inbox(desk):
    desk.write("a.csv", cds(50))
    for series in (44, 45):
        (layout := desk.root / "l.toml").write_text(
            f"constants = {{index_name='Main', series={series}}}"
        )
        desk.night(layouts={"*.csv": str(layout)})
    assert desk.column(name="series") == [44]


def test_the_same_bytes_under_another_date_are_news(desk):
    (layout := desk.root / "l.toml").write_text('file_name = "cds_{date}"')
    for day in (17, 18):
        desk.write(f"cds_2025-11-{day}.csv", "name,tenor,spread_bp\nAlder,5Y,50\n")
    desk.night(layouts={"cds_*": str(layout)})
    assert [date.day for date in desk.column(name="date")] == [17, 18]


def test_one_run_or_many_give_the_last_word_and_every_earlier_one(desk, tmp_path_factory):
    draw, other = random.Random(3), Desk(tmp_path_factory.mktemp("other"))
    latest, past = {}, []
    for number in range(8):
        quotes = {
            (draw.choice((2024, 2025)), draw.choice("AB")): draw.randint(50, 52) for _ in "abc"
        }
        past += [latest[key] for key in quotes if latest.get(key, quotes[key]) != quotes[key]]
        latest |= quotes
        rows = (f"{year}-11-19,{name},5Y,{spread}\n" for (year, name), spread in quotes.items())
        other.ingest(desk.write(f"{number}.csv", f"File {number}\n{CDS_HEADER}{''.join(rows)}"))
    desk.ingest(desk.inbox)
    for each in (desk, other):
        assert each.column() == [latest[key] for key in sorted(latest)]
        assert sorted(each.column("restatements")) == sorted(past) != []


def test_known_files_are_not_even_opened(desk, monkeypatch):
    desk.write("a.csv", cds(50))
    desk.night()
    monkeypatch.setattr(ingest_files, "content_of", pytest.fail)
    assert len(desk.night().unchanged) == 1


def test_a_refused_file_is_reported_until_it_is_mended_or_removed(desk):
    desk.write("a.csv", cds("x"))
    gone = desk.write("b.csv", cds("y"))
    desk.write("c.csv", TRANCHES)
    assert len(desk.night().stored) == 1
    before = desk.bytes()
    assert len(desk.night().refused) == 2
    assert desk.bytes() == before
    assert "row 2, spread_bp: 'x' is not a number" in refused_files(desk.store)[0].reason
    desk.ingest(desk.write("a.csv", cds(50)))
    assert [record.path for record in refused_files(desk.store)] == [str(gone)]
    gone.unlink()
    assert not desk.night().refused
    assert refused_files(desk.store) == []


def test_a_missing_layout_refuses_only_its_files(desk):
    desk.write("a.csv", cds(50))
    desk.write("b.csv", TRANCHES)
    report = desk.night(layouts={"a*": "absent.toml"})
    assert "a.csv: Cannot read the layout absent.toml" in report.refused[0].message
    assert len(report.stored) == 1


def test_an_unforeseen_error_holds_up_no_other_file(desk, monkeypatch):
    desk.write("a.csv", cds(50))
    desk.write("b.csv", TRANCHES)
    monkeypatch.setitem(refusals._BY_KIND, "tranche_quotes", lambda _: 1 / 0)
    assert "ZeroDivisionError" in desk.night().refused[0].message
    assert desk.column() == [50]


def test_files_that_are_being_written_wait(desk, monkeypatch):
    monkeypatch.setattr(inbox, "QUIET_SECONDS", 0.2)
    growing = desk.inbox / "growing.csv"
    growing.write_text(cds(50))
    monkeypatch.setattr(inbox.time, "sleep", lambda _: growing.write_text(cds(50, 51)))
    (desk.inbox / "cut.csv").write_text(cds(123, first_day=20)[:-2])
    for name in ("a.csv.part", ".a.csv", "~$a.xlsx"):
        desk.write(name, "x")
    with desk.write("open.csv", TRANCHES).open("a"):
        report = desk.night()
    waiting = {outcome.path.name for outcome in report.waiting}
    assert waiting >= {"cut.csv", "growing.csv"} | (
        {"open.csv"} if sys.platform == "linux" else set()
    )
    assert (report.refused, desk.column()) == ((), [])


def test_a_missing_inbox_is_an_error(desk):
    desk.inbox.rmdir()
    with pytest.raises(InputError, match="is not a folder"):
        desk.night()


def test_a_store_inside_the_folder_is_not_taken_for_input(desk):
    desk.ingest(desk.write("a.csv", cds(50)))
    report = desk.ingest(desk.root)
    assert (len(report.unchanged), report.stored, report.refused) == (1, (), ())


def test_two_writers_at_once_lose_nothing(desk):
    files = [desk.write(f"{day}.csv", cds(day, first_day=day)) for day in range(17, 21)]
    writers = [threading.Thread(target=desk.ingest, args=(file, files[0])) for file in files]
    for step in (threading.Thread.start, threading.Thread.join):
        for writer in writers:
            step(writer)
    assert desk.column() == [17, 18, 19, 20]
    assert len(desk.store.read("files")) == 4


KILLED_AT_EACH_RENAME = """
import itertools, os, shutil, sys
from tranchery.storage.store import Store
from tranchery.tasks.ingest import ingest_paths
from tranchery.tasks.settings import Settings
from tranchery.tasks.snapshots.entities import NameKeys
import pandas
base, file = sys.argv[1:]
for fatal in itertools.count():
    shutil.copytree(base, f"{base}-{fatal}")
    if not (child := os.fork()):
        calls, rename = itertools.count(), os.replace
        os.replace = lambda *a: os.kill(os.getpid(), 9) if next(calls) == fatal else rename(*a)
        ingest_paths(Store.open(f"{base}-{fatal}"), Settings(), [file])
        os._exit(0)
    if os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) != -9:
        break
"""


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs fork and SIGKILL")
def test_a_killed_ingest_leaves_all_of_a_file_or_none(desk):
    desk.ingest(desk.write("a.csv", cds(50)))
    file = desk.write("b.zip", zipped(**{"cds.csv": cds(55), "tranches.csv": TRANCHES}))
    script = [sys.executable, "-W", "ignore", "-c", KILLED_AT_EACH_RENAME]
    subprocess.run([*script, desk.store.location, file], check=True, timeout=300)

    def state():
        sizes = (len(desk.store.read(name)) for name in ("tranche_quotes", "restatements", "files"))
        return (*desk.column(), *sizes)

    found, copies = set(), list(desk.root.glob("store-*"))
    for copy in copies:
        desk.store = Store.open(copy)
        found.add(state())
        desk.ingest(file)
        assert state() == (55, 3, 1, 2)
    assert len(copies) > 4
    assert found == {(50, 0, 0, 1), (55, 3, 1, 2)}


def test_a_forced_file_of_defaults_wins_back_what_a_list_has_overruled(desk):
    header = "index,series,name,default_date,default_recovery_pct\n"
    default = desk.write("default.csv", header + "Main,9,A,2008-05-05,20\n")
    desk.ingest(default)
    desk.ingest(desk.write("list.csv", header + "Main,9,A,,\nMain,9,B,,\n"))
    index, day = Settings().index_definitions["iTraxx Europe"], dt.date(2008, 6, 2)

    def defaults():
        return len(
            Membership(desk.store, NameKeys({}), index, 9, day, day).on(day, Notes()).defaults
        )

    assert defaults() == 0
    desk.ingest(default, force=True)
    assert defaults() == 1
