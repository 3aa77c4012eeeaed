"""Separable convex quadratic programs with lazy rows, solved as a short series of warm LPs.

HiGHS's own QP solver has no warm start and stalls on a coupled day of a few hundred buses.
"""

from collections.abc import Callable

import numpy as np

from .. import _tolerances as tol
from .._arrays import Floats
from .._program import Program
from .deadline import Deadline
from .highs import LiveProgram, OptionValue, Outcome


class LiveConvex:
    """Solves a program with its squares. It adds columns and rows to that program.

    Each square is replaced by chords around a centre. The centre follows the solution, and the chords shrink while it
    stays near. `add_violated(x)` may add rows to the program, and says whether it did.

    HiGHS leaves small changes of cost, and its own perturbations, to the primal simplex method, each of whose
    iterations passes over all columns. So where a program `is_long`, fine chords get larger costs and no perturbation.
    """

    def __init__(
        self,
        program: Program,
        add_violated: Callable[[Floats], bool] | None = None,
        *,
        is_long: bool = False,
        **highs_options: OptionValue,
    ) -> None:
        self.program, self._add_violated, self._is_long = program, add_violated, is_long
        self._columns = np.flatnonzero(program.square)
        self._square = program.square[self._columns]
        low, high = program.lower[self._columns], program.upper[self._columns]
        self._centre = np.clip(0.0, low, high)
        self.resolution = (
            float(np.clip(np.median(self._square * (high - low)) / tol.CHORD_NEAR, *tol.FIRST_SLOPE_RANGE))
            if len(low)
            else 0.0
        )
        self._rows = program.add_rows(len(low), 0, 0, name="chords_from_centre")
        self._chords = program.add_columns((2, len(low), len(tol.CHORD_ENDS) - 1), name="chord")
        program.add_terms(self._rows, self._columns)
        program.add_terms(self._rows[:, None], self._chords, np.array([-1, 1])[:, None, None])
        self.live = LiveProgram(program, **highs_options)

    def start_near(self, x: Floats) -> None:
        self._centre = x[self._columns]

    def with_true_squares(self) -> Program:
        """A copy of the program in which the chords play no part."""
        program = self.program.copy()
        program.fix(self._chords, 0)
        program.row_lower[self._rows], program.row_upper[self._rows] = -np.inf, np.inf
        return program

    def solve(self, deadline: Deadline, *, refine: bool = True) -> Outcome:
        """Without `refine` it shrinks the chords only once. `resolution` is then the error of the marginal costs."""
        for rounds in range(tol.CHORD_ROUNDS):
            centre, exact = self._centre, not len(self._centre)
            if len(centre):
                self._place_chords()
            outcome = self.live.solve_or_restart(deadline) if rounds and len(centre) else self.live.solve(deadline)
            if not outcome.found:
                return outcome
            grew = self._add_violated is not None and self._add_violated(outcome.x)
            if grew:
                self.live.add_new_rows(self.program)
            if len(centre):
                self._centre = outcome.x[self._columns]
                move = np.abs(self._centre - centre)
                moved = float((self._square * move).max())
                near = moved <= tol.CHORD_NEAR * self.resolution
                exact = self.resolution <= tol.FINEST_SLOPE if near else move.max() <= tol.CHORD_NOISE
                self.resolution = max(
                    self.resolution / (1 if grew else tol.CHORD_REFINEMENT) if near else moved / tol.CHORD_NEAR,
                    tol.FINEST_SLOPE,
                )
            if not grew and (exact or not refine):
                constant = float(self._square @ centre**2)
                outcome.objective -= constant
                outcome.bound -= constant
                return outcome
        return Outcome("failed", np.inf, -np.inf, None)

    def _place_chords(self) -> None:
        if self._is_long and self.resolution < tol.FINE_SLOPE:
            self.live.set_options(user_objective_scale=tol.FINE_COST_BITS)
            self.live.set_options(dual_simplex_cost_perturbation_multiplier=0.0)
        ends, columns = self.resolution * np.array(tol.CHORD_ENDS), self._columns
        self.live.set_costs(columns, self.program.cost[columns] + 2 * self._square * self._centre)
        self.live.set_row_bounds(self._rows, self._centre, self._centre)
        self.live.set_costs(self._chords, ends[:-1] + ends[1:])
        self.live.set_bounds(self._chords, 0, np.append(np.diff(ends)[:-1], np.inf) / self._square[:, None])
