"""The levels of stores."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .._messages import listed
from .._program import Index, Program
from .limit import Limit, Named, Variables, exceeds
from .linking import LinkingColumns, LinkingValues
from .words import Breach, Requirement, Side, Words, amount_in


class Medium(NamedTuple):
    """What is stored: the name of its level, its unit, and the input columns of its limits."""

    level: str
    unit: str
    least: str
    most: str
    final: str


CHARGE = Medium("charge", "MWh", "min_e_mwh", "max_e_mwh", "min_e_mwh")
GAS = Medium("stored_gas", "kg", "min_m_stored_kg", "max_m_stored_kg", "final_m_stored_kg")


@dataclass(frozen=True, eq=False)
class Levels(Limit):
    """`level[t] = level[t-1] - outflow[t] * hours`, between its limits at the end of each step, without losses.

    The paper has no storage. This is the usual balance of a reservoir.
    """

    medium: Medium
    elements: Named
    members: Ints  # [S] positions in `elements`
    outflow: Variables
    hours_per_step: float
    initial: Floats  # [S] in the medium's unit, like the limits
    least: Floats  # [T, S]
    most: Floats  # [T, S]
    per_outflow_hour: float = 1.0  # what one unit of outflow takes from the level in an hour

    @property
    def title(self) -> str:
        return f"{self.medium.least} or {self.medium.most} of {listed(map(self.elements.name, self.members))}"

    def variables(self) -> list[Variables]:
        return [self.outflow]

    def add_rows(self, program: Program, steps: range, linking: LinkingColumns) -> list[Requirement]:
        """The level's column counts in outflow hours, which keeps a store of tonnes well scaled."""
        outflow, unit = linking.of(self.outflow.quantity)[:, self.outflow.items], self.per_outflow_hour
        name, at = self.medium.level, Index.grid(steps, self.elements, self.members)
        level = program.add_columns(outflow.shape, self.least / unit, self.most / unit, name=name, at=at)
        before = np.zeros(outflow.shape)
        before[0] = self.initial / unit
        rows = program.add_rows(outflow.shape, before, before, name=f"{name}_balance", at=at)
        program.add_terms(rows, level)
        program.add_terms(rows[1:], level[:-1], -1)
        self._add_outflow(program, steps, rows, outflow)
        return [Requirement(level, False, side, steps, partial(self._words, side)) for side in reversed(Side)]

    def _add_outflow(self, program: Program, steps: range, rows: Ints, outflow: Ints) -> None:
        program.add_terms(rows, outflow, self.hours_per_step)

    def _rate(self, outflow: Floats) -> Floats:
        """What an outflow takes from the level."""
        return outflow

    def breaches(self, day: LinkingValues, tolerance: float) -> list[Breach]:
        drawn = (
            np.cumsum(self._rate(day.of(self.outflow.quantity)[:, self.outflow.items]), axis=0) * self.hours_per_step
        )
        level, unit = self.initial / self.per_outflow_hour - drawn, self.per_outflow_hour
        return [
            Breach(range(step + 1), self._words(side, step, store), side * (level[step, store] - limit[step, store]))
            for side, limit in [(Side.LOWER, self.least / unit), (Side.UPPER, self.most / unit)]
            for step, store in np.argwhere(exceeds(side * level, side * limit, tolerance)).tolist()
        ]

    def _words(self, side: Side, step: int, store: int) -> Words:
        medium = self.medium
        name = medium.most if side is Side.UPPER else medium.final if step == len(self.least) - 1 else medium.least
        return Words(name, self.elements.name(self.members[store]), amount_in(medium.unit, self.per_outflow_hour))
