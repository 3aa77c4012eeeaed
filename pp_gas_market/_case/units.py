"""The units of a case. Arrays marked [T, U] are steps by units; power is MW, positive into the grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import Bools, Floats, Ints, Position, ever
from .._limits.minimum_times import MinimumTimes


@dataclass(frozen=True)
class Curves:
    """A convex curve per step and unit: `c0 + c1 p + c2 p^2 + sum(kink_rise * max(0, p - kink_mw))`, per hour.

    All coefficients are 0 while a unit is out of service.
    """

    c0: Floats  # [T, U]
    c1: Floats  # [T, U]
    c2: Floats  # [T, U]
    kink_unit: Ints  # [K], sorted by unit and then by kink_mw
    kink_mw: Floats  # [K]
    kink_rise: Floats  # [T, K] the increase in slope

    def at(self, p_mw: Floats) -> Floats:
        """The curves' values [T, U] at a dispatch [T, U]."""
        values = self.c0 + (self.c1 + self.c2 * p_mw) * p_mw
        beyond_kink = np.maximum(p_mw[:, self.kink_unit] - self.kink_mw, 0)
        np.add.at(values.T, self.kink_unit, (self.kink_rise * beyond_kink).T)
        return values

    def slope(self, p_mw: Floats) -> Floats:
        """The curves' slopes [T, U] just below a dispatch [T, U]."""
        slopes = self.c1 + 2 * self.c2 * p_mw
        np.add.at(slopes.T, self.kink_unit, (self.kink_rise * (p_mw[:, self.kink_unit] > self.kink_mw)).T)
        return slopes

    def during(self, counts: Bools) -> "Curves":
        """The same curves in some steps [T, U], and 0 in the others."""
        rise = self.kink_rise * counts[:, self.kink_unit]
        kept = ever(rise != 0)
        kinks = self.kink_unit[kept], self.kink_mw[kept], rise[:, kept]
        return Curves(self.c0 * counts, self.c1 * counts, self.c2 * counts, *kinks)

    def only(self, units: Bools) -> "Curves":
        """The same curves for some units, and 0 for the others."""
        kept = units[self.kink_unit]
        kinks = self.kink_unit[kept], self.kink_mw[kept], self.kink_rise[:, kept]
        return Curves(self.c0 * units, self.c1 * units, self.c2 * units, *kinks)


@dataclass(frozen=True)
class Commitment:
    """The rules of the units that the user made committable. They stay once the commitment is settled."""

    times: MinimumTimes
    no_load_eur_per_h: Floats  # [T, U] the constant term of each unit's cost
    start_eur: Floats  # [T, U] with the start's heat, where the unit's fuel price applies
    stop_eur: Floats  # [T, U]
    start_heat_gj: Floats  # [T, U]
    burns_gas: Bools  # [U] if it runs

    @property
    def applies(self) -> Bools:
        return np.isin(np.arange(len(self.burns_gas)), self.times.unit)

    def starts_and_stops(self, on: Bools) -> tuple[Bools, Bools]:
        change = np.diff(on.astype(float), axis=0, prepend=self.times.was_on[None])
        return (change > 0) & self.applies, (change < 0) & self.applies


@dataclass(frozen=True)
class Units:
    """Everything with a dispatch, a cost or a heat rate. A fixed unit has `min_p_mw == max_p_mw`.

    A controllable load or a charging battery has negative output. Shedding a priced load is a unit of its own, between
    0 and that load's demand. A dcline is a unit for each direction in use, whose output is what it sends.
    A load that makes gas has negative heat.
    """

    table: tuple[str, ...]  # [U] the pandapower table
    element: Ints  # [U] the index in that table
    bus: Ints  # [U] row of net.bus; for a dcline, the receiving end
    source_bus: Ints  # [U] where a dcline draws its power, and -1 for all other units
    delivered_share: Floats  # [U] 1, less a dcline's losses
    active: Bools  # [T, U] in service and connected; otherwise both limits are 0
    min_p_mw: Floats  # [T, U], may be -inf
    max_p_mw: Floats  # [T, U], may be inf
    cost_eur: Curves  # all that the unit pays itself, including fuel where its fuel price applies
    heat_gj: Curves  # without kinks; 0 unless it burns or makes gas
    gas_sink: Ints  # [U] the gas net's terminal: the sink that feeds it, the source that it feeds, or -1
    strategic: Bools  # [U]
    sheds_load: Bools  # [U]
    interruptible: Bools  # [U] a VPP that is on or off; its limits hold while it is on
    committable: Bools  # [U] the market has yet to decide when it is on; its limits and constant terms hold then
    controllable: Bools  # [U] in any step
    reversible: Bools  # [U] one of the two units of a dcline that chooses its direction. The idle one is at `min_p_mw`.
    decided: Bools  # [T, U] its direction is a binary. Otherwise a model may use both, and is a relaxation.
    scheduled: Bools  # [U] a rival whose output has been fixed to that of the least-cost day
    rated_min_mw: Floats  # [U] the table's own limits, whatever the profiles say. Only offers are held against them.
    rated_max_mw: Floats
    commitment: Commitment | None = None
    at_cost_mw: Floats | None = None  # [T, U] the least-cost day of the utility's batteries, and NaN for other units

    @cached_property
    def lowest_mw(self) -> Floats:
        """`min_p_mw`, or 0 for a unit that may be off."""
        return np.where(self.interruptible | self.committable, 0, self.min_p_mw)

    @cached_property
    def heat_range_gj(self) -> Floats:
        """The heat [2, T, U] at both limits on power, which is endless where they are."""
        range_mw, heat = np.array([self.min_p_mw, self.max_p_mw]), self.heat_gj
        finite_gj = [heat.at(p_mw) for p_mw in np.where(np.isinf(range_mw), 0, range_mw)]
        return np.where(np.isinf(range_mw) & (heat.c1 + heat.c2 > 0), range_mw, finite_gj)

    @property
    def utility_pays(self) -> Bools:
        """The units whose cost counts against the profit."""
        return self.strategic | self.sheds_load

    @property
    def burns_gas(self) -> Bools:
        burns = ever(self.heat_gj.c0 + self.heat_gj.c1 + self.heat_gj.c2 > 0)
        return burns if self.commitment is None else burns | self.commitment.burns_gas

    @property
    def consumes(self) -> Bools:
        return np.isin(self.table, ("load", "storage"))

    @property
    def makes_gas(self) -> Bools:
        return self.burns_gas & (np.array(self.table, object) == "load")

    @property
    def reversible_pairs(self) -> Ints:
        """The forward and the backward unit [2, n] of each such dcline."""
        return np.flatnonzero(self.reversible).reshape(2, -1)

    @cached_property
    def keys(self) -> list[tuple[str, int, int, bool]]:
        """What tells a unit from the others, also in another scenario."""
        return list(zip(self.table, self.element.tolist(), self.bus.tolist(), self.sheds_load.tolist(), strict=True))

    def name(self, unit: Position) -> str:
        return f"{self.table[unit]} {self.element[unit]}"
