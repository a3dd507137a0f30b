import os
from pathlib import Path

import pytest

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
os.environ.pop("TRANCHERY_STORE", None)

SHARED = Path(__file__).parents[2] / "shared"


@pytest.fixture(scope="session")
def vendor_data():
    """Vendor quotes may not be redistributed, so they sit beside the checkout or are absent."""
    if not (SHARED / "market").is_dir():
        pytest.skip("no vendor data beside the checkout")
    return SHARED / "market"
