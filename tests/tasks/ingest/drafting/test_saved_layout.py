"""A saved layout reads the next night's file unaided, and leaves the settings as they were."""

import datetime as dt
import random
import tomllib
from fnmatch import fnmatchcase

import pytest

import tranchery
from tranchery.tasks.ingest import ingest_inbox
from tranchery.tasks.ingest.drafting.dated_names import dated_readings
from tranchery.tasks.ingest.drafting.toml_text import as_toml, with_layout_entry
from tranchery.tasks.ingest.layouts.patterns import match
from tranchery.tasks.store_settings import settings_for

NAMES = "Name,5Y\nAlder,47\n"
SAVE = ("--save-layout", "broker")


def night(desk):
    return ingest_inbox(desk.store, settings_for(desk.store.location), desk.inbox)


def test_each_night_takes_its_date_from_the_name(user, desk):
    file = desk.write("names [eod] 05_12_22.csv", NAMES)
    assert "--save-layout" in night(desk).refused[0].message
    user.copy(user.draft(file, *SAVE), date="2022-12-05", index_name="Main")
    desk.write("names [eod] 06_12_22.csv", NAMES)
    other = desk.write("names [eod] xover 06_12_22.csv", NAMES)
    assert [outcome.path for outcome in night(desk).refused] == [other]
    assert user.rows("cds_quotes", "date series spread_bp") == [
        "2022-12-05 38 47",
        "2022-12-06 38 47",
    ]


def test_parts_and_an_evident_date_order_are_kept_in_the_users_settings(user, desk):
    own = '# Ours\nmodels = ["vg"]  # fast\n\n[layouts]\n"*.csv" = "bloomberg-cds"  # the rest\n'
    settings = desk.root / "tranchery.toml"
    run = "Date,Index,0-3 UF,3-6\n{},55,24.5,212\n"
    command = user.draft(desk.write("run.csv", run.format("19/11/2025")))
    settings.write_text(own.replace("*.csv", "other*.csv"))
    user.copy(command, *SAVE, index_name="Main", tenor="5Y", coupon_bp=100)
    entry = '"run.csv" = "layouts/broker.toml"\n'
    assert settings.read_text().replace(entry, "") == own.replace("*.csv", "other*.csv")
    desk.write("run.csv", run.format("03/12/2025"))
    assert not night(desk).refused
    assert user.rows("index_quotes", "date mid") == ["2025-11-19 55", "2025-12-03 55"]
    assert len(user.rows("tranche_quotes", "date")) == 4


def test_a_built_in_layout_is_extended_and_can_be_saved_anew(desk, user):
    file, store = desk.write("h.csv", "Date,ALD\n2025-11-19,47\n"), desk.store.location
    tranchery.ingest(file, store, layout="bloomberg-cds", save_layout="h")
    tranchery.ingest(file, store, constants={"tenor": "10Y"}, save_layout="h")
    assert 'extends = "bloomberg-cds"' in (desk.root / "store/layouts/h.toml.bak").read_text()
    desk.write("h.csv", "Date,ALD\n2025-11-20,48\n")
    night(desk)
    assert user.rows("cds_quotes", "tenor spread_bp") == ["10Y 47", "10Y 48", "5Y 47"]


@pytest.mark.parametrize(
    ("name", "date", "layout", "cause"),
    [
        ("names.csv", "2025-11-19", "broker", "every later file"),
        ("names_20251118.csv", "2025-11-19", "broker", "every later file"),
        ("names_11_11_2025.csv", "2025-11-11", "broker", "--date-order dmy or --date-order mdy"),
        ("names_20251119.csv", "2025-11-19", "mine.toml", "mine.toml exists"),
        ("names_20251119.csv", "2025-11-19", "../up", "neither a plain name"),
    ],
)
def test_what_cannot_be_saved_changes_nothing(user, desk, name, date, layout, cause):
    (desk.root / "mine.toml").write_text("# by hand\n")
    before, options = desk.bytes(), ["--column", "spread_bp={tenor}", "--set", f"date={date}"]
    file = desk.write(name, NAMES)
    result = user.type("ingest", file, "--store", "store", *options, "--save-layout", layout)
    assert result.exit_code == 2
    assert cause in result.stderr
    assert desk.bytes() == before
    assert (desk.root / "mine.toml").read_text() == "# by hand\n"


def test_a_dry_run_saves_nothing(user, desk):
    before, file = desk.bytes(), desk.write("h.csv", "Date,ALD\n2025-11-19,47\n")
    options = ["--layout", "bloomberg-cds", "--dry-run", *SAVE]
    assert "would be saved" in user.type("ingest", file, "--store", "store", *options).stdout
    assert desk.bytes() == before


@pytest.mark.parametrize(
    "text",
    [
        "",
        "# note\r\npool = 'names'",
        "[ layouts ]  # note\n'*.csv' = 'a'\n[names]\nA = 'B'\n",
        "[layouts]\n'*.csv' = 'a'\n'x.csv' = 'old'  # note\n",
        "layouts = {}  # note\n",
        "layouts = { '*.csv' = 'a' }  # note\n[names]\n",
        "layouts.'*.csv' = 'a'  # note\n",
        "market_ticker = '''\n[layouts]\n'''  # note\n",
    ],
)
def test_the_entry_comes_first_however_the_settings_are_written(text):
    edited = with_layout_entry(text, "x.csv", "new")
    before, after = tomllib.loads(text), tomllib.loads(edited)
    assert next(iter(after["layouts"].items())) == ("x.csv", "new")
    assert after == before | {"layouts": before.get("layouts", {}) | {"x.csv": "new"}}
    assert edited.count("# note") == text.count("# note")


def test_any_text_stays_text_in_a_layout():
    chance = random.Random(1)
    for _ in range(200):
        text = "".join(chance.choices("a \"'\\\n\t\x00\x7f#=[]{}é😀", k=6))
        keys = {"sheet": text, "where": {text: [text, "b"]}, "parts": [{"units": {text: text}}]}
        assert tomllib.loads(as_toml(keys)) == keys


@pytest.mark.parametrize(
    "form",
    [
        "%Y%m%d",
        "%Y-%m-%d_%H%M",
        "%d_%m_%y",
        "%m.%d.%Y",
        "%y%m%d",
        "%d%b%y",
        "%B %d, %Y",
        "%d-%b-%Y",
    ],
)
def test_the_patterns_from_one_name_read_any_other_day(form):
    chance = random.Random(2)
    for _ in range(30):
        one, other = (dt.datetime(2004, 1, 1) + dt.timedelta(chance.uniform(0, 7000)) for _ in "ab")
        readings = dated_readings(f"S9 run_{one:{form}}.csv")
        assert any(
            reading.date == one.date()
            and fnmatchcase(f"S9 run_{other:{form}}.csv", reading.glob)
            and match(reading.template, f"S9 run_{other:{form}}") == {"date": str(other.date())}
            for reading in readings
        )
