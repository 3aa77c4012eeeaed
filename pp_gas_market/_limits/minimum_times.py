"""The minimum on and off times of committable units."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._arrays import Bools, Floats, Ints, spells
from .._messages import listed
from .._program import Index, Program
from .limit import Fleet, Limit, Variables
from .linking import LinkingColumns, LinkingValues, Quantity
from .words import Breach, Requirement, Side, Words, in_steps


@dataclass(frozen=True, eq=False)
class MinimumTimes(Limit):
    """The convex hull of a unit's runs and rests (Rajan and Takriti 2005):

        on[t] - on[t-1] = start[t] - stop[t]
        the starts of the last `min_on_steps` <= on[t]
        the stops of the last `min_off_steps` <= 1 - on[t]

    Where the state before the day is not known, the first step is neither a start nor a stop.
    """

    units: Fleet
    unit: Ints
    was_on: Floats  # [U] like the rest: 1, 0, or NaN if it is not known
    min_on_steps: Ints
    min_off_steps: Ints
    initial_on_steps: Ints
    initial_off_steps: Ints

    @property
    def title(self) -> str:
        return f"the minimum on and off times of {listed(map(self.units.name, self.unit))}"

    def of(self, units: Fleet) -> "MinimumTimes | None":
        unit = self.unit[units.committable[self.unit]]
        return replace(self, units=units, unit=unit) if len(unit) else None

    def variables(self) -> list[Variables]:
        return [Variables(quantity, self.unit, 0.0, 1.0) for quantity in (Quantity.ON, Quantity.START, Quantity.STOP)]

    def add_rows(self, program: Program, steps: range, linking: LinkingColumns) -> list[Requirement]:
        on, start, stop = (columns[:, self.unit] for columns in (linking.on, linking.start, linking.stop))
        known, before = ~np.isnan(self.was_on[self.unit]), np.zeros(on.shape)
        before[0] = np.nan_to_num(self.was_on[self.unit])
        at = Index.grid(steps, self.units, self.unit)
        switching = program.add_rows(on.shape, before, before, name="start_or_stop", at=at)
        program.add_terms(switching[0], on[0], known)
        program.add_terms(switching[1:], [on[1:], on[:-1]], [[[1]], [[-1]]])
        program.add_terms(switching, [start, stop], [[[-1]], [[1]]])
        program.upper[start[0, ~known]] = program.upper[stop[0, ~known]] = 0

        requirements, step = [], np.array(steps)[:, None]
        for name, moves, sign, least_steps, owed_steps in [
            ("on", start, -1, self.min_on_steps[self.unit], self.initial_on_steps[self.unit]),
            ("off", stop, 1, self.min_off_steps[self.unit], self.initial_off_steps[self.unit]),
        ]:
            window = self._add_state_rows(program, f"min_{name}", (step > 0) & (least_steps > 1), on, sign, 0)
            for back in range(least_steps.max()):
                place, item = np.nonzero((window >= 0) & (back < least_steps) & (step >= back))
                program.add_terms(window[place, item], moves[place - back, item])
            owed = self._add_state_rows(program, f"initial_{name}", step < owed_steps, on, sign, 1)
            for rows, column in [(window, f"min_{name}_h"), (owed, f"initial_{name}_h")]:
                requirements.append(Requirement(rows, True, Side.UPPER, steps, partial(self._words, column)))
        return requirements

    def _add_state_rows(self, program: Program, name: str, chosen: Bools, on: Ints, sign: int, least: int) -> Ints:
        """`least <= on` for a sign of -1, and `least <= 1 - on` for 1. Returns rows [T, units], or -1."""
        rows, (step, item) = np.full(on.shape, -1), np.nonzero(chosen)
        at = Index(step, self.units, self.unit[item])
        rows[chosen] = program.add_rows(len(step), upper=max(sign, 0) - least, name=name, at=at)
        program.add_terms(rows[chosen], on[chosen], sign)
        return rows

    def breaches(self, day: LinkingValues, tolerance: float) -> list[Breach]:
        found = []
        for item, unit in enumerate(self.unit.tolist()):
            for is_on, first, end in spells(day.on[:, unit] > 0.5):
                name, other = ("on", "off") if is_on else ("off", "on")
                owed_steps = (self.initial_off_steps if is_on else self.initial_on_steps)[unit]
                found.append((range(first, first + 1), f"initial_{other}_h", item, owed_steps - first))
                if (first > 0 or self.was_on[unit] == (not is_on)) and end < len(day.on):
                    least_steps = (self.min_on_steps if is_on else self.min_off_steps)[unit]
                    found.append((range(first, end + 1), f"min_{name}_h", item, least_steps - (end - first)))
        return [Breach(steps, self._words(name, 0, item), excess) for steps, name, item, excess in found if excess > 0]

    def rested(self, on: Bools) -> Bools:
        """The same commitment [T, U], but with each rest as long as it must be."""
        on, was_on, free_from = on.copy(), self.was_on == 1, np.zeros(len(self.was_on), np.int64)
        for step, is_on in enumerate(on):
            is_on &= step >= free_from
            free_from, was_on = np.where(was_on & ~is_on, step + self.min_off_steps, free_from), is_on
        return on

    def _words(self, name: str, step: int, item: int) -> Words:
        return Words(name, self.units.name(self.unit[item]), in_steps)
