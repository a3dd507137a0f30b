"""Calibrate a store, as `tranchery calibrate` does."""

from typing import TYPE_CHECKING

from tranchery.api.arguments import Date, Names, Numbers, PathLike, location_of, selection_of
from tranchery.flows.stages import running
from tranchery.flows.workers.executor import Placement
from tranchery.storage.store import Store
from tranchery.tasks.monitor.run_record import RunRecord
from tranchery.tasks.store_settings import settings_for

if TYPE_CHECKING:
    from distributed import Client

__all__ = ["RunRecord", "calibrate"]


def calibrate(
    store: PathLike | None = None,
    *,
    config: PathLike | None = None,
    start: Date = None,
    end: Date = None,
    index: Names = None,
    series: Numbers = None,
    tenor: Names = None,
    model: Names = None,
    workers: int | None = None,
    scheduler: str | None = None,
    client: "Client | None" = None,
    force: bool = False,
) -> RunRecord:
    """Calibrate what is out of date, then compute its deltas and next-day errors.

    The work goes to local `workers` (one per core; 0 is this process), to the Dask `scheduler` at
    an address, or to your own Dask `client`, which stays open. A calibration that fails raises
    nothing: see the record's `failed` and `attention`.
    """
    location = location_of(store)
    settings = settings_for(location, config)
    selection = selection_of(
        settings, start=start, end=end, index=index, series=series, tenor=tenor, model=model
    )
    placement, record = Placement(workers, scheduler, client), RunRecord("calibrate", location)
    with running(record, Store.open(location), settings, placement) as run:
        run.calibrate(selection, force)
        run.measure_risk(selection, force)
        run.conclude()
    return record
