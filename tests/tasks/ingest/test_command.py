import io
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import tranchery
from tests.tasks.ingest.conftest import cds
from tranchery.api.ingest import ingest
from tranchery.cli import app

PUBLISHED = Path(tranchery.__file__).parent / "data" / "published"


@pytest.fixture
def run(desk, monkeypatch):
    monkeypatch.chdir(desk.root)
    return lambda *words: CliRunner().invoke(
        app, ["ingest", *map(str, words)], catch_exceptions=False
    )


def test_a_folder_goes_in_and_a_bad_file_sets_the_status(run, desk):
    result = run(PUBLISHED, desk.write("bad.csv", cds("\x1b[2Jx")), "--store", "store")
    assert result.exit_code == 2
    assert "tranche_quotes.csv: 54 rows of tranche_quotes." in result.stdout
    assert "Files: 4 stored, 0 unchanged, 1 refused." in result.stdout
    assert "bad.csv, row 2, spread_bp" in result.stderr
    assert "\x1b" not in result.stderr
    assert run(PUBLISHED, "--store", "store").exit_code == 0


def test_options_stand_in_for_a_layout(run, desk):
    file = desk.write(
        "a.csv", "When;Firm;Level;Tier\n03/11/2025;A;0,55;SNR\n03/11/2025;A;0,9;SUB\n"
    )
    result = run(
        file,
        "--store",
        "store",
        "--date-order",
        "dmy",
        "--set",
        "tenor=5Y",
        "--column",
        "date=1",
        "--column",
        "name=Firm",
        "--column",
        "spread_bp=Level",
        "--unit",
        "spread_bp=percent",
        "--where",
        "Tier=SNR",
    )
    assert result.exit_code == 0
    assert desk.column() == [55]


def test_a_dry_run_shows_the_reading_or_a_draft_and_makes_no_store(run, desk):
    desk.write(
        "a.csv", cds(50, first_day=23).replace("spread_bp", "Par Spread,Notes").replace("50", "50,")
    )
    desk.write("b.csv", "Date,Company,Spread_5Y\n2025-11-19,A,50\n")
    result = run(desk.inbox, "--dry-run")
    assert result.exit_code == 2
    for shown in ("spread_bp <- 'Par Spread'", "not used: 'Notes'", "Alder  5Y", "Sunday"):
        assert shown in result.output
    assert not (desk.root / "tranchery-store").exists()


@pytest.mark.parametrize(
    "words", ["--set tenor", "--date-order ydm", "--encoding hex", "--layout absent", "--unit x=bp"]
)
def test_a_bad_option_is_refused(run, desk, words):
    result = run(desk.write("a.csv", cds(50)), "--store", "store", *words.split())
    assert (result.exit_code, desk.column()) == (2, [])


def test_from_python(desk):
    file, store = desk.write("a.csv", cds(5.5)), desk.store.location
    assert ingest(file, store, dry_run=True).stored[0].rows == 1
    assert desk.column() == []
    ingest([file], store, units={"spread_bp": "percent"})
    assert desk.column() == [550]


def test_dataframes_are_logged_by_name_and_can_be_retracted(desk):
    store = desk.store.location
    first, second = (pd.read_csv(io.StringIO(cds(50, first_day=day))) for day in (17, 18))
    named = {"later": pd.read_csv(io.StringIO(cds(60, first_day=19))).set_index("date")}
    assert len(ingest([first, second, named], store).stored) == 3
    assert len(set(desk.column("files", "path"))) == 3
    assert len(ingest([first.copy(), named], store).unchanged) == 2
    tranchery.retract(store, "later")
    assert desk.column() == [50, 50]
    with pytest.raises(tranchery.InputError, match="of type int"):
        ingest([5], store)
