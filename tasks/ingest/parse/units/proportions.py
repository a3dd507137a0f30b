"""Recoveries and weights, which are judged record by record, as a column may mix their units."""

import numpy as np

from tranchery.pricing.arrays import Array
from tranchery.tasks import plausible_levels as levels
from tranchery.tasks.ingest.cells.numbers import Unit, converted
from tranchery.tasks.ingest.parse.units.column import Column
from tranchery.tasks.ingest.parse.units.judge import UnitJudge
from tranchery.tasks.ingest.parse.unpivot import first_of

_FAR_APART = 30  # a ratio of weights that is nearer to 100 than to anything an index has


def read_recoveries(judge: UnitJudge) -> Array:
    """0.4 is 40%, unless the name trades as if it would recover nothing. Needs the spreads."""
    raw, field = judge.raw, "recovery_pct"
    if (numbers := judge.columns.numbers.get(field)) is None:
        return judge.read(field)
    column, typed = Column(raw, field, field), numbers.values
    units = column.units(numbers)
    if column.stated_unit is not None:
        return converted(typed, units, Unit.PERCENT)
    bare = (numbers.units == Unit.UNSTATED) & ~np.isnan(typed)
    guessed = field in raw.sources and field not in raw.part.columns and not column.has_header_unit
    if guessed and bare.any() and not (bare & (typed < 100)).any():
        cause = "it holds only values of 100 or more, so it was not taken as a recovery"
        raw.warn(first_of(bare), field, lambda _: cause)
        return np.broadcast_to(np.nan, len(raw))
    small = bare & (typed > 0) & (typed <= 1) & (units != Unit.DECIMAL)
    if small.any():
        distressed = judge.numbers["spread_bp"] > levels.DISTRESSED_SPREAD_BP
        distressed |= judge.numbers["upfront_pct"] > levels.DISTRESSED_UPFRONT_PCT
        if (bare & (typed > 1)).any():
            small &= ~distressed & (typed < 1)
        elif distressed[small].all():
            cause = "a recovery of 1 or less on a distressed name may be a decimal or a percentage."
            judge.ask(column, small, cause, [Unit.DECIMAL, Unit.PERCENT])
        example = typed[small.argmax()]
        judge.say(column, small, f"{example:g} was read as a decimal, that is {100 * example:g}%")
        units[small] = Unit.DECIMAL
    recoveries = converted(typed, units, Unit.PERCENT)
    tiny = (recoveries > 0) & (recoveries < 1)
    raw.warn(tiny, field, lambda at: f"{recoveries[at]:g}% looks like a decimal")
    return recoveries


def read_weights(judge: UnitJudge) -> Array:
    """Weights count relative to their sum, so only a mixture of units matters."""
    raw, field = judge.raw, "weight"
    weights, column = judge.read(field), Column(raw, field, field)
    if column.stated_unit is not None or not (given := weights > 0).any():
        return weights
    units = column.units(judge.columns.numbers[field])
    bare, percent = given & (units == Unit.UNSTATED), given & (units == Unit.PERCENT)
    mixed = bare.any() and percent.any()
    if mixed and np.median(weights[bare]) > _FAR_APART * np.median(weights[percent]):
        judge.say(column, bare, "weights without a % sign were read as percent, like the others")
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
