"""FRED, the US Treasury and curves by maturity date need no layout. All figures are invented."""

import datetime as dt
import math
import random

import pytest

from tests.tasks.ingest.conftest import Reading, read_case, workbook
from tranchery.pricing.curves.discount import build_discount_curve
from tranchery.pricing.quotes.dates import add_business_days, add_months, modified_following
from tranchery.pricing.quotes.snapshot import RateQuote, RateType
from tranchery.tasks.ingest.extract.curve_points import tenor_until

DAY = dt.date(2025, 11, 19)
TODAY = {"date": "2025-11-19", "currency": "EUR"}


def rates(reading):
    return sorted(reading.pick("rates", "currency", "rate_type", "tenor", "rate_pct"))


def curve_of(reading):
    quotes = (RateQuote(tenor, RateType(kind), pct / 100) for _, kind, tenor, pct in rates(reading))
    return build_discount_curve(DAY, "EUR", tuple(quotes))


@pytest.mark.parametrize("layout", [None, "pattern.toml"])
def test_fred_with_a_blank_holiday(layout):
    reading = read_case("fred/DGS5.csv", layout)
    assert rates(reading) == [("USD", "swap", "5Y", 3.77), ("USD", "swap", "5Y", 3.81)]
    assert "no quote" not in reading.warnings


def test_several_series_in_freds_older_form():
    reading = Reading(
        "DATE,DGS3MO,DGS1,DSWP10,SOFR,ICERATES1100EUR5Y,USD12MD156N,VIXCLS\n"
        "2021-01-01,.,.,.,.,.,.,.\n2021-01-04,0.09,0.11,0.93,0.1,-0.47,0.34,26.9\n"
    )
    assert rates(reading) == [
        ("EUR", "swap", "5Y", -0.47),
        ("USD", "deposit", "1Y", 0.34),
        ("USD", "ois", "1D", 0.1),
        ("USD", "swap", "10Y", 0.93),
        ("USD", "swap", "1Y", 0.11),
        ("USD", "swap", "3M", 0.09),
    ]
    assert "Treasury yields are stored as USD swap rates" in reading.warnings
    assert "the numbers in 'VIXCLS' were not used" in reading.warnings


def test_freds_workbook():
    about = [["FRED Graph Observations"], ["SOFR", "Secured Overnight Financing Rate"]]
    book = workbook(README=about, Daily=[["observation_date", "SOFR"], [DAY, 3.9]])
    assert rates(Reading(book, "SOFR.xlsx")) == [("USD", "ois", "1D", 3.9)]


def test_two_series_for_one_tenor_say_how_to_choose():
    content = "DATE,DGS5,DSWP5\n2015-01-05,1.5,1.7\n"
    assert "--ignore 'DGS*'" in Reading(content).refusal
    assert rates(Reading(content, ignore="DGS*")) == [("USD", "swap", "5Y", 1.7)]


def test_treasury_par_yields():
    headers = 'Date,"1.5 Month","3 Mo","4 Mo","6 Mo","1 Yr","2 Yr","5 Yr","10 Yr"'
    content = f"{headers}\n11/04/2025,4.1,3.9,,3.8,3.7,3.6,3.75,4.2\n"
    reading = Reading(content)
    assert set(reading.pick("rates", "date", "currency")) == {(dt.date(2025, 11, 4), "USD")}
    assert dict(reading.pick("rates", "tenor", "rate_pct")) == {
        **{"6W": 4.1, "3M": 3.9, "6M": 3.8},
        **{"1Y": 3.7, "2Y": 3.6, "5Y": 3.75, "10Y": 4.2},
    }
    # A curve of swaps or of CDS may spell its tenors alike.
    assert Reading(content.replace("4 Mo", "4 Yr")).rows is None


def test_a_tenor_in_a_header_keeps_its_unit():
    def tenors(headers, pattern):
        constants = {"currency": "EUR", "rate_type": "ois"}
        content = f"Date,{headers}\n2025-11-19,2.1,2.2\n"
        reading = Reading(content, columns={"rate_pct": pattern}, constants=constants)
        return reading.rows and reading.pick("rates", "tenor")

    assert tenors("R3M,R6M", "R{tenor}M") == tenors("R3,R6", "R{tenor_months}") == ["3M", "6M"]
    assert tenors("R3,R5", "R{tenor}") == ["3Y", "5Y"]
    assert tenors("R3,R6", "R{tenor}") is tenors("R5,R12", "R{tenor}") is None


@pytest.mark.parametrize("columns", [{}, {"tenor": "Date", "rate_pct": "Zero Rate"}])
def test_zero_rates_by_maturity_date_give_the_files_discount_factors(columns):
    curve = curve_of(read_case("dated-pillars/curve.csv", constants=TODAY, columns=columns))
    points = {(2026, 2, 23): 0.99467, (2026, 11, 23): 0.98038, (2030, 11, 21): 0.89258}
    for end, factor in points.items():
        years = (dt.date(*end) - DAY).days / 365
        # The file rounds its rates to 0.01% and its factors to five places.
        assert curve.discount(years) == pytest.approx(factor, abs=0.5e-4 * years + 0.5e-5)


def test_maturities_are_never_taken_for_the_dates_of_a_history():
    history = {"currency": "EUR", "rate_type": "zero", "tenor": "5Y"}
    assert "no column for date" in read_case("dated-pillars/curve.csv", constants=history).refusal
    content = "Term,Date,Zero Rate\n1M,2025-12-22,2\n1Y,2026-11-23,2\n5Y,2030-11-21,2\n"
    assert "so they are maturities" in Reading(content, constants=TODAY).refusal
    assert len(rates(Reading(content, constants=TODAY, ignore="Date"))) == 3


def test_zero_rates_that_are_not_continuously_compounded():
    content = "Tenor,Zero Rate,DF\n1M,4,0.9968\n5Y,{},0.8219\n10Y,n/a,x\n"  # 1.04 ** -5
    continuous = -100 * math.log(0.8219) * 365 / 1826
    assert f"factor gives {continuous:.3f}%" in Reading(content.format(4), constants=TODAY).warnings
    assert "factor" not in Reading(content.format("3.92%"), constants=TODAY).warnings


def test_discount_factors_alone():
    content = "Pillar;DF\n19.11.2025;1\n20.05.2026;1,001\n21.11.2030;0,8925\n"
    curve = curve_of(Reading(content, constants=TODAY))
    assert curve.discount(182 / 365) == pytest.approx(1.001, rel=1e-12)
    assert curve.discount(1828 / 365) == pytest.approx(0.8925, rel=1e-12)
    by_tenor = Reading("Tenor,Discount Factor\n1Y,0.96\n", constants=TODAY)
    assert rates(by_tenor) == [("EUR", "zero", "1Y", pytest.approx(-100 * math.log(0.96)))]
    assert "'96' is not a discount factor" in Reading("Tenor,DF\n1Y,96\n", constants=TODAY).refusal


def test_swaps_by_maturity_date_get_their_tenors():
    content = (
        "Maturity,OIS Rate\n20 Nov 2025,1.9\n28 Nov 2025,2\n21 May 2027,2.1\n21 Nov 2030,2.3\n"
    )
    assert Reading(content, constants=TODAY).pick("rates", "tenor") == ["18M", "1D", "1W", "5Y"]
    refusal = Reading("End Date,Swap Rate\n2027-06-08,2\n2020-01-01,2\n", constants=TODAY).refusal
    assert "row 2, End Date: 2027-06-08 is no whole number of months" in refusal
    assert "row 3, End Date: the maturity 2020-01-01 is before" in refusal


def test_any_swaps_end_gives_back_its_months():
    draw = random.Random(1)
    for _ in range(2000):
        date = add_business_days(dt.date(2005, 1, 3) + dt.timedelta(draw.randrange(8000)), 0)
        months, spot = draw.randint(1, 600), add_business_days(date, draw.choice((0, 2)))
        end = modified_following(add_months(spot, months))
        assert tenor_until(date, end, "swap") == f"{months}M", (date, end)
