"""Parameters by the names that users see: `nu`, a curve `rho`, or its point at 7%, `rho_7`."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from tranchery.pricing.models.registry import MODELS
from tranchery.storage.rows import row_codes
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.storage.tables.results import RESULT_KEY
from tranchery.tasks.errors import InputError

Point = tuple[str, float | None]  # a parameter, and its detachment if it is a curve


def point_name(point: Point) -> str:
    parameter, detach_pct = point
    return parameter if detach_pct is None else f"{parameter}_{detach_pct:.10g}"


def points_in(rows: pa.Table) -> list[Point]:
    """Each once, in order."""
    return sorted(set(_point_of_each(rows)), key=lambda point: (point[0], point[1] or 0))


def with_names(rows: pa.Table, names: Sequence[str]) -> pa.Table:
    """The rows of these parameters and points."""
    wanted = {p for p in points_in(rows) if p[0] in names or point_name(p) in names}
    return rows.filter(pa.array([point in wanted for point in _point_of_each(rows)], pa.bool_()))


def check_names(store: Store, selection: Selection, names: Sequence[str]) -> None:
    """Refuse a name that the selected models and indices have on no date."""
    any_date = Selection(indices=selection.indices, models=selection.models)
    points = points_in(store.read("parameters", any_date, ["parameter", "detach_pct"]))
    entries = [MODELS[model] for model in selection.models or MODELS]
    parameters = {parameter for parameter, _ in points}.union(
        *({*entry.limits, *entry.units, *entry.recorded} for entry in entries)
    )
    known = [*sorted(parameters), *(point_name(point) for point in points if point[1] is not None)]
    for name in names:
        # Which points a curve has is known only once it has been calibrated.
        if name not in known and (points or name.rpartition("_")[0] not in parameters):
            whose = ", ".join([*selection.models, *selection.indices])
            raise InputError(
                f"There is no parameter {name!r}{whose and f' for {whose}'}. "
                f"The parameters are: {', '.join(known)}."
            )


def widen(rows: pa.Table, *, ranges: bool = False) -> pa.Table:
    """One row per result and a column per point. `ranges` adds `rho_7_low` and `rho_7_high`."""
    if not len(rows):
        return rows.select(RESULT_KEY)
    _, first, row_of = np.unique(
        row_codes(rows, RESULT_KEY), return_index=True, return_inverse=True
    )
    position = {point: number for number, point in enumerate(points_in(rows))}
    column_of = [position[point] for point in _point_of_each(rows)]
    sources = {"": "value", **({"_low": "low", "_high": "high"} if ranges else {})}
    figures = {suffix: np.full((len(position), len(first)), np.nan) for suffix in sources}
    for suffix, source in sources.items():
        figures[suffix][column_of, row_of] = rows[source].to_numpy()
    wide = rows.select(RESULT_KEY).take(first)
    for point, number in position.items():
        for suffix, columns in figures.items():
            column = pa.array(columns[number], mask=np.isnan(columns[number]))
            wide = wide.append_column(point_name(point) + suffix, column)
    return wide


def _point_of_each(rows: pa.Table) -> list[Point]:
    return list(zip(rows["parameter"].to_pylist(), rows["detach_pct"].to_pylist(), strict=True))
