"""What runs when and where: the Prefect flows and the Dask cluster.

Prefect and the maths libraries read these variables once, when they are imported, so they are set
here, ahead of every module of this package. A value that the user has set is kept.
"""

import importlib
import os
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tranchery.flows.pipeline import Filters, RunFailed, backfill, nightly

__all__ = ["Filters", "RunFailed", "backfill", "nightly"]

_DEFAULTS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    # As on the workers: a threaded sum rounds differently.
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
}

for _name, _value in _DEFAULTS.items():
    os.environ.setdefault(_name, _value)


def __getattr__(name: str) -> Any:
    """Prefect is slow to import, so the flows are loaded on first use."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module("tranchery.flows.pipeline"), name)
