"""Choose patterns by MILP and schedule them exactly, until the two agree."""

import numpy as np

from .... import _tolerances as tol
from ...._model.bidding.pattern import Pattern
from ..decomposition.column_generation import ColumnGeneration
from ..decomposition.lagrangian import Lagrangian
from ..decomposition.refinement import Refinement
from ..decomposition.restricted_master import MasterSolution
from ..incumbent import Incumbent
from ..schedule import Schedule
from ..subproblem.subproblem import Subproblem
from .pattern_milp import ColumnMilp, Day, DisjunctiveMilp, PatternMilp


class PatternChoice:
    def __init__(
        self, lagrangian: Lagrangian, incumbent: Incumbent, generation: ColumnGeneration, refinement: Refinement
    ) -> None:
        self._lagrangian, self._incumbent, self._generation, self._refinement = (
            lagrangian,
            incumbent,
            generation,
            refinement,
        )
        self._deadline = lagrangian.deadline
        self._barred: list[Day] = []

    def run(self, patterns_per_step: int = 0) -> bool:
        """Choose among the known columns, or among the whole polytopes of each step's best patterns.

        Says whether the subproblems' models have changed.
        """
        incumbent, changed = self._incumbent, False
        if self._generation.solution is not None:
            self._round(self._generation.solution)
        for _ in range(tol.CHOICE_ROUNDS):
            milp, start = self._milp(patterns_per_step), None if incumbent.best is None else incumbent.best.patterns
            gap = tol.PATTERN_MILP_GAP_SHARE * incumbent.gap
            choice = None if milp is None else milp.choose(start, self._barred, gap, self._deadline)
            if choice is None or choice.profit <= incumbent.profit + tol.CHOICE_GAIN_SHARE * incumbent.tolerance:
                break
            schedule = incumbent.try_day(choice.patterns, choice.linking.p)
            if schedule and schedule.profit >= choice.profit - tol.CHOICE_SHORTFALL_SHARE * incumbent.tolerance:
                break
            if not choice.keeps_lines:
                continue
            if not self._refinement.learn(choice.linking, schedule):
                self._barred.append(choice.patterns)
                continue
            changed = True
            for subproblem, pattern in zip(self._lagrangian.subproblems, choice.patterns, strict=True):
                subproblem.pool.pin(subproblem.consider(pattern, self._deadline).pattern)
            self._lagrangian.search()
        return changed

    def _round(self, solution: MasterSolution) -> None:
        """Where the master mixes patterns in a step, the pattern of the mixed dispatch keeps the limits on its own."""
        for subproblem, columns in zip(self._lagrangian.subproblems, solution.columns, strict=True):
            market, mixed = subproblem.market, solution.linking[subproblem.step]
            if len({column.pattern.key for column in columns}) > 1:
                running = np.where(market.is_vpp, mixed.on[market.own] > 0.5, market.may_run)
                pattern = subproblem.operator.respond(mixed.p[market.own], running, self._deadline)
                if pattern is not None:
                    subproblem.pool.pin(subproblem.consider(pattern, self._deadline).pattern)

    def _milp(self, patterns_per_step: int) -> PatternMilp | None:
        if not patterns_per_step:
            master = self._generation.master()
            return None if master is None else ColumnMilp(master)
        subproblems, solution, best = self._lagrangian.subproblems, self._generation.solution, self._incumbent.best
        pools = [likely_patterns(each, patterns_per_step, solution, best) for each in subproblems]
        return DisjunctiveMilp(self._lagrangian.case.limits, subproblems, pools)


def likely_patterns(
    subproblem: Subproblem, count: int, solution: MasterSolution | None, best: Schedule | None
) -> list[Pattern]:
    """So many of the best at the multipliers, with those of past days, of the master and of the best day."""
    patterns = [optimum.pattern for optimum in subproblem.pool.ranked(count) if np.isfinite(optimum.profit)]
    patterns += subproblem.pool.pinned
    patterns += [] if solution is None else [column.pattern for column in solution.columns[subproblem.step]]
    patterns += [] if best is None else [best.patterns[subproblem.step]]
    return list({pattern.key: pattern for pattern in patterns}.values())
