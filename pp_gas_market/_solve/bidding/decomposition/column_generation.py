"""Column generation with dual smoothing, which finds the multipliers."""

import numpy as np

from .... import _tolerances as tol
from ..incumbent import Incumbent
from ..subproblem.pool import Column
from .lagrangian import Lagrangian
from .restricted_master import MasterSolution, RestrictedMaster


class ColumnGeneration:
    def __init__(self, lagrangian: Lagrangian, incumbent: Incumbent) -> None:
        self._lagrangian, self._incumbent = lagrangian, incumbent
        self._recent: list[MasterSolution] = []
        markets = [each.market for each in lagrangian.subproblems]
        prices = [np.abs(market.curves.intercepts).max(initial=0) for market in markets]
        self.penalty: float = tol.PENALTY_PER_PRICE * max(
            abs(markets[0].rules.cap), abs(markets[0].rules.floor), *prices, 1
        )

    @property
    def solution(self) -> MasterSolution | None:
        return self._recent[-1] if self._recent else None

    @property
    def working_tolerance(self) -> float:
        """While the best day is far below the master, multipliers and proofs need be no finer than a share of that."""
        incumbent, solution = self._incumbent, self.solution
        apart = 0.0 if incumbent.best is None or solution is None else solution.profit - incumbent.profit
        return max(incumbent.tolerance, tol.WORKING_SHARE * apart)

    @property
    def is_near_day(self) -> bool:
        """Whether the best day is so near the master that the proofs have room to close the gap."""
        incumbent, solution = self._incumbent, self.solution
        return solution is not None and solution.profit - incumbent.profit <= tol.NEAR_DAY_SHARE * incumbent.tolerance

    def polish(self) -> None:
        """Multipliers that were good enough for a worse day may not be for this one."""
        solution = self.solution
        if solution is not None and self._lagrangian.estimate() - solution.profit > self._accuracy(solution):
            self.run()

    def forget(self) -> None:
        """The subproblems' models have changed, so the old columns promise too much."""
        self._recent = []

    def master(self) -> RestrictedMaster | None:
        """Over the best columns, those of recent solutions and those of the best day. None if a step has none."""
        pools, best = [], self._incumbent.best
        for each in self._lagrangian.subproblems:
            step, columns = each.step, each.pool.best_columns(tol.COLUMNS_PER_STEP, each.multipliers)
            columns += [column for solution in self._recent for column in solution.columns[step]]
            if best is not None:
                columns.append(Column(best.patterns[step], best.linking[step], best.subproblem_profit[step]))
            pools.append(list(dict.fromkeys(columns)))
        return RestrictedMaster(self._lagrangian.case.limits, pools) if all(pools) else None

    def run(self) -> None:
        """First on the known patterns, and then with the pricing heuristic, while that finds better ones."""
        for _ in range(tol.PRICING_ROUNDS):
            self._on_known_patterns()
            worthwhile = self._lagrangian.estimate() + tol.PRICING_GAIN_SHARE * self.working_tolerance
            self._lagrangian.search()
            if not self._lagrangian.estimate() > worthwhile:
                self._lagrangian.congest()
            if not self._lagrangian.estimate() > worthwhile:
                return

    def _on_known_patterns(self) -> None:
        """`next = centre + step * (master's duals - centre)`, where the centre has the lowest estimate so far.

        The step grows while the estimate falls nearly as the master promises, and shrinks when it does not fall.
        """
        lagrangian, step = self._lagrangian, tol.SMOOTHING_STEP
        centre, least = lagrangian.by_limit, lagrangian.estimate()
        for _ in range(tol.MASTER_ROUNDS):
            master = self.master()
            solution = None if master is None else master.solve(self.penalty, lagrangian.deadline)
            if solution is None:
                break
            self._recent = [*self._recent, solution][-tol.RECENT_MASTER_SOLUTIONS :]
            if least - solution.profit <= self._accuracy(solution):
                if solution.keeps_limits or self.penalty > tol.MOST_PENALTY:
                    break
                self.penalty *= tol.PENALTY_GROWTH
            lagrangian.set_multipliers(centre + step * (solution.multipliers_by_limit - centre))
            estimate = lagrangian.estimate()
            if least - estimate >= tol.SMOOTHING_KEPT_SHARE * step * (least - solution.profit):
                step = min(tol.SMOOTHING_GROWTH * step, 1)
            elif estimate >= least:
                step = max(step / tol.SMOOTHING_GROWTH, tol.SMOOTHING_STEP)
            if estimate < least:
                centre, least = lagrangian.by_limit, estimate
        lagrangian.set_multipliers(centre)

    def _accuracy(self, solution: MasterSolution) -> float:
        """The closer the best day's gap is to the one asked for, the more the multipliers' accuracy matters."""
        tolerance = self._incumbent.tolerance
        room = tolerance - (solution.profit - self._incumbent.profit)
        if room <= 0:
            return tol.MASTER_WORKING_SHARE * self.working_tolerance
        return max(tol.MASTER_ROOM_SHARE * min(room, tolerance), tol.MASTER_FINEST_SHARE * tolerance)
