"""Frozen arrays in one set of units: all that the model and the solvers know about the nets."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._arrays import Floats, Ints
from .gas import GasCase, GasSolution
from .power import PowerCase, PowerSolution


@dataclass(frozen=True)
class Case:
    n_steps: int
    hours_per_step: float
    power: PowerCase | None
    gas: GasCase | None
    fuel_limit_gj: float | None

    def with_units(self, **changes: Any) -> "Case":
        assert self.power is not None
        return replace(self, power=replace(self.power, units=replace(self.power.units, **changes)))

    def without_rival_ramps(self) -> "Case":
        """In bidding the operator knows no ramps, and only the utility keeps its own."""
        assert self.power is not None
        units = self.power.units
        up_mw, down_mw = (np.where(units.strategic, ramp, np.inf) for ramp in (units.ramp_up_mw, units.ramp_down_mw))
        return self.with_units(ramp_up_mw=up_mw, ramp_down_mw=down_mw)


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
    replayed_profit_eur: float = float("nan")
