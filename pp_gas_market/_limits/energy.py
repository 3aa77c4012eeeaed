"""A unit's daily energy limit, as for hydro or a permit."""

from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Floats, Ints
from .._messages import listed
from .._program import Index, Program
from .limit import Fleet, Limit, Variables, exceeds
from .linking import LinkingColumns, LinkingValues
from .words import Breach, Requirement, Side, Words, amount_in


@dataclass(frozen=True, eq=False)
class EnergyLimits(Limit):
    """`sum over steps of p * hours <= max_energy_mwh` for each unit. It has the form of the paper's fuel limit."""

    units: Fleet
    unit: Ints
    limit_mwh: Floats
    hours_per_step: float

    @property
    def title(self) -> str:
        return f"max_energy_mwh of {listed(map(self.units.name, self.unit))}"

    def of(self, units: Fleet) -> "EnergyLimits | None":
        free = ~units.scheduled[self.unit]
        return replace(self, units=units, unit=self.unit[free], limit_mwh=self.limit_mwh[free]) if free.any() else None

    def variables(self) -> list[Variables]:
        return [Variables.outputs(self.units, self.unit)]

    def add_rows(self, program: Program, steps: range, linking: LinkingColumns) -> list[Requirement]:
        at = Index(None, self.units, self.unit)
        rows = program.add_rows((1, len(self.unit)), upper=self.limit_mwh, name="max_energy", at=at)
        program.add_terms(rows, linking.p[:, self.unit], self.hours_per_step)
        return [Requirement(rows, True, Side.UPPER, steps[-1:], self._words)]

    def breaches(self, day: LinkingValues, tolerance: float) -> list[Breach]:
        given_mwh, steps = day.p[:, self.unit].sum(axis=0) * self.hours_per_step, range(len(day.p))
        return [
            Breach(steps, self._words(steps[-1], each), given_mwh[each] - self.limit_mwh[each])
            for each in np.flatnonzero(exceeds(given_mwh, self.limit_mwh, tolerance)).tolist()
        ]

    def _words(self, step: int, each: int) -> Words:
        return Words("max_energy_mwh", self.units.name(self.unit[each]), amount_in("MWh"), "by step")
