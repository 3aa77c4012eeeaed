"""Frozen arrays in one set of units: all that the model and the solvers know about the nets."""

from dataclasses import dataclass

from .._arrays import Floats, Ints
from .gas import GasCase, GasSolution
from .power import PowerCase, PowerSolution


@dataclass(frozen=True)
class Case:
    n_steps: int
    hours_per_step: float
    power: PowerCase | None
    gas: GasCase | None


@dataclass(frozen=True)
class Offers:
    """The utility's offer blocks [K], by step, unit and rising price. A unit's blocks add up to its `max_p_mw`."""

    step: Ints
    unit: Ints
    p_mw: Floats
    price_eur_per_mwh: Floats


@dataclass(frozen=True)
class Solution:
    """A feasible day. `bound_eur` is proven: below the least cost in clearing, above the best profit in bidding."""

    power: PowerSolution | None
    gas: GasSolution | None
    bound_eur: float
    offers: Offers | None = None
