"""What `price` is asked for, and the trade and models that answer it."""

from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from tranchery.pricing.calibration.parameters import Parameters
from tranchery.pricing.errors import PricingError
from tranchery.pricing.findings import Severity
from tranchery.pricing.market.from_snapshot import build_market
from tranchery.pricing.models.base.model import Model
from tranchery.pricing.models.registry import MODELS, load_model
from tranchery.pricing.quotes.snapshot import Snapshot
from tranchery.pricing.valuation.bespoke_mapping import carried_over
from tranchery.pricing.valuation.loss_spline import Interpolation
from tranchery.pricing.valuation.sensitivities import Strikes, outstanding
from tranchery.pricing.valuation.trade import Trade
from tranchery.storage.rows import Row
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.storage.tables.definition import NUMBER, TEXT
from tranchery.storage.tables.results import SNAPSHOT_COLUMNS
from tranchery.tasks.calibrate.load import Calibrated
from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest.discovery import shown
from tranchery.tasks.price.choose_date import load_one_date
from tranchery.tasks.price.portfolio_file import portfolio_snapshot
from tranchery.tasks.settings import Settings

LEADING_COLUMNS = (
    *((column.name, column.type) for column in SNAPSHOT_COLUMNS),
    *((name, NUMBER) for name in ("attach_pct", "detach_pct", "coupon_bp")),
    ("model", TEXT),
)
_THINNEST_PCT = 0.01


@dataclass(frozen=True)
class Request:
    """Strikes are in percent of the original notional. None leaves a choice to the defaults."""

    attach_pct: float
    detach_pct: float
    coupon_bp: float | None = None
    portfolio: Path | None = None
    jump_name: str | None = None
    interpolation: Interpolation = Interpolation.LINEAR

    def __post_init__(self) -> None:
        if not 0 <= self.attach_pct < self.detach_pct <= 100:
            raise InputError(
                f"A tranche from {self.attach_pct:g} to {self.detach_pct:g} cannot be priced. Give "
                "attachment below detachment, in percent from 0 to 100, such as 3 and 7."
            )
        if round(self.detach_pct - self.attach_pct, 9) < _THINNEST_PCT:
            raise InputError(f"A tranche must be at least {_THINNEST_PCT}% thick.")
        if self.coupon_bp is not None and not 0 <= self.coupon_bp <= 10_000:
            raise InputError(f"A coupon is 0 to 10,000 basis points, not {self.coupon_bp:g}.")


@dataclass(frozen=True)
class PriceSheet:
    """The rows of an answer, and what deserves a second look in the inputs."""

    rows: pa.Table
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class RequestedTrade:
    """A request on its calibrated date. `snapshot` is the index's, or else the portfolio's."""

    request: Request
    calibrated: Calibrated
    snapshot: Snapshot
    trade: Trade
    warnings: tuple[str, ...]

    @property
    def model_names(self) -> list[str]:
        """Those that have a stored result, usable or not."""
        stored = self.calibrated.parameters.keys() | self.calibrated.unusable.keys()
        return [name for name in MODELS if name in stored]

    @property
    def shared_columns(self) -> Row:
        request = self.request
        return self.calibrated.key._asdict() | {
            "attach_pct": request.attach_pct,
            "detach_pct": request.detach_pct,
            "coupon_bp": round(1e4 * self.trade.coupon, 9),
            "portfolio": request.portfolio and shown(request.portfolio),
            "synthetic": self.calibrated.synthetic,
            "interpolation": request.interpolation.value,
        }

    def model(self, name: str) -> tuple[Model, Parameters]:
        """The model to price with, and its parameters on this pool. Raises `PricingError`."""
        calibrated, market = self.calibrated, self.trade.market
        if name in calibrated.unusable:
            raise PricingError(calibrated.unusable[name])
        model, parameters = load_model(name), calibrated.parameters[name]
        if self.request.portfolio:
            parameters = carried_over(model, parameters, calibrated.market, market)
        return self.request.interpolation.applied_to(model, market, parameters), parameters


def interpolation_named(name: str) -> Interpolation:
    try:
        return Interpolation(name)
    except ValueError:
        choices = " or ".join(Interpolation)
        raise InputError(f"The interpolation is {choices}, not {name!r}.") from None


def requested_trade(
    store: Store, settings: Settings, selection: Selection, request: Request
) -> RequestedTrade:
    calibrated = load_one_date(store, settings, selection)
    snapshot, market = calibrated.snapshot, calibrated.market
    bounds = request.attach_pct / 100, request.detach_pct / 100
    warnings: list[str] = []
    if not snapshot.tranches:
        warnings.append(
            f"No {snapshot.tenor} tranches are calibrated on this date, so only a model that was "
            "fitted to all tenors together can price it."
        )
    if request.portfolio:
        snapshot, remarks = portfolio_snapshot(request.portfolio, snapshot, settings)
        warnings += remarks
        market = build_market(snapshot, calibrated.conventions, settings.pool)
        doubts = (finding for finding in market.findings if finding.severity is not Severity.INFO)
        warnings += [f"{finding.subject}: {finding.message}" for finding in doubts]
    if not outstanding(market, bounds) > 0:
        raise InputError(f"Past defaults have used up this tranche of {calibrated.key}.")
    if request.detach_pct < 1:
        warnings.append(
            f"Strikes are in percent: this tranche detaches at {request.detach_pct:g}%."
        )
    if request.coupon_bp is None:
        coupon = _usual_coupon(calibrated, settings, bounds)
    else:
        coupon = request.coupon_bp / 1e4
    trade = Trade(bounds, coupon, market)
    return RequestedTrade(request, calibrated, snapshot, trade, tuple(warnings))


def _usual_coupon(calibrated: Calibrated, settings: Settings, bounds: Strikes) -> float:
    """The tranche's own where it is quoted on one, or else the index's."""
    for tranche in calibrated.market.tranches:
        if (tranche.attachment, tranche.detachment) == bounds and tranche.quote.coupon is not None:
            return tranche.quote.coupon
    return settings.index_definitions[calibrated.key.index_name].coupon
