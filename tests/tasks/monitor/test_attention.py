"""What needs attention: feeds that stop, dates in the future, series and the index level."""

import datetime as dt

import pytest

from tests.tasks.slips import DESK, Desk
from tranchery.storage.store import Store
from tranchery.tasks.examples import example_files
from tranchery.tasks.monitor.attention import Attention, attention
from tranchery.tasks.settings import Settings

LAST_DAY = dt.date(2026, 12, 18)


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path / "store")


def until(desk, name, date):
    """A file of the feed, with its rows up to this date."""
    header, *rows = (DESK / "namestop" / name).read_text().splitlines()
    return desk.write(name, "\n".join([header, *(row for row in rows if row[:10] <= date)]))


@pytest.mark.parametrize(
    ("name", "last", "what"),
    [
        ("names.csv", "2026-12-03", "single-name quotes"),
        ("rates.csv", "2026-12-10", "EUR rates"),
        ("rates.csv", "2026-12-11", None),  # five weekdays, so they are still carried
        ("index.csv", "2026-12-17", "index quotes"),
    ],
)
def test_a_feed_that_stops_while_tranches_go_on(desk, name, last, what):
    whole = {"tranches.csv", "index.csv", "rates.csv"} - {name}
    desk.run("ingest", *(DESK / "namestop" / other for other in whole), until(desk, name, last))
    store = Store.open(desk.store)
    expected = (
        f"iTraxx Europe: {what} have stopped coming; the last are of {last}, while tranches go on "
        "to 2026-12-18."
    )
    assert attention(store, Settings(), LAST_DAY) == ([expected] if what else [])
    assert Attention(store, Settings(), LAST_DAY).any_feed_stopped == bool(what)


def test_a_date_in_the_future_is_not_the_latest_and_silences_nothing(desk):
    desk.ingest("base", "wrong_year.csv")
    desk.calibrate(status=1)
    said = desk.run("status")
    assert "the last are of 2025-03-05" in said
    assert "wrong_year.csv has quotes dated in the future, up to 2052-03-06" in said
    assert "on 2025-03-05" in desk.run("price", "--attach", 0, "--detach", 3)
    assert desk.run("trace").startswith("2025-03-05")


def test_tranches_under_a_march_series_are_pointed_out(desk):
    desk.ingest("base")
    assert "roll only in September" not in desk.run("status")
    text = (DESK / "base/tranches.csv").read_text().replace(",42,", ",41,")
    desk.run("ingest", desk.write("march.csv", text))
    assert "tranches are stored under series 41, but since 2015" in desk.run("status")


def test_a_conflict_with_the_index_alone_is_told_once_with_its_remedy(desk):
    files = [file for file in example_files() if "tenors" in file.parent.name]
    header = "date,index_name,series,tenor,quote_type,mid\n"
    rows = (f"2007-11-09,Main,8,{tenor},spread_bp,20\n" for tenor in ("5Y", "7Y", "10Y"))
    desk.run("ingest", *files)
    desk.run("ingest", desk.write("tight.csv", header + "".join(rows)))
    desk.calibrate("--model", "implied")
    (line,) = attention(Store.open(desk.store), Settings(), None)
    assert "not with the index level, at 5Y, 7Y, 10Y" in line
    assert line.count("reference_bp") == 1
    assert list(desk.table("findings")["kind"]).count("arbitrage") == 3
