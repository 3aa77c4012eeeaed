"""What ties the steps of a day together: ramps, batteries, VPP times, the fuel limit and gas storage."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Bools, Floats, Ints
from .._case import Case
from .program import Program
from .ramps import add_ramps
from .vpp import add_vpp_times, has_times


@dataclass(frozen=True)
class Ties:
    """Something for each quantity that a link can read, [..., 3 U + S]: its column (-1 if it has none), or its toll."""

    all: Any
    n_units: int

    @staticmethod
    def filled(case: Case, shape: tuple[int, ...], value: float) -> "Ties":
        n_units = 0 if case.power is None else len(case.power.units.element)
        n_stores = 0 if case.gas is None else len(case.gas.stores.terminal)
        return Ties(np.full((*shape, 3 * n_units + n_stores), value), n_units)

    def __getitem__(self, steps: Any) -> "Ties":
        return Ties(self.all[steps], self.n_units)

    @property
    def p(self) -> Any:
        return self.all[..., : self.n_units]

    @property
    def on(self) -> Any:
        return self.all[..., self.n_units : 2 * self.n_units]

    @property
    def heat(self) -> Any:
        return self.all[..., 2 * self.n_units : 3 * self.n_units]

    @property
    def withdrawal(self) -> Any:
        """Of each gas storage, in the gas model's unit of flow."""
        return self.all[..., 3 * self.n_units :]


def needs_heat(case: Case) -> Bools:
    """The units whose heat is read by the gas net or by the fuel limit."""
    assert case.power is not None
    units = case.power.units
    return (units.gas_sink >= 0) | (units.strategic & units.burns_gas & (case.fuel_limit_gj is not None))


def spans_day(case: Case) -> bool:
    """Whether a link reaches further than from one step to the next."""
    if case.gas is not None and case.gas.stores.limited.any():
        return True
    if case.power is None:
        return False
    return case.fuel_limit_gj is not None or len(case.power.batteries.unit) > 0 or any(has_times(case.power.units))


class Links:
    """Adds the links among `steps`. Those that span the day are left out unless the steps are the whole day."""

    def __init__(self, program: Program, case: Case, steps: range, ties: Ties, ramped: Bools | None) -> None:
        self._ties, first_row = ties, len(program.row_lower)
        self.ramps = np.full((2, *ties.p.shape), -1)
        self.fuel = self.charge = self.stored = np.empty((0, 0), np.int64)
        whole_day = len(steps) == case.n_steps
        if case.power is not None and ramped is not None:
            self.ramps = add_ramps(program, case.power.units, steps, ramped, ties.p, ties.on)
        if case.power is not None and whole_day:
            units, batteries = case.power.units, case.power.batteries
            for unit in np.flatnonzero(has_times(units)).tolist():
                add_vpp_times(program, units, unit, ties.on[:, unit])
            limits = batteries.initial_mwh, batteries.min_mwh, batteries.max_mwh
            self.charge = _add_levels(program, ties.p[:, batteries.unit], case.hours_per_step, *limits)
            if case.fuel_limit_gj is not None:
                self.fuel = program.add_rows((1, 1), upper=case.fuel_limit_gj)
                program.add_terms(self.fuel, ties.heat[:, units.strategic & units.burns_gas], case.hours_per_step)
        if case.gas is not None and whole_day:
            stores, unit_kg = case.gas.stores, case.gas.mdot_unit * 3600
            chosen = stores.limited
            limits_kg = stores.initial_kg[chosen], stores.min_kg[:, chosen], stores.max_kg[:, chosen]
            levels = [limit_kg / unit_kg for limit_kg in limits_kg]
            self.stored = _add_levels(program, ties.withdrawal[:, chosen], case.hours_per_step, *levels)
        self.rows = range(first_row, len(program.row_lower))

    def tolls(self, program: Program, row_dual: Floats) -> Ties:
        """What the links charge for one more unit of each tied quantity."""
        rows, columns, values = program.entries()
        mine = (rows >= self.rows.start) & (rows < self.rows.stop)
        charge = np.bincount(columns[mine], -values[mine] * row_dual[rows[mine]], len(program.lower) + 1)
        return Ties(charge[self._ties.all], self._ties.n_units)


def _add_levels(program: Program, outflow: Ints, hours: float, initial: Floats, low: Floats, high: Floats) -> Ints:
    """`level[t] = level[t-1] - outflow[t] * hours`, within limits. Returns the levels' columns."""
    level = program.add_columns(outflow.shape, low, high)
    before = np.zeros(outflow.shape)
    before[0] = initial
    rows = program.add_rows(outflow.shape, before, before)
    program.add_terms(rows, level)
    program.add_terms(rows[1:], level[:-1], -1)
    program.add_terms(rows, outflow, hours)
    return level
