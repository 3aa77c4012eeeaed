"""A local optimum of a day with nonlinear equations, by sequential LPs.

Each equation is linearised at the last point, with a slack at a high price. Each step has a trust region. It widens
while the linearisation's error, valued at the duals, is small beside what the region's edge costs, or else narrows.
"""

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats, summed
from .._model.day import Day
from .._model.gas.physics import Physics
from .._model.program import Program
from .convex import LiveConvex
from .deadline import Deadline, OutOfTime
from .highs import Outcome

_MAX_ITERATIONS = 150
_FREE_ITERATIONS = 3
_MAX_SWITCHING_ITERATIONS = 12
_RESIDUAL = 1e-6
_NEGLIGIBLE_GAIN = 1e-8
_PRICE_RESOLUTION = 1e-4
_PENALTY_RISES = 2
_PATIENCE = 3
_TYPICAL_FLOW = 20.0
# A little more demand everywhere picks, among equally valid duals, the price of one more unit.
_NUDGE = 1e-5


@dataclass
class LocalOptimum:
    x: Floats
    row_dual: Floats
    column_dual: Floats


class Sequence:
    """Adds slacks and preferences to the day's program."""

    def __init__(self, day: Day) -> None:
        self.day, program = day, day.program
        costs = np.abs(program.cost[program.cost != 0])
        if isinstance(day.physics, Physics):
            day.physics.add_preferences(max(1e-7 * float(np.median(costs)) if len(costs) else 0, 1e-5))
        self._rows = np.concatenate([np.empty(0, int), *(equations.rows for equations in day.equations)])
        self._row_step = np.concatenate([np.empty(0, int), *(equations.step for equations in day.equations)])
        self._row_step -= day.steps.start
        self._slack = program.add_columns((2, len(self._rows)), cost=10 * max(float(costs.max(initial=0)), 1.0))
        program.add_terms(self._rows, self._slack, [[1], [-1]])
        step_of = np.full(len(program.lower), -1)
        for equations in day.equations:
            step_of[equations.columns[list(equations.curved)]] = equations.step - day.steps.start
        self._curved = np.flatnonzero((step_of >= 0) & (program.lower < program.upper) & ~program.integer)
        self._curved_step = step_of[self._curved]
        self._convex = LiveConvex(program, day.add_violated_limits, mip_rel_gap=1e-5, mip_max_nodes=200)
        self._best: LocalOptimum | None = None

    def solve(self, start: Floats | None, deadline: Deadline, *, warm: bool = False) -> LocalOptimum | None:
        """None if no point meets the equations. Integer columns that are not fixed are searched too.

        Unless it is `warm`, the start says nothing about the gas net.
        """
        program = self.day.program
        x = np.clip(0.0, program.lower, program.upper)
        if start is not None:
            x[: len(start)] = start
            self._convex.start_near(x)
        if isinstance(self.day.physics, Physics) and not warm:
            self.day.physics.start(x)
        try:
            reach = np.full(len(x), 0.0 if warm else _TYPICAL_FLOW)
            self._iterate(*self._choose_switches(x, reach, deadline), deadline)
        except OutOfTime:
            if self._best is None:
                raise
        return self._best

    def _choose_switches(self, x: Floats, reach: Floats, deadline: Deadline) -> tuple[Floats, Floats]:
        """Solve MILPs until the integer columns settle, and fix them. Returns the point and its last move."""
        program = self.day.program
        switches = np.flatnonzero(program.integer)
        for iteration in range(_MAX_SWITCHING_ITERATIONS if len(switches) else 0):
            outcome = self._solve_near(x, reach, np.full(len(self.day.steps), np.inf), deadline)
            if not outcome.found:
                break
            settled = iteration >= _FREE_ITERATIONS and np.abs(outcome.x - x)[switches].max() < 0.5
            x, reach = outcome.x, np.abs(outcome.x - x) / 4
            if not len(self._rows) or (settled and x[self._slack].max() <= _RESIDUAL):
                break
        program.fix(switches, np.round(x[switches]))
        return x, reach

    def _iterate(self, x: Floats, reach: Floats, deadline: Deadline) -> None:
        n_steps = len(self.day.steps)
        radius, last_error = np.full((2, n_steps), np.inf)
        last_slack, idle, rises = np.inf, 0, 0
        for iteration in range(_MAX_ITERATIONS):
            outcome = self._solve_near(x, reach, radius, deadline)
            if not outcome.found and np.isfinite(radius).any():
                radius[:] = np.inf
                outcome = self._solve_near(x, reach, radius, deadline)
            if not outcome.found:
                deadline.check()
                return
            reach, x = np.abs(outcome.x - x) / 4, outcome.x
            errors, slack = self._errors(x), x[self._slack]
            move = 4 * reach[self._curved]
            at_edge = move >= 0.999 * radius[self._curved_step]
            gain = np.bincount(self._curved_step, np.abs(outcome.column_dual[self._curved]) * move * at_edge, n_steps)
            loss = np.abs(np.bincount(self._row_step, outcome.row_dual[self._rows] * errors, n_steps))
            negligible = _NEGLIGIBLE_GAIN * max(abs(outcome.objective), 1e3) / n_steps
            if np.abs(errors - slack[0] + slack[1]).max(initial=0) <= _RESIDUAL:
                self._best = LocalOptimum(x, outcome.row_dual, outcome.column_dual)
                if gain.max() <= negligible and self._convex.resolution <= _PRICE_RESOLUTION:
                    self._price_more_demand(self._best, deadline)
                    return

            error, longest = np.zeros((2, n_steps))
            np.maximum.at(error, self._row_step, np.abs(errors))
            np.maximum.at(longest, self._curved_step, move)
            if iteration >= _FREE_ITERATIONS:
                pushing = gain > negligible
                narrows = np.where(pushing, loss > 0.4 * gain, (error > 0.5 * last_error) & (error > _RESIDUAL / 10))
                radius = np.where(narrows, np.maximum(longest * 0.4, 1e-6), radius)
                radius[pushing & (loss < 0.1 * gain)] *= 2
            last_error = error

            unchanged = slack.max(initial=0) > _RESIDUAL and abs(slack.sum() - last_slack) < 0.01 * slack.sum()
            idle, last_slack = idle + 1 if unchanged else 0, slack.sum()
            if idle >= _PATIENCE and rises == _PENALTY_RISES:
                return
            if idle >= _PATIENCE:
                rises, idle = rises + 1, 0
                self.day.program.cost[self._slack] *= 30

    def _linearised(self, x: Floats, reach: Floats) -> Program:
        program = self.day.program.copy()
        for equations in self.day.equations:
            equations.add_linearised(program, x, reach)
        return program

    def _solve_near(self, x: Floats, reach: Floats, radius: Floats, deadline: Deadline) -> Outcome:
        program, curved = self._linearised(x, reach), self._curved
        centre = np.clip(x[curved], program.lower[curved], program.upper[curved])
        program.lower[curved] = np.maximum(program.lower[curved], centre - radius[self._curved_step])
        program.upper[curved] = np.minimum(program.upper[curved], centre + radius[self._curved_step])
        self._convex.live.load(program)
        return self._convex.solve(deadline, refine=not len(self._rows))

    def _errors(self, x: Floats) -> Floats:
        """By how much each equation, with its slack, misses at `x`."""
        program = self.day.program
        rows, columns, values = program.entries()
        activity = summed(rows, values * x[columns], len(program.row_lower))
        for equations in self.day.equations:
            activity[equations.rows] += equations.values(x)
        return (activity - program.row_lower)[self._rows]

    def _price_more_demand(self, found: LocalOptimum, deadline: Deadline) -> None:
        flows = self.day.flows
        if flows is None:
            return
        self._convex.live.set_row_bounds(flows.balance[flows.gas.nodes.supplied[flows.steps]], _NUDGE, _NUDGE)
        nudged = self._convex.solve(deadline)
        if nudged.found and nudged.x[self._slack].max(initial=0) < 1e-9 and len(nudged.row_dual) == len(found.row_dual):
            found.row_dual = nudged.row_dual
