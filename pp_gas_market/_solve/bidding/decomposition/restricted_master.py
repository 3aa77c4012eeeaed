"""The restricted master of the Dantzig-Wolfe decomposition. Its duals are the multipliers.

maximise    sum of weight * profit
subject to  sum of weight = 1                           in each step
            linking = sum of weight * column's linking  in each step
            the limits between steps
"""

from dataclasses import dataclass

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Floats, Ints
from ...._limits.limits import Limits
from ...._limits.linking import LinkingColumns, LinkingValues
from ...._program import Program
from ...deadline import Deadline
from ...highs import LiveProgram
from ..subproblem.pool import Column


@dataclass
class MasterSolution:
    """`profit` bears the penalty of any broken limit. `columns` are those with a weight, by step."""

    profit: float
    multipliers_by_limit: Floats
    linking: LinkingValues
    columns: list[list[Column]]
    keeps_limits: bool


class RestrictedMaster:
    def __init__(self, limits: Limits, columns: list[list[Column]]) -> None:
        program = self.program = Program()
        self.columns, self._layout = columns, limits.layout
        self._linking = [np.array([column.linking.all for column in pool]) for pool in columns]
        linking = LinkingColumns(
            program.add_columns((len(columns), self._layout.size), -np.inf, name="linking"), self._layout
        )
        self._limits = limits.add_rows(program, range(len(columns)), linking)
        read = np.isin(linking.all, program.entries()[1])
        self.weights: list[Ints] = []
        for pool, values, variables, used in zip(columns, self._linking, linking.all, read, strict=True):
            profit = np.array([column.profit for column in pool])
            program.offset -= profit.max()
            weights = program.add_columns(len(pool), cost=profit.max() - profit, name="column_weight")
            program.add_terms(program.add_rows(1, 1, 1, name="convexity"), weights)
            rows = program.add_rows(int(used.sum()), 0, 0, name="linking_of_columns")
            program.add_terms(rows, variables[used], -1)
            program.add_terms(rows, weights[:, None], values[:, used])
            self.weights.append(weights)

    def linking(self, x: Floats) -> LinkingValues:
        mixed = [x[weights] @ values for weights, values in zip(self.weights, self._linking, strict=True)]
        return LinkingValues(np.array(mixed), self._layout)

    def solve(self, penalty: float, deadline: Deadline) -> MasterSolution | None:
        """Limits may break at the penalty, so that there are multipliers before there is a feasible day."""
        program, rows = self.program.copy(), self._limits.rows
        broken = program.add_columns((2, len(rows)), cost=penalty, name="limit_slack")
        program.add_terms(rows, broken, [[1], [-1]])
        outcome = LiveProgram(program).solve(deadline)
        if not outcome.found:
            return None
        x, multipliers = outcome.x, self._limits.multipliers_by_limit(program, outcome.row_dual)
        used = [
            [pool[place] for place in np.flatnonzero(x[weights] > tol.MASTER_WEIGHT)]
            for pool, weights in zip(self.columns, self.weights, strict=True)
        ]
        return MasterSolution(-outcome.objective, multipliers, self.linking(x), used, x[broken].sum() < tol.LIMIT_SLACK)
