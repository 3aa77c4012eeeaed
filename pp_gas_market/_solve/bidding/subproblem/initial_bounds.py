"""The initial bounds of a subproblem, from the dispatch alone and by reduced-cost fixing.

Whatever the prices, the utility's revenue is at most what the rivals would cost without it, less what they do cost. So
a target for the profit limits how far the dispatch can stray, and most lines cannot reach their limit.
"""

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Floats, Ints
from ...._model.bidding.box import Box
from ...._model.bidding.market import most_loading
from ...deadline import Deadline
from .market_lp import PRIMAL_SIMPLEX, MarketLp
from .subproblem import Subproblem


class InitialBounds:
    """`bound` is a first upper bound on the subproblem, which may be infinite."""

    def __init__(self, subproblem: Subproblem, deadline: Deadline) -> None:
        self._subproblem, market = subproblem, subproblem.market
        n_own = market.n_own
        alone = subproblem.operator.clear(np.zeros(n_own), market.rules.floor, np.zeros(n_own, bool), deadline)
        program, linking = subproblem.utility.program(subproblem.multipliers, proven=True)
        on = linking.on[linking.on >= 0]
        program.lower[on], program.upper[on] = 0, 1
        tracked = linking.p[market.tracked]
        self._output = np.append(tracked, program.add_columns(len(market.unit) - len(tracked), name="cleared_mw"))
        program.lower[self._output], program.upper[self._output] = market.lowest, market.high
        rivals = market.curves[n_own:]
        if market.is_sloped:  # The bound needs their cost from below.
            rivals = rivals.tangents(market.likely_outputs_mw(tol.INITIAL_TANGENTS))
        pieces = self._pieces = rivals.pieces()
        self._blocks = program.add_columns(
            len(pieces.unit), pieces.lower, pieces.upper, cost=pieces.price, name="block_mw"
        )
        rows = program.add_rows(len(rivals.origin_mw), rivals.origin_mw, rivals.origin_mw, name="rival_output")
        program.add_terms(rows, self._output[n_own:])
        program.add_terms(rows[pieces.unit], self._blocks, -1)
        units = np.arange(len(market.unit))
        self._lp = MarketLp(market, program, self._output, units, np.zeros(len(units)), subproblem.operator.lp.lines)
        self._least = self._lp.solve(deadline)
        without = np.inf if alone is None else alone.cost
        self.bound = -np.inf if self._least.status == "infeasible" else without - self._least.bound

    def box(self, target: float, deadline: Deadline) -> Box:
        """A box with every solution that reaches the target."""
        market, lp, program = self._subproblem.market, self._lp, self._lp.program
        low, high, budget = market.lowest.copy(), market.high.copy(), self.bound - target + tol.PAD
        if np.isfinite(budget):
            low, high = self._affordable(budget)
            size = max(float(np.abs(program.cost).max()), 1e-9)
            cut = program.add_rows(
                1, upper=(self._least.objective + budget - program.offset) / size, name="objective_cut"
            )
            program.add_terms(cut, np.arange(len(program.cost)), program.cost / size)
            lp.live.add_new_rows(program)
        matters = market.matters()
        lines = market.n_islands + np.flatnonzero(matters[market.island[market.n_islands :]])
        island = market.island[lines]
        most_mw = most_loading(-market.matrix[lines], market.matrix[island], market.rhs[island], low, high)
        lines = lines[most_mw > -market.rhs[lines] - tol.PAD]
        if self._least.found:
            lp.live.set_costs(np.arange(len(program.cost)), 0)
            lp.live.set_options(simplex_strategy=PRIMAL_SIMPLEX)
            lines = self._reachable(lines, deadline)
            for unit in np.flatnonzero(market.unlimited).tolist():
                each = np.eye(1, len(low), unit)[0]
                low[unit] = max(low[unit], self._minimum(each, deadline)[0] - tol.PAD)
                high[unit] = min(high[unit], -self._minimum(-each, deadline)[0] + tol.PAD)
        apart = ~(market.matrix[: market.n_islands][matters] != 0).any(axis=0) & (low < high)
        if apart.any() and self._subproblem.pool.optima:
            pattern_lp = self._subproblem.pattern_lp
            best = pattern_lp.best(self._subproblem.pool.best.pattern, deadline)
            low[apart] = high[apart] = (low if best is None else best.x[pattern_lp.output])[apart]
        return Box.around(market, np.append(np.flatnonzero(matters), lines), low, high, apart)

    def _affordable(self, budget: float) -> tuple[Floats, Floats]:
        """A block can move from its limit by no more than the budget over its reduced cost."""
        market, reduced = self._subproblem.market, self._least.column_dual[self._blocks]
        unit, width_mw = market.n_own + self._pieces.unit, self._pieces.upper - self._pieces.lower
        reach_mw = np.minimum(budget / np.maximum(np.abs(reduced), 1e-12) + tol.PAD, width_mw)
        low, high = market.lowest.copy(), market.high.copy()
        start_mw = self._pieces.zero_mw + self._pieces.lower
        # The operator fills blocks in order, so a block that cannot fill shuts out all that follow.
        dear, cheap = (reduced > 0) & (reach_mw < width_mw), (reduced < 0) & (reach_mw < width_mw)
        np.minimum.at(high, unit[dear], (start_mw + reach_mw)[dear])
        np.maximum.at(low, unit[cheap], (start_mw + width_mw - reach_mw)[cheap])
        return low, high

    def _minimum(self, weights: Floats, deadline: Deadline) -> tuple[float, Floats | None]:
        self._lp.live.set_costs(self._output, weights)
        outcome = self._lp.solve(deadline)
        if not outcome.found:
            return -np.inf, None
        return outcome.objective - self._lp.program.offset, outcome.x[self._output]

    def _reachable(self, lines: Ints, deadline: Deadline) -> Ints:
        matrix, rhs = self._subproblem.market.matrix[lines], self._subproblem.market.rhs[lines]
        reached = matrix @ self._least.x[self._output] <= rhs + tol.PAD
        for line in range(len(lines)):
            if not reached[line]:
                _, output_mw = self._minimum(matrix[line], deadline)
                reached |= np.arange(len(lines)) == line if output_mw is None else matrix @ output_mw <= rhs + tol.PAD
        return lines[reached]
