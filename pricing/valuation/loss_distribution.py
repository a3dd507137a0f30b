"""The pool's loss distribution at maturity under a calibrated model."""

import numpy as np

from tranchery.pricing.calibration.parameters import Parameters
from tranchery.pricing.errors import PricingError
from tranchery.pricing.market.market import Market
from tranchery.pricing.models.base.model import Model

_EDGES_PCT = np.r_[0:6:0.5, 6:20:1.0, 20:40:2.0, 40:61:5.0]


def exceedance_curve(
    model: Model, market: Market, parameters: Parameters
) -> list[tuple[float, float]]:
    """Each bucket's centre in percent, and the chance of a greater loss: the slope of E[min(L, K)].

    There are no points for a model that gives each base tranche a distribution of its own.
    """
    if not model.one_loss_process:
        return []
    try:
        base = model.losses_at_maturity(market, parameters, _EDGES_PCT[1:] / 100)
    except PricingError:  # the parameters, though valid, price only the quoted tranches
        return []
    exceedance = np.diff(base, prepend=0.0) / np.diff(_EDGES_PCT / 100)
    centres = (_EDGES_PCT[1:] + _EDGES_PCT[:-1]) / 2
    return list(zip(centres.tolist(), np.clip(exceedance, 0.0, 1.0).tolist(), strict=True))
