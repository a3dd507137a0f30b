"""The Prefect flows. Each task is a whole stage, which fans out plain Dask futures."""

import contextlib
import dataclasses
import datetime as dt
import logging
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from prefect import flow, get_run_logger, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.context import FlowRunContext
from pydantic import ConfigDict

from tranchery.flows.stages import Run, running
from tranchery.flows.stopping import (
    alerting_on_giving_up,
    in_command,
    stop_with_parent,
    stopping_promptly,
)
from tranchery.flows.workers.executor import Placement
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.tasks.examples import example_files
from tranchery.tasks.monitor.notify import alert, markdown, show
from tranchery.tasks.monitor.run_record import USER_ERRORS, RunRecord
from tranchery.tasks.monitor.status import median_fits
from tranchery.tasks.query.filters import select, several
from tranchery.tasks.settings import Settings
from tranchery.tasks.store_settings import settings_for
from tranchery.tasks.terminal import row_lines, say

_DEMO_DAYS = 30
_stage = task(cache_policy=NO_CACHE, persist_result=False)


def _to_server_only(entry: logging.LogRecord) -> bool:
    """A run prints its own progress and errors, so Prefect's account of it stays off the console.

    The logs of a user's own flows pass.
    """
    if getattr(entry, "flow_name", None) not in (nightly.name, backfill.name, demo.name):
        return True
    for handler in logging.getLogger(entry.name).handlers:
        handler.handle(entry)
    return False


@dataclasses.dataclass(frozen=True)
class Filters:
    """The filter options, in any spelling that the command line takes. Each is one or several."""

    # Prefect then refuses a misspelt key in a dict, and reads dates that were given as text.
    __pydantic_config__ = ConfigDict(extra="forbid", revalidate_instances="always")

    start: dt.date | None = None
    end: dt.date | None = None
    indices: tuple[str, ...] | str = ()
    series: tuple[int, ...] | int = ()
    tenors: tuple[str, ...] | str = ()
    models: tuple[str, ...] | str = ()


_NO_FILTERS = Filters()


class RunFailed(Exception):
    """Makes Prefect mark the flow run as failed. Its `record` has been printed and sent."""

    def __init__(self, record: RunRecord) -> None:
        super().__init__(record)
        self.record, self.exit_status = record, record.exit_status


@flow(name="tranchery-nightly", persist_result=False)
def nightly(
    store: str | Path,
    inbox: str | Path | None = None,
    config: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    filters: Filters = _NO_FILTERS,
    force: bool = False,
    client: Any = None,
) -> RunRecord:
    """Ingest what is new in the inbox, do all that is out of date, and refresh the reports."""
    with _flow_run(
        "nightly", store, config, workers, scheduler, client=client, create=bool(inbox)
    ) as run:
        if inbox:
            ingest(run, Path(inbox))
        _update(run, filters, force, watch_inputs=True)
    return run.record


@flow(name="tranchery-backfill", persist_result=False)
def backfill(
    store: str | Path,
    config: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    filters: Filters = _NO_FILTERS,
    force: bool = False,
    client: Any = None,
) -> RunRecord:
    """Do what is out of date in the selected history, then write the reports."""
    with _flow_run(
        "backfill", store, config, workers, scheduler, client=client, create=False
    ) as run:
        _update(run, filters, force, watch_inputs=False)
    return run.record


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


for _logger in ("prefect.flow_runs", "prefect.task_runs"):
    logging.getLogger(_logger).addFilter(_to_server_only)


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
    selection = select(
        run.settings,
        filters.start,
        filters.end,
        indices=several(filters.indices),
        series=several(filters.series),
        tenors=several(filters.tenors),
        models=several(filters.models),
    )
    calibrate(run, selection, force)
    measure_risk(run, selection, force)
    run.conclude(watch_inputs=watch_inputs)
    write_reports(run)


@contextlib.contextmanager
def _flow_run(
    command: str,
    store: str | Path,
    config: str | Path | None,
    workers: int | None,
    scheduler: str | None,
    *,
    create: bool,
    client: Any = None,
) -> Iterator[Run]:
    """A run whose outcome is published however it ends."""
    location = os.fspath(store)
    record, settings = RunRecord(command, location), Settings()
    try:
        settings, placement = settings_for(location, config), Placement(workers, scheduler, client)
        with (
            alerting_on_giving_up(record, settings),
            _stopping(),
            running(record, Store.open(location, create=create), settings, placement) as run,
        ):
            yield run
    except USER_ERRORS as error:
        record.break_off(error)
    finally:
        _publish(record, settings)
    if record.exit_status:
        raise RunFailed(record)


def _stopping() -> contextlib.AbstractContextManager[None]:
    """A process that was started for this run may be ended by force, but not a user's program."""
    if FlowRunContext.get().flow_run.deployment_id:
        stop_with_parent()
    elif not in_command():
        return contextlib.nullcontext()
    return stopping_promptly()


def _publish(record: RunRecord, settings: Settings) -> None:
    show(record)
    alert(record, settings)
    level = logging.WARNING if record.exit_status else logging.INFO
    get_run_logger().log(level, "%s", "\n".join([record.headline, *record.attention]))
    create_markdown_artifact(markdown(record), key=f"tranchery-{record.command}")
