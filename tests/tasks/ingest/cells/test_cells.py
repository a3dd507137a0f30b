import datetime as dt
import math
import random

import numpy as np
import pyarrow as pa
import pytest

from tranchery.tasks.ingest.cells.dates import date_order, parse_date
from tranchery.tasks.ingest.cells.labels import parse_credit_tenor, parse_series, parse_tranche
from tranchery.tasks.ingest.cells.numbers import (
    Unit,
    converted,
    decimal_mark,
    parse_number,
    parse_numbers,
)


@pytest.mark.parametrize(
    ("text", "mark", "value", "unit"),
    [
        ("1,016.40", None, 1016.4, Unit.UNSTATED),
        ("1.016,40", None, 1016.4, Unit.UNSTATED),
        ("1\u00a0016,4", None, 1016.4, Unit.UNSTATED),
        ("1’016.4", None, 1016.4, Unit.UNSTATED),
        ("1,016", ".", 1016, Unit.UNSTATED),
        ("1,016", ",", 1.016, Unit.UNSTATED),
        ("0,016", None, 0.016, Unit.UNSTATED),
        ("(7.27)", ".", -7.27, Unit.UNSTATED),
        ("(7.27%)", ".", -7.27, Unit.PERCENT),
        ("(7.27)%", ".", -7.27, Unit.PERCENT),
        ("−7.27", ".", -7.27, Unit.UNSTATED),
        ("7.27-", ".", -7.27, Unit.UNSTATED),
        ("107 3/8", ".", 107.375, Unit.UNSTATED),
        ("72,5 pb", ",", 72.5, Unit.BP),
        ("55 bps", ".", 55, Unit.BP),
        ("５５．５", ".", 55.5, Unit.UNSTATED),
        ("5,5E+01", ",", 55, Unit.UNSTATED),
    ],
)
def test_numbers(text, mark, value, unit):
    assert parse_number(text, mark) == (value, unit)


@pytest.mark.parametrize(
    "text",
    ["inf", "1e999", "1_000", "12 34", "1,23,4", "5/6", "55-57", "#DIV/0!", "$5", "(-5)", "%"],
)
def test_what_is_not_a_number(text):
    with pytest.raises(ValueError, match="is not a number"):
        parse_number(text)


@pytest.mark.parametrize("text", ["", " ", "#N/A N/A", "#N/A Field Not Applicable", "n/a", "-"])
def test_no_value(text):
    assert math.isnan(parse_number(text)[0])


@pytest.mark.parametrize("marks", [",.", ".,", " ,", "'."])
def test_any_number_survives_any_locale(marks):
    draw = random.Random(1)
    values = [round(draw.uniform(-1, 1) * 10 ** draw.randint(0, 7), 3) for _ in range(200)] + [0.5]
    cells = pa.array([f"{v:,}".translate(str.maketrans(",.", marks)) for v in values])
    assert parse_numbers(cells, decimal_mark([cells], None, ";")).values.tolist() == values


def test_a_change_of_unit_gives_the_double_of_the_decimal_text():
    digits = np.random.default_rng(2).integers(1, 10**9, 2000)
    percent, bp = (np.array([float(f"{d}e{power}") for d in digits]) for power in (-7, -5))
    assert (percent * 100 != bp).any()
    assert (converted(percent, np.full(2000, Unit.PERCENT, np.int8), Unit.BP) == bp).all()


@pytest.mark.parametrize(
    "text",
    [
        "2025-11-09",
        "2025/11/9",
        "20251109",
        "45970",
        "45970.75",
        "09-NOV-25",
        "9Nov2025",
        "Nov 9, 2025",
        "Sunday, 9th November 2025",
        "9. November 2025",
        "2025年11月9日",
        "2025-11-09T23:30:00-05:00",
        "2025-11-09 00:00:00.000",
        "09NOV2025:17:00:00",
    ],
)
def test_dates(text):
    assert parse_date(text) == dt.date(2025, 11, 9)


@pytest.mark.parametrize("text", ["2025-02-30", "Nov-25", "2025", "13/13/2025", "0025-11-09", "5Y"])
def test_what_is_not_a_date(text):
    with pytest.raises(ValueError, match="is not"):
        parse_date(text, "dmy")


def test_the_order_of_day_and_month_is_never_guessed():
    assert date_order(["1/2/2025", "13/2/2025"], None) == "dmy"
    assert date_order(["1/2/2025", "2/13/2025 5:00 PM"], None) == "mdy"
    assert date_order(["1/2/2025"], None) is None
    assert date_order(["13/2/2025", "2/13/2025"], None) is None
    assert parse_date("25/11/09", "ymd") == dt.date(2025, 11, 9)
    with pytest.raises(ValueError, match="--date-order"):
        parse_date("01.02.2025")


def test_labels():
    assert {parse_credit_tenor(text) for text in ("5 Yr", "60M", "5", "5.0", "5y")} == {"5Y"}
    assert {parse_series(text) for text in ("45", "45.0", "S45", "Series 45")} == {45}
    assert {parse_tranche(t) for t in ("3-7", "3% – 7%", "3 to 7 %", "Mezz_3_7")} == {(3, 7)}
    with pytest.raises(ValueError, match="with its unit"):
        parse_credit_tenor("12")
