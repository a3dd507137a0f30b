"""The pages across tenors, and the reference level wherever it is shown."""

import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.tasks.report.pages import Page, broken_links, refresh, rewritten
from tests.tasks.report.stores import Rows, weekdays
from tranchery.storage.store import Store

JOINT = "common_shock"
FOLDER = "itraxx-europe/all-tenors"
HISTORY = f"{FOLDER}/history.html"
DATES = weekdays(8)
LAST = f"{FOLDER}/{DATES[-1]}-s40.html"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """5Y and 10Y on each date but the third. On the last, the joint model's `size` jumps."""
    rows = Rows()
    for n, date in enumerate(DATES):
        size = 0.6 if date == DATES[-1] else 0.3 + 0.001 * (n % 2)
        joint = {"size": (size - 0.01, size, size + 0.02)}
        rows.quote(date).reference(43.25).fit(JOINT, (1, -1, 1), **joint)
        rows.fit("base_correlation", (0, 0, 0), rho={3.0: (0.49, 0.5, 0.51), 6.0: 0.6})
        rows.fit("base_correlation_krekel", (0, 0, 0), rho={3.0: 0.45, 6.0: 0.55})
        if n != 2:
            rows.quote(date, tenor="10Y").reference(98.5, 99.0, "price_pct")
            rows.fit(JOINT, (7, 7, -7), **joint).fail("base_correlation_krekel")
            rows.fit("base_correlation", (0, None, None), rho={3.0: 0.4})
    store = rows.save(Store.open(tmp_path_factory.mktemp("tenors"), create=True))
    refresh(store)
    return store.location


@pytest.fixture(scope="module")
def site(stored):
    return Path(stored, "reports")


@pytest.fixture
def copy(stored, tmp_path):
    return Store.open(shutil.copytree(stored, tmp_path / "store"))


@pytest.mark.parametrize("path", [HISTORY, LAST])
def test_each_correlation_model_has_a_surface_with_holes_where_nothing_was_solved(site, path):
    page = Page(site / path)
    assert page.all_tables["surface"] == [
        [["Tenor", "3%", "6%"], ["5Y", "50.0", "60.0"], ["10Y", "40.0", ""]],
        [["Tenor", "3%", "6%"], ["5Y", "45.0", "55.0"], ["10Y", "", ""]],
    ]
    term = page.charts["base_correlation-term"]
    assert (term["x"], term["series"][0]["y"]) == ([5, 10], [0.5, 0.4])
    assert term["series"][0]["low"] == [0.49, None]


def test_the_joint_fit_has_its_parameters_once_and_its_error_over_all_quotes(site):
    page = Page(site / LAST)
    assert f"{JOINT} prices 6 quotes with one set of parameters, at an RMSE of 5.00" in page.text
    assert page.tables["parameters"][1:] == [[JOINT, "size", "0.6", "0.59", "0.62", "+0.3", "jump"]]
    assert page.tables["joint-errors"][1:] == [
        ["5Y", "1.00", "+1.00", "-1.00", "+1.00"],
        ["10Y", "7.00", "+7.00", "+7.00", "-7.00"],
    ]
    market, model = page.charts[f"{JOINT}-tranche-1"]["series"]
    assert (market["low"], market["high"], model["y"]) == ([145, 145], [155, 155], [140, 220])
    assert page.tables["tenor-fits"][1:] == [
        ["base_correlation", "one by one", "0.00", "0.00", "0.00", "4 of 6"],
        ["base_correlation_krekel", "one by one", "0.00", "failed", "0.00", "3 of 6"],
        [JOINT, "together", "1.00", "7.00", "5.00", "6 of 6"],
    ]


def test_only_dates_with_several_tenors_have_a_page_and_a_place_in_the_history(site):
    several = [date for date in DATES if date != DATES[2]]
    assert sorted(path.name[:10] for path in (site / FOLDER).glob("2*")) == list(map(str, several))
    assert f"{DATES[3]}-s40.html" in Page(site / FOLDER / f"{DATES[1]}-s40.html").links
    (size,) = Page(site / HISTORY).charts[f"{JOINT}-size"]["series"]
    assert size["y"] == [0.3, 0.301, 0.301, 0.3, 0.301, 0.3, 0.6]
    assert size["marks"] == {"jump": [6]}
    assert HISTORY in Page(site / "index.html").links
    assert broken_links(site) == []


def test_the_front_page_tells_a_joint_jump_once(site):
    assert Page(site / "index.html").text.count(f"{JOINT} size, from 0.3 to 0.6") == 1


def test_the_reference_level_and_its_distance_from_the_close(site):
    date = Page(site / f"itraxx-europe/5y/{DATES[-1]}-s40.html")
    column = {row[0]: row[-1] for row in date.tables["market"]}
    assert [column[row] for row in ("Quote", "Mid", "Minus close")] == [
        "Reference bp",
        "43.25",
        "+3.25",
    ]
    assert "index spread of 43.25 bp, 3.25 bp above the close of 40.00." in date.text
    in_price = Page(site / f"itraxx-europe/10y/{DATES[-1]}-s40.html").text
    assert "index price of 98.50, 0.50 points below the close of 99.00." in in_price

    charts = Page(site / "itraxx-europe/5y/history.html").charts
    assert [line["y"][0] for line in charts["reference-spreads"]["series"]] == [43.25, 40]
    assert charts["reference-spreads-distance"]["series"][0]["y"] == [3.25] * len(DATES)
    assert Page(site / LAST).tables["references"][2] == [
        "10Y",
        "% price",
        "98.50",
        "99.00",
        "-0.50",
    ]


def test_a_change_at_one_tenor_rewrites_its_date_across_tenors(copy):
    Rows().quote(DATES[4]).reference(44.0, close=None).save(copy)
    # The next date shows the change since this one.
    files = [f"{DATES[4]}-s40.html", f"{DATES[5]}-s40.html", "history.html"]
    folders = ("itraxx-europe/5y", FOLDER)
    assert rewritten(copy) == {f"{folder}/{file}" for folder in folders for file in files}
    assert "no close to compare" in Page(copy.url(f"reports/{folders[0]}/{files[0]}")).text


def test_tenors_that_hold_different_parameters_are_not_called_one_fit(copy):
    Rows().quote(DATES[-1]).fit(JOINT, size=0.7).save(copy)
    text = Page(refresh(copy) / LAST).text
    assert "this is not one fit" in text
    assert "one set of parameters" not in text


def test_the_pages_go_when_one_tenor_is_left(copy):
    copy.replace("fits", [], by=["tenor"], scope=[{"tenor": "10Y"}])
    site = refresh(copy)
    assert list((site / FOLDER).glob("*")) == []
    assert broken_links(site) == []


def test_a_worker_makes_date_pages_from_a_pickled_job_without_loading_pandas(copy, site):
    script = """
import pickle, sys
from tranchery.tasks.report.pages.date_pages import DatePages
pages = [DatePages.work(job) for job in pickle.load(sys.stdin.buffer)]
assert "pandas" not in sys.modules
pickle.dump(pages, sys.stdout.buffer)
"""
    made = {}

    def render(jobs, count):
        command, sent = [sys.executable, "-c", script], pickle.dumps(list(jobs))
        results = pickle.loads(subprocess.check_output(command, input=sent))
        assert len(results) == count
        for pages in results:
            made.update(pages)
        return results

    refresh(copy, force=True, render=render)
    assert made[LAST]
    assert made == {p.relative_to(site).as_posix(): p.read_text() for p in site.rglob("20*.html")}
