import bz2
import gzip
import lzma
import tracemalloc
from pathlib import PurePath

import pytest

from tests.tasks.ingest.conftest import TRANCHES, Reading
from tests.tasks.ingest.formats.test_saved_forms import zipped
from tranchery.tasks.ingest import limits
from tranchery.tasks.ingest.formats import archives
from tranchery.tasks.ingest.formats.unpack import holds_data

PACKERS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zip": lambda data: zipped(**{"a.csv": data}),
    "xlsx": lambda data: zipped(**{"xl/workbook.xml": data}),
}


@pytest.mark.parametrize("suffix", ["gz", "bz2", "xz"])
@pytest.mark.parametrize("small_bytes", [50, 5000])
def test_a_compressed_file(monkeypatch, suffix, small_bytes):
    monkeypatch.setattr(archives, "_SMALL_BYTES", small_bytes)
    data, name = PACKERS[suffix](TRANCHES.encode()), f"quotes.csv.{suffix}"
    assert holds_data(PurePath(name))
    assert Reading(data, name).rows == Reading(TRANCHES).rows
    assert "cut short" in Reading(data[:-12], name).refusal


@pytest.mark.parametrize("suffix", PACKERS)
def test_what_unpacks_past_the_limit_is_refused_without_being_held(monkeypatch, suffix):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 16 * limits.MEGABYTE)
    monkeypatch.setattr(archives, "_SMALL_BYTES", limits.MEGABYTE)
    data = PACKERS[suffix](bytes(17 * limits.MEGABYTE))
    tracemalloc.start()
    refusal = Reading(data).refusal
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert "over the limit of 16 MB" in refusal
    assert peak < limits.UNPACKED_BYTES / 2
