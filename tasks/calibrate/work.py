"""A calibration job's rows of the result tables. Whatever goes wrong becomes a failed fit."""

import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tranchery.pricing.calibration.result import Calibration, Status
from tranchery.pricing.findings import Finding
from tranchery.pricing.market.market import Market
from tranchery.pricing.models.registry import MODELS, load_model
from tranchery.pricing.valuation.loss_distribution import exceedance_curve
from tranchery.tasks.calibrate.fitting import fit
from tranchery.tasks.calibrate.input_hashes import Digest
from tranchery.tasks.calibrate.lineage import applied_settings, code_version
from tranchery.tasks.calibrate.plan import FROM_MARKET, FROM_QUOTES, CalibrationJob
from tranchery.tasks.calibrate.rows import (
    TableColumns,
    TableRows,
    as_columns,
    calibration_rows,
    check_storable,
    finding_rows,
    fit_row,
    reference_row,
)
from tranchery.tasks.snapshots import SnapshotKey, SnapshotRecord
from tranchery.tasks.step import RETRY, fault_in, reason_for


@dataclass(frozen=True, eq=False)
class CalibrationResult:
    """One job's rows by table. `raised` says whose findings on which snapshot they replace."""

    key: SnapshotKey
    rows: TableColumns
    raised: list[tuple[SnapshotKey, str]]
    faults: list[str]  # tracebacks of unexpected errors


class _Outcome(NamedTuple):
    calibration: Calibration
    rows: TableRows
    retry: bool = False


def calibrate_job(job: CalibrationJob, lost: str | None = None) -> CalibrationResult:
    """With `lost`, nothing is fitted: each model fails for that reason, to be tried again."""
    work = _Work(job, lost)
    work.add_findings(job.key, FROM_QUOTES, job.record.findings)
    if job.record.reference:
        row = job.key._asdict() | reference_row(job.record.reference)
        work.rows["reference_levels"].append(row)
    if job.check_market and lost is None:
        work.check_market(job.record)
    for model in job.models:
        work.calibrate(model, [job.record], [job.key])
    if job.joint:
        for model, keys in job.joint.due.items():
            work.calibrate(model, job.joint.records, keys)
    return CalibrationResult(job.key, as_columns(work.rows), work.raised, work.faults)


class _Work:
    def __init__(self, job: CalibrationJob, lost: str | None) -> None:
        self.rows: TableRows = defaultdict(list, fits=[])
        self.raised: list[tuple[SnapshotKey, str]] = []
        self.faults: list[str] = []
        self._settings, self._lost = job.settings, lost
        self._markets: dict[SnapshotKey, Market | _Outcome] = {}

    def add_findings(self, key: SnapshotKey, raised_by: str, findings: Sequence[Finding]) -> None:
        self.raised.append((key, raised_by))
        self.rows["findings"] += [key._asdict() | row for row in finding_rows(findings, raised_by)]

    def check_market(self, record: SnapshotRecord) -> None:
        """The stored findings stay if this is cut short, and the next run tries again."""
        # Imported here and below so that planning and saving load no compiler.
        from tranchery.pricing.arbitrage.findings import market_findings

        market, digest = self._market(record), Digest.of(record)
        if isinstance(market, _Outcome) and market.retry:
            return
        try:
            found = (
                (*market.findings, *market_findings(market)) if isinstance(market, Market) else ()
            )
        except Exception as error:
            self.faults += fault_in(error)
            return
        self.add_findings(record.key, FROM_MARKET, found)
        row = {"snapshot_hash": digest.snapshot, "choices": digest.market_choices(self._settings)}
        self.rows["market_checks"].append(record.key._asdict() | row)

    def calibrate(
        self, model: str, records: Sequence[SnapshotRecord], stored: Sequence[SnapshotKey]
    ) -> None:
        """Fit `records` together, leaving out any that has no market, and keep those `stored`."""
        built = {record.key: self._market(record) for record in records}
        markets = {key: item for key, item in built.items() if isinstance(item, Market)}
        outcomes = {key: item for key, item in built.items() if isinstance(item, _Outcome)}
        started = time.perf_counter()
        if passing := next((item for item in outcomes.values() if item.retry), None):
            # Without that tenor the result would not be the one that the inputs determine.
            outcomes = dict.fromkeys(built, passing)
        elif markets:
            outcomes |= zip(markets, self._fit(model, list(markets.values())), strict=True)
        seconds = (time.perf_counter() - started) / len(records)
        digests = [Digest.of(record) for record in records]
        for record, digest in zip(records, digests, strict=True):
            if record.key in stored:
                input_hash = digest.input_hash(self._settings, model, digests)
                self._keep(model, record, records, outcomes[record.key], seconds, input_hash)

    def _market(self, record: SnapshotRecord) -> Market | _Outcome:
        if record.key not in self._markets:
            self._markets[record.key] = self._build(record)
        return self._markets[record.key]

    def _build(self, record: SnapshotRecord) -> Market | _Outcome:
        if self._lost is not None:
            return _failed(self._lost, retry=True)
        if record.snapshot is None:
            self.faults += record.faults
            return _failed(record.failure or "", retry=bool(record.faults))
        try:
            from tranchery.pricing.market.from_snapshot import build_market

            pool = Digest.of(record).pool(self._settings)
            return build_market(record.snapshot, self._settings.conventions, pool)
        except Exception as error:
            return self._failed_by(error)

    def _failed_by(self, error: Exception) -> _Outcome:
        self.faults += (fault := fault_in(error))
        return _failed(reason_for(error), retry=bool(fault))

    def _fit(self, model: str, markets: Sequence[Market]) -> list[_Outcome]:
        try:
            calibrations = fit(model, markets, self._settings.fit_options(model))
            return [_with_rows(model, *pair) for pair in zip(markets, calibrations, strict=True)]
        except Exception as error:
            return [self._failed_by(error)] * len(markets)

    def _keep(
        self,
        model: str,
        record: SnapshotRecord,
        inputs: Sequence[SnapshotRecord],
        outcome: _Outcome,
        seconds: float,
        input_hash: str,
    ) -> None:
        fits = fit_row(outcome.calibration) | {
            "pool": Digest.of(record).pool(self._settings).value if record.snapshot else None,
            "seconds": seconds,
            "input_hash": RETRY if outcome.retry else input_hash,
            "synthetic": any(item.synthetic for item in inputs),
            "ranges_done": True,
        }
        lineage = {
            "file_ids": " ".join(sorted({file for item in inputs for file in item.file_ids})),
            "settings": applied_settings(self._settings, record.key.index_name, model),
            "model_version": MODELS[model].version,
            "code_version": code_version(),
        }
        key = record.key._asdict() | {"model": model}
        for table, rows in (outcome.rows | {"fits": [fits], "lineage": [lineage]}).items():
            self.rows[table] += [key | row for row in rows]
        self.add_findings(record.key, model, outcome.calibration.findings)


def _with_rows(model: str, market: Market, calibration: Calibration) -> _Outcome:
    if calibration.status is Status.FAILED:
        calibration = Calibration(Status.FAILED, calibration.reason, findings=calibration.findings)
    rows = calibration_rows(market, calibration)
    if rows["parameters"]:
        curve = exceedance_curve(load_model(model), market, calibration.parameters)
        rows["loss_distributions"] = [{"loss_pct": x, "exceedance": p} for x, p in curve]
    check_storable(rows | {"fits": [fit_row(calibration)]})
    return _Outcome(calibration, rows)


def _failed(reason: str, *, retry: bool = False) -> _Outcome:
    return _Outcome(Calibration(Status.FAILED, reason), {}, retry)
