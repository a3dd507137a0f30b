"""Factor models whose few parameters are fitted to all tranches at once."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from tranchery.pricing.calibration.fit import best_parameters, obstacle_to_fit
from tranchery.pricing.calibration.options import FitOptions, Objective
from tranchery.pricing.calibration.parameters import Parameters
from tranchery.pricing.calibration.ranges import with_profile_ranges
from tranchery.pricing.calibration.residuals import Residuals
from tranchery.pricing.calibration.result import Calibration, Status, assess
from tranchery.pricing.calibration.search_space import Axis, Space
from tranchery.pricing.market.market import Market
from tranchery.pricing.models.base.factor import FactorModel


class ParametricModel(FactorModel):
    @abstractmethod
    def axes(self, market: Market) -> Sequence[Axis]:
        """The parameters' search coordinates and limits."""

    def calibrate(self, market: Market, options: FitOptions) -> Calibration:
        space = Space(self.axes(market), options.fixed)
        match_equity = options.objective == Objective.EQUITY_MATCHED
        if obstacle := obstacle_to_fit([market], space, match_equity):
            return Calibration(Status.PARTIAL, obstacle, fitted=(None,) * len(market.tranches))
        errors = Residuals(self.losses, market, space, as_spreads=match_equity)
        parameters, shortfalls = best_parameters(errors, space, market, match_equity)
        pool_loss = self.base_losses(market, parameters, np.ones(1))[0]
        return assess(market, parameters, errors.legs(parameters), pool_loss, shortfalls=shortfalls)

    def with_ranges(
        self, markets: Sequence[Market], parameters: Parameters, options: FitOptions
    ) -> Parameters:
        (market,) = markets
        space = Space(self.axes(market), options.fixed)
        if not parameters.items:
            return parameters
        errors = Residuals(self.losses, market, space)
        return with_profile_ranges(
            parameters,
            space,
            errors.exact,
            cheap=errors.medium,
            fitted=errors.at(parameters),
            equity_matched=options.objective == Objective.EQUITY_MATCHED,
        )
