"""Splits in unadjusted share prices, and crashes that are none. The prices are synthetic."""

import numpy as np
import pandas as pd
import pytest

from tests.tasks.ingest.units.test_misread_files import FILES
from tranchery.storage.store import EVERYTHING, Store
from tranchery.tasks.ingest import ingest_paths
from tranchery.tasks.settings import load_settings
from tranchery.tasks.snapshots import load_snapshots
from tranchery.tasks.snapshots.share_splits import split_name, split_ratio

CASE = FILES / "unadjusted-split"


def record_with(shares, folder):
    store, settings = (
        Store.open(folder / "store", create=True),
        load_settings(CASE / "tranchery.toml"),
    )
    ingest_paths(store, settings, [shares], layout="bloomberg-equity")
    ingest_paths(store, settings, [CASE / "tranches.csv", CASE / "names.csv"])
    (record,) = load_snapshots(store, settings, EVERYTHING)
    return record, " ".join(f.message for f in record.findings if f.kind == "share_split")


def test_the_return_of_a_split_is_left_out(tmp_path):
    record, message = record_with(CASE / "shares.csv", tmp_path)
    assert "split: Birch (4:1 in 2023-09)." in message
    returns = pd.read_csv(CASE / "shares.csv", index_col=0).pct_change()
    returns.loc["2023-09-29", "Birch"] = np.nan
    expected = returns.corr()["MKT"][["Alder", "Birch"]].tolist()
    loadings = dict(zip(record.snapshot.names.names, record.snapshot.names.loadings, strict=True))
    assert [loadings["Alder"], loadings["Birch"]] == pytest.approx(expected, abs=1e-12)


def test_daily_prices_tell_a_split_from_a_slide_of_the_same_size(tmp_path):
    days = pd.bdate_range("2022-01-03", "2025-04-30", name="Date")
    steps = np.random.default_rng(1).normal(0, 0.012, (len(days), 3))
    at = days.get_loc("2024-06-10")
    steps[at, 0] += np.log(10)
    steps[at : at + 7, 1] -= np.log(2) / 7
    prices = pd.DataFrame(50 * np.exp(steps.cumsum(axis=0)), days, ["Alder", "Birch", "MKT"])
    prices.to_csv(tmp_path / "shares.csv")
    assert "split: Alder (1:10 in 2024-06)." in record_with(tmp_path / "shares.csv", tmp_path)[1]


def judged(moves, market=0.0, deviation=0.05, per_month=1):
    """`moves` end with the month in question, amid ordinary steps."""
    steps = np.random.default_rng(2).normal(0, deviation, 60 * per_month)
    at = 30 * per_month
    steps[at - len(moves) + 1 : at + 1] = np.log1p(moves)
    ratio = split_ratio(steps, slice(at, at + per_month), np.log1p(market))
    return ratio and split_name(ratio)


@pytest.mark.parametrize(
    ("moves", "options", "name"),
    [
        ([-0.51], {}, "2:1"),
        ([-0.64], {"market": 0.05}, "3:1"),
        ([-0.955], {"market": -0.12}, "20:1"),
        ([7.2], {}, "1:8"),
        ([-0.336], {"deviation": 0.015, "per_month": 21}, "3:2"),
        ([-0.336], {}, None),
        ([-0.59], {}, None),
        ([-0.57], {"market": -0.17}, None),
        ([-0.2, -0.4, -0.75], {}, None),
        ([-0.45], {"deviation": 0.015, "per_month": 21}, None),
        ([-0.5], {"deviation": 0.3}, None),
    ],
)
def test_splits_and_crashes(moves, options, name):
    assert judged(moves, **options) == name
