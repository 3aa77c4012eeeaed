"""A local optimum of a day with nonlinear equations, by sequential linear programming with an l1 penalty.

Each equation is linearised at the last point, with a slack at a high price. Each step has a trust region. It widens
while the linearisation's error, valued at the duals, is small beside what the region's edge costs, or else narrows.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import _tolerances as tol
from .._arrays import Floats, Ints, summed
from .._model.day import Day
from .._model.equations import curved_steps
from .._model.gas.physics import Physics
from .._model.gas.preferences import least_lift, least_packing, near_set_points
from .._program import Index, Program
from .convex import LiveConvex
from .deadline import Deadline, OutOfTime
from .highs import DEVEX, Outcome
from .interior.path import CentralPath
from .switches.alternating import AlternatingDirections, History, has_many_switches

# Steepest-edge weights would be computed afresh for every linearisation, which costs more than the few pivots.
_AS_HIGHS_CHOOSES = -1

# Takes turns with the search for many switches, and raises if it proves that there is no day.
Prover = Callable[[History, Deadline], None]


@dataclass
class LocalOptimum:
    x: Floats
    row_dual: Floats
    column_dual: Floats


class Progress(NamedTuple):
    """One iteration in each step: what the region's edge costs, what the error is worth, its size, and the move."""

    gain: Floats
    loss: Floats
    error: Floats
    longest_move: Floats


class TrustRegion:
    """How far the curved columns of each step may move."""

    def __init__(self, n_steps: int) -> None:
        self.radius, self._last_error = np.full((2, n_steps), np.inf)

    def follow(self, progress: Progress, negligible: float, *, resize: bool) -> None:
        gain, loss, error, longest_move = progress
        if resize:
            stuck = (error > tol.TRUST_ERROR_SHARE * self._last_error) & (error > tol.GAS_RESIDUAL / 10)
            narrows = np.where(gain > negligible, loss > tol.TRUST_POOR_SHARE * gain, stuck)
            self.radius[narrows] = np.maximum(longest_move * tol.TRUST_SHRINK, tol.TRUST_LEAST_RADIUS)[narrows]
            self.radius[(gain > negligible) & (loss < tol.TRUST_GOOD_SHARE * gain)] *= tol.TRUST_GROWTH
        self._last_error = error


class Penalty:
    """The cost of the slack columns, which rises while they stall above zero."""

    def __init__(self, program: Program, columns: Ints) -> None:
        self._program, self._columns = program, columns
        self._last_total, self._last_fall, self._stalls, self._rises = np.inf, np.inf, 0, 0

    def can_close(self, slack: Floats) -> bool:
        """False once the slacks have stalled at the highest cost."""
        total = slack.sum()
        fall = self._last_total - total
        stalled = slack.max(initial=0) > tol.GAS_RESIDUAL and abs(fall) < tol.SLACK_STALL_SHARE * total
        # Inside a trust region that is widening again, each fall is small, but larger than the last.
        gathers_pace = fall > tol.SLACK_PACE * self._last_fall > tol.GAS_RESIDUAL
        self._stalls, self._last_total, self._last_fall = self._stalls + 1 if stalled else 0, total, fall
        if self._stalls < tol.SLACK_PATIENCE:
            return True
        if self._rises == tol.SLACK_PENALTY_RISES:
            return bool(gathers_pace)
        self._rises, self._stalls = self._rises + 1, 0
        self._program.cost[self._columns] *= tol.SLACK_PENALTY_RISE
        return True


class SequentialLp:
    """Adds slacks and preferences to the day's program."""

    def __init__(self, day: Day) -> None:
        self.day, program = day, day.program
        self._as_given = program.copy() if has_many_switches(day) else None
        costs = np.abs(program.cost[program.cost != 0])
        if isinstance(day.physics, Physics):
            weight = max(tol.PREFERENCE_SHARE * float(np.median(costs)) if len(costs) else 0, tol.LEAST_PREFERENCE)
            least_lift(day.physics, weight)
            least_packing(day.physics, weight)
            near_set_points(day.physics, weight)
        self._rows = np.concatenate([np.empty(0, int), *(equations.rows for equations in day.equations)])
        self._row_step = np.concatenate([np.empty(0, int), *(equations.step for equations in day.equations)])
        self._row_step -= day.steps.start
        penalty, at = tol.SLACK_PENALTY * float(costs.max(initial=1.0)), Index(self._row_step + day.steps.start)
        self._slack = program.add_columns((2, len(self._rows)), cost=penalty, name="equation_slack", at=at)
        program.add_terms(self._rows, self._slack, [[1], [-1]])
        step_of = curved_steps(day.equations, len(program.lower))
        self._curved = np.flatnonzero((step_of >= 0) & (program.lower < program.upper) & ~program.integer)
        self._curved_step = step_of[self._curved] - day.steps.start
        # With squares alone there is one load and a long series of LPs, in which Devex pricing can stall.
        only_squares = program.square.any() and not len(self._rows)
        self._convex = LiveConvex(
            program,
            day.add_violated_limits,
            is_long=day.is_long,
            mip_rel_gap=tol.SLP_MIP_GAP,
            mip_max_nodes=tol.SLP_MIP_NODES,
            simplex_dual_edge_weight_strategy=_AS_HIGHS_CHOOSES if only_squares else DEVEX,
        )
        self._best: LocalOptimum | None = None

    def solve(
        self, start: Floats | None, deadline: Deadline, *, warm: bool = False, prover: Prover | None = None
    ) -> LocalOptimum | None:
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
            reach = np.full(len(x), 0.0 if warm else tol.SLP_FIRST_SECANT)
            radius = np.inf
            if self._as_given is not None:
                if not self._choose_many_switches(self._as_given, x, prover, deadline):
                    return None
                reach[:], radius = 0, tol.SWITCHED_RADIUS
            x, reach = self._choose_switches(x, reach, deadline)
            if not (self.day.case.has_linepack and len(self.day.steps) > 1 and self._through_interior(x, deadline)):
                self._iterate(x, reach, deadline, radius)
        except OutOfTime:
            if self._best is None:
                raise
        return self._best

    def _choose_many_switches(self, given: Program, x: Floats, prover: Prover | None, deadline: Deadline) -> bool:
        """Fix the gas net's switches, and move `x` to a flow that they allow. False if none is found."""
        search = AlternatingDirections(self.day, given, x)
        most = np.clip(tol.SWITCH_WORK // search.size, *tol.SWITCH_LPS_WITH_PROOF) if prover else tol.SWITCH_LPS
        while not search.run(tol.LPS_PER_PROOF_TURN, deadline):
            if search.failed or search.iterations >= most:
                return False
            if prover is not None:
                prover(search.history, deadline)
        x[: len(given.lower)] = search.improved(deadline.after_share(tol.SWITCH_RESTART_SHARE))[: len(given.lower)]
        self.day.program.fix(search.switches, x[search.switches])
        return True

    def _choose_switches(self, x: Floats, reach: Floats, deadline: Deadline) -> tuple[Floats, Floats]:
        """Solve MILPs until the integer columns settle, and fix them. Returns the point and its last move."""
        program = self.day.program
        switches = np.flatnonzero(program.integer)
        for iteration in range(tol.SLP_SWITCHING_ITERATIONS if len(switches) else 0):
            outcome = self._solve_near(x, reach, np.full(len(self.day.steps), np.inf), deadline)
            if not outcome.found:
                break
            settled = iteration >= tol.SLP_FREE_ITERATIONS and np.abs(outcome.x - x)[switches].max() < 0.5
            x, reach = outcome.x, np.abs(outcome.x - x) * tol.SLP_SECANT_SHARE
            if not len(self._rows) or (settled and x[self._slack].max() <= tol.GAS_RESIDUAL):
                break
        program.fix(switches, np.round(x[switches]))
        return x, reach

    def _through_interior(self, x: Floats, deadline: Deadline) -> bool:
        """Says whether that has settled the matter. LPs go on from a point that is only near an optimum."""

        def with_violated(x: Floats) -> Program | None:
            return self._convex.with_true_squares() if self.day.add_violated_limits(x) else None

        for rise in (1, tol.SLACK_PENALTY_RISE**tol.SLACK_PENALTY_RISES):
            self.day.program.cost[self._slack] *= rise
            path = CentralPath(self._convex.with_true_squares(), self.day.equations, x, with_violated)
            near = path.follow(tol.INTERIOR_ACCURACY, deadline)
            if near.error > tol.INTERIOR_SURE:
                self.day.program.cost[self._slack] /= rise
                break
            slack = near.x[self._slack]
            if np.abs(self._errors(near.x) - slack[0] + slack[1]).max(initial=0) <= tol.GAS_RESIDUAL:
                self._best = LocalOptimum(near.x, near.row_dual, near.column_dual)
                return True
        else:
            return bool(slack.max(initial=0) > tol.INTERIOR_CLEAR_SLACK)
        if near.error <= tol.INTERIOR_USABLE:
            self._convex.start_near(near.x)
            self._iterate(near.x, np.zeros(len(x)), deadline, tol.INTERIOR_RADIUS)
        return self._best is not None

    def _iterate(self, x: Floats, reach: Floats, deadline: Deadline, radius: float = np.inf) -> None:
        n_steps, free_iterations = len(self.day.steps), tol.SLP_FREE_ITERATIONS if radius == np.inf else 0
        region, penalty = TrustRegion(n_steps), Penalty(self.day.program, self._slack)
        region.radius[:] = radius
        for iteration in range(tol.SLP_ITERATIONS):
            outcome = self._solve_near(x, reach, region.radius, deadline)
            if not outcome.found and np.isfinite(region.radius).any():
                region.radius[:] = np.inf
                outcome = self._solve_near(x, reach, region.radius, deadline)
            if not outcome.found:
                deadline.check()
                return
            move, x = np.abs(outcome.x - x), outcome.x
            errors, slack, reach = self._errors(x), x[self._slack], move * tol.SLP_SECANT_SHARE
            progress = self._progress(outcome, move[self._curved], errors, region.radius)
            negligible = tol.SLP_NEGLIGIBLE_GAIN * max(abs(outcome.objective), tol.SLP_LEAST_COST) / n_steps
            if np.abs(errors - slack[0] + slack[1]).max(initial=0) <= tol.GAS_RESIDUAL:
                self._best = LocalOptimum(x, outcome.row_dual, outcome.column_dual)
                if progress.gain.max() <= negligible and self._convex.resolution <= tol.SLP_PRICE_RESOLUTION:
                    self._nudge_duals(self._best, deadline)
                    return
            region.follow(progress, negligible, resize=iteration >= free_iterations)
            if not penalty.can_close(slack):
                return

    def _progress(self, outcome: Outcome, move: Floats, errors: Floats, radius: Floats) -> Progress:
        n_steps, at_edge = len(radius), move >= tol.TRUST_EDGE * radius[self._curved_step]
        gain = summed(self._curved_step, np.abs(outcome.column_dual[self._curved]) * move * at_edge, n_steps)
        loss = np.abs(summed(self._row_step, outcome.row_dual[self._rows] * errors, n_steps))
        error, longest = np.zeros((2, n_steps))
        np.maximum.at(error, self._row_step, np.abs(errors))
        np.maximum.at(longest, self._curved_step, move)
        return Progress(gain, loss, error, longest)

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

    def _nudge_duals(self, found: LocalOptimum, deadline: Deadline) -> None:
        """Prefer duals that price more demand, as they make better cuts. Reported prices are `gas/prices.py`'s."""
        flows = self.day.flows
        if flows is None:
            return
        self._convex.live.set_row_bounds(
            flows.balance[flows.gas.nodes.supplied[flows.steps]], tol.DUAL_NUDGE, tol.DUAL_NUDGE
        )
        nudged = self._convex.solve(deadline)
        exact = nudged.found and nudged.x[self._slack].max(initial=0) < tol.DUAL_NUDGE_SLACK
        if exact and len(nudged.row_dual) == len(found.row_dual):
            found.row_dual = nudged.row_dual
