"""Results in a notebook and with `print`."""

import xml.etree.ElementTree as ET
from pathlib import Path

import pytest

import tranchery

HOSTILE = "<script>&$x$\x1b[2J"
QUOTES = [{"attach_pct": 0, "detach_pct": 3, "quote_type": "spread_bp", "mid": 1000}]


def tables(result):
    """The HTML is read as XML, which refuses any that is not well formed."""
    page = ET.fromstring(result._repr_html_())
    return [
        [[cell.text for cell in row] for row in table.iter("tr")] for table in page.iter("table")
    ]


@pytest.mark.parametrize(
    "result",
    [
        tranchery.RunRecord("calibrate", HOSTILE, attention=[HOSTILE]),
        tranchery.Retraction(HOSTILE, HOSTILE, notes=(HOSTILE,), warnings=(HOSTILE,)),
    ],
    ids=["run", "retraction"],
)
def test_a_users_text_stays_text(result):
    page = ET.fromstring(result._repr_html_())
    assert not list(page.iter("script"))
    assert "<script>&$x$\\x1b[2J" in "".join(page.itertext())
    assert "\x1b" not in str(result)


def test_a_fit_shows_its_figures_in_both_forms():
    market = tranchery.build_market(
        QUOTES, date="2007-01-31", index="Main", index_spread_bp=40, flat_rate_pct=3
    )
    fit = market.calibrate("base_correlation")
    _, (header, row), prices, *_ = tables(fit)
    assert float(row[header.index("value")]) == pytest.approx(fit.parameters["value"][0], 1e-5)
    assert prices[1][:4] == ["0", "3", "spread_bp", "1000"]
    assert row in [line.split() for line in str(fit).splitlines()]
    assert [row[0] for row in tables(market)[0][1:]] == list(market.findings["kind"])


def test_other_results_show_as_tables(tmp_path):
    value = tranchery.convert_cds("2024-06-14", "5Y", spread_bp=60, flat_rate_pct=3)
    assert ["spread_bp", "60"] in tables(value)[0]
    market = tranchery.textbook_market(60)
    scenarios = tranchery.tranche_scenarios(
        market, "gaussian", {"rho": 0.3}, tranche=(3, 6), paths=1000
    )
    assert ["paths", "1000"] in tables(scenarios)[0]
    tranchery.ingest(Path(tranchery.__file__).parent / "data" / "published-tenors", tmp_path)
    (quoted,) = tables(tranchery.open_store(tmp_path))
    assert ["iTraxx Europe", "7Y", "2007-11-09", "2007-11-09", "1"] in quoted
