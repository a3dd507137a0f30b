"""The Prefect flows. Each task is a whole stage, which fans out plain Dask futures."""

import contextlib
import dataclasses
import datetime as dt
import logging
import tempfile
from collections.abc import Iterator
from pathlib import Path

from prefect import flow, get_run_logger, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE

from tranchery.flows.stages import Run, running
from tranchery.flows.stopping import alerting_on_giving_up, stop_with_parent, stopping_promptly
from tranchery.flows.workers.executor import Placement
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.tasks.examples import example_files
from tranchery.tasks.monitor.notify import alert, markdown, show
from tranchery.tasks.monitor.run_record import USER_ERRORS, RunRecord
from tranchery.tasks.monitor.status import median_fits
from tranchery.tasks.query.filters import select
from tranchery.tasks.settings import Settings
from tranchery.tasks.store_settings import settings_for
from tranchery.tasks.terminal import row_lines, say

_DEMO_DAYS = 30
_stage = task(cache_policy=NO_CACHE, persist_result=False)

# A run prints its own progress and errors, so Prefect's account goes to its server only.
for _logger in ("prefect.flow_runs", "prefect.task_runs"):
    logging.getLogger(_logger).propagate = False


@dataclasses.dataclass(frozen=True)
class Filters:
    """The filter options, in any spelling that the command line takes."""

    start: dt.date | None = None
    end: dt.date | None = None
    indices: tuple[str, ...] = ()
    series: tuple[int, ...] = ()
    tenors: tuple[str, ...] = ()
    models: tuple[str, ...] = ()


_NO_FILTERS = Filters()


class RunFailed(Exception):
    """Makes Prefect mark the flow run as failed. The outcome has been printed and sent."""

    def __init__(self, headline: str, exit_status: int) -> None:
        super().__init__(headline)
        self.exit_status = exit_status


@flow(name="tranchery-nightly", persist_result=False)
def nightly(
    store: str,
    inbox: str | None = None,
    config: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    filters: Filters = _NO_FILTERS,
    force: bool = False,
) -> None:
    """Ingest what is new in the inbox, do all that is out of date, and refresh the reports."""
    with _flow_run("nightly", store, config, workers, scheduler, create=bool(inbox)) as run:
        if inbox:
            ingest(run, Path(inbox))
        _update(run, filters, force, watch_inputs=True)


@flow(name="tranchery-backfill", persist_result=False)
def backfill(
    store: str,
    config: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    filters: Filters = _NO_FILTERS,
    force: bool = False,
) -> None:
    """Do what is out of date in the selected history, then write the reports."""
    with _flow_run("backfill", store, config, workers, scheduler, create=False) as run:
        _update(run, filters, force, watch_inputs=False)


@flow(name="tranchery-demo", persist_result=False)
def demo(
    store: str,
    config: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    filters: Filters = _NO_FILTERS,
    force: bool = False,
) -> None:
    """The nightly stages on the bundled quotes and a short synthetic history."""
    with _flow_run("demo", store, config, workers, scheduler, create=True) as run:
        ingest_examples(run)
        _update(run, filters, force, watch_inputs=False)
        print("Median RMSE by index, in bid-ask widths: under 0.5 is inside bid and ask.")
        print(*("  " + line for line in row_lines(median_fits(run.store))), sep="\n")


@_stage
def ingest(run: Run, inbox: Path) -> None:
    run.ingest_inbox(inbox)


@_stage
def ingest_examples(run: Run) -> None:
    from tranchery.tasks.simulate import simulate

    say("ingest: simulating a synthetic history; the first run compiles the kernels for it")
    with tempfile.TemporaryDirectory(prefix="tranchery-demo-") as folder:
        simulate(Path(folder), _DEMO_DAYS)
        run.ingest_paths([*example_files(), Path(folder)])


@_stage
def calibrate(run: Run, selection: Selection, force: bool) -> None:
    run.calibrate(selection, force)


@_stage
def measure_risk(run: Run, selection: Selection, force: bool) -> None:
    run.measure_risk(selection, force)


@_stage
def write_reports(run: Run) -> None:
    run.write_reports()


def _update(run: Run, filters: Filters, force: bool, *, watch_inputs: bool) -> None:
    selection = select(run.settings, **dataclasses.asdict(filters))
    calibrate(run, selection, force)
    measure_risk(run, selection, force)
    run.conclude(watch_inputs=watch_inputs)
    write_reports(run)


@contextlib.contextmanager
def _flow_run(
    command: str,
    location: str,
    config: str | None,
    workers: int | None,
    scheduler: str | None,
    *,
    create: bool,
) -> Iterator[Run]:
    """A run whose outcome is published however it ends."""
    stop_with_parent()
    record, settings = RunRecord(command, location), Settings()
    try:
        settings, placement = settings_for(location, config), Placement(workers, scheduler)
        with (
            alerting_on_giving_up(record, settings),
            stopping_promptly(),
            running(record, Store.open(location, create=create), settings, placement) as run,
        ):
            yield run
    except USER_ERRORS as error:
        record.break_off(error)
    finally:
        _publish(record, settings)
    if record.exit_status:
        raise RunFailed(record.headline, record.exit_status)


def _publish(record: RunRecord, settings: Settings) -> None:
    show(record)
    alert(record, settings)
    level = logging.WARNING if record.exit_status else logging.INFO
    get_run_logger().log(level, "%s", "\n".join([record.headline, *record.attention]))
    create_markdown_artifact(markdown(record), key=f"tranchery-{record.command}")
