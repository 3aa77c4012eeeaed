"""Frozen arrays in one set of units: all that the model and the solvers know about the nets."""

from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property

import numpy as np

from .._arrays import Bools, Floats, Ints
from .._limits.limits import Limits
from .._limits.linking import Quantity
from .gas import GasCase, GasSolution
from .power import PowerCase, PowerSolution
from .units import Curves, Units


@dataclass(frozen=True)
class Case:
    n_steps: int
    hours_per_step: float
    power: PowerCase | None
    gas: GasCase | None
    limits: Limits

    @property
    def steps(self) -> range:
        return range(self.n_steps)

    @property
    def commits(self) -> bool:
        """Whether the market has yet to decide when some unit is on."""
        return self.limits.layout.commits

    @property
    def has_linepack(self) -> bool:
        return self.gas is not None and self.gas.linepack is not None


@dataclass(frozen=True)
class MarketCase(Case):
    """A case that has an electric net."""

    power: PowerCase

    @cached_property
    def may_run(self) -> Bools:
        """Where [T, U] a unit is in service, and no limit keeps it off."""
        return self.power.units.active & (self.limits.bounds[1].on > 0)

    @property
    def needs_heat(self) -> Bools:
        """The units whose heat is read by the gas net or by a limit."""
        return (self.power.units.gas_sink >= 0) | self.limits.reads(Quantity.HEAT)

    def with_units(self, units: Units) -> "MarketCase":
        """With the same units in narrower limits, in fewer steps, or with their switches settled."""
        members = tuple(left for limit in self.limits if (left := limit.of(units)) is not None)
        layout = replace(self.limits.layout, commits=bool(units.committable.any()))
        limits = replace(self.limits, members=members, layout=layout)
        return replace(self, power=replace(self.power, units=units), limits=limits)

    def with_costs(self, cost_eur: Curves) -> "MarketCase":
        return replace(self, power=replace(self.power, units=replace(self.power.units, cost_eur=cost_eur)))


@dataclass(frozen=True)
class Offers:
    """Blocks [K] of positive size, by step, unit and rising price.

    A unit's bids to buy come first and end at an output of 0, where its offers to sell begin. The unit's own limits in
    that step cut the curve off, and output that these limits force is taken at any price.
    """

    step: Ints
    unit: Ints
    p_mw: Floats
    price_eur_per_mwh: Floats
    buys: Bools

    def has_blocks(self, units: Units) -> Bools:
        found = np.zeros(units.active.shape, bool)
        found[self.step[self.p_mw > 0], self.unit[self.p_mw > 0]] = True
        return found

    def running(self, units: Units) -> Bools:
        """Where [T, U] a unit is in service. A strategic VPP is on only in the steps in which it has blocks."""
        return units.active & (self.has_blocks(units) | ~(units.interruptible & units.strategic))

    def carried(self, source: Units, target: Units) -> "Offers":
        """The same offers in another case of the same nets. An element that is no unit there loses its blocks."""
        places = {key: place for place, key in enumerate(target.keys)}
        unit = np.array([places.get(key, -1) for key in source.keys], np.int64)[self.unit]
        kept = unit >= 0
        return Offers(self.step[kept], unit[kept], self.p_mw[kept], self.price_eur_per_mwh[kept], self.buys[kept])


class Ending(StrEnum):
    """What ended a search."""

    GAP = "gap"
    TIME_LIMIT = "time limit"
    WORK_LIMIT = "work limit"
    NO_METHOD_LEFT = "no method left"

    @staticmethod
    def of(*, timed_out: bool, reached_work_limit: bool) -> "Ending":
        """For a search that has not proven its gap."""
        return Ending.TIME_LIMIT if timed_out else Ending.WORK_LIMIT if reached_work_limit else Ending.NO_METHOD_LEFT


@dataclass(frozen=True)
class Solution:
    """A feasible day. `bound_eur` is proven: below the least cost in clearing, above the best profit in bidding."""

    power: PowerSolution | None
    gas: GasSolution | None
    bound_eur: float
    ending: Ending  # unless the gap is proven
    step_gap_eur: Floats  # [T] where the distance to the bound lies
    offers: Offers | None = None
    objective_eur: float | None = None  # what the bound is on, unless that is this day's own cost or profit
