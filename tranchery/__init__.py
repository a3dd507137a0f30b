"""Tranchery's Python API, described in docs/reference/api.md.

Each name is imported on first use, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tranchery.api.cds import *  # noqa: F403
    from tranchery.api.ingest import *  # noqa: F403
    from tranchery.api.papers import *  # noqa: F403
    from tranchery.api.pricing import *  # noqa: F403
    from tranchery.api.reports import *  # noqa: F403
    from tranchery.api.retractions import *  # noqa: F403
    from tranchery.api.runs import *  # noqa: F403
    from tranchery.api.store import *  # noqa: F403
    from tranchery.api.stored_pricing import *  # noqa: F403

_NAMES_BY_MODULE = {
    "cds": ("CdsValue", "bootstrap_cds", "convert_cds", "discount_factors"),
    "ingest": ("IngestReport", "ingest"),
    "papers": (
        "RiskyBonds",
        "Scenarios",
        "basket_scenarios",
        "correlate_wiener",
        "decorrelate_wiener",
        "esscher_transform",
        "kth_default_times",
        "multivariate_wang_transform",
        "nth_to_default_spreads",
        "tranche_scenarios",
        "two_parameter_wang_transform",
        "wang_transform",
        "wiener_common_factor",
    ),
    "pricing": (
        "MODEL_NAMES",
        "Fit",
        "InputError",
        "PricingError",
        "TrancheMarket",
        "build_market",
        "spearman_rho",
        "textbook_market",
    ),
    "reports": ("report",),
    "retractions": ("Retraction", "retract"),
    "runs": ("RunRecord", "calibrate"),
    "stored_pricing": ("price_tranche",),
    "store": ("StoreError", "StoreReader", "open_store"),
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}

if not TYPE_CHECKING:
    __all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("tranchery")
    if name == "flows":
        return importlib.import_module("tranchery.flows")
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'tranchery' has no attribute {name!r}")
    return getattr(importlib.import_module(f"tranchery.api.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*_MODULE_OF, "__version__", "flows"])
