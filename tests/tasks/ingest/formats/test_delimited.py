"""Where a text file's columns begin and end. All figures are invented."""

import pytest

from tests.tasks.ingest.conftest import CDS_HEADER, Reading
from tranchery.tasks.ingest.formats.delimited import read_delimited

MAIN = {"constants": {"index_name": "Main", "series": 44}}


@pytest.mark.parametrize("header", ["Reference Entity", "Company Name", "Legal Name"])
def test_a_list_of_names_is_not_split_at_its_spaces(header):
    reading = Reading(f"{header}\n3M Co\nAlder AG\nBirch SA\n", columns={"name": 1}, **MAIN)
    assert reading.pick("constituents", "name") == ["3M Co", "Alder AG", "Birch SA"]


def test_spaces_still_separate_the_columns_of_a_table():
    members = Reading("name ticker\nAlder ALD\nBirch BIR\n", **MAIN)
    assert members.pick("constituents", "name", "ticker") == [("Alder", "ALD"), ("Birch", "BIR")]
    quotes = Reading("date name tenor spread\n2025-11-19 Alder 5Y 61\n")
    assert quotes.pick("cds_quotes", "spread_bp") == [61]


@pytest.mark.parametrize("padded", [False, True])
@pytest.mark.parametrize("row", [1, 3, 60])
def test_a_stray_cell_far_out_is_left_out_with_a_warning(row, padded):
    lines = [CDS_HEADER.strip(), *(f"2025-11-19,Name {n},5Y,61" for n in range(70))]
    ends = ["," * 16_000 * padded] * len(lines)
    ends[row - 1] = "," * 16_000 + "x"
    text = "".join(f"{line}{end}\n" for line, end in zip(lines, ends, strict=True))
    assert len(read_delimited(text.encode(), "quotes.csv", None).columns) == 4
    reading = Reading(text)
    assert reading.pick("cds_quotes", "spread_bp") == [61] * 70
    assert f"far from the table: column 16,004 of row {row}." in reading.warnings


def test_a_far_column_with_a_header_is_read():
    gap = "," * 300
    reading = Reading(f"date,name,tenor{gap}spread_bp\n2025-11-19,Alder,5Y{gap}61\n")
    assert reading.pick("cds_quotes", "spread_bp") == [61]
