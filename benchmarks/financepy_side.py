"""Times FinancePy through its public calls. It runs in FinancePy's own environment.

Reads a day as JSON on standard input, and prints the measurements as JSON on the last line.
"""

import json
import sys

from financepy.market.curves.cds_curve import CDSCurve
from financepy.market.curves.flat_discount_curve import FlatDiscountCurve
from financepy.products.credit.cds import CDS
from financepy.products.credit.cds_tranche import CDSTranche
from financepy.utils.date import Date
from scipy.optimize import brentq
from timing import median_seconds

POINTS, CONVERGED_POINTS = 50, 400
VALUE, PAR_SPREAD = 0, 3  # positions in what value_bc returns

day = json.load(sys.stdin)
today, maturity = (Date(*reversed(day[key])) for key in ("date", "maturity"))
step_in = today.add_days(1)
discount = FlatDiscountCurve(today, day["rate"])
curves = [
    CDSCurve(
        today,
        [CDS(step_in, tenor, spread) for tenor, spread in zip(day["tenors"], row, strict=True)],
        discount,
        day["recovery"],
    )
    for row in day["spreads"]
]


def value(quote: dict[str, float], below: float, above: float, points: int = POINTS) -> list[float]:
    tranche = CDSTranche(step_in, maturity, quote["attachment"], quote["detachment"], 1.0)
    return tranche.value_bc(today, curves, quote["upfront"], quote["running"], below, above, points)


def base_correlations() -> list[float]:
    solved: list[float] = []
    for quote in day["tranches"]:

        def mispricing(rho: float, quote: dict[str, float] = quote) -> float:
            return value(quote, solved[-1] if solved else rho, rho)[VALUE]

        # A narrow bracket favours FinancePy; with a wide one its value turns round near the ends.
        bracket = (solved[-1], min(solved[-1] + 0.2, 0.94)) if solved else (0.05, 0.7)
        solved.append(brentq(mispricing, *bracket, xtol=1e-9))
    return solved


correlations = base_correlations()
pairs = list(zip(day["tranches"], [correlations[0], *correlations], correlations, strict=False))
errors = [value(*p)[PAR_SPREAD] - value(*p, CONVERGED_POINTS)[PAR_SPREAD] for p in pairs]
result = {
    "seconds": median_seconds(base_correlations, day["repeats"]),
    "error_bp": 1e4 * max(map(abs, errors)),
    "correlations": correlations,
}
print(json.dumps(result))
