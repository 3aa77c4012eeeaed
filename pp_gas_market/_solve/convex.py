"""Separable convex quadratic programs with lazy rows, solved as a short series of warm LPs.

HiGHS's own QP solver has no warm start and stalls on a coupled day of a few hundred buses.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._arrays import Floats
from .._model.program import Program
from .deadline import Deadline
from .highs import LiveProgram, Outcome

_MAX_ROUNDS = 300
# Marginal costs are resolved to the first of these, in the objective's units per unit of the column.
_SLOPE_STEPS = 1e-6 * 8.0 ** np.arange(12)


class LiveConvex:
    """Solves a program with its squares. It adds columns and rows to that program.

    Each square is replaced by chords that are ever shorter towards a centre, and the centre follows the solution until
    it stays put. The duals are then exact to the shortest chord's slope. `add_violated(x)` may add rows to the program,
    and says whether it did.
    """

    def __init__(
        self, program: Program, add_violated: Callable[[Floats], bool] | None = None, **highs_options: Any
    ) -> None:
        self.program, self._add_violated = program, add_violated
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
        self.live = LiveProgram(program, **highs_options)

    def solve(self, deadline: Deadline) -> Outcome:
        for _ in range(_MAX_ROUNDS):
            centre = self._centre
            if len(centre):
                self.live.set_costs(self._columns, self.program.cost[self._columns] + 2 * self._square * centre)
                self.live.set_row_bounds(self._rows, centre, centre)
            outcome = self.live.solve(deadline)
            if not outcome.found:
                return outcome
            self._centre = outcome.x[self._columns]
            if self._add_violated is not None and self._add_violated(outcome.x):
                self.live.add_new_rows(self.program)
            elif np.all(self._square * np.abs(self._centre - centre) <= 2 * _SLOPE_STEPS[0]):
                constant = float(self._square @ centre**2)
                outcome.objective -= constant
                outcome.bound -= constant
                return outcome
        return Outcome("failed", np.inf, -np.inf, None)
