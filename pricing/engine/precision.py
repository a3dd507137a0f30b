"""How finely the engine works."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Precision:
    nodes_per_panel: int
    loss_buckets: int  # over the whole pool, when names lose unequal amounts
    cells_per_octave: int  # of the Variance Gamma tables; MGB2's have twice as many


FULL = Precision(nodes_per_panel=6, loss_buckets=2500, cells_per_octave=16)
"""Every price that is reported or stored."""

ROUGH = Precision(nodes_per_panel=4, loss_buckets=250, cells_per_octave=4)
"""Steers a solver between full-precision prices."""
