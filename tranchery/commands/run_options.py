"""The options and the signal handling of the commands that calibrate."""

import contextlib
from collections.abc import Iterator
from typing import Annotated

import typer

# This import sets the thread counts that NumPy reads, so it must come before any that loads it.
from tranchery.flows.stopping import Stopped, as_command

WorkersOption = Annotated[
    int | None,
    typer.Option(
        min=0, metavar="N", help="Local Dask workers; one per core. 0 runs in this process."
    ),
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use the Dask cluster at this address.")
]
ForceOption = Annotated[bool, typer.Option("--force", help="Also redo what is up to date.")]


@contextlib.contextmanager
def stoppable() -> Iterator[None]:
    """End with the shell's usual status for Ctrl-C or SIGTERM, and no traceback."""
    try:
        with as_command():
            yield
    except Stopped as stop:
        typer.echo(
            "Stopped. What was finished is saved, and the next run goes on from there.", err=True
        )
        raise typer.Exit(stop.exit_status) from None
