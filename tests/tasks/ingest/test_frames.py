"""A DataFrame gives the rows, or the refusal, of the same data saved as a CSV file."""

import datetime as dt
import io
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from tests.tasks.ingest.conftest import TRANCHES, Reading
from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest.frames import read_frame
from tranchery.tasks.ingest.options import in_python_terms
from tranchery.tasks.settings import Settings

KIND = "tranche_quotes"
CLEAN = pd.read_csv(io.StringIO(TRANCHES))
DATES = pd.to_datetime(CLEAN["date"])
DAY = dt.date(2025, 11, 19)


def mixed(*values):
    return pd.Series(values, dtype=object)


def rows(frame, defaults=None, **settings):
    return read_frame(KIND, frame, defaults or {}, Settings(**settings)).to_pylist()


SAME_ROWS = {
    "plain": CLEAN,
    "list of dicts": [row.dropna().to_dict() for _, row in CLEAN.iterrows()],
    "dict of lists": CLEAN.to_dict("list"),
    "named index": CLEAN.assign(date=DATES).set_index(["date", "attach_pct"]),
    "unnamed index": CLEAN.set_axis([7, 7, 2]),
    "time stamps": CLEAN.assign(date=DATES + pd.Timedelta("16h 1ns")),
    "time zone": CLEAN.assign(date=DATES.dt.tz_localize("Asia/Tokyo")),
    "periods": CLEAN.assign(date=DATES.dt.to_period("D")),
    "mixed dates": CLEAN.assign(date=mixed(DAY, pd.Timestamp(DAY), "19 Nov 2025")),
    "labels as numbers": CLEAN.assign(date=20251119, series=45.0, tenor=5.0),
    "no maturity": CLEAN.assign(maturity=pd.NaT),
    "categoricals": CLEAN.assign(date=DATES).astype("category"),
    "objects": CLEAN.astype(object),
    "nullable": CLEAN.convert_dtypes(),
    "arrow": CLEAN.convert_dtypes(dtype_backend="pyarrow"),
    "float32": CLEAN.astype({"mid": "float32", "bid": "Float32"}),
    "sparse": CLEAN.astype({"bid": pd.SparseDtype(float)}),
    "numbers as text": pd.read_csv(io.StringIO(TRANCHES), dtype=str, keep_default_na=False),
    "mixed numbers": CLEAN.assign(
        mid=mixed(Decimal("28.125"), -7.27, "1,104.5 bp"), bid=mixed(28, None, pd.NA)
    ),
    "other columns": CLEAN.assign(notes=mixed([1, 2], {"a": 1}, 'x;"y"\nz'), checked=True),
    "header in the first row": pd.read_csv(io.StringIO(TRANCHES), header=None),
    "two header rows": pd.concat({"quotes": CLEAN}, axis=1),
    "units row": pd.concat([pd.DataFrame([{"coupon_bp": "bp"}]), CLEAN])[CLEAN.columns],
    "empty row and total": pd.concat([CLEAN, pd.DataFrame([{}, {"date": "Total", "mid": 9.0}])]),
}
REFUSED = {
    "row 3, mid: 'wide' is not a number": CLEAN.assign(mid=mixed(28.125, "wide", 1104.5)),
    "row 4, mid: 'inf' is not a number": CLEAN.assign(mid=[28.125, -7.27, np.inf]),
    "row 2, mid: 'True' is not a number": CLEAN.assign(mid=True),
    "row 3, date: it is blank": CLEAN.assign(date=DATES.where([True, False, True])),
    "row 2, tenor": CLEAN.assign(tenor=12.0),
    "row 2, detach_pct: 0 is not above": CLEAN.assign(detach_pct=[0, 7, 15]),
    "could both be mid": pd.concat([CLEAN, CLEAN["mid"]], axis=1),
    "no column for date": CLEAN.drop(columns="date"),
}


@pytest.mark.parametrize("form", SAME_ROWS)
def test_any_form_gives_the_rows_of_the_file(form):
    assert rows(SAME_ROWS[form]) == Reading(TRANCHES).rows[KIND]


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_is_that_of_the_file(cause):
    with pytest.raises(InputError, match=cause) as refusal:
        rows(REFUSED[cause])
    saved = Reading(REFUSED[cause].to_csv(index=False), KIND, kind=KIND)
    assert str(refusal.value).startswith(in_python_terms(saved.refusal))
    assert "--" not in str(refusal.value)


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (5, "must be a DataFrame"),
        ([], "has no rows"),
        (CLEAN.set_index("date", drop=False), "could both be date"),
    ],
)
def test_what_is_no_table_of_quotes(frame, cause):
    with pytest.raises(InputError, match=cause):
        rows(frame)


def test_defaults_fill_only_absent_columns():
    defaults = {"date": DAY, "tenor": "7Y", "series": None}
    assert rows(CLEAN.drop(columns="date"), defaults) == rows(CLEAN)


@pytest.mark.parametrize("dtype", [float, object, "float32", "category"])
def test_a_number_is_not_read_in_the_locale_of_text_beside_it(dtype):
    frame = CLEAN[:1].assign(bid="28,0", ask="28,25").astype({"mid": dtype})
    assert rows(frame, decimal=",") == rows(CLEAN[:1])


def test_doubles_arrive_bit_for_bit():
    spreads = np.random.default_rng(1).lognormal(4, 2, 500)
    frame = pd.DataFrame({"name": [f"N{i:03}" for i in range(500)], "spread_bp": spreads})
    read = read_frame("cds_quotes", frame, {"date": DAY, "tenor": "5Y"}, Settings())
    assert read["spread_bp"].to_pylist() == spreads.tolist()
