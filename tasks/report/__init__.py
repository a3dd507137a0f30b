"""The offline HTML site: a front page, and per tenor and across tenors a history and date pages."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tranchery.tasks.report.refresh import write_extract, write_reports

__all__ = ["write_extract", "write_reports"]


def __getattr__(name: str) -> object:
    """Imported on first use, since the workers that make date pages have no need of pandas."""
    if name not in __all__:
        raise AttributeError(name)
    return getattr(importlib.import_module(f"{__name__}.refresh"), name)
