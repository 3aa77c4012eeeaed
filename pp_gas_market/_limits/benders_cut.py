"""A Benders cut: what the gas net's physics make of heat and withdrawals, in one step or a day with linepack."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats, Ints
from .._program import Program
from .linking import LinkingColumns, LinkingValues


@dataclass
class BendersCut:
    """`cost of the gas net + slopes @ linking variables >= level`.

    The physics are not convex, so `level` is only a local optimum and guides a search. Bounds use `proven_level`.
    """

    slopes: LinkingValues
    level: float
    proven_level: float | None = None

    def at(self, linking: LinkingValues) -> float:
        """The least that the gas net costs there."""
        return float(self.level - np.vdot(self.slopes.all, linking.all))

    def add_to(self, program: Program, linking: LinkingColumns, level: float) -> None:
        """The program's objective must be the cost of the gas net."""
        self.add_on_cost(program, linking, level - program.offset, np.arange(len(program.cost)), program.cost)

    def add_on_cost(
        self, program: Program, linking: LinkingColumns, level: float, columns: Ints, costs: Floats
    ) -> None:
        """The gas net costs `costs @ x[columns]`."""
        size = max(np.abs(self.slopes.all).max(), np.abs(costs).max(), 1e-9)
        row = program.add_rows(1, lower=level / size, name="benders_cut")
        program.add_terms(row, columns, costs / size)
        program.add_terms(row, linking.all, self.slopes.all / size)
