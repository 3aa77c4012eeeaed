"""Separable convex quadratic programs, solved as a short series of warm LPs.

HiGHS's own QP solver has no warm start and stalls on a coupled day of a few hundred buses.
"""

import numpy as np
from numpy.typing import ArrayLike

from .._model.program import Program
from .deadline import Deadline
from .highs import LiveProgram, Outcome

_MAX_ROUNDS = 200
# Marginal costs are resolved to the first of these, in the objective's units per unit of the column.
_SLOPE_STEPS = 1e-6 * 4.0 ** np.arange(18)


class LiveQuadratic(LiveProgram):
    """A `LiveProgram` that honours `Program.square`. Columns and rows keep their positions; more follow them.

    Each square is replaced by chords that are ever shorter towards a centre, and the centre follows the solution until
    it stays put. The duals are then exact to the shortest chord's slope.
    """

    def __init__(self, program: Program, **highs_options: object) -> None:
        program = program.copy()
        self._columns = np.flatnonzero(program.square)
        self._square = program.square[self._columns]
        self._centre = np.clip(0.0, program.lower[self._columns], program.upper[self._columns])
        ends = np.concatenate([[0], _SLOPE_STEPS])
        widths = np.append(np.diff(ends)[:-1], np.inf) / self._square[:, None]
        self._rows = program.add_rows(len(self._columns), 0, 0)
        program.add_terms(self._rows, self._columns)
        for sign in (-1, 1):
            chords = program.add_columns(widths.shape, 0, widths, cost=ends[:-1] + ends[1:])
            program.add_terms(self._rows[:, None], chords, sign)
        self._linear_cost = program.cost.copy()
        super().__init__(program, **highs_options)

    def set_costs(self, columns: ArrayLike, costs: ArrayLike) -> None:
        self._linear_cost[np.asarray(columns)] = costs
        super().set_costs(columns, costs)

    def solve(self, deadline: Deadline) -> Outcome:
        for _ in range(_MAX_ROUNDS):
            centre = self._centre
            super().set_costs(self._columns, self._linear_cost[self._columns] + 2 * self._square * centre)
            self.set_row_bounds(self._rows, centre, centre)
            outcome = super().solve(deadline)
            if outcome.status != "optimal" or not len(centre):
                return outcome
            self._centre = outcome.x[self._columns]
            if np.all(self._square * np.abs(self._centre - centre) <= 2 * _SLOPE_STEPS[0]):
                constant = float(self._square @ centre**2)
                outcome.objective -= constant
                outcome.bound -= constant
                return outcome
        return Outcome("failed", np.inf, -np.inf, None)
