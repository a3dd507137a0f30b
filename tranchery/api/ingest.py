"""Ingesting files and DataFrames from Python."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from tranchery.api.arguments import PathLike
from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest import FileOutcome, IngestReport
from tranchery.tasks.ingest.drafting.advice import python_advice
from tranchery.tasks.ingest.inputs import Given
from tranchery.tasks.ingest.options import Instructions, in_python_terms
from tranchery.tasks.ingest.request import IngestRequest
from tranchery.tasks.store_settings import settings_for, store_location

__all__ = ["IngestReport", "ingest"]


def ingest(
    paths: Given | Iterable[Given],
    store: PathLike | None = None,
    *,
    config: str | Path | None = None,
    layout: str | Path | None = None,
    dry_run: bool = False,
    force: bool = False,
    save_layout: str | Path | None = None,
    **options: Any,
) -> IngestReport:
    """Do what `tranchery ingest` does. A refused file raises nothing: see the report's `refused`.

    `paths` is a path, a DataFrame, a dict of DataFrames by name, or a list of these. `options` are
    keys of the layout format, such as `date_order="dmy"` or `constants={"index_name": "Main"}`.
    """
    given: Iterable[Any] = (
        [paths] if isinstance(paths, str | os.PathLike | pd.DataFrame | Mapping) else paths
    )
    location = store_location(store)
    instructions = Instructions(settings_for(location, config), layout, options)
    request = IngestRequest(
        location,
        config,
        instructions,
        advise=lambda draft, _: python_advice(draft),
        dry_run=dry_run,
        force=force,
        save_layout=None if save_layout is None else str(save_layout),
    )
    try:
        report = request.run(given)
    except InputError as error:
        raise InputError(in_python_terms(str(error))) from None
    return replace(
        report,
        stored=tuple(map(_for_python, report.stored)),
        unchanged=tuple(map(_for_python, report.unchanged)),
        refused=tuple(map(_for_python, report.refused)),
    )


def _for_python(outcome: FileOutcome) -> FileOutcome:
    """With its advice in its message, since that is what a program prints."""
    message = "\n".join(filter(None, [in_python_terms(outcome.message), outcome.advice]))
    return replace(outcome, message=message, warnings=tuple(map(in_python_terms, outcome.warnings)))
