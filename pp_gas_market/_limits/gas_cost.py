"""What a search knows of a gas net with linepack: planes under the cost of its whole day."""

from dataclasses import dataclass, field

import numpy as np

from .._arrays import Floats, Ints
from .._program import Program
from .limit import Limit, Variables
from .linking import LinkingColumns, LinkingValues
from .words import Breach, Requirement


@dataclass
class DayCut:
    """`cost of the gas net + slopes @ heat >= level`, over all steps.

    The physics are not convex, so `level` is only a local optimum and guides a search. Bounds use `proven_level`.
    """

    slopes: LinkingValues
    level: float
    proven_level: float | None = None

    def at(self, day: LinkingValues) -> float:
        """The least that the gas net costs there."""
        return float(self.level - (self.slopes.heat * day.heat).sum())

    def add_to(self, program: Program, linking: LinkingColumns, level: float, columns: Ints, costs: Floats) -> None:
        """The gas net costs `costs @ x[columns]`."""
        size = max(np.abs(self.slopes.all).max(), np.abs(costs).max(), 1e-9)
        row = program.add_rows(1, lower=level / size, name="benders_cut")
        program.add_terms(row, columns, costs / size)
        program.add_terms(row, linking.heat, self.slopes.heat / size)


@dataclass(frozen=True, eq=False)
class GasCost(Limit):
    """A column that costs 1, and lies above zero and above each cut. The search adds to `cuts` as it goes."""

    heat: Variables
    cuts: list[DayCut] = field(default_factory=list)

    @property
    def title(self) -> str:
        return "the gas net with its linepack"

    def variables(self) -> list[Variables]:
        return [self.heat]

    def add_rows(self, program: Program, steps: range, linking: LinkingColumns) -> list[Requirement]:
        cost = program.add_columns(1, cost=1, name="gas_cost")
        for cut in self.cuts:
            cut.add_to(program, linking, cut.level, cost, np.ones(1))
        return []

    def breaches(self, day: LinkingValues, tolerance: float) -> list[Breach]:
        """It has a price, and forbids nothing."""
        return []

    def at(self, day: LinkingValues) -> float:
        return max([0.0, *(cut.at(day) for cut in self.cuts)])
