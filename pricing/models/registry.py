"""The models by name. Importing this file compiles nothing.

Raise a model's version when its numbers change: stored results of other versions are then redone.
"""

import importlib
from dataclasses import dataclass
from typing import TYPE_CHECKING

from pricing.errors import PricingError

if TYPE_CHECKING:
    from pricing.models.model import Model


@dataclass(frozen=True)
class Entry:
    module: str  # under pricing.models; it defines the model's name in capitals
    version: int
    fixable: tuple[str, ...] = ()  # the parameters that settings may fix


_STRUCTURAL = ("theta", "nu", "sigma", "barrier_growth")

MODELS: dict[str, Entry] = {
    "base_correlation": Entry("base_correlation", 1),
    "base_lambda": Entry("base_lambda", 1),
    "wang_t": Entry("wang_t", 1, ("a", "b", "nu")),
    "vg": Entry("vg", 1, ("rho", "nu", "theta")),
    "mgb2": Entry("mgb2", 1, ("a", "p", "q")),
    "implied": Entry("implied", 1),
    "gaussian": Entry("gaussian", 1, ("rho",)),
    "compound_correlation": Entry("compound_correlation", 1),
    "wang_t_exact": Entry("wang_t_exact", 1, ("a", "b", "nu")),
    "vg_symmetric": Entry("vg", 1, ("rho", "nu")),
    "mgb2_copula": Entry("mgb2", 1, ("p", "q")),
    "double_t": Entry("double_t", 1, ("rho", "nu")),
    "clayton": Entry("clayton", 1, ("theta",)),
    "vg_structural": Entry("vg_structural", 1, _STRUCTURAL),
    "vg_structural_a": Entry("vg_structural", 1, (*_STRUCTURAL, "a")),
    "vg_structural_b": Entry("vg_structural", 1, (*_STRUCTURAL, "b")),
    "vg_structural_c": Entry("vg_structural", 1, (*_STRUCTURAL, "c")),
}

DEFAULT_MODELS = ("base_correlation", "base_lambda", "wang_t", "vg", "mgb2", "implied")


def load_model(name: str) -> "Model":
    if name not in MODELS:
        raise PricingError(f"There is no model {name!r}. The models are: {', '.join(MODELS)}.")
    module = importlib.import_module(f"pricing.models.{MODELS[name].module}")
    model: Model = getattr(module, name.upper())
    return model
