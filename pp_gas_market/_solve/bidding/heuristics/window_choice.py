"""Fix and optimise: the disjunctive MILP in short windows of the best day, between steps that stay as they are."""

from itertools import pairwise

from .... import _tolerances as tol
from ..decomposition.column_generation import ColumnGeneration
from ..decomposition.lagrangian import Lagrangian
from ..incumbent import Incumbent
from ..schedule import Schedule
from .pattern_choice import likely_patterns
from .pattern_milp import Choice, DisjunctiveMilp


class WindowChoice:
    """One MILP for a long day takes far longer than all its windows, and these are solved side by side."""

    def __init__(self, lagrangian: Lagrangian, incumbent: Incumbent, generation: ColumnGeneration) -> None:
        self._lagrangian, self._incumbent, self._generation = lagrangian, incumbent, generation

    @property
    def applies(self) -> bool:
        case = self._lagrangian.case
        return not case.limits.spans_day and case.n_steps > tol.FEWEST_CHOICE_WINDOWS * tol.CHOICE_WINDOW_STEPS

    def run(self) -> None:
        """The second pass frees the steps that the first has held."""
        for first in (tol.CHOICE_WINDOW_STEPS // 2, tol.CHOICE_WINDOW_STEPS):
            if self._incumbent.best is not None and not self._generation.is_near_day:
                self._improve(self._incumbent.best, first)

    def _improve(self, day: Schedule, first: int) -> None:
        n_steps = self._lagrangian.case.n_steps
        held = [-1, *range(first, n_steps, tol.CHOICE_WINDOW_STEPS), n_steps]
        windows = [range(before + 1, after) for before, after in pairwise(held) if after > before + 1]
        choices = self._lagrangian.map(lambda window: self._better(day, window), windows)
        patterns, plan_mw = list(day.patterns), day.linking.p.copy()
        for window, choice in zip(windows, choices, strict=True):
            if choice is not None:
                steps = _with_neighbours(window, n_steps)
                patterns[steps], plan_mw[steps] = choice.patterns, choice.linking.p
        if any(choices):
            self._incumbent.try_day(patterns, plan_mw)

    def _better(self, day: Schedule, window: range) -> Choice | None:
        lagrangian, incumbent = self._lagrangian, self._incumbent
        steps = _with_neighbours(window, len(day.patterns))
        subproblems, known = lagrangian.subproblems[steps], day.step_profit[steps].sum()
        pools = [
            likely_patterns(each, tol.WINDOW_POOL, self._generation.solution, day)
            if each.step in window
            else [day.patterns[each.step]]
            for each in subproblems
        ]
        # A choice that overloads a line brings that line's row into the next try.
        for _ in range(tol.WINDOW_CHOICE_ROUNDS):
            milp = DisjunctiveMilp(lagrangian.case.limits, subproblems, pools)
            for each in subproblems:
                if each.step not in window:
                    milp.hold(each, day.linking.p[each.step])
            gap = tol.PATTERN_MILP_GAP_SHARE * incumbent.gap
            choice = milp.choose(day.patterns[steps], [], gap, lagrangian.deadline)
            if choice is None or choice.profit <= known + tol.SAME_PROFIT:
                return None
            if choice.keeps_lines:
                return choice
        return None


def _with_neighbours(window: range, n_steps: int) -> slice:
    return slice(max(window.start - 1, 0), min(window.stop + 1, n_steps))
