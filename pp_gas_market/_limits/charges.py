"""The charge of batteries."""

from dataclasses import dataclass

import numpy as np

from .. import _tolerances as tol
from .._arrays import Bools, Floats, Ints
from .._program import Index, Program
from .directions import one_way
from .limit import Fleet, Variables
from .storage import CHARGE, Levels


@dataclass(frozen=True)
class Batteries:
    """Units whose charge is carried between steps. Their output is at the bus, and positive while they discharge."""

    unit: Ints  # [S]
    initial_mwh: Floats  # [S]
    min_mwh: Floats  # [T, S] at the end of each step
    max_mwh: Floats  # [T, S]
    charge_efficiency: Floats  # [S]
    discharge_efficiency: Floats  # [S]

    @property
    def lossy(self) -> Bools:
        return self.charge_efficiency * self.discharge_efficiency < 1

    def only(self, kept: Bools) -> "Batteries":
        return Batteries(*(values[..., kept] for values in vars(self).values()))

    def drain_mw(self, p_mw: Floats) -> Floats:
        """How fast the charge falls at outputs [..., S]."""
        return np.where(p_mw > 0, p_mw / self.discharge_efficiency, p_mw * self.charge_efficiency)

    def output_mw(self, drain_mw: Floats) -> Floats:
        return np.where(drain_mw > 0, drain_mw * self.discharge_efficiency, drain_mw / self.charge_efficiency)

    def charge_mwh(self, p_mw: Floats, hours_per_step: float) -> Floats:
        """At the end of each step of a day of outputs [T, S]."""
        return self.initial_mwh - np.cumsum(self.drain_mw(p_mw), axis=0) * hours_per_step

    def reach_mw(self, hours_per_step: float) -> Floats:
        """The most [2, T, S] that the size of each lets it give, and take."""
        least, most = (np.vstack([self.initial_mwh, limit[:-1]]) for limit in (self.min_mwh, self.max_mwh))
        drain_mw = np.array([most - self.min_mwh, least - self.max_mwh]) / hours_per_step
        return np.maximum(self.output_mw(drain_mw) * [[[1]], [[-1]]], 0)

    def following_mw(
        self, wanted_mw: Floats, range_mw: Floats, hours_per_step: float, tick_mw: float | None = None
    ) -> Floats:
        """The outputs [T, S] within `range_mw` [2, T, S] that depart from the wanted ones as late as the charge allows.

        Where no outputs keep its limits, the range holds and the limits break.
        """
        least_mwh, most_mwh = self.min_mwh.copy(), self.max_mwh.copy()
        range_mw = _on_ticks(range_mw, tick_mw)
        drawn_mwh = self.drain_mw(range_mw) * hours_per_step
        for step in range(len(wanted_mw) - 1, 0, -1):
            least_mwh[step - 1] = np.maximum(least_mwh[step - 1], least_mwh[step] + drawn_mwh[0, step])
            most_mwh[step - 1] = np.minimum(most_mwh[step - 1], most_mwh[step] + drawn_mwh[1, step])
        p_mw, charge_mwh = wanted_mw.copy(), self.initial_mwh
        for step, limits_mwh in enumerate(zip(most_mwh, least_mwh, strict=True)):
            allowed_mw = _on_ticks(self.output_mw((charge_mwh - np.array(limits_mwh)) / hours_per_step), tick_mw)
            p_mw[step] = np.clip(np.clip(p_mw[step], *allowed_mw), *range_mw[:, step])
            charge_mwh = charge_mwh - self.drain_mw(p_mw[step]) * hours_per_step
        return p_mw


def _on_ticks(range_mw: Floats, tick_mw: float | None) -> Floats:
    """A range [2, ...], narrowed to whole ticks."""
    if tick_mw is None:
        return range_mw
    low, high = range_mw / tick_mw
    return np.array([np.ceil(low - tol.ON_TICK), np.floor(high + tol.ON_TICK)]) * tick_mw


@dataclass(frozen=True, eq=False, kw_only=True)
class Charges(Levels):
    """Levels whose outflow is `discharge / discharge_efficiency - charge * charge_efficiency`.

    `p = discharge - charge`, of which only one may be positive. A battery without losses needs neither.
    """

    units: Fleet
    batteries: Batteries

    @staticmethod
    def of_batteries(units: Fleet, batteries: Batteries, hours_per_step: float) -> "Charges | None":
        if not len(batteries.unit):
            return None
        outflow = Variables.outputs(units, batteries.unit)
        mwh = batteries.initial_mwh, batteries.min_mwh, batteries.max_mwh
        return Charges(CHARGE, units, batteries.unit, outflow, hours_per_step, *mwh, units=units, batteries=batteries)

    def of(self, units: Fleet) -> "Charges | None":
        return Charges.of_batteries(units, self.batteries.only(~units.scheduled[self.members]), self.hours_per_step)

    def _rate(self, outflow: Floats) -> Floats:
        return self.batteries.drain_mw(outflow)

    def _add_outflow(self, program: Program, steps: range, rows: Ints, outflow: Ints) -> None:
        lossy, units = self.batteries.lossy, self.units
        super()._add_outflow(program, steps, rows[:, ~lossy], outflow[:, ~lossy])
        if not lossy.any():
            return
        batteries, hours = self.batteries.only(lossy), self.hours_per_step
        unit, at = batteries.unit, Index.grid(steps, units, batteries.unit)
        most_mw = np.maximum([units.max_p_mw[:, unit], -units.min_p_mw[:, unit]], 0)
        most_mw = np.where(np.isfinite(most_mw), most_mw, batteries.reach_mw(hours))
        discharge, charge = flows = np.array(
            [
                program.add_columns(most.shape, 0, np.where(most > 0, np.inf, 0), name=name, at=at)
                for name, most in zip(("discharge_mw", "charge_mw"), most_mw, strict=True)
            ]
        )
        split = program.add_rows(charge.shape, 0, 0, name="battery_output", at=at)
        program.add_terms(split, [outflow[:, lossy], discharge, charge], [[[1]], [[-1]], [[1]]])
        program.add_terms(rows[:, lossy], discharge, hours / batteries.discharge_efficiency)
        program.add_terms(rows[:, lossy], charge, -hours * batteries.charge_efficiency)
        step, each = np.nonzero((most_mw > 0).all(axis=0))
        most_mw, decided = most_mw[:, step, each], units.decided[step, unit[each]]
        one_way(program, Index(step, units, unit[each]), flows[:, step, each], 0 * most_mw, most_mw, decided)
