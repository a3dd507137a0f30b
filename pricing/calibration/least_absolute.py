"""The least weighted sum of absolute linear errors in a box, for a few unknowns.

It is a linear programme, but HiGHS takes as long to set one up as ten rough prices take.
"""

import numpy as np

from tranchery.pricing.arrays import Array


def least_absolute(slopes: Array, errors: Array, weights: Array, low: Array, high: Array) -> Array:
    """The step s from `low` to `high` (d,) that minimises `weights` @ |errors + slopes @ s|.

    The box joins the sum as terms M (|s - low| + |s - high|), which are constant inside it and
    outweigh the rest outside. The least is then at a vertex, where d terms are zero. Letting one
    of those go moves along an edge, at a rate of 1 in that term and r_i in term i. The sum changes
    at the rate w ± Σ w_i sign(e_i) r_i, over the other terms, with w the weight of the one let go.
    The steepest edge is followed to its lowest point, the median of the distances -e_i / r_i with
    weights w_i |r_i|, and the term that is zero there takes the place of the one let go.
    """
    count, axes = slopes.shape
    wall_weights = 2 * weights @ np.abs(slopes) + 1.0
    rows = np.vstack([slopes, np.eye(axes), np.eye(axes)])
    offsets = np.concatenate([errors, -low, -high])
    all_weights = np.concatenate([weights, wall_weights, wall_weights])
    # Start from the corner that lies downhill, which is the answer if the box is small.
    rising = (weights * np.sign(errors)) @ slopes > 0
    zero_terms = count + np.arange(axes) + np.where(rising, 0, axes)
    step = np.where(rising, low, high)
    for _ in range(10 * len(rows)):
        terms = rows.dot(step) + offsets
        terms[zero_terms] = 0.0
        edges = np.linalg.inv(rows[zero_terms])
        rates = rows.dot(edges)
        pull = (all_weights * np.sign(terms)).dot(rates)
        gains = (np.abs(pull) - all_weights[zero_terms]) / np.abs(edges).max(axis=0)
        edge = gains.argmax()
        rate = rates[:, edge]
        rate[zero_terms] = np.arange(axes) == edge
        moving = np.flatnonzero(np.abs(rate) > 1e-13 * np.abs(rate).max())
        distances = -terms[moving] / rate[moving]
        order = distances.argsort()
        passed = (all_weights * np.abs(rate))[moving[order]].cumsum()
        median = order[passed.searchsorted(passed[-1] / 2)]
        if gains[edge] <= 0 or moving[median] == zero_terms[edge]:
            break
        step = step + distances[median] * edges[:, edge]
        zero_terms[edge] = moving[median]
    for term in zero_terms[zero_terms >= count]:  # exactly on the wall, whatever the rounding
        step[(term - count) % axes] = -offsets[term]
    return np.asarray(np.minimum(np.maximum(step, low), high))
