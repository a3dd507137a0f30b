"""The distributions that the factor models are made of, as tables."""

import functools
import math

import numpy as np

from tranchery.pricing.arrays import Array
from tranchery.pricing.engine.cdf_tables import Law, cell_edges, tabulate
from tranchery.pricing.jit import inlined, kernel

_PER_OCTAVE = 32
_E_FOLDS = 36.0  # how far the density has fallen where a table ends
# A solver moves one parameter at a time to take slopes, which leaves most laws as they were.
_remembered = functools.lru_cache(maxsize=12)


@functools.cache
def normal() -> Law:
    x = cell_edges(4, 64)
    densities = _densities(-x * x / 2, -x, np.full_like(x, -1.0))
    return tabulate(x, densities, centre=0.0, unit=1.0, per_octave=64)._replace(is_normal=True)


@_remembered
def student(nu: float) -> Law:
    """Student's t with unit variance; the normal for infinite `nu`."""
    if math.isinf(nu):
        return normal()
    spread = nu - 2
    unit = math.sqrt(spread / nu)
    x = unit * cell_edges(6 + int(48 / nu), _PER_OCTAVE)
    base = spread + x * x
    slope, bend = -(nu + 1) * x / base, -(nu + 1) * (spread - x * x) / base**2
    densities = _densities(-(nu + 1) / 2 * np.log(base / spread), slope, bend)
    return tabulate(x, densities, centre=0.0, unit=unit, per_octave=_PER_OCTAVE)


@_remembered
def log_gamma(shape: float, sign: float = 1.0, per_octave: int = _PER_OCTAVE) -> Law:
    """`sign` times the logarithm of a gamma variable of unit scale."""
    centre, unit = math.log(max(shape, 1.0)), 1 / math.sqrt(max(shape, 1.0))
    x = unit * cell_edges(_octave_count((_E_FOLDS / shape + 9 * unit) / unit), per_octave)
    densities = _log_gamma_densities(x, float(shape), centre, float(sign))
    return tabulate(x, densities, centre=sign * centre, unit=unit, per_octave=per_octave)


@_remembered
def log_gamma_ratio(p: float, q: float, per_octave: int = _PER_OCTAVE) -> Law:
    """The logarithm of a gamma(p) variable over a gamma(q) one: the logit of a beta(p, q)."""
    wide_p, wide_q = max(p, 1.0), max(q, 1.0)
    centre, unit = math.log(wide_p / wide_q), math.sqrt(1 / wide_p + 1 / wide_q) / 2
    x = unit * cell_edges(_octave_count(_E_FOLDS / min(p, q) / unit + 18), per_octave)
    densities = _logit_beta_densities(x, float(p), float(q), centre)
    return tabulate(x, densities, centre=centre, unit=unit, per_octave=per_octave)


@_remembered
def gamma_difference(shape: float, up: float, down: float, per_octave: int) -> Law:
    """`up` times a gamma(shape) variable minus `down` times another: a Variance Gamma law.

    Its density is infinite at 0 for shapes up to a half.
    """
    scale = 2 * up * down / (up + down)
    tilt = (up - down) / (up + down)
    if shape > 4:
        per_octave *= 2  # the bulk may lie several deviations from 0, where cells are wide
    inner = min(max(math.ceil(10 / shape), 3), 30)
    far = (_E_FOLDS + shape + 6 * math.sqrt(shape)) / (1 - abs(tilt))
    edges = cell_edges(inner + _octave_count(far), per_octave) * 2.0**-inner
    shapes = _tilted_bessel(edges, shape, tilt)
    unit = scale * 2.0**-inner
    return tabulate(edges, shapes, centre=0.0, unit=unit, per_octave=per_octave, cusp=True)


def _octave_count(reach: float) -> int:
    return math.ceil(math.log2(reach + 1))


@inlined
def _set_density(result: Array, j: int, log_density: float, slope: float, bend: float) -> None:
    """Column j gets f = exp(g), f' = f g' and f'' = f (g'² + g''). g is near 0 at its peak."""
    density = np.exp(log_density) if log_density > -200 else 0.0
    result[0, j], result[1, j] = density, density * slope
    result[2, j] = density * (slope * slope + bend)


@kernel
def _densities(log_density: Array, slope: Array, bend: Array) -> Array:
    """(3, n) a density and its two derivatives, from those of its logarithm."""
    result = np.zeros((3, log_density.size))
    for j in range(log_density.size):
        _set_density(result, j, log_density[j], slope[j], bend[j])
    return result


@kernel
def _log_gamma_densities(x: Array, shape: float, centre: float, sign: float) -> Array:
    """(3, n) at u = centre + sign x, where the log density is shape u - exp(u)."""
    result, at_centre = np.zeros((3, x.size)), np.exp(centre)
    for j in range(x.size):
        grown = np.exp(min(centre + sign * x[j], 50.0))
        log_density = shape * sign * x[j] - grown + at_centre
        _set_density(result, j, log_density, sign * (shape - grown), -grown)
    return result


@kernel
def _logit_beta_densities(x: Array, p: float, q: float, centre: float) -> Array:
    """(3, n) at u = centre + x, where the log density is p u - (p + q) ln(1 + exp(u))."""
    result, at_centre = np.zeros((3, x.size)), np.log1p(np.exp(centre))
    for j in range(x.size):
        u = centre + x[j]
        small = np.exp(-abs(u))
        share = (1.0 if u > 0 else small) / (1 + small)
        log_density = p * x[j] - (p + q) * (max(u, 0.0) + np.log1p(small) - at_centre)
        _set_density(result, j, log_density, p - (p + q) * share, -(p + q) * share * (1 - share))
    return result


@kernel
def _tilted_bessel(edges: Array, shape: float, tilt: float) -> Array:
    """(3, edges) f = exp(tilt y) h(|y|) and two derivatives, with h(y) = y^v K_v(y), v = shape - ½.

    h solves y h'' + (1 - 2v) h' - y h = 0. Taylor steps from far out towards 0 follow the growing
    solution, so the rough starting slope is soon forgotten and no Bessel function is called.
    """
    middle, order = edges.size // 2, 2 * shape - 2
    result = np.zeros((3, edges.size))
    y = min((44 + shape + 8 * np.sqrt(shape)) / (1 - abs(tilt)), edges[-1])
    value, slope, log_scale = 1.0, -1.0, -y
    for j in range(middle, 0, -1):
        target = edges[middle + j]
        if target > y:
            continue
        while y > target:
            step = max(target - y, -3.0, -y / 4)
            before, last, term = 0.0, value, slope * step
            value, slope = last + term, term
            ratio, square = step / y, step * step
            for n in range(40):
                # Each term waits on the last for a single multiply-add.
                share = 1 / ((n + 1) * (n + 2))
                new = (share * square) * (last + ratio * before)
                new += (share * ratio * (n + 1) * (order - n)) * term
                before, last, term = last, term, new
                value += new
                slope += (n + 2) * new
                if abs(new) + abs(last) < 1e-11 * value:
                    break
            slope /= step
            y = target if step == target - y else y + step
            if value > 1e20:
                value, slope, log_scale = value * 1e-20, slope * 1e-20, log_scale + np.log(1e20)
        bend = value + order * slope / y
        for side in (-1, 1):
            lean = side * tilt
            weight = np.exp(max(log_scale + lean * y, -300.0))
            result[0, middle + side * j] = weight * value
            result[1, middle + side * j] = side * weight * (slope + lean * value)
            result[2, middle + side * j] = weight * (bend + lean * (2 * slope + lean * value))
    # Near 0, h is a constant plus a multiple of y^(2v), which integrates in closed form.
    inner_mass = np.exp(log_scale) * y * (value - y * slope / (2 * shape))
    result[0, middle] = inner_mass * (1 - tilt * y / 2)
    result[1, middle] = inner_mass * (1 + tilt * y / 2)
    return result
