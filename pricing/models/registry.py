"""The models by name. Importing this file compiles nothing.

Raise a model's version when its numbers change: stored results of other versions are then redone.
"""

import importlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from tranchery.pricing.errors import PricingError

if TYPE_CHECKING:
    from tranchery.pricing.models.base.model import Model


Limits = tuple[float, float]
Values = Mapping[str, float]


@dataclass(frozen=True)
class Entry:
    """What the pipeline must know of a model without loading it."""

    module: str  # under this package; it defines the model's name in capitals
    version: int = 1
    default: bool = False  # whether it runs unless the settings name other models
    joint: bool = False  # whether one set of parameters is fitted to all tenors of a date
    limits: Mapping[str, Limits] = field(default_factory=dict)  # of each that may be fixed
    conflict: Callable[[Values], str | None] | None = None  # why values cannot go together
    uses_objective: bool = True  # False where it solves for the quotes and minimises nothing
    units: Mapping[str, str] = field(default_factory=dict)  # by parameter, unless dimensionless
    recorded: tuple[str, ...] = ()  # stored among the parameters, but not fitted

    @property
    def fixable(self) -> tuple[str, ...]:
        return tuple(self.limits)

    def refusal(self, fixed: Values) -> str | None:
        """Why no market can be priced with these fixed values, if that is so."""
        for name, value in fixed.items():
            if name not in self.limits:
                return f"cannot fix {name!r}. It can fix: {', '.join(self.limits) or 'none'}."
            low, high = self.limits[name]
            if not low <= value <= high:
                return f"cannot fix {name} at {value:g}. It must be from {low:g} to {high:g}."
        cause = self.conflict and self.conflict(fixed)
        return f"cannot fix these values together: {cause}." if cause else None


MEAN_LOADING = "mean_loading"
_CORRELATION = "pairwise correlation, 0 to 1"
_RHO = {"rho": _CORRELATION}
_DEGREES = {"nu": "degrees of freedom"}
_VG_UNITS = {**_RHO, "nu": "variance rate, dimensionless", "theta": "skew, dimensionless"}
_LOADING = "factor loading, 0 or more"
_DIFFUSION_UNITS = {"kappa": "per year", "sigma": "per year", "omega": "common share, 0 to 1"}
_ANY, _SHARE, _POSITIVE = (-math.inf, math.inf), (0.0, 1.0), (1e-300, math.inf)
_WANG_LIMITS = {"a": (-1e9, 1e9), "b": (-1e9, 1e9), "nu": (0.5, 1000.0)}
_VG_LIMITS = {"rho": (0.001, 0.999), "nu": (0.01, 10.0)}
_MGB2_LIMITS = dict.fromkeys("pq", (0.005, 1000.0))
_DIFFUSION_LIMITS = {"kappa": (0.001, 50.0), "sigma": (0.0, 5.0), "omega": _SHARE}
_GROWTH = (0.25, 4.0)


def _vg_conflict(fixed: Values) -> str | None:
    skew = abs(fixed.get("theta", 0.0)) * math.sqrt(fixed.get("nu", _VG_LIMITS["nu"][0]))
    return "|theta| √nu must be at most 0.99" if skew > 0.99 else None


def _mgb2_conflict(fixed: Values) -> str | None:
    product = fixed.get("a", math.inf) * fixed.get("q", _MGB2_LIMITS["q"][1])
    return "a must be above 1 / q" if product <= 1 else None


def _shock_conflict(fixed: Values) -> str | None:
    shares = fixed.get("catastrophe_share", 0.0) + fixed.get("recession_share", 0.0)
    return "the two shares must add up to at most 1" if shares > 1 + 1e-12 else None


def _structural_conflict(fixed: Values) -> str | None:
    growth = fixed.get("nu", 0.0) * (
        fixed.get("theta", -math.inf) + fixed.get("sigma", 0.0) ** 2 / 2
    )
    return "nu (theta + sigma² / 2) must be under 1" if growth >= 1 else None


def _structural(*own: str) -> Entry:
    return Entry(
        "vg_structural.model",
        limits={"theta": _ANY, "nu": _POSITIVE, "sigma": _POSITIVE}
        | dict.fromkeys(("barrier_growth", *own), _SHARE),
        conflict=_structural_conflict,
        units=_VG_UNITS,
        recorded=("simulated_quote", "barrier", "curve_error"),
    )


MODELS: dict[str, Entry] = {
    "base_correlation": Entry("base_correlation", default=True, uses_objective=False, units=_RHO),
    "base_correlation_krekel": Entry(
        "base_correlation_stochastic", default=True, uses_objective=False, units=_RHO
    ),
    "base_correlation_amraoui": Entry(
        "base_correlation_stochastic",
        version=2,
        limits={"floor": _SHARE},
        uses_objective=False,
        units={**_RHO, "floor": "lowest recovery, 0 to 1"},
        recorded=("floor",),
    ),
    "base_lambda": Entry(
        "base_lambda",
        default=True,
        uses_objective=False,
        units={"lambda": "risk adjustment, dimensionless", MEAN_LOADING: "factor loading, 0 to 1"},
        recorded=(MEAN_LOADING,),
    ),
    "wang_t": Entry("wang_t", default=True, limits=_WANG_LIMITS, units=_DEGREES),
    "vg": Entry(
        "vg",
        default=True,
        limits={**_VG_LIMITS, "theta": _ANY},
        conflict=_vg_conflict,
        units=_VG_UNITS,
    ),
    "mgb2": Entry(
        "mgb2",
        version=2,
        default=True,
        limits={"a": _POSITIVE, **_MGB2_LIMITS},
        conflict=_mgb2_conflict,
    ),
    "implied": Entry(
        "implied.model",
        version=2,
        default=True,
        units={
            "default_correlation": "pairwise, to maturity, 0 to 1",
            "systemic_probability": "probability, 0 to 1",
            "loss_ratio": "model over market, ratio",
        },
        recorded=("large_pool",),
    ),
    "common_shock": Entry(
        "common_shock.model",
        default=True,
        joint=True,
        limits={
            "catastrophe_share": _SHARE,
            "catastrophe_growth": _GROWTH,
            "recession_share": _SHARE,
            "recession_growth": _GROWTH,
            "severity": (0.001, 1.0),
            "severity_growth": _GROWTH,
            "rho": (0.0, 0.95),
        },
        conflict=_shock_conflict,
        units={
            **_RHO,
            **dict.fromkeys(
                ("catastrophe_share", "recession_share"), "share of expected loss, 0 to 1"
            ),
            "severity": "share of names, 0 to 1",
            **dict.fromkeys(
                ("catastrophe_growth", "recession_growth", "severity_growth"),
                "factor when time doubles",
            ),
        },
    ),
    "gaussian": Entry("gaussian", limits={"rho": (0.0, 0.9999)}, units=_RHO),
    "compound_correlation": Entry(
        "compound_correlation", uses_objective=False, units={**_RHO, "rho_upper": _CORRELATION}
    ),
    "wang_t_exact": Entry("wang_t_exact", limits=_WANG_LIMITS, units=_DEGREES),
    "vg_symmetric": Entry("vg", limits=_VG_LIMITS, units=_VG_UNITS),
    "mgb2_copula": Entry("mgb2", limits=_MGB2_LIMITS),
    "double_t": Entry(
        "double_t",
        limits={"rho": (0.0, 0.999), "nu": (2.001, math.inf)},
        units={**_RHO, **_DEGREES},
    ),
    "clayton": Entry("clayton", limits={"theta": (0.001, 20.0)}),
    "random_loadings": Entry(
        "random_loadings",
        limits={"alpha": (0.0, 10.0), "beta": (0.0, 10.0), "theta": (-6.0, 6.0)},
        units={"alpha": _LOADING, "beta": _LOADING, "theta": "standard deviations of the factor"},
    ),
    "stochastic_correlation": Entry(
        "stochastic_correlation",
        limits={"rho": (0.0, 0.9999), "q_own": _SHARE, "q_all": _SHARE},
        units={**_RHO, "q_own": "probability, 0 to 1", "q_all": "probability, 0 to 1"},
    ),
    "jump_diffusion": Entry(
        "intensity.model",
        limits={**_DIFFUSION_LIMITS, "jump_rate": (0.0, 100.0), "jump_mean": (0.0, 10.0)},
        units={**_DIFFUSION_UNITS, "jump_rate": "per year", "jump_mean": "intensity, per year"},
    ),
    "pure_diffusion": Entry("intensity.model", limits=_DIFFUSION_LIMITS, units=_DIFFUSION_UNITS),
    "vg_structural": _structural(),
    "vg_structural_a": _structural("a"),
    "vg_structural_b": _structural("b"),
    "vg_structural_c": _structural("c"),
}

DEFAULT_MODELS = tuple(name for name, entry in MODELS.items() if entry.default)
RECORDED = tuple({name: None for entry in MODELS.values() for name in entry.recorded})


def parameter_unit(model: str, parameter: str) -> str:
    """A model that a store holds but this release lacks gets the unit that any other gives."""
    entries = [MODELS[model]] if model in MODELS else MODELS.values()
    return next((e.units[parameter] for e in entries if parameter in e.units), "dimensionless")


def load_model(name: str) -> "Model":
    if name not in MODELS:
        raise PricingError(f"There is no model {name!r}. The models are: {', '.join(MODELS)}.")
    module = importlib.import_module(f"tranchery.pricing.models.{MODELS[name].module}")
    model: Model = getattr(module, name.upper())
    return model
