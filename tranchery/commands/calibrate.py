"""`tranchery calibrate`."""

import typer

from tranchery.commands import options
from tranchery.commands.run_options import ForceOption, SchedulerOption, WorkersOption, stoppable


def calibrate(
    store: options.StoreOption = options.DEFAULT_STORE,
    config: options.ConfigOption = None,
    start: options.FromOption = None,
    end: options.ToOption = None,
    index: options.IndexOption = None,
    series: options.SeriesOption = None,
    tenor: options.TenorOption = None,
    model: options.ModelOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    force: ForceOption = False,
) -> None:
    """Calibrate what is out of date, on Dask and without Prefect."""
    with stoppable():
        from tranchery.api import runs
        from tranchery.tasks.monitor.notify import show

        record = runs.calibrate(
            store,
            config=config,
            start=start,
            end=end,
            index=index,
            series=series,
            tenor=tenor,
            model=model,
            workers=workers,
            scheduler=scheduler,
            force=force,
        )
    show(record)
    raise typer.Exit(record.exit_status)
