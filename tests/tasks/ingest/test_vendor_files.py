"""Other people's files, exactly as they saved them. They are not part of the project."""

import pytest

from tests.tasks.ingest.drafting.conftest import User
from tests.tasks.ingest.layouts.test_layouts import EXAMPLES
from tranchery.storage.store import Store
from tranchery.tasks.ingest import ingest_paths
from tranchery.tasks.ingest.kinds import KINDS

# The screen's dates are a year early, so its series is not the one that traded on them.
SERIES_45 = ("--set", "series=45")
DECEMBER = {"date": "2022-12-05", "index_name": "iTraxx Europe"}
# For each file that takes a step: the answers in the printed command, and the options added to it.
ONE_STEP = {
    "cdx_timeseries.csv": (
        {"index_name": "CDX IG", "coupon_bp": 100},
        (*SERIES_45, "--set", "index_quotes:coupon_bp=100"),
    ),
    "constituents_timeseries.csv": ({"index_name": "CDX IG"}, SERIES_45),
    "ois_timeseries.csv": ({"currency": "USD"}, ()),
    "asset_data.csv": ({"layout": "bloomberg-equity"}, ()),
    "cds.csv": ({"layout": "bloomberg-cds"}, ()),
    "iTRAXX_CDS_05_12_22.csv": (DECEMBER | {"tenor": "5Y"}, ()),
    "iTRAXX_Tranches_05_12_22.xlsx": (DECEMBER | {"upfront": "0-3,3-6=100"}, ()),
}
# Its quotes need no option, but only the user knows that its names are the members of a series.
MEMBERS = {"RAW_CDX NA IG S9.xlsx": ("--set", "index_name=CDX IG", "--set", "series=9")}


@pytest.fixture(scope="module")
def raw(vendor_data, tmp_path_factory):
    store = Store.open(tmp_path_factory.mktemp("raw"), create=True)
    return store, ingest_paths(store, EXAMPLES, [vendor_data / "raw"])


def test_every_file_goes_in(raw, vendor_data):
    _, report = raw
    files = {p for p in (vendor_data / "raw").rglob("*") if p.is_file() and p.name != "LICENSE"}
    assert {outcome.path for outcome in (*report.stored, *report.unchanged)} == files
    assert [outcome.path.name for outcome in report.unchanged] == ["index.staticData.csv"]


@pytest.mark.parametrize("table", ["tranche_quotes", "index_quotes", "cds_quotes", "rates"])
def test_the_screen_gives_the_clean_quotes_but_for_the_year(raw, vendor_data, desk, table):
    store, report = raw
    desk.ingest(vendor_data / "cdx-ig45" / f"{table}.csv")
    screen = [row["file_id"] for row in store.read("files").to_pylist() if "screen" in row["path"]]
    typed = [row for row in store.read(table).to_pylist() if row["file_id"] in screen]
    clean = desk.store.read(table).to_pylist()
    assert len(typed) == len(clean) > 0
    for own, other in zip(typed, clean, strict=True):
        own |= {"date": own["date"].replace(year=2025), "file_id": other["file_id"]}
        # The clean files round rates to five decimals.
        assert own == pytest.approx(other, abs=5.1e-6 if table == "rates" else 1e-12)
    for outcome in (outcome for outcome in report.stored if "screen" in str(outcome.path)):
        assert "2024-11-24 is a Sunday" in "".join(outcome.warnings)


def test_one_step_at_most_gives_the_rows_of_the_prepared_layouts(raw, desk, monkeypatch):
    (store, report), user = raw, User(desk)
    monkeypatch.chdir(desk.root)
    for path in (outcome.path for outcome in (*report.stored, *report.unchanged)):
        if path.name in ONE_STEP:
            answers, added = ONE_STEP[path.name]
            user.copy(user.draft(path), *added, **answers)
        else:
            plain = user.type("ingest", path, "--store", "store", *MEMBERS.get(path.name, ()))
            assert plain.exit_code == 0, plain.output
    for kind in KINDS:
        drafted, prepared = (
            each.read(kind).drop_columns("file_id") for each in (desk.store, store)
        )
        assert drafted.equals(prepared), kind
