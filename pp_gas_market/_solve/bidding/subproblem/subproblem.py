"""The Lagrangian subproblem of one step.

maximise    the utility's profit - multipliers @ linking variables
over        the operator's outcomes: a price pattern, and a dispatch within it
"""

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Bools, Floats
from ...._case import MarketCase
from ...._limits.benders_cut import BendersCut
from ...._limits.linking import LinkingValues
from ...._model.bidding.market import Market
from ...._model.bidding.pattern import Pattern
from ...._model.bidding.utility import Utility
from ...deadline import Deadline
from .disjuncts import Disjuncts
from .market_lp import OperatorLp
from .pattern_lp import PatternLp
from .pool import Column, Optimum, Pool


class Subproblem:
    """It solves single patterns, and notes what it finds in its `pool`. `local_search.py` chooses which to try."""

    def __init__(self, case: MarketCase, market: Market, n_tangents: int) -> None:
        self.case, self.market, self.step, self._n_tangents = case, market, market.step, n_tangents
        self.near_mw: list[Floats] = []
        self._touched_mw: list[Floats] = []
        self.cuts: list[BendersCut] = []
        self.multipliers, self.pool, self.operator = case.limits.layout.zeros(), Pool(), OperatorLp(market)
        self.utility = Utility(case, market, n_tangents, self.near_mw, self.cuts)
        self.pattern_lp = PatternLp(market, self.utility.program(self.multipliers, proven=False), np.empty(0, np.int64))
        self.disjuncts = Disjuncts(self.utility)

    def refine(self, deadline: Deadline, n_kept: int = tol.PATTERNS_KEPT_ON_REFINING) -> None:
        """Take in the tangents and the Benders cuts that have been added to `near_mw` and `cuts`."""
        self.utility = Utility(self.case, self.market, self._n_tangents, self.near_mw, self.cuts)
        program = self.utility.program(self.multipliers, proven=False)
        self.pattern_lp = PatternLp(self.market, program, self.pattern_lp.lp.lines)
        self.disjuncts.use(self.utility)
        kept = self.pool.ranked(n_kept)
        self.pool.forget()
        for optimum in kept:
            self.consider(optimum.pattern, deadline)

    def set_multipliers(self, multipliers: LinkingValues, deadline: Deadline) -> None:
        """Only the most promising patterns are solved again."""
        if np.allclose(multipliers.all, self.multipliers.all, rtol=0, atol=tol.SAME_MULTIPLIER):
            return
        self.pattern_lp.add_costs(multipliers.all - self.multipliers.all)
        self.multipliers = multipliers
        self.pool.reprice(multipliers, self.market.own)
        for optimum in self.pool.ranked(tol.PATTERNS_SOLVED_AGAIN):
            self.consider(optimum.pattern, deadline)

    def consider(self, pattern: Pattern, deadline: Deadline) -> Optimum:
        """The pattern's optimum, which joins the pool."""
        if pattern.key not in self.pool.solved:
            self.pool.optima[pattern.key] = self.solve(pattern, deadline)
            self.pool.solved.add(pattern.key)
        return self.pool.optima[pattern.key]

    def solve(
        self, pattern: Pattern, deadline: Deadline, reach_mw: Floats | None = None, bonus: Floats | float = 0.0
    ) -> Optimum:
        """The best dispatch within reach, with `bonus` added to the prices. It is kept as a column."""
        best = self.pattern_lp.best(pattern, deadline, bonus, reach_mw)
        if best is None:
            return Optimum(pattern, -np.inf, pattern.low[: self.market.n_own])
        output_mw, linking = best.x[self.pattern_lp.output], self.pattern_lp.linking.values(best.x)
        own_mw = output_mw[: self.market.n_own]
        self.disjuncts.meet_lines(pattern, output_mw, tol.LINE_MET_MW)
        self.disjuncts.meet_gas(best.vertex)
        plain_profit = self.multipliers.all @ linking.all + best.profit - np.sum(bonus * own_mw)
        self.pool.add_column(Column(best.pattern, linking, float(plain_profit)))
        return Optimum(best.pattern, best.profit, own_mw)

    def touch_points_mw(self) -> list[Floats]:
        """The market's dispatches at which a KKT hull should be exact: the best known, and those given to `touch`."""
        slide = self.pool.best.pattern.slide if self.market.is_sloped and self.pool.optima else None
        return self._touched_mw + ([] if slide is None else [slide.anchor_mw])

    def touch(self, output_mw: Floats) -> None:
        others = [old for old in self._touched_mw if not np.array_equal(old, output_mw)]
        self._touched_mw = [*others, output_mw][-tol.RECENT_TOUCH_POINTS :]

    def pattern_below(self, own_mw: Floats, running: Bools, deadline: Deadline) -> Pattern | None:
        """The pattern that offering just under these outputs brings about."""
        return self.operator.respond(own_mw - tol.TIP_SHARE * np.abs(own_mw) - tol.TIP_MW, running, deadline)
