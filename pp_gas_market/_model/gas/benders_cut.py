"""A Benders cut: what the gas net's physics make of one step's heat and withdrawals."""

from dataclasses import dataclass

import numpy as np

from ..._limits.linking import LinkingColumns, LinkingValues
from ..._program import Program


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
        return float(self.level - self.slopes.all @ linking.all)

    def add_to(self, program: Program, linking: LinkingColumns, level: float) -> None:
        """The program's objective must be the cost of the gas net."""
        size = max(np.abs(self.slopes.all).max(), np.abs(program.cost).max(), 1e-9)
        row = program.add_rows(1, lower=(level - program.offset) / size, name="benders_cut")
        program.add_terms(row, np.arange(len(program.cost)), program.cost / size)
        program.add_terms(row, linking.all, self.slopes.all / size)
