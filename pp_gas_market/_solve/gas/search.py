"""Branch and bound over one step's gas flows."""

import heapq
from itertools import count

import numpy as np

from ..._arrays import Floats, Ints
from ..._model.day import Day
from ..._model.gas.hull import Box, Hull
from ..deadline import Deadline
from ..highs import LiveProgram, Outcome

_TIGHTENED_PER_NODE = 8
_MOST_LINKS_TO_TIGHTEN_ALL = 200
_ROOT_ROUNDS = 3
_EXACT = 1e-5


class StepSearch:
    """Raises a proven lower bound on a relaxed one-step day with its gas physics, at most as far as `cutoff`.

    Each box is tightened by LPs on the flows that break their law most, and then split at one of them.
    """

    def __init__(self, day: Day, cutoff: float, flow_hint: Floats | None = None) -> None:
        assert day.flows is not None
        self.hull, self.cutoff, program = Hull(day.flows), cutoff, day.program
        self._hint = None if flow_hint is None else flow_hint[self.hull.link]
        program.integer[:] = False
        self._cost, self._offset = program.cost.copy(), program.offset
        self._scale = max(float(np.abs(self._cost).max(initial=0)) / 100, 1e-9)
        row = program.add_rows(1, upper=(cutoff - program.offset) / self._scale)
        program.add_terms(row, np.arange(len(self._cost)), self._cost / self._scale)
        self._live: LiveProgram | None = None
        self._order = count()
        self._open: list[tuple[float, int, int, Box]] = [(-np.inf, next(self._order), 0, self.hull.full_box())]
        self._settled = cutoff
        self.solves = 0

    @property
    def bound(self) -> float:
        return min(self._open[0][0], self._settled) if self._open else self._settled

    @property
    def finished(self) -> bool:
        return not self._open or self._open[0][0] >= self._settled

    def advance(self, deadline: Deadline) -> None:
        """Work on the box with the lowest bound."""
        bound, _, depth, box = self._open[0]
        box, outcome = self.tightened(box.copy(), _ROOT_ROUNDS if depth == 0 else 1, depth == 0, deadline)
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
            error = self._errors(outcome.x)
            places = np.argsort(-error)[: min(_TIGHTENED_PER_NODE, int((error > _EXACT).sum()))]
            if everything and len(places) and len(error) <= _MOST_LINKS_TO_TIGHTEN_ALL:
                places = np.arange(len(self.hull.columns) - len(self.hull.switches))
            self._tighten(box, places, deadline)
            if len(error) > _MOST_LINKS_TO_TIGHTEN_ALL:
                self.hull.balance_flows(box)
            outcome = self._relaxed(box, deadline)
        return box, outcome

    def _relaxed(self, box: Box, deadline: Deadline) -> Outcome:
        program = self.hull.within(box, self._hint)
        if self._live is None:
            self._live = LiveProgram(program, presolve="off")
        else:
            self._live.load(program)
        self._live.set_options(simplex_strategy=1)
        self.solves += 4
        outcome = self._live.solve(deadline)
        if outcome.status == "stopped":
            deadline.check()
        return outcome

    def _tighten(self, box: Box, places: Ints, deadline: Deadline) -> None:
        live, columns = self._live, self.hull.columns
        assert live is not None
        live.set_costs(np.arange(len(self._cost)), 0)
        live.set_options(simplex_strategy=4)
        seen = np.full(box.columns.shape, np.inf)
        for side, sign in enumerate((1, -1)):
            for place in places:
                width = box.columns[1, place] - box.columns[0, place]
                # A bound that some solution has nearly reached cannot move far.
                if width < 1e-3 or seen[side, place] - sign * box.columns[side, place] < 0.02 * width:
                    continue
                live.set_costs(columns[place], sign)
                outcome = live.solve(deadline)
                live.set_costs(columns[place], 0)
                self.solves += 1
                if outcome.found:
                    seen = np.minimum(seen, outcome.x[columns] * np.array([[1], [-1]]))
                    limit = max(outcome.objective - self._offset - 1e-4, sign * box.columns[side, place])
                    box.columns[side, place] = sign * limit

    def _errors(self, x: Floats) -> Floats:
        """How far each link is from its law."""
        hull = self.hull
        p_from, p_in, p_to = hull.pressure_bar(x[np.array([hull.at_from, hull.at_inlet, hull.at_to])])
        loss = hull.laws.loss_bar2(x[hull.flow] * hull.gas.mdot_unit, p_from, p_in, p_to)
        return np.abs(p_in**2 - p_to**2 - loss) / hull.gas.square_unit

    def _split(self, box: Box, outcome: Outcome) -> list[Box]:
        hull, x = self.hull, outcome.x
        halves = [box.copy(), box.copy()]
        undecided = np.minimum(x[hull.switches], 1 - x[hull.switches])
        if undecided.max(initial=0) > 1e-6:
            place = len(hull.columns) - len(hull.switches) + int(undecided.argmax())
            halves[0].columns[1, place], halves[1].columns[0, place] = 0, 1
            return halves
        low, high = box.columns[:, : len(hull.link)]
        error = self._errors(x) * (high - low > 1e-2)
        place = int(error.argmax()) if len(error) else 0
        machine, ratio, ratio_error = self._worst_machine(box, x)
        if ratio_error > max(error.max(initial=0) / 1e3, _EXACT):
            halves[0].ratio[1, machine] = halves[1].ratio[0, machine] = ratio
            return halves
        if error.max(initial=0) <= _EXACT:
            return []
        middle = (low[place] + high[place]) / 2
        halves[0].columns[1, place] = halves[1].columns[0, place] = (x[hull.flow[place]] + middle) / 2
        return halves

    def _worst_machine(self, box: Box, x: Floats) -> tuple[int, float, float]:
        """The compressor whose power is furthest from its law, a ratio at which to split, and the relative error."""
        hull, place = self.hull, self.hull.machine_place
        if not len(place):
            return 0, 1.0, 0.0
        p_from, p_in = hull.pressure_bar(x[np.array([hull.at_from[place], hull.at_inlet[place]])])
        power_mw = hull.work_mj_per_kg(p_in / p_from, p_from) * x[hull.flow[place]] * hull.gas.mdot_unit
        low, high = box.ratio[0, place], np.minimum(box.ratio[1, place], 2 * p_in / p_from)
        error = np.abs(power_mw - x[hull.power]) / max(np.abs(power_mw).max(), 1e-9) * (high - low > 1e-4)
        worst = int(error.argmax())
        ratio = np.clip(p_in / p_from, 0.8 * low + 0.2 * high, 0.2 * low + 0.8 * high)
        return int(place[worst]), float(ratio[worst]), float(error[worst])
