"""The pool's loss distribution at maturity under a calibrated model."""

import numpy as np

from pricing.market import Market
from pricing.models.model import Model
from pricing.parameters import Parameters

_EDGES_PCT = np.r_[0:6:0.5, 6:20:1.0, 20:40:2.0, 40:61:5.0]
_TOLERANCE = 1e-4


def distribution_rows(
    model: Model, market: Market, parameters: Parameters
) -> list[dict[str, float]]:
    """The slope of E[min(L, K)] is the chance that L exceeds K.

    A model with a parameter per strike has no single distribution, and gets no rows. Nor does one
    whose slopes are no probabilities.
    """
    if any(item.detachment is not None for item in parameters):
        return []
    base = model.base_losses(market, parameters, _EDGES_PCT[1:] / 100)[:, -1]
    exceedance = np.diff(base, prepend=0.0) / np.diff(_EDGES_PCT / 100)
    if not np.all(np.diff(exceedance, prepend=1.0, append=0.0) <= _TOLERANCE):
        return []
    centres = (_EDGES_PCT[1:] + _EDGES_PCT[:-1]) / 2
    points = zip(centres.tolist(), np.clip(exceedance, 0.0, 1.0).tolist(), strict=True)
    return [{"loss_pct": centre, "exceedance": chance} for centre, chance in points]
