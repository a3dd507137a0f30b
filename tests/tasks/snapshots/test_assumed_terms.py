"""The files in tests/data/files whose series or coupon has to be assumed."""

from tests.tasks.ingest.units.test_misread_files import FILES
from tranchery.pricing.calibration.options import FitOptions
from tranchery.pricing.market.from_snapshot import build_market
from tranchery.pricing.models.registry import load_model
from tranchery.storage.store import EVERYTHING, Store
from tranchery.tasks.ingest import ingest_paths
from tranchery.tasks.settings import load_settings
from tranchery.tasks.snapshots import load_snapshots


def record_of(file, folder):
    store, settings = Store.open(folder, create=True), load_settings(file.parent / "tranchery.toml")
    ingest_paths(store, settings, [file])
    (record,) = load_snapshots(store, settings, EVERYTHING)
    return record


def test_tranches_of_may_are_on_the_september_series(tmp_path):
    record = record_of(FILES / "tranche-series/tranches.csv", tmp_path)
    assert record.key.series == 42
    fit = load_model("base_correlation").calibrate(build_market(record.snapshot), FitOptions())
    assert fit.status == "ok"


def test_a_price_of_2007_on_todays_coupon_is_a_warning(tmp_path):
    findings = record_of(FILES / "old-coupon/quotes.csv", tmp_path).findings
    assert [f.severity for f in findings if f.kind == "assumed_coupon"] == ["warning"]
