"""The pool's loss distribution at maturity under a calibrated model."""

import numpy as np

from pricing.errors import PricingError
from pricing.market import Market
from pricing.models.model import Model
from pricing.parameters import Parameters

_EDGES_PCT = np.r_[0:6:0.5, 6:20:1.0, 20:40:2.0, 40:61:5.0]


def distribution_rows(
    model: Model, market: Market, parameters: Parameters
) -> list[dict[str, float]]:
    """The slope of E[min(L, K)] is the chance that L exceeds K.

    There are no rows for a model that gives each base tranche a distribution of its own.
    """
    if not getattr(model, "one_loss_process", True):
        return []
    try:
        base = model.base_losses(market, parameters, _EDGES_PCT[1:] / 100)[:, -1]
    except PricingError:  # the parameters, though valid, price only the quoted tranches
        return []
    exceedance = np.diff(base, prepend=0.0) / np.diff(_EDGES_PCT / 100)
    centres = (_EDGES_PCT[1:] + _EDGES_PCT[:-1]) / 2
    points = zip(centres.tolist(), np.clip(exceedance, 0.0, 1.0).tolist(), strict=True)
    return [{"loss_pct": centre, "exceedance": chance} for centre, chance in points]
