"""Frozen arrays in one set of units: all that the model and the solvers know about the nets."""

from dataclasses import dataclass

from .gas import GasCase, GasSolution
from .power import PowerCase, PowerSolution


@dataclass(frozen=True)
class Case:
    n_steps: int
    hours_per_step: float
    power: PowerCase | None
    gas: GasCase | None


@dataclass(frozen=True)
class Solution:
    """A feasible day. `bound_eur` is proven: below the least cost in clearing, above the best profit in bidding."""

    power: PowerSolution | None
    gas: GasSolution | None
    bound_eur: float
