"""A local optimum of a day with nonlinear equations, by sequential LPs.

Each equation is linearised at the last point, with a slack at a high price. A variable that turns back gets a move
limit of half its last move, and one that keeps pushing against its limit gets a wider one.
"""

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats
from .._model.day import Day
from .._model.gas.physics import Physics
from .._model.program import Program
from .convex import LiveConvex
from .deadline import Deadline
from .highs import Outcome

_MAX_ITERATIONS = 200
_MAX_SWITCHING_ITERATIONS = 12
_RESIDUAL = 1e-6
_STALL = 1e-9
_PENALTY_RISES = 2
_PATIENCE = 3
_TYPICAL_FLOW = 20.0
# A little more demand everywhere picks, among equally valid duals, the price of one more unit.
_NUDGE = 1e-5


@dataclass
class LocalOptimum:
    """`solved` says that `x` meets the equations. Otherwise it is as close as the search came."""

    solved: bool
    x: Floats
    row_dual: Floats
    column_dual: Floats
    linearised: Program


class Sequence:
    def __init__(self, day: Day) -> None:
        self.day, program = day, day.program
        costs = np.abs(program.cost[program.cost != 0])
        if isinstance(day.physics, Physics):
            day.physics.add_preferences(max(1e-7 * float(np.median(costs)) if len(costs) else 0, 1e-5))
        rows = np.concatenate([np.empty(0, int), *(equations.rows for equations in day.equations)])
        self._penalty = 10 * max(float(costs.max(initial=0)), 1.0)
        self._slack = program.add_columns((2, len(rows)), cost=self._penalty)
        program.add_terms(rows, self._slack, [[1], [-1]])
        self._rows = rows
        self._moving = np.unique(np.concatenate([rows[:0], *(each.columns.ravel() for each in day.equations)]))
        self._convex = LiveConvex(program, day.add_violated_limits, mip_rel_gap=1e-5, mip_max_nodes=200)

    def solve(self, start: Floats | None, deadline: Deadline) -> LocalOptimum | None:
        """None if even the linear rows have no solution. Integer columns that are not fixed are searched too."""
        program = self.day.program
        x = np.clip(0.0, program.lower, program.upper)
        reach = np.full(len(x), _TYPICAL_FLOW)
        if start is not None:
            x[: len(start)] = start
        if isinstance(self.day.physics, Physics):
            self.day.physics.start(x)
        limit = np.full(len(x), np.inf)
        last_move, last_objective, last_slack, idle, rises = np.zeros(len(x)), np.inf, np.inf, 0, 0
        best: LocalOptimum | None = None
        for iteration in range(_MAX_ITERATIONS):
            linearised = self._linearised(x, reach)
            outcome = self._solve_within(linearised, x, limit, deadline)
            if not outcome.found and np.isfinite(limit).any():
                limit[:] = np.inf
                outcome = self._solve_within(linearised, x, limit, deadline)
            if not outcome.found:
                deadline.check()
                return best
            move, x = outcome.x - x, outcome.x
            switches = np.flatnonzero(program.integer)
            if len(switches):
                settled = iteration > 2 and np.abs(move[switches]).max() < 0.5 and not self._slack_used(x)
                if settled or iteration >= _MAX_SWITCHING_ITERATIONS:
                    program.fix(switches, np.round(x[switches]))
                reach = np.abs(move) / 4
                continue
            residual = self._residual(x)
            stalled = abs(outcome.objective - last_objective) <= _STALL * max(abs(outcome.objective), 1e3)
            found = LocalOptimum(residual <= _RESIDUAL, x, outcome.row_dual, outcome.column_dual, linearised)
            best = found if found.solved or best is None or not best.solved else best
            if not len(self._rows) or (found.solved and stalled):
                return self._priced(found, deadline)
            slack = float(x[self._slack].sum())
            idle = idle + 1 if self._slack_used(x) and abs(slack - last_slack) < 0.01 * slack else 0
            stuck, last_slack = idle >= _PATIENCE, slack
            if stuck and rises == _PENALTY_RISES:
                break
            last_objective, reach = outcome.objective, np.abs(move) / 4
            turned, pushed = move * last_move < 0, np.abs(move) >= 0.99 * limit
            limit = np.where(turned, np.minimum(limit, np.abs(move) + 1e-7) / 2, np.where(pushed, 1.5 * limit, limit))
            last_move = np.where(np.abs(move) > 1e-9, move, last_move)
            if iteration < 2:
                limit[:] = np.inf
            if stuck:
                rises, idle, limit = rises + 1, 0, limit * 1e3
                program.cost[self._slack] *= 30
        return best

    def _slack_used(self, x: Floats) -> bool:
        return bool(x[self._slack].max(initial=0) > _RESIDUAL)

    def _linearised(self, x: Floats, reach: Floats) -> Program:
        linearised = self.day.program.copy()
        for equations in self.day.equations:
            equations.add_linearised(linearised, x, reach)
        return linearised

    def _solve_within(self, linearised: Program, x: Floats, limit: Floats, deadline: Deadline) -> Outcome:
        if len(linearised.row_lower) < len(self.day.program.row_lower):
            linearised = self._linearised(x, np.zeros(len(x)))
        self._convex.live.load(linearised)
        moving = self._moving[np.isfinite(limit[self._moving])]
        low, high = linearised.lower[moving], linearised.upper[moving]
        centre = np.clip(x[moving], low, high)
        self._convex.live.set_bounds(
            moving, np.maximum(low, centre - limit[moving]), np.minimum(high, centre + limit[moving])
        )
        return self._convex.solve(deadline)

    def _residual(self, x: Floats) -> float:
        program, exact = self.day.program, x.copy()
        exact[self._slack] = 0
        rows, columns, values = program.entries()
        activity = np.bincount(rows, values * exact[columns], len(program.row_lower))
        for equations in self.day.equations:
            activity[equations.rows] += equations.values(x)
        return float(np.abs(activity - program.row_lower)[self._rows].max(initial=0))

    def _priced(self, found: LocalOptimum, deadline: Deadline) -> LocalOptimum:
        flows = self.day.flows
        if flows is None or deadline.passed():
            return found
        rows = flows.balance[flows.gas.nodes.supplied[flows.steps]]
        self._convex.live.set_row_bounds(rows, _NUDGE, _NUDGE)
        nudged = self._convex.solve(deadline)
        fair = nudged.found and nudged.x[self._slack].max(initial=0) < 1e-9
        if fair and len(nudged.row_dual) == len(found.row_dual):
            found.row_dual = nudged.row_dual
        return found
