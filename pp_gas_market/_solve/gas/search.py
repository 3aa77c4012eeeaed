"""Spatial branch and bound over one step's gas flows, with optimisation-based bound tightening."""

import heapq
from functools import cached_property
from itertools import count

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Floats, Ints
from ..._model.day import Day
from ..._model.gas.hull import Box, Hull
from ..._program import Program
from ..deadline import Deadline
from ..highs import LiveProgram, Outcome

_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
# Building and solving a box's LP counts as so many warm solves.
_WARM_SOLVES_PER_LOAD = 4


def tighten_ranges(
    live: LiveProgram, columns: Ints, ranges: Floats, places: Ints, offset: float, deadline: Deadline
) -> int:
    """Narrow some `places` of the columns' ranges [2, n] in a program without costs. Returns the number of LPs."""
    live.set_options(simplex_strategy=_PRIMAL_SIMPLEX)
    seen, solves = np.full(ranges.shape, np.inf), 0
    for side, sign in enumerate((1, -1)):
        for place in places:
            width, beyond = ranges[1, place] - ranges[0, place], seen[side, place] - sign * ranges[side, place]
            # A bound that some solution has nearly reached cannot move far.
            if width < tol.NARROWEST_TIGHTENED or beyond < tol.REACHED_SHARE * width:
                continue
            live.set_costs(columns[place], sign)
            outcome = live.solve(deadline)
            live.set_costs(columns[place], 0)
            solves += 1
            if outcome.found:
                seen = np.minimum(seen, outcome.x[columns] * np.array([[1], [-1]]))
                limit = max(outcome.objective - offset - tol.TIGHTENED_MARGIN, sign * ranges[side, place])
                ranges[side, place] = sign * limit
    return solves


class SpatialBranchAndBound:
    """Raises a proven lower bound on a relaxed one-step day with its gas physics, at most as far as `cutoff`.

    Each box is tightened by LPs on the flows that break their law most, and then split at one of them.
    """

    def __init__(self, day: Day, cutoff: float, flow_hint: Floats | None = None) -> None:
        if day.flows is None:
            raise ValueError("the search needs a day with a gas net")
        self.hull, self.cutoff, program = Hull(day.flows), cutoff, day.program
        self._hint = None if flow_hint is None else flow_hint[self.hull.link]
        program.integer[:] = False
        self._cost, self._offset = program.cost.copy(), program.offset
        self._scale = max(float(np.abs(self._cost).max(initial=0)) / 100, tol.LEAST_SLOPE)
        row = program.add_rows(1, upper=(cutoff - program.offset) / self._scale, name="cost_cutoff")
        program.add_terms(row, np.arange(len(self._cost)), self._cost / self._scale)
        self._order = count()
        self._open: list[tuple[float, int, int, Box]] = [(-np.inf, next(self._order), 0, self.hull.full_box())]
        self._settled = cutoff
        self.solves = 0

    @cached_property
    def _live(self) -> LiveProgram:
        return LiveProgram(Program(), presolve="off")

    @property
    def bound(self) -> float:
        return min(self._open[0][0], self._settled) if self._open else self._settled

    @property
    def finished(self) -> bool:
        return not self._open or self._open[0][0] >= self._settled

    def advance(self, deadline: Deadline) -> None:
        """Work on the box with the lowest bound."""
        bound, _, depth, box = self._open[0]
        box, outcome = self.tightened(box.copy(), tol.ROOT_ROUNDS if depth == 0 else 1, depth == 0, deadline)
        heapq.heappop(self._open)
        if outcome.status == "infeasible":
            return
        halves = self._split(box, outcome) if outcome.found else []
        bound = max(bound, outcome.bound)
        if not halves:
            self._settled = min(self._settled, bound)
        for half in halves:
            heapq.heappush(self._open, (bound, next(self._order), depth + 1, half))

    def tightened(self, box: Box, rounds: int, everything: bool, deadline: Deadline) -> tuple[Box, Outcome]:
        outcome = self._relaxed(box, deadline)
        for _ in range(rounds):
            if not outcome.found:
                break
            error = self.hull.errors(outcome.x)
            places = np.argsort(-error)[: min(tol.TIGHTENED_PER_BOX, int((error > tol.BOX_EXACT).sum()))]
            if everything and len(places) and len(error) <= tol.SMALL_NET_LINKS:
                places = np.arange(len(self.hull.columns) - len(self.hull.switches))
            self._tighten(box, places, deadline)
            if len(error) > tol.SMALL_NET_LINKS:
                self.hull.balance_flows(box)
            outcome = self._relaxed(box, deadline)
        return box, outcome

    def _relaxed(self, box: Box, deadline: Deadline) -> Outcome:
        self._live.load(self.hull.within(box, self._hint))
        self._live.set_options(simplex_strategy=_DUAL_SIMPLEX)
        self.solves += _WARM_SOLVES_PER_LOAD
        outcome = self._live.solve(deadline)
        if outcome.status == "stopped":
            deadline.check()
        return outcome

    def _tighten(self, box: Box, places: Ints, deadline: Deadline) -> None:
        self._live.set_costs(np.arange(len(self._cost)), 0)
        self.solves += tighten_ranges(self._live, self.hull.columns, box.columns, places, self._offset, deadline)

    def _split(self, box: Box, outcome: Outcome) -> list[Box]:
        hull, x = self.hull, outcome.x
        halves = [box.copy(), box.copy()]
        undecided = np.minimum(x[hull.switches], 1 - x[hull.switches])
        if undecided.max(initial=0) > tol.BOX_INTEGRAL:
            place = len(hull.columns) - len(hull.switches) + int(undecided.argmax())
            halves[0].columns[1, place], halves[1].columns[0, place] = 0, 1
            return halves
        low, high = box.columns[:, : len(hull.link)]
        error = hull.errors(x) * (high - low > tol.NARROWEST_FLOW)
        place = int(error.argmax()) if len(error) else 0
        machine, ratio, ratio_error = self._worst_machine(box, x)
        if ratio_error > max(error.max(initial=0) / tol.RATIO_ERROR_WEIGHT, tol.BOX_EXACT):
            halves[0].ratio[1, machine] = halves[1].ratio[0, machine] = ratio
            return halves
        if error.max(initial=0) <= tol.BOX_EXACT:
            return []
        middle = (low[place] + high[place]) / 2
        halves[0].columns[1, place] = halves[1].columns[0, place] = (x[hull.flow[place]] + middle) / 2
        return halves

    def _worst_machine(self, box: Box, x: Floats) -> tuple[int, float, float]:
        """The compressor whose power is furthest from its law, a ratio at which to split, and the relative error."""
        hull, place = self.hull, self.hull.machine_place
        if not len(place):
            return 0, 1.0, 0.0
        p_from, p_in = hull.potential.pressure_bar(x[np.array([hull.at_from[place], hull.at_inlet[place]])])
        power_mw = hull.work_mj_per_kg(p_in / p_from, p_from) * x[hull.flow[place]] * hull.gas.mdot_unit
        low, high = box.ratio[0, place], np.minimum(box.ratio[1, place], 2 * p_in / p_from)
        error = (
            np.abs(power_mw - x[hull.power])
            / max(np.abs(power_mw).max(), tol.NO_EFFECT)
            * (high - low > tol.NARROWEST_RATIO)
        )
        worst = int(error.argmax())
        margin = tol.RATIO_SPLIT_SHARE * (high - low)
        ratio = np.clip(p_in / p_from, low + margin, high - margin)
        return int(place[worst]), float(ratio[worst]), float(error[worst])
