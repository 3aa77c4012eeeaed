"""The utility's daily fuel limit."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Ints
from .._messages import listed
from .._program import Index, Program
from .limit import Fleet, Limit, Variables, exceeds
from .linking import LinkingColumns, LinkingValues, Quantity
from .words import Breach, Requirement, Side, Words, amount_in


@dataclass(frozen=True, eq=False)
class FuelLimit(Limit):
    """`sum over steps and units of heat * hours <= daily_fuel_limit_gj` (Cui et al. 2016)."""

    units: Fleet
    unit: Ints
    limit_gj: float
    hours_per_step: float

    @property
    def title(self) -> str:
        return f"{self._words().name} of {self._words().element}"

    def variables(self) -> list[Variables]:
        return [Variables(Quantity.HEAT, self.unit, 0.0, np.inf)]

    def add_rows(self, program: Program, steps: range, linking: LinkingColumns) -> list[Requirement]:
        row = program.add_rows((1, 1), upper=self.limit_gj, name="fuel_limit", at=Index(None))
        program.add_terms(row, linking.heat[:, self.unit], self.hours_per_step)
        return [Requirement(row, True, Side.UPPER, steps[-1:], self._words)]

    def breaches(self, day: LinkingValues, tolerance: float) -> list[Breach]:
        burnt_gj = day.heat[:, self.unit].sum() * self.hours_per_step
        breach = Breach(range(len(day.heat)), self._words(), burnt_gj - self.limit_gj)
        return [breach] if exceeds(burnt_gj, self.limit_gj, tolerance) else []

    def _words(self, *_: int) -> Words:
        return Words("daily_fuel_limit_gj", listed(map(self.units.name, self.unit)), amount_in("GJ"), "by step")
