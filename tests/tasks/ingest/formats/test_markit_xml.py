"""Markit's interest rate curves, in the published shape and with invented rates."""

import datetime as dt

import pytest

from tests.tasks.ingest.conftest import Reading
from tests.tasks.ingest.formats.test_saved_forms import zipped

COLUMNS = ("date", "currency", "rate_type", "tenor", "rate_pct")


def instruments(tag, snapped, **rates):
    points = "".join(
        f"<curvepoint><tenor>{tenor[1:]}</tenor><parrate>{rate}</parrate></curvepoint>"
        for tenor, rate in rates.items()
    )
    calendars = "<calendars><calendar>none</calendar></calendars>"
    return f"<{tag}><snaptime>{snapped}</snaptime>{calendars}{points}</{tag}>"


def curve(effective, currency, *sections):
    return (
        f"<interestRateCurve><effectiveasof>{effective}</effectiveasof>"
        f"<currency>{currency}</currency><baddayconvention>M</baddayconvention>"
        f"{''.join(sections)}</interestRateCurve>"
    )


LIBOR = '<?xml version="1.0" standalone="yes" ?>' + curve(
    "2016-03-07",
    "EUR",
    instruments("deposits", "2016-03-04T15:00:00.000Z", _1M="-0.00281", _1Y="-2.5E-4"),
    instruments("swaps", "2016-03-04T15:00:00.000Z", _10Y="0.0061"),
)
OIS = curve("2025-11-19", "USD", instruments("ois", "2025-11-18T16:00:00", _1M=0.0395, _5Y=0.0341))
RFR = f"<?xml version='1.0' encoding='UTF-8'?>\n<IHSM xmlns='urn:example'>\n{OIS}</IHSM>"


def test_deposits_and_swaps_are_dated_by_the_trade_date():
    monday = dt.date(2016, 3, 7)
    assert sorted(Reading(LIBOR).pick("rates", *COLUMNS)) == [
        (monday, "EUR", "deposit", "1M", pytest.approx(-0.281)),
        (monday, "EUR", "deposit", "1Y", pytest.approx(-0.025)),
        (monday, "EUR", "swap", "10Y", pytest.approx(0.61)),
    ]


@pytest.mark.parametrize("name", ["InterestRates_USD_20251118.xml", "renamed.xml"])
@pytest.mark.parametrize("layout", [None, "markit-rates"])
def test_the_zip_as_it_is_downloaded(desk, name, layout):
    content = zipped(**{name: RFR, "ISDA Standard Rate Curves Disclaimer.txt": "No warranty."})
    desk.write("InterestRates_USD_20251118.zip", content)
    desk.write("settings.xml", "<settings/>")
    report = desk.ingest(desk.inbox, layout=layout)
    assert not report.refused
    assert not report.stored[0].warnings
    assert desk.column("rates", "date") == [dt.date(2025, 11, 19)] * 2
    assert desk.column("rates", "rate_type") == ["ois"] * 2
    assert sorted(desk.column("rates", "rate_pct")) == pytest.approx([3.41, 3.95])


@pytest.mark.parametrize("layout", [None, "markit-rates", "strata-rates"])
def test_stratas_sample_under_either_name(desk, layout):
    text = "Valuation Date,Tenor,Instrument Type,Rate,Curve Convention\n"
    desk.ingest(desk.write("a.csv", text + "2014-01-22,2Y,S,0.005,ISDA_USD\n"), layout=layout)
    assert desk.column("rates", "rate_pct") == [0.5]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (RFR[:-30], "cannot be read"),
        ('<!DOCTYPE a [<!ENTITY b "USD">]>' + OIS.replace("USD", "&b;"), "DOCTYPE"),
        (curve("2025-11-19", "USD"), "no curvepoint"),
        (RFR.replace("0.0341", "x"), "row 2, Rate"),
    ],
)
def test_a_faulty_curve_is_refused(content, cause):
    assert cause in Reading(content).refusal
