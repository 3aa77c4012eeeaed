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
# Marginal costs are resolved to this, in the objective's units per unit of the column.
_FINEST_SLOPE = 1e-6
# The chords on each side of a centre end at these multiples of the present resolution. The last has no end.
_CHORD_ENDS = np.array([0.0, 1, 2, 4, 16, 256, 16_384, 1e8])
_NEAR, _REFINEMENT = 4.0, 6.0


class LiveConvex:
    """Solves a program with its squares. It adds columns and rows to that program.

    Each square is replaced by chords around a centre. The centre follows the solution, and the chords shrink while it
    stays near. `add_violated(x)` may add rows to the program, and says whether it did.
    """

    def __init__(
        self, program: Program, add_violated: Callable[[Floats], bool] | None = None, **highs_options: Any
    ) -> None:
        self.program, self._add_violated = program, add_violated
        self._columns = np.flatnonzero(program.square)
        self._square = program.square[self._columns]
        low, high = program.lower[self._columns], program.upper[self._columns]
        self._centre = np.clip(0.0, low, high)
        self.resolution = float(np.clip(np.median(self._square * (high - low)) / _NEAR, 1e-3, 1e3)) if len(low) else 0.0
        self._rows = program.add_rows(len(low), 0, 0)
        self._chords = program.add_columns((2, len(low), len(_CHORD_ENDS) - 1))
        program.add_terms(self._rows, self._columns)
        program.add_terms(self._rows[:, None], self._chords, np.array([-1, 1])[:, None, None])
        self.live = LiveProgram(program, **highs_options)

    def start_near(self, x: Floats) -> None:
        self._centre = x[self._columns]

    def solve(self, deadline: Deadline, *, refine: bool = True) -> Outcome:
        """Without `refine` it shrinks the chords only once. `resolution` is then the error of the marginal costs."""
        for _ in range(_MAX_ROUNDS):
            centre, exact = self._centre, not len(self._centre)
            if len(centre):
                self._place_chords()
            outcome = self.live.solve(deadline)
            if not outcome.found:
                return outcome
            grew = self._add_violated is not None and self._add_violated(outcome.x)
            if grew:
                self.live.add_new_rows(self.program)
            if len(centre):
                self._centre = outcome.x[self._columns]
                moved = float((self._square * np.abs(self._centre - centre)).max())
                near = moved <= _NEAR * self.resolution
                exact = near and self.resolution <= _FINEST_SLOPE
                self.resolution = max(
                    self.resolution / (1 if grew else _REFINEMENT) if near else moved / _NEAR, _FINEST_SLOPE
                )
            if not grew and (exact or not refine):
                constant = float(self._square @ centre**2)
                outcome.objective -= constant
                outcome.bound -= constant
                return outcome
        return Outcome("failed", np.inf, -np.inf, None)

    def _place_chords(self) -> None:
        ends, columns = self.resolution * _CHORD_ENDS, self._columns
        self.live.set_costs(columns, self.program.cost[columns] + 2 * self._square * self._centre)
        self.live.set_row_bounds(self._rows, self._centre, self._centre)
        self.live.set_costs(self._chords, ends[:-1] + ends[1:])
        self.live.set_bounds(self._chords, 0, np.append(np.diff(ends)[:-1], np.inf) / self._square[:, None])
