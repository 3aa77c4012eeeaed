"""Positions for many switches without a MILP, by penalty alternating directions.

One warm LP moves the flows and pressures towards the linearised laws and the chosen positions, which may all be missed
at a price. Each switch then takes the position nearest to that point. Where this stalls, whatever is still missed
becomes dearer, until something else gives way. It proves nothing.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import DisjointSet

from ... import _tolerances as tol
from ..._arrays import Bools, Floats, Ints
from ..._model.day import Day
from ..._model.equations import curved_steps
from ..._model.gas.laws import LinkLaws
from ..._model.gas.physics import Physics
from ..._program import Program
from ..deadline import Deadline, OutOfTime
from ..highs import DEVEX, LiveProgram
from .positions import Positions


class History(NamedTuple):
    """The links [LPs, steps, L] whose law or position each LP has given up, and all that its point has missed."""

    given_up: Bools
    missed: Bools


def has_many_switches(day: Day) -> bool:
    """Whether MILPs over all free switches of a step would be slow."""
    if not isinstance(day.physics, Physics):
        return False
    running = day.physics.running
    return bool(((running >= 0) & day.program.integer[running]).sum(axis=1).max() > tol.MANY_SWITCHES)


class AlternatingDirections:
    """Works on a copy of the day's program, in which other integer columns are relaxed and squares cost nothing."""

    def __init__(self, day: Day, program: Program, x: Floats) -> None:
        if not isinstance(day.physics, Physics):
            raise ValueError("the search needs a day with the gas physics")
        self._day, self._physics, program = day, day.physics, program.copy()
        self._program, self._matrix = program, sparse.csr_array(program.matrix())
        program.integer[:] = False
        program.cost *= tol.SWITCH_DEAREST_COST / max(np.abs(program.cost).max(), tol.LEAST_SLOPE)
        program.offset, self._cost = 0.0, program.cost.copy()
        self._positions, self.switches = Positions(self._physics, program, x), self._physics.given_positions()[0]
        # A law that is linear needs no slack. The pipes' come first.
        self._curved = self._physics.flows.usable & ~day.physics.gas.links.lossless[day.steps]
        rows = np.concatenate([equations.rows for equations in day.equations])
        pipes = self._physics.law_rows
        self._laws = np.append(pipes[self._curved], np.setdiff1d(rows, pipes))
        self._slack = program.add_columns((2, len(self._laws)), name="equation_slack")
        program.add_terms(self._laws, self._slack, [[1], [-1]])
        self._law_weight = np.full(len(self._laws), tol.SWITCH_LAW_WEIGHT)
        self._damped = _independent_columns(day, self._physics)
        self._near = program.add_rows(len(self._damped), name="near_last_point")
        self._moves = program.add_columns((2, len(self._damped)), name="move")
        program.add_terms(self._near, self._damped)
        program.add_terms(self._near, self._moves, [[1], [-1]])
        self._damping, self._last_move = np.full(len(self._damped), tol.SWITCH_DAMPING), np.zeros(len(self._damped))
        self.x = np.append(x[: self._matrix.shape[1]], np.zeros(len(program.lower) - self._matrix.shape[1]))
        self._reach = np.full(len(self.x), tol.SLP_FIRST_SECANT)
        self._live = LiveProgram(Program(), simplex_dual_edge_weight_strategy=DEVEX)
        self._rng, self._merit = np.random.default_rng(0), np.inf
        self._marks: list[Bools] = []
        self.found = self.failed = False
        self._least_cost = np.inf
        self.iterations, self.size = 0, self._curved.size

    def run(self, iterations: int, deadline: Deadline) -> bool:
        """Go on for at most so many LPs. Says whether `x` meets every law and position."""
        for _ in range(iterations):
            if self.found or self.failed:
                break
            self._advance(deadline)
        return self.found

    def improved(self, deadline: Deadline) -> Floats:
        """The cheapest of the point that was found, and of those that new searches from there find.

        A point is left at that if no other was cheaper, though it missed the laws.
        """
        best = self.x
        with suppress(OutOfTime):
            for _ in range(tol.SWITCH_RESTARTS):
                if self._cost_of(best) - self._least_cost <= tol.SLP_MIP_GAP * abs(self._least_cost) + tol.BROKEN:
                    break
                self._positions.weight[:], self._law_weight[:] = 1, tol.SWITCH_LAW_WEIGHT
                self._program.cost[: len(self._cost)], self.found = self._cost, False
                if self.run(tol.SWITCH_LPS, deadline):
                    if self._cost_of(self.x) - self._cost_of(best) > -tol.SLP_MIP_GAP * abs(self._cost_of(best)):
                        break
                    best = self.x
        return best

    def _cost_of(self, x: Floats) -> float:
        return float(self._cost @ x[: len(self._cost)])

    def _advance(self, deadline: Deadline) -> None:
        positions = self._positions
        self._live.load(self._linearised())
        outcome = self._live.solve(deadline)
        self.iterations += 1
        if not outcome.found:
            deadline.check()
            self.failed = True
            return
        move, self.x = outcome.x - self.x, outcome.x
        self._least_cost = min(self._least_cost, self._cost_of(self.x))
        self._reach = np.abs(move) * tol.SLP_SECANT_SHARE
        errors, misses = self._errors(), positions.misses(self.x)
        missed, slack = positions.of_chosen(misses), self.x[self._slack].sum(axis=0)
        if max(errors.max(initial=0), missed.max(initial=0)) <= tol.GAS_RESIDUAL:
            self.found = True
            return
        self._record(missed > tol.GAS_RESIDUAL, slack > tol.GAS_RESIDUAL, errors > tol.GAS_RESIDUAL)
        if self._weighted(errors, misses) > (1 - tol.SWITCH_STALL_SHARE) * self._merit:
            # The slack would only move on to the next pipe in series, so all laws under strain get dearer.
            strained = np.abs(outcome.row_dual[self._laws]) > tol.SWITCH_LAW_STRAIN * self._law_weight
            self._raise_weights(missed > tol.GAS_RESIDUAL, strained)
        positions.choose(misses, outcome.row_dual, self._rng)
        self._merit = self._weighted(errors, misses)
        self._damp(move[self._damped], errors.sum() + misses.min(axis=0).sum())

    def _record(self, switches: Bools, slack: Bools, wrong: Bools) -> None:
        marks = np.zeros((2, *self._curved.shape), bool)
        marks[:, self._curved] = np.array([slack, slack | wrong])[:, : self._curved.sum()]
        marks[:, self._positions.switches] |= switches
        self._marks.append(marks)

    @property
    def history(self) -> History:
        return History(*np.stack(self._marks, axis=1))

    def _linearised(self) -> Program:
        program = self._program.copy()
        for equations in self._day.equations:
            equations.add_linearised(program, self.x, self._reach)
        self._positions.hold(program)
        program.row_lower[self._near] = program.row_upper[self._near] = self.x[self._damped]
        program.cost[self._slack], program.cost[self._moves] = self._law_weight, self._damping
        return program

    def _errors(self) -> Floats:
        activity = self._matrix @ self.x[: self._matrix.shape[1]]
        for equations in self._day.equations:
            activity[equations.rows] += equations.values(self.x)
        return np.asarray(np.abs(activity[self._laws] - self._program.row_lower[self._laws]))

    def _weighted(self, errors: Floats, misses: Floats) -> float:
        return float(self._positions.of_chosen(self._positions.weight * misses).sum() + self._law_weight @ errors)

    def _raise_weights(self, switches: Bools, laws: Bools) -> None:
        """Uneven factors break cycles. Once the dearest is at its cap, all the others fall instead."""
        positions = self._positions
        positions.raise_weights(switches, self._rng.uniform(*tol.SWITCH_WEIGHT_RISE, len(switches)))
        self._law_weight[laws] *= np.mean(tol.SWITCH_WEIGHT_RISE)
        self._program.cost *= tol.SWITCH_COST_FADE
        over = max(positions.weight.max(initial=0), self._law_weight.max(initial=0)) / tol.SWITCH_MOST_WEIGHT
        if over > 1:
            positions.weight = np.maximum(positions.weight / over, 1)
            self._law_weight = np.maximum(self._law_weight / over, tol.SWITCH_LAW_WEIGHT)
            self._program.cost /= over

    def _damp(self, move: Floats, violation: float) -> None:
        """A move costs more where it swings to and fro, and less as the point nears a solution."""
        swings, self._last_move = move * self._last_move < -(tol.GAS_RESIDUAL**2), move
        self._damping = np.where(
            swings,
            np.minimum(self._damping * tol.SWITCH_DAMPING_RISE, tol.SWITCH_MOST_DAMPING),
            np.maximum(self._damping / tol.SWITCH_DAMPING_FALL, tol.SWITCH_DAMPING * min(violation, 1)),
        )


def _independent_columns(day: Day, physics: Physics) -> Ints:
    """The free supplies, the other curved columns, and one flow in each loop, which together settle all flows.

    To damp every flow would cost a pivot each. A loop's is a switch's if it has one, and else its narrowest link's.
    """
    gas, flows, program, links = physics.gas, physics.flows, physics.program, physics.gas.links
    chosen = curved_steps(day.equations, len(program.lower)) >= 0
    chosen[flows.flow], chosen[flows.terminal] = False, True
    for place, step in enumerate(day.steps):
        link, joined = np.flatnonzero(flows.usable[place]), DisjointSet(range(len(gas.nodes.ambient_bar)))
        loss = LinkLaws(gas, np.full(len(link), step), link).friction_bar2(np.full(len(link), gas.mdot_unit))
        for each in link[np.lexsort([loss, links.switchable[link]])]:
            chosen[flows.flow[place, each]] = not joined.merge(links.from_node[each], links.to_node[each])
    return np.flatnonzero(chosen & (program.lower < program.upper))
