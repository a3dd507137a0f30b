"""What runs when and where: the Prefect flows and the Dask cluster.

Prefect and the maths libraries read these variables once, when they are imported, so they are set
here, ahead of every module of this package. A value that the user has set is kept.
"""

import os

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
