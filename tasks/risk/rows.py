"""A risk job's rows of `deltas`, `forecasts` and `risk_log`."""

import functools
from collections import defaultdict

import numpy as np

from tranchery.pricing.calibration.parameters import Parameters
from tranchery.pricing.errors import PricingError
from tranchery.pricing.models.registry import load_model
from tranchery.pricing.valuation.index_bump import IndexBump
from tranchery.pricing.valuation.realised_moves import Move, index_gain, tranche_moves
from tranchery.pricing.valuation.sensitivities import Strikes, index_coupon
from tranchery.storage.rows import Row
from tranchery.tasks.calibrate.load import Calibrated
from tranchery.tasks.calibrate.rows import TableRows, as_columns, as_typed, check_storable
from tranchery.tasks.risk.plan import Due, RiskJob, RiskResult
from tranchery.tasks.snapshots import SnapshotKey
from tranchery.tasks.snapshots.lookback import CARRY_BUSINESS_DAYS
from tranchery.tasks.step import RETRY, fault_in, reason_for


class _OutOfDate(PricingError):
    """A calibration no longer matches the quotes, so nothing that follows from it is final."""


def risk_rows(job: RiskJob) -> RiskResult:
    """Whatever goes wrong for a model and date becomes the reason in its `risk_log` row."""
    rows: TableRows = defaultdict(list)
    dates, faults = _Dates(job), []
    for due in job.due:
        for model, input_hash in due.hashes.items():
            key, reasons = due.key._asdict() | {"model": model}, []
            stamp = {"input_hash": input_hash}
            for table, work in (("deltas", dates.delta_rows), ("forecasts", dates.forecast_rows)):
                try:
                    found = [key | row | stamp for row in work(due, model)]
                    check_storable({table: found})
                    rows[table] += found
                except Exception as error:
                    reasons.append(f"No {table}. {reason_for(error)}")
                    faults += (fault := fault_in(error))
                    if fault or isinstance(error, _OutOfDate):
                        input_hash = RETRY
            outcome = {"reason": " ".join(reasons) or None, "input_hash": input_hash}
            rows["risk_log"].append(key | outcome)
    return RiskResult(as_columns(rows), faults)


class _Dates:
    """One job's dates. What several models or dates share is worked out once."""

    def __init__(self, job: RiskJob) -> None:
        self._loaded, self._priced = job.calibrated(), job.priced()
        self._bump = functools.cache(self._new_bump)
        self._deltas = functools.cache(self._new_deltas)
        self._moves = functools.cache(self._new_moves)

    def delta_rows(self, due: Due, model: str) -> list[Row]:
        deltas = self._deltas(due.key, model)
        return [_tranche(bounds) | {"delta": delta} for bounds, delta in deltas.items()]

    def forecast_rows(self, due: Due, model: str) -> list[Row]:
        if due.previous is None:
            raise PricingError(
                f"This series has no calibration in the {CARRY_BUSINESS_DAYS} business days before."
            )
        parameters = self._parameters(due.previous, model)
        deltas = self._deltas(due.previous, model)
        moves, hedge_gain = self._moves(due.previous, due.key)
        common = [bounds for bounds in moves if bounds in deltas]
        if not common:
            raise PricingError(f"No tranche that was priced on {due.previous.date} is quoted.")
        legs = load_model(model).legs(self._calibrated(due.key).market, parameters, common)
        rows = []
        for bounds, *pair in zip(common, legs.protection, legs.risky_annuity, strict=True):
            move = moves[bounds]
            quote, unit = move.quote, move.quote.type.per_unit
            forecast = float(quote.implied_by(*pair))
            figures = {
                "quote_type": quote.type.value,
                "previous_date": due.previous.date,
                "market": as_typed(quote.mid * unit),
                "forecast": forecast * unit,
                "width": as_typed(quote.width * unit),
                "error": move.error(forecast),
                "no_change_error": move.error(move.unchanged),
                "delta_error": move.error(move.by_delta(deltas[bounds], hedge_gain)),
                "unhedged_error_pct": 100 * move.gain,
                "hedged_error_pct": 100 * move.hedged_gain(deltas[bounds], hedge_gain),
            }
            rows.append(_tranche(bounds) | figures)
        return rows

    def _calibrated(self, key: SnapshotKey) -> Calibrated:
        if key not in self._loaded:
            error = _OutOfDate if self._priced[key.date] else PricingError
            raise error(f"There is no usable calibration on {key.date}.")
        return self._loaded[key]

    def _parameters(self, key: SnapshotKey, model: str) -> Parameters:
        calibrated = self._calibrated(key)
        if model not in calibrated.parameters:
            error = _OutOfDate if model in self._priced[key.date] else PricingError
            raise error(f"On {key.date}: {calibrated.unusable.get(model, 'It is not calibrated.')}")
        return calibrated.parameters[model]

    def _new_bump(self, key: SnapshotKey) -> IndexBump:
        calibrated = self._calibrated(key)
        return IndexBump.of(calibrated.snapshot, calibrated.market, calibrated.conventions)

    def _new_deltas(self, key: SnapshotKey, model: str) -> dict[Strikes, float]:
        """For the tranches that the model priced, each on its quote's running premium."""
        parameters, priced = self._parameters(key, model), self._priced[key.date].get(model, ())
        running = {
            bounds: tranche.quote.running
            for tranche in self._calibrated(key).market.tranches
            if tuple(_tranche(bounds := (tranche.attachment, tranche.detachment)).values())
            in priced
        }
        coupons = np.array([*running.values()])
        deltas = self._bump(key).deltas(load_model(model), parameters, [*running], coupons)
        return dict(zip(running, deltas.tolist(), strict=True))

    def _new_moves(
        self, first: SnapshotKey, second: SnapshotKey
    ) -> tuple[dict[Strikes, Move], float]:
        before, after = self._calibrated(first), self._calibrated(second).market
        coupon = index_coupon(before.snapshot, before.market)
        return tranche_moves(before.market, after), index_gain(before.market, after, coupon)


def _tranche(bounds: Strikes) -> Row:
    return {"attach_pct": as_typed(100 * bounds[0]), "detach_pct": as_typed(100 * bounds[1])}
