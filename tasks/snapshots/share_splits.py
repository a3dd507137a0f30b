"""Splits in share prices that were not adjusted for them.

A split moves a price by a simple ratio in one step, and the share is as calm around it as ever.
A crash seldom hits such a ratio, and comes with other large moves or with a falling market.
"""

import numpy as np

from tranchery.pricing.arrays import Array

# Moves are in logarithms. A month that moved less than this hides no split.
LEAST_MOVE = 0.25

_RATIOS = np.array([2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100])
_THREE_FOR_TWO_SLACK = 0.02  # a fall of a third is common, so only daily prices can show this split
_LEAST_SLACK, _MOST_SLACK = 0.03, 0.15
_SLACK_DEVIATIONS, _LEAST_DEVIATIONS, _CALM_DEVIATIONS = 2.5, 4.0, 3.0
_CALM_MOVE = 0.04  # a move so small is calm for any share
_CALM_SHARE = 0.1  # and so is this share of the step itself
_MARKET_CRASH = 0.1
_NEIGHBOURS = 3
_DAILY_STEPS = 10  # in a month
_MEDIAN_TO_DEVIATION = 1.4826  # for the absolute value of a normal variable


def split_ratio(steps: Array, month: slice, market_move: float) -> float | None:
    """New shares for each old one, if the largest of the month's steps is a split.

    `steps` are the moves between a share's successive closes, and `month` selects one month's.
    The market's move over that month counts only if the share has a single step in it.
    """
    in_month = steps[month]
    at = month.start + int(np.abs(in_month).argmax())
    deviation = _MEDIAN_TO_DEVIATION * float(np.median(np.abs(steps)))
    around = np.append(steps[max(at - _NEIGHBOURS, 0) : at], steps[at + 1 : at + 1 + _NEIGHBOURS])
    calm = max(_CALM_DEVIATIONS * deviation, _CALM_MOVE, _CALM_SHARE * abs(steps[at]))
    is_calm = len(around) and np.sqrt(np.mean(around**2)) <= calm
    market = market_move if len(in_month) == 1 else 0.0
    own = float(steps[at] - market)
    if not is_calm or abs(own) < _LEAST_DEVIATIONS * deviation:
        return None
    ratio = float(_RATIOS[np.abs(np.log(_RATIOS) - abs(own)).argmin()])
    slack = np.clip(_SLACK_DEVIATIONS * deviation, _LEAST_SLACK, _MOST_SLACK)
    if len(in_month) >= _DAILY_STEPS and abs(abs(own) - np.log(1.5)) <= _THREE_FOR_TWO_SLACK:
        ratio = 1.5
    elif abs(abs(own) - np.log(ratio)) > slack or (
        market * np.sign(own) > _MARKET_CRASH and ratio < 4
    ):
        return None
    return ratio if own < 0 else 1 / ratio


def split_name(ratio: float) -> str:
    """As in 4:1, 3:2, or 1:10 for a reverse split."""
    larger = max(ratio, 1 / ratio)
    sides = ("3", "2") if larger < 2 else (f"{larger:.0f}", "1")
    return ":".join(sides if ratio > 1 else sides[::-1])
