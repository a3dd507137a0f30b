"""The command line."""

import typer

from tranchery.commands import (
    calibrate,
    ingest,
    price,
    query,
    report,
    scenarios,
    scheduled,
    simulate,
    status,
    trace,
    validate,
)
from tranchery.commands.options import refusing

app = typer.Typer(
    help="Calibrate credit-correlation models to index tranche quotes, date by date.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

for command in (
    scheduled.demo,
    ingest.ingest,
    calibrate.calibrate,
    scheduled.backfill,
    scheduled.nightly,
    scheduled.serve,
    status.status,
    query.query,
    trace.trace,
    report.report,
    price.price,
    scenarios.scenarios,
    validate.validate,
    simulate.simulate,
):
    app.command()(refusing(command))
