"""The day of a market that is small enough to list each step's patterns.

The best of all patterns solves a subproblem exactly, so multipliers give a bound at once, and show which patterns no
better day can use. The hull of the others is an LP whose duals are the best multipliers, and branching on it closes the
duality gap.
"""

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Bools, Floats
from ..._limits.directions import decide_directions
from ..._limits.run_times import RunStates, RunTimes
from ..._model.bidding.pattern import Pattern
from ..branch_and_bound import BranchAndBound
from ..highs import LiveProgram, OptionValue, Outcome
from .decomposition.day_bound import DayBound
from .decomposition.joint_runs import JointRuns
from .decomposition.lagrangian import Lagrangian
from .decomposition.refinement import Refinement
from .heuristics.pattern_milp import Choice, DisjunctiveMilp
from .incumbent import Incumbent
from .schedule import Schedule
from .subproblem.enumeration import Arrangements, every_pattern, is_small
from .subproblem.pool import Optimum
from .subproblem.proof import MILP_OPTIONS

_MILP_OPTIONS: dict[str, OptionValue] = {**MILP_OPTIONS, "mip_allow_restart": True, "mip_pscost_minreliable": 0}


class SmallMarkets:
    def __init__(self, lagrangian: Lagrangian, incumbent: Incumbent, refinement: Refinement, bound: DayBound) -> None:
        self._lagrangian, self._incumbent, self._refinement, self._bound = lagrangian, incumbent, refinement, bound
        self._market, self._times = lagrangian.subproblems[0].market, lagrangian.case.limits.find(RunTimes)
        self._pools: list[list[Pattern]] = []
        self._most: list[Floats] = []  # what a day with each pattern can earn at most
        self._left_out = -np.inf  # the same for all patterns that have been dropped
        self._settings = np.empty(0, np.int64)

    def run(self) -> bool:
        """Says whether the markets are small. The gap may then still be open."""
        if not self._list_patterns():
            return False
        # This day is often the optimum, and so is worth its one schedule however wide a gap is asked for.
        if best := self._price_patterns():
            self._incumbent.try_own_plan([each.pattern for each in best], np.array([each.own_mw for each in best]))
        if not self._bound.settled:
            self._find_multipliers()
        for _ in range(tol.SMALL_MARKET_ROUNDS):
            found = None if self._bound.settled else self._branch()
            # The tree has its own lists of patterns.
            if found is None or self._bound.settled or not self._refinement.learn(found[0].linking, found[1], n_kept=1):
                break
            self._bound.prove_cuts()
        return True

    @property
    def cutoff(self) -> float:
        return -self._incumbent.profit - self._incumbent.tolerance

    @property
    def worth_having(self) -> float:
        return -self._incumbent.profit - tol.WORTH_SCHEDULING_SHARE * self._incumbent.tolerance

    def _list_patterns(self) -> bool:
        subproblems, market = self._lagrangian.subproblems, self._market
        states = [RunStates.of(self._times, unit) for unit in market.own[market.is_vpp].tolist()]
        # An unproven cut could take a pattern's last dispatch.
        if JointRuns.count_states(states) * len(subproblems) > tol.MOST_JOINT_STATES or not all(
            is_small(each.market) and not each.cuts for each in subproblems
        ):
            return False
        self._runs = JointRuns(states)
        known: Arrangements = {}
        for each in subproblems:
            pool = every_pattern(each, known, self._lagrangian.deadline)
            # A step without any is left to the proofs, which name it.
            if not pool or each.pattern_lp.has_failed:
                return False
            self._pools.append(pool)
            self._most.append(np.full(len(pool), np.inf))
        return True

    def _price_patterns(self) -> list[Optimum]:
        """Take the bound at the present multipliers. Returns the best day at these, if the VPPs' times allow one."""
        lagrangian, is_vpp = self._lagrangian, self._market.is_vpp
        optima = [
            [each.consider(pattern, lagrangian.deadline) for pattern in pool]
            for each, pool in zip(lagrangian.subproblems, self._pools, strict=True)
        ]
        if any(each.pattern_lp.has_failed for each in lagrangian.subproblems):
            return []
        profits = [np.array([each.profit for each in step]) for step in optima]
        settings = [np.array([_setting(each.running[is_vpp]) for each in pool]) for pool in self._pools]
        reward = np.full((len(optima), 2 ** int(is_vpp.sum())), -np.inf)
        for row, setting, profit in zip(reward, settings, profits, strict=True):
            np.maximum.at(row, setting, profit)
        self._settings, through = self._runs.solve(reward)
        through += lagrangian.coupling_term()
        self._bound.take(max(through[0].max(), self._left_out))
        if through[0].max() == -np.inf:
            return []
        for step, (setting, profit) in enumerate(zip(settings, profits, strict=True)):
            self._most[step] = np.minimum(self._most[step], through[step, setting] - reward[step, setting] + profit)
        return [
            step[np.where(setting == wanted, profit, -np.inf).argmax()]
            for step, setting, wanted, profit in zip(optima, settings, self._settings, profits, strict=True)
        ]

    def _hull(self) -> DisjunctiveMilp | None:
        """Of the patterns that may still close more than the gap asked for."""
        for step, most in enumerate(self._most):
            kept = most > -self.cutoff
            self._left_out = max(self._left_out, most[~kept].max(initial=-np.inf))
            self._pools[step] = [pattern for pattern, keep in zip(self._pools[step], kept, strict=True) if keep]
            self._most[step] = most[kept]
        if not all(self._pools):
            self._bound.take(self._left_out)
        if not all(self._pools) or sum(map(len, self._pools)) > tol.MOST_PATTERNS_IN_A_TREE:
            return None
        lagrangian = self._lagrangian
        milp = DisjunctiveMilp(lagrangian.case.limits, lagrangian.subproblems, self._pools, proven=True)
        decide_directions(milp.program)
        return milp

    def _tree(self) -> tuple[DisjunctiveMilp, BranchAndBound] | None:
        if (milp := self._hull()) is None:
            return None
        groups = [milp.switches.ravel(), np.concatenate(milp.chosen), np.flatnonzero(milp.program.integer)]
        milp.program.integer[:] = False
        return milp, BranchAndBound(milp.program, groups, self, self._lagrangian.deadline)

    def _find_multipliers(self) -> None:
        """Those of the hull's LP, but for the VPPs' times, which are kept exactly. Their best runs then give a day."""
        if (built := self._tree()) is None:
            return
        milp, tree = built
        root = tree.relaxation()
        self._bound.take(max(-root.bound, self._left_out))
        if not root.found:
            return
        by_limit = milp.limits.multipliers_by_limit(milp.program, root.row_dual)
        by_limit[[each is self._times for each in self._lagrangian.case.limits]] = 0
        self._lagrangian.set_multipliers(by_limit)
        self._try(milp, tree.dive())
        if not self._bound.settled and self._price_patterns():
            self._try(milp, tree.dive((self._settings[:, None] >> np.arange(milp.switches.shape[1])).ravel() & 1))

    def _branch(self) -> tuple[Choice, Schedule | None] | None:
        """Until the gap is closed, or a choice promises too much more than it gives. That one is returned."""
        if (built := self._tree()) is None:
            return None
        milp, tree = built
        for whole in tree.solutions(tol.SMALL_MARKET_NODES):
            self._bound.take(max(-tree.bound, self._left_out))
            found = self._try(milp, whole)
            if whole is not None and whole.objective < self.cutoff:
                return found
        return None if self._bound.settled else self._branch_and_cut()

    def _branch_and_cut(self) -> tuple[Choice, Schedule | None] | None:
        """Where the plain tree grows large, HiGHS's cuts and heuristics are worth their time."""
        if (milp := self._hull()) is None:
            return None
        best, program, chosen = self._incumbent.best, milp.program, np.concatenate(milp.chosen)
        program.integer[chosen] = program.integer[milp.switches] = True
        gap = tol.WINDOW_ROOM_SHARE * self._incumbent.tolerance
        live = LiveProgram(program, **_MILP_OPTIONS, mip_abs_gap=gap, mip_max_nodes=tol.SMALL_MARKET_MILP_NODES)
        if best is not None and len(start := milp.columns_of(best.patterns)) == len(self._pools):
            live.suggest(chosen, np.isin(chosen, start))
        outcome = live.solve(self._lagrangian.deadline)
        self._bound.take(max(-outcome.bound, self._left_out))
        return self._try(milp, outcome if outcome.found else None)

    def _try(self, milp: DisjunctiveMilp, whole: Outcome | None) -> tuple[Choice, Schedule | None] | None:
        if whole is None:
            return None
        choice = milp.choice_at(whole.x, -whole.objective)
        return choice, self._incumbent.try_day(choice.patterns, choice.linking.p)


def _setting(is_on: Bools) -> int:
    return int(is_on @ 2 ** np.arange(len(is_on)))
