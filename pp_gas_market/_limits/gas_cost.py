"""What a search knows of a gas net with linepack: planes under the cost of its whole day."""

from dataclasses import dataclass, field

import numpy as np

from .._program import Program
from .benders_cut import BendersCut
from .limit import Limit, Variables
from .linking import LinkingColumns, LinkingValues
from .words import Breach, Requirement


@dataclass(frozen=True, eq=False)
class GasCost(Limit):
    """A column that costs 1, and lies above zero and above each cut. The search adds to `cuts` as it goes."""

    heat: Variables
    cuts: list[BendersCut] = field(default_factory=list)

    @property
    def title(self) -> str:
        return "the gas net with its linepack"

    def variables(self) -> list[Variables]:
        return [self.heat]

    def add_rows(self, program: Program, steps: range, linking: LinkingColumns) -> list[Requirement]:
        cost = program.add_columns(1, cost=1, name="gas_cost")
        for cut in self.cuts:
            cut.add_on_cost(program, linking, cut.level, cost, np.ones(1))
        return []

    def breaches(self, day: LinkingValues, tolerance: float) -> list[Breach]:
        """It has a price, and forbids nothing."""
        return []

    def at(self, day: LinkingValues) -> float:
        return max([0.0, *(cut.at(day) for cut in self.cuts)])
