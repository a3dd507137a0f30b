"""Take back files, rows or results, as `tranchery retract` does."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from tranchery.api.arguments import Date, Names, Numbers, PathLike, location_of, selection_of
from tranchery.storage.store import EVERYTHING, Store
from tranchery.tasks import retract as actions
from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest.cells.labels import parse_currency, parse_rate_type, parse_tranche
from tranchery.tasks.query.filters import several
from tranchery.tasks.retract import Outcome as Retraction
from tranchery.tasks.store_settings import settings_for

__all__ = ["Retraction", "retract"]


def retract(
    store: PathLike | None = None,
    files: PathLike | Iterable[PathLike] | None = None,
    *,
    table: str | None = None,
    model: Names = None,
    lost: bool = False,
    undo: str | None = None,
    config: PathLike | None = None,
    start: Date = None,
    end: Date = None,
    index: Names = None,
    series: Numbers = None,
    tenor: Names = None,
    tranche: Names = None,
    name: Names = None,
    ticker: Names = None,
    currency: Names = None,
    rate_type: Names = None,
    dry_run: bool = False,
) -> Retraction:
    """Take back `files`, the matching rows of a market `table`, or a `model`'s results.

    `lost` gives up the rows of lost table files. `undo` reverses a retraction, named by its
    `retraction_id` or as "last". With `dry_run`, nothing changes.
    """
    paths, models = several(files), several(model)
    if sum(map(bool, (paths, table, models, lost, undo))) != 1:
        raise InputError("Give exactly one of: files, --table, --model, --lost and --undo.")
    location = location_of(store)
    settings = settings_for(location, config)
    selection = selection_of(
        settings,
        start=start,
        end=end,
        index=_filter_values(index),
        series=_filter_values(series, int),
        tenor=_filter_values(tenor),
        model=models,
    )
    if not table and any(one is not None for one in (tranche, name, ticker, currency, rate_type)):
        raise InputError("--tranche, --name, --ticker, --currency and --rate-type need --table.")
    if not (table or models) and selection != EVERYTHING:
        raise InputError("Filters go with --table or --model. A file is retracted whole.")
    opened = Store.open(location)
    if table:
        wanted = actions.RowFilter(
            replace(
                selection,
                names=_filter_values(name),
                tickers=_filter_values(ticker),
                currencies=_filter_values(currency, parse_currency),
            ),
            _filter_values(tranche, parse_tranche),
            _filter_values(rate_type, parse_rate_type),
        )
        return actions.retract_rows(opened, settings, table, wanted, dry_run=dry_run)
    if models:
        return actions.retract_results(opened, settings, selection, dry_run=dry_run)
    if undo:
        return actions.undo_retraction(opened, settings, undo, dry_run=dry_run)
    if lost:
        return actions.give_up_lost_rows(opened, settings, dry_run=dry_run)
    return actions.retract_files(opened, settings, paths, dry_run=dry_run)


def _filter_values(given: Any, parse: Callable[[str], Any] = str) -> tuple[Any, ...]:
    """An empty list is refused, since to ignore it would retract more than was meant."""
    try:
        values = tuple(parse(str(value)) for value in several(given))
    except ValueError as error:
        raise InputError(str(error)) from None
    if None in values or (given is not None and not values):
        raise InputError("A filter is blank. Nothing was changed.")
    return values
