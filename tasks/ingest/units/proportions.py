"""Strikes, recoveries and weights: shares of a whole, whose units a column may mix."""

from dataclasses import replace

import numpy as np

from tranchery.pricing.arrays import Array
from tranchery.tasks import plausible_levels as levels
from tranchery.tasks.ingest.cells.labels import parse_tranche
from tranchery.tasks.ingest.cells.numbers import Numbers, Unit, converted
from tranchery.tasks.ingest.extract.label_columns import read_labels
from tranchery.tasks.ingest.extract.unpivot import first_of
from tranchery.tasks.ingest.units.column import FieldColumn
from tranchery.tasks.ingest.units.judge import UnitJudge

_FAR_APART = 30  # a ratio of weights that is nearer to 100 than to anything an index has


def read_strikes(judge: UnitJudge) -> dict[str, Array]:
    """Attachments and detachments, from their own columns or from labels such as 3-7%."""
    raw, fields = judge.raw, ("attach_pct", "detach_pct")
    if raw.cells("tranche") is None or "attach_pct" in raw.sources:
        columns = [FieldColumn(raw, field, field) for field in fields]
        attach, detach = (judge.columns.numbers[field] for field in fields)
    else:
        columns = [FieldColumn(raw, "tranche", field) for field in fields]
        labels = read_labels(raw, "tranche", parse_tranche, needed=True)
        points = np.array([pair or (np.nan, np.nan) for pair in labels.values])[labels.codes]
        unstated = np.full(len(raw), Unit.UNSTATED, np.int8)
        attach, detach = (Numbers(values, unstated, np.isnan(values)) for values in points.T)
    # The detachments are judged, and the attachments take whatever other unit those turn out in.
    units = replace(judge, numbers={"attach_pct": attach.values}).units(columns[1], detach)
    changed = (units != columns[1].units(detach)) & (attach.units == Unit.UNSTATED)
    attach_units = np.where(changed, units, columns[0].units(attach))
    strikes = {
        "attach_pct": converted(attach.values, attach_units, Unit.PERCENT),
        "detach_pct": converted(detach.values, units, Unit.PERCENT),
    }
    if (strikes["detach_pct"] > 1).any():
        for column, written in zip(columns, (attach, detach), strict=True):
            _refuse_lone_decimals(column, written, strikes[column.meaning])
    return strikes


def _refuse_lone_decimals(column: FieldColumn, written: Numbers, strikes: Array) -> None:
    """A cell that has lost its percent format holds 0.03 among 7 and 15."""
    thin = (written.units == Unit.UNSTATED) & (strikes > 0) & (strikes < levels.LOW_STRIKE)
    advice = f"Mend the cell, or give --unit {column.option_key}=percent if it is meant."
    if column.stated_unit is None:
        column.raw.refuse(
            thin, column.field, lambda at: f"{strikes[at]:g} looks like a decimal. {advice}"
        )


def read_recoveries(judge: UnitJudge) -> Array:
    """0.4 is 40%, unless the name trades as if it would recover nothing. Needs the spreads."""
    raw, field = judge.raw, "recovery_pct"
    if (numbers := judge.columns.numbers.get(field)) is None:
        return judge.read(field)
    column, written = FieldColumn(raw, field, field), numbers.values
    units = column.units(numbers)
    if column.stated_unit is not None:
        return converted(written, units, Unit.PERCENT)
    bare = (numbers.units == Unit.UNSTATED) & ~np.isnan(written)
    guessed = field in raw.sources and field not in raw.part.columns and not column.has_header_unit
    if guessed and bare.any() and not (bare & (written < 100)).any():
        cause = "it holds only values of 100 or more, so it was not taken as a recovery"
        raw.warn(first_of(bare), field, lambda _: cause)
        return np.broadcast_to(np.nan, len(raw))
    small = bare & (written > 0) & (written <= 1) & (units != Unit.DECIMAL)
    if small.any():
        distressed = judge.numbers["spread_bp"] > levels.DISTRESSED_SPREAD_BP
        distressed |= judge.numbers["upfront_pct"] > levels.DISTRESSED_UPFRONT_PCT
        if (bare & (written > 1)).any():
            small &= ~distressed & (written < 1)
        elif distressed[small].all():
            cause = "a recovery of 1 or less on a distressed name may be a decimal or a percentage."
            judge.ask_for_unit(column, small, cause, [Unit.DECIMAL, Unit.PERCENT])
        example = written[small.argmax()]
        judge.report_correction(
            column, small, f"{example:g} was read as a decimal, that is {100 * example:g}%"
        )
        units[small] = Unit.DECIMAL
    recoveries = converted(written, units, Unit.PERCENT)
    tiny = (recoveries > 0) & (recoveries < 1)
    raw.warn(tiny, field, lambda at: f"{recoveries[at]:g}% looks like a decimal")
    return recoveries


def read_weights(judge: UnitJudge) -> Array:
    """Weights count relative to their sum, so only a mixture of units matters."""
    raw, field = judge.raw, "weight"
    weights, column = judge.read(field), FieldColumn(raw, field, field)
    if column.stated_unit is not None or not (given := weights > 0).any():
        return weights
    units = column.units(judge.columns.numbers[field])
    bare, percent = given & (units == Unit.UNSTATED), given & (units == Unit.PERCENT)
    mixed = bare.any() and percent.any()
    if mixed and np.median(weights[bare]) > _FAR_APART * np.median(weights[percent]):
        judge.report_correction(
            column, bare, "weights without a % sign were read as percent, like the others"
        )
        units[bare] = Unit.PERCENT
        return converted(judge.columns.numbers[field].values, units, Unit.DECIMAL)
    pools = judge.labels["index_name"].pair(judge.labels["series"])
    lightest = np.full(len(pools.values), np.inf)
    np.minimum.at(lightest, pools.codes[given], weights[given])
    least = lightest[pools.codes]
    raw.warn(
        weights > _FAR_APART * least,
        field,
        lambda at: f"{weights[at]:g} is far above another weight, {least[at]:g}; check their units",
    )
    return weights
