"""Write the HTML site, as `tranchery report` does."""

import warnings
from pathlib import Path

from tranchery.api.arguments import Date, Names, Numbers, PathLike, location_of, selection_of
from tranchery.storage.store import EVERYTHING, Store
from tranchery.tasks.report import write_extract, write_reports
from tranchery.tasks.store_settings import settings_for

__all__ = ["report"]


def report(
    store: PathLike | None = None,
    *,
    config: PathLike | None = None,
    start: Date = None,
    end: Date = None,
    index: Names = None,
    series: Numbers = None,
    tenor: Names = None,
    model: Names = None,
    output: PathLike | None = None,
    force: bool = False,
) -> str:
    """Refresh the store's site, and return its front page's path or URL.

    With `output`, write a site of the filtered results to that folder instead. `force` also
    rewrites pages that are up to date.
    """
    location = location_of(store)
    settings = settings_for(location, config)
    selection = selection_of(
        settings, start=start, end=end, index=index, series=series, tenor=tenor, model=model
    )
    opened = Store.open(location)
    if output is not None:
        return write_extract(opened, settings, selection, Path(output), force=force)
    if selection != EVERYTHING and not force:
        warnings.warn(
            "The store's site always shows all results. Add --output DIR for a filtered one.",
            stacklevel=2,
        )
    return write_reports(opened, settings, selection, force=force)
