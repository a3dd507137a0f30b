"""Table files that are lost or damaged: noticed, named, and mended by ingesting again."""

import shutil
from pathlib import Path

import pytest

from tests.tasks.ingest.conftest import cds
from tests.tasks.retract.kills import RELEASED
from tranchery.storage.store import Store
from tranchery.tasks.calibrate.lost_files import lost_file_lines, mend_store
from tranchery.tasks.retract import give_up_lost_rows, retract_files, undo_retraction
from tranchery.tasks.settings import Settings

QUOTES = "cds_quotes/2025.parquet"


def flip_a_byte(file, _):
    data = file.read_bytes()
    file.write_bytes(data[:30] + bytes([data[30] ^ 1]) + data[31:])


@pytest.mark.parametrize(
    ("harm", "told"),
    [
        (lambda file, _: file.unlink(), "is missing"),
        (lambda file, _: file.write_bytes(file.read_bytes()[:-9]), "is damaged"),
        (flip_a_byte, "is damaged"),
        (lambda file, backup: file.write_bytes(backup), "is not the file that was last written"),
    ],
)
def test_the_inbox_mends_a_file_and_keeps_the_correction(desk, harm, told):
    desk.write("a.csv", cds(50, 51))
    desk.night()
    backup, correction = desk.store.read_bytes(QUOTES), desk.write("b.csv", cds(55))
    desk.night()
    before = desk.store.read("cds_quotes"), desk.store.read("restatements")
    harm(Path(desk.store.url(QUOTES)), backup)
    (line,) = lost_file_lines(desk.store)
    assert f"{QUOTES} {told}" in line
    assert str(correction) in line
    assert desk.night().losses == ()
    assert (desk.store.read("cds_quotes"), desk.store.read("restatements")) == before
    assert lost_file_lines(desk.store) == []


def test_new_rows_do_not_hide_a_loss_and_a_backup_mends_it(desk):
    old = desk.write("a.csv", cds(50))
    desk.ingest(old)
    backup = desk.store.read_bytes(QUOTES)
    desk.store.delete(QUOTES)
    (line,) = desk.ingest(new := desk.write("b.csv", cds(51, first_day=18))).losses
    assert (str(old) in line, str(new) in line) == (True, False)
    desk.store.write_bytes(QUOTES, backup)
    assert (desk.ingest(new).losses, desk.column()) == ((), [50, 51])


@pytest.mark.parametrize("grown_since", [0, 1])
def test_the_last_version_of_a_growing_file_stands_for_the_earlier_ones(desk, grown_since):
    for spreads in ([50], [50, 51], [50, 51, 52]):
        desk.write("history.csv", cds(*spreads))
        desk.night()
    desk.store.delete(QUOTES)
    if grown_since:
        desk.write("history.csv", cds(50, 51, 52, 53))
    assert (desk.night().losses, desk.column()) == ((), [50, 51, 52, 53][: 3 + grown_since])


def test_rows_whose_file_is_gone_stay_lost_until_they_are_given_up(desk):
    for day in (17, 18):
        desk.write("today.csv", cds(50, first_day=day))
        desk.night()
    desk.store.delete(QUOTES)
    assert "retract --lost" in desk.night().losses[0]
    give_up_lost_rows(desk.store, Settings())
    assert (lost_file_lines(desk.store), desk.column()) == ([], [50])
    undo_retraction(desk.store, Settings())
    assert len(lost_file_lines(desk.store)) == 1


def test_retracting_the_file_of_lost_rows_restores_what_it_replaced(desk):
    desk.ingest(desk.write("a.csv", cds(50)), wrong := desk.write("b.csv", cds(55, 56)))
    desk.store.delete(QUOTES)
    retract_files(desk.store, Settings(), [wrong])
    assert (lost_file_lines(desk.store), desk.column()) == ([], [50])


@pytest.mark.parametrize(
    "path", ["files/all.parquet", "restatements/2025.parquet", "rates/schema.parquet"]
)
def test_the_other_files_that_ingesting_writes(desk, path):
    desk.ingest(desk.write("a.csv", cds(50, 51)), desk.write("b.csv", cds(55)))
    desk.store.write_bytes(path, b"?")
    assert f"{path} is damaged" in lost_file_lines(desk.store)[0]
    assert desk.night().losses == ()
    assert (desk.column(), desk.column("restatements")) == ([55, 51], [50])
    assert (len(desk.store.read("files")), lost_file_lines(desk.store)) == (2, [])


def test_a_store_of_the_first_release_gains_the_inventory_at_its_next_write(tmp_path):
    store = Store.open(shutil.copytree(RELEASED, tmp_path / "store"))
    assert store.losses() == []
    store.write_bytes("rates/2005.parquet", b"?")
    assert "rates/2005.parquet is damaged" in mend_store(store)[0]
    store.delete("index_quotes/2005.Synthetic_IG.parquet")
    index, rates = sorted(lost_file_lines(store))
    assert "Ingest again: inbox/synthetic-index.csv; later/synthetic-index.csv." in index
    assert "inbox/synthetic-rates.csv" in rates
