import importlib
import pkgutil
import subprocess
import sys

import tranchery
import tranchery.api


def test_every_public_name_of_the_api_is_exported():
    public = {}
    for found in pkgutil.iter_modules(tranchery.api.__path__):
        module = importlib.import_module(f"tranchery.api.{found.name}")
        public |= {name: getattr(module, name) for name in getattr(module, "__all__", ())}
    assert {name: getattr(tranchery, name) for name in tranchery.__all__} == public


def test_help_loads_no_heavy_library():
    code = "import sys, tranchery.cli; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {"numpy", "pandas", "pyarrow", "numba", "prefect", "distributed", "duckdb"}
