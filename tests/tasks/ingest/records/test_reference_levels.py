"""The level at which tranches were quoted, however a file gives it. The numbers are invented."""

import pytest

from tests.tasks.ingest.conftest import Reading

LEVELS = ("tranche_quotes", "reference_bp", "reference_price_pct")


def run(header, first, second=None, index="CDX.NA.IG", **options):
    cells = (first, first if second is None else second)
    rows = (
        f"2025-11-19,{index},5Y,{t},300,{c}\n" for t, c in zip(("3-7", "7-15"), cells, strict=True)
    )
    return Reading(f"date,index,tenor,tranche,spread_bp,{header}\n" + "".join(rows), **options)


@pytest.mark.parametrize(
    ("index", "header", "cell", "levels", "warning"),
    [
        ("CDX IG", "reference_bp", "58.5", (58.5, None), ""),
        ("CDX IG", "Ref", "58.5", (58.5, None), ""),
        ("CDX IG", "Index Ref (bps)", "58.5", (58.5, None), ""),
        ("CDX IG", "Ref Spread (%)", "0.585", (58.5, None), ""),
        ("CDX IG", "reference_price_pct", "102.1", (None, 102.1), ""),
        ("CDX HY", "Ref Px", "107.25", (None, 107.25), ""),
        ("CDX HY", "Ref", "107.25", (None, 107.25), "read as the index's price"),
        ("CDX HY", "Ref (%)", "107.25", (None, 107.25), "read as the index's price"),
        ("CDX HY", "Ref", "335", (335, None), ""),
        ("CDX HY", "reference_bp", "107.25", (None, 107.25), "read as the index's price"),
        ("CDX HY", "Ref", "107.25bp", (107.25, None), "looks like a price"),
        ("CDX HY", "Ref Price", "335", (335, None), "read as the index's spread"),
        ("CDX IG", "Ref", "0.0058", (58, None), "can only be decimals"),
        ("CDX IG", "Reference", "Table 2", (None, None), "it holds text"),
    ],
)
def test_headers_and_units(index, header, cell, levels, warning):
    reading = run(header, cell, index=index)
    assert reading.pick(*LEVELS) == [levels] * 2
    assert warning in reading.warnings if warning else not reading.warnings


@pytest.mark.parametrize(
    ("header", "cells", "refusal"),
    [
        ("Ref", ("58", "59"), "row 3, Ref: 59 differs from 58 in row 2."),
        ("Ref", ("58", "5B"), "row 3, Ref: "),
        ("reference_bp", ("0.585", "0.585"), "--unit reference_bp=percent"),
        ("reference_bp", ("wide", "wide"), "row 2, reference_bp: "),
        ("reference_bp", ("0", "0"), "it must be above 0"),
        ("Ref Price", ("1072", "1072"), "not a possible reference_price_pct"),
    ],
)
def test_bad_levels_are_refused(header, cells, refusal):
    assert refusal in run(header, *cells).refusal


def test_one_row_may_give_the_level_and_an_option_may_give_it_for_all():
    assert run("Ref", "58", "").pick(*LEVELS) == [(58, None), (None, None)]
    assert run("note", "", constants={"reference_bp": 58}).pick(*LEVELS) == [(58, None)] * 2


@pytest.mark.parametrize(
    ("row", "levels", "closes"),
    [
        ("5Y,Ref,spread_bp,335,", (335, None), []),
        ("5Y,Reference,price_pct,107.25,500", (None, 107.25), []),
        ("5Y,Ref,upfront_pct,-7.25,", (None, 107.25), []),
        ("5Y,Index,spread_bp,335,", (None, None), [335]),
        ("3Y,Ref,spread_bp,290,", (None, None), [290]),
        ("5Y,Ref,price_pct,96,100", (None, None), [96]),
    ],
)
def test_a_ref_row_is_the_reference_of_its_tranches_and_no_close(row, levels, closes):
    rows = ("5Y,15-25,spread_bp,480,", row)
    text = "".join(f"2025-05-14,CDX HY,{row}\n" for row in rows)
    reading = Reading("date,index,tenor,tranche,quote_type,mid,coupon_bp\n" + text)
    assert reading.pick(*LEVELS) == [levels]
    assert [row["mid"] for row in reading.rows.get("index_quotes", [])] == closes


def test_a_ref_row_must_agree_with_the_other_levels_of_its_set():
    rows = "".join(f"2025-05-14,Main,5Y,{row}\n" for row in ("0-3,900,57", "Ref,54,"))
    refusal = Reading("date,index,tenor,tranche,spread_bp,Ref\n" + rows).refusal
    assert "row 3, tranche: its tranches already have another reference level" in refusal


def test_a_credit_event_date_is_questioned_as_the_default_date():
    text = "index,series,name,{}\nCDX HY,45,Alder,2025-10-06\n"
    assert "until its auction" in Reading(text.format("Credit Event Date")).warnings
    assert not Reading(text.format("default_date")).warnings
