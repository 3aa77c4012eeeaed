"""Small warm LPs over one step's market, which take in a line once it is overloaded."""

from typing import NamedTuple

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Bools, Floats, Ints
from ...._model.bidding.market import Market
from ...._model.bidding.pattern import Pattern
from ...._model.bidding.utility import StepProgram
from ...._program import Program
from ...deadline import Deadline
from ...highs import LiveProgram, Outcome

# HiGHS's strategy for a series of LPs that differ only in their objective.
PRIMAL_SIMPLEX = 4


class MarketLp:
    """A program in which the market's unit `owner[k]` gives `x[columns[k]]` on top of `base_mw`."""

    def __init__(self, market: Market, program: Program, columns: Ints, owner: Ints, base_mw: Floats, lines: Ints):
        self.market, self.program, self._columns, self._owner, self._base_mw = market, program, columns, owner, base_mw
        self._rhs = market.rhs - market.matrix @ base_mw
        self.row = np.full(len(market.rhs), -1)
        self._add_rows(np.append(np.arange(market.n_islands), lines))
        self.live = LiveProgram(program, presolve="off")

    @property
    def lines(self) -> Ints:
        return self.market.n_islands + np.flatnonzero(self.row[self.market.n_islands :] >= 0)

    def _add_rows(self, rows: Ints) -> None:
        upper = np.where(rows < self.market.n_islands, self._rhs[rows], np.inf)
        self.row[rows] = self.program.add_rows(len(rows), self._rhs[rows], upper, name="network")
        self.program.add_terms(self.row[rows, None], self._columns, self.market.matrix[rows][:, self._owner])

    def add_lines(self, lines: Ints) -> None:
        new = lines[self.row[lines] < 0]
        if len(new):
            self._add_rows(new)
            self.live.add_new_rows(self.program)

    def set_tight(self, lines: Ints, tight: bool) -> None:
        if len(lines):
            self.add_lines(lines)
            self.live.set_row_bounds(self.row[lines], self._rhs[lines], self._rhs[lines] if tight else np.inf)

    def output_mw(self, outcome: Outcome) -> Floats:
        return self._base_mw + np.bincount(self._owner, outcome.x[self._columns], len(self._base_mw))

    def solve(self, deadline: Deadline) -> Outcome:
        while True:
            outcome = self.live.solve(deadline)
            if not outcome.found:
                if outcome.status == "stopped":
                    deadline.check()
                return outcome
            spare_mw = np.where(self.row < 0, self.market.matrix @ self.output_mw(outcome) - self.market.rhs, 0)
            if spare_mw.min() > -tol.AT_LIMIT_MW:
                return outcome
            worst = np.argsort(spare_mw)[: tol.NEW_LINES_PER_ROUND]
            self.add_lines(worst[spare_mw[worst] <= -tol.AT_LIMIT_MW])

    def duals(self, outcome: Outcome) -> Floats:
        return np.append(outcome.row_dual, 0.0)[self.row]


class Cleared(NamedTuple):
    """The operator's outcome. `cost` is that of all accepted offers, up to a constant of the market."""

    output_mw: Floats  # [units]
    y: Floats  # [rows]
    cost: float


class OperatorLp:
    """Clears the step for any staircases of the utility's units, with `n_blocks` blocks each."""

    def __init__(self, market: Market, n_blocks: int = 2) -> None:
        self.market, program, n_own = market, Program(), market.n_own
        width_mw = np.diff(market.edges, axis=1)
        unit, block = np.nonzero((width_mw > 0) & (np.arange(len(width_mw)) >= n_own)[:, None])
        self._own = program.add_columns((n_blocks, n_own), cost=market.rules.cap, name="own_block_mw")
        rivals = program.add_columns(
            len(unit), 0, width_mw[unit, block], cost=market.prices[unit, block], name="block_mw"
        )
        owner = np.append(np.tile(np.arange(n_own), n_blocks), unit)
        base_mw = np.append(np.zeros(n_own), market.low[n_own:])
        self.lp = MarketLp(market, program, np.append(self._own, rivals), owner, base_mw, np.empty(0, int))
        self._first_price = np.full(n_own, market.rules.cap)

    def offer(self, own: Ints | slice, edges_mw: Floats, prices: Floats | None) -> None:
        """Give some units new edges [units, n_blocks + 1], from least to most output, and maybe new prices."""
        lower, upper = np.zeros(edges_mw[:, 1:].shape), np.diff(edges_mw, axis=1)
        lower[:, 0], upper[:, 0] = edges_mw[:, 0], edges_mw[:, 1]
        self.lp.live.set_bounds(self._own.T[own], lower, upper)
        if prices is not None:
            self.lp.live.set_costs(self._own.T[own], prices)

    def solve(self, deadline: Deadline) -> Cleared | None:
        """None if no dispatch meets the demand."""
        outcome = self.lp.solve(deadline)
        if not outcome.found:
            return None
        return Cleared(self.lp.output_mw(outcome), self.lp.duals(outcome), outcome.objective)

    def clear(self, first_mw: Floats, first_price: Floats | float, running: Bools, deadline: Deadline) -> Outcome:
        """Each unit offers a first block at a chosen price, and the rest at the cap."""
        own = slice(self.market.n_own)
        low, high = self.market.low[own] * running, self.market.high[own] * running
        first_mw = np.clip(first_mw, low, high)
        if np.any(first_price != self._first_price):
            self._first_price = np.broadcast_to(first_price, len(low))
            self.lp.live.set_costs(self._own[0], first_price)
        self.lp.live.set_bounds(self._own, [low, 0 * low], [first_mw, high - first_mw])
        return self.lp.solve(deadline)

    def respond(self, plan_mw: Floats, running: Bools, deadline: Deadline) -> Pattern | None:
        """The pattern that the offer of a plan at the floor brings about."""
        outcome = self.clear(plan_mw, self.market.rules.floor, running, deadline)
        return Pattern.of(self.market, self.lp.duals(outcome), running) if outcome.found else None


class PatternLp:
    """Finds the utility's best dispatch within a pattern. It takes over a program from `Utility.program`."""

    def __init__(self, market: Market, utility: StepProgram, lines: Ints) -> None:
        self.market, (program, self.linking) = market, utility
        others = program.add_columns(len(market.unit) - market.n_tracked, name="cleared_mw")
        self.output = np.append(self.linking.p[market.tracked], others)
        self._on = self.linking.on[market.own][market.is_vpp]
        self.lp = MarketLp(market, program, self.output, np.arange(len(self.output)), 0 * market.low, lines)
        self._tight = np.empty(0, np.int64)

    def add_costs(self, costs: Floats) -> None:
        """Add to the cost of each linking variable."""
        self.linking.add_costs(self.lp.program, costs)
        columns = self.linking.all[self.linking.present]
        self.lp.live.set_costs(columns, self.lp.program.cost[columns])

    def best(
        self, pattern: Pattern, deadline: Deadline, bonus: Floats | float = 0.0, reach_mw: Floats | None = None
    ) -> Outcome:
        """`bonus` adds to the prices of the utility's units, and `reach_mw` [2, own] narrows their outputs."""
        live, n_own = self.lp.live, self.market.n_own
        limits_mw = np.array([pattern.low, pattern.high])
        if reach_mw is not None:
            limits_mw[:, :n_own] = np.clip(reach_mw, *limits_mw[:, :n_own])
        live.set_bounds(self.output, *limits_mw)
        if len(self._on):
            live.set_bounds(self._on, pattern.running[self.market.is_vpp], pattern.running[self.market.is_vpp])
        live.set_costs(self.output[:n_own], self.lp.program.cost[self.output[:n_own]] - pattern.price[:n_own] - bonus)
        if not np.array_equal(self._tight, pattern.tight):
            self.lp.set_tight(self._tight, False)
            self.lp.set_tight(pattern.tight, True)
            self._tight = pattern.tight
        return self.lp.solve(deadline)
