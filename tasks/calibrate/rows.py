"""A calibration as rows of the result tables, in the tables' units and without the key."""

import math
from collections.abc import Iterable

from tranchery.pricing.calibration.parameters import Parameters
from tranchery.pricing.calibration.result import Calibration
from tranchery.pricing.errors import PricingError
from tranchery.pricing.findings import Finding
from tranchery.pricing.market.market import Market
from tranchery.storage.columns import ColumnRows
from tranchery.storage.rows import Row
from tranchery.storage.tables import TABLES
from tranchery.tasks.snapshots.record import ReferenceLevel

TableRows = dict[str, list[Row]]
TableColumns = dict[str, ColumnRows]  # the same, as a worker returns them


def as_columns(rows: TableRows) -> TableColumns:
    return {table: ColumnRows.of(items) for table, items in rows.items()}


def joined(results: Iterable[TableColumns], table: str) -> ColumnRows:
    """One table's rows from several jobs."""
    return ColumnRows.joined(result[table] for result in results if table in result)


def calibration_rows(market: Market, calibration: Calibration) -> TableRows:
    parameters = calibration.parameters
    rows: TableRows = {
        "parameters": parameter_rows(parameters),
        "prices": [
            {
                "attach_pct": as_typed(100 * tranche.attachment),
                "detach_pct": as_typed(100 * tranche.detachment),
                "quote_type": tranche.quote.type.value,
                "market": as_typed(tranche.quote.mid * tranche.quote.type.per_unit),
                "fitted": _scaled(fitted, tranche.quote.type.per_unit),
                "width": as_typed(tranche.quote.width * tranche.quote.type.per_unit),
            }
            for tranche, fitted in zip(market.tranches, calibration.fitted, strict=False)
            if fitted is not None
        ],
    }
    if (mix := parameters.scenarios) is not None:
        columns = zip(mix.shapes.tolist(), mix.hazards.tolist(), mix.weights.tolist(), strict=True)
        rows["scenario_weights"] = [{"shape": s, "hazard": h, "weight": w} for s, h, w in columns]
    return rows


def parameter_rows(parameters: Parameters) -> list[Row]:
    return [
        {
            "parameter": item.name,
            "detach_pct": None if item.detachment is None else as_typed(100 * item.detachment),
            "value": float(item.value),
            "at_bound": bool(item.at_bound),
            "standard_error": _scaled(item.standard_error, 1.0),
            "low": _scaled(item.low, 1.0),
            "high": _scaled(item.high, 1.0),
        }
        for item in parameters
    ]


def reference_row(level: ReferenceLevel) -> Row:
    distance = None if level.close is None else round(level.reference - level.close, 10)
    return level._asdict() | {"distance": distance}


def fit_row(calibration: Calibration) -> Row:
    return {
        "status": calibration.status.value,
        "reason": calibration.reason,
        "rmse": _scaled(calibration.rmse, 1.0),
        "ape_bp": _scaled(calibration.ape, 1e4),
        "index_error_bp": _scaled(calibration.index_error, 1e4),
    }


def finding_rows(findings: Iterable[Finding], raised_by: str) -> list[Row]:
    """One row per kind and subject."""
    grouped: dict[tuple[str, str], dict[str, Finding]] = {}
    for finding in findings:
        grouped.setdefault((finding.kind, finding.subject), {})[finding.message] = finding
    return [
        {
            "kind": kind,
            "severity": next(iter(by_message.values())).severity.value,
            "subject": subject,
            "message": " ".join(by_message),
            "raised_by": raised_by,
        }
        for (kind, subject), by_message in grouped.items()
    ]


def check_storable(rows: TableRows) -> None:
    """Refuse here, for one model, what the store would refuse for a whole batch."""
    for table, items in rows.items():
        numbers = (value for row in items for value in row.values() if isinstance(value, float))
        if not all(map(math.isfinite, numbers)):
            raise PricingError(f"The model gave a value for {table} that is not a number.")
        if len({tuple(map(row.get, TABLES[table].key)) for row in items}) < len(items):
            raise PricingError(f"The model gave two rows of {table} for one key.")


def _scaled(value: float | None, factor: float) -> float | None:
    return None if value is None else float(value) * factor


def as_typed(value: float) -> float:
    """Without the noise of a round trip through decimals: 7, not 7.000000000000001."""
    return float(f"{value:.13g}")
