"""Small warm LPs over one step's market, which take in a line once it is overloaded."""

from typing import NamedTuple

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Bools, Floats, Ints
from ...._errors import SolverError
from ...._model.bidding.curves import Pieces
from ...._model.bidding.market import Market
from ...._model.bidding.pattern import Pattern
from ...._program import Program
from ...convex import LiveConvex
from ...deadline import Deadline
from ...highs import LiveProgram, Outcome
from .active_set import descend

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

    def output_mw(self, x: Floats) -> Floats:
        return self._base_mw + np.bincount(self._owner, x[self._columns], len(self._base_mw))

    def solve(self, deadline: Deadline) -> Outcome:
        while True:
            outcome = self.live.solve(deadline)
            if not outcome.found:
                if outcome.status == "stopped":
                    deadline.check()
                return outcome
            if not self.add_overloaded(outcome.x):
                return outcome
            self.live.add_new_rows(self.program)

    def add_overloaded(self, x: Floats) -> bool:
        """Add the most overloaded lines to the program, but not yet to `live`. Says whether there are any."""
        spare_mw = np.where(self.row < 0, self.market.matrix @ self.output_mw(x) - self.market.rhs, 0)
        if spare_mw.min() > -tol.AT_LIMIT_MW:
            return False
        worst = np.argsort(spare_mw)[: tol.NEW_LINES_PER_ROUND]
        self._add_rows(worst[spare_mw[worst] <= -tol.AT_LIMIT_MW])
        return True

    def duals(self, outcome: Outcome) -> Floats:
        return np.append(outcome.row_dual, 0.0)[self.row]


class Cleared(NamedTuple):
    """The operator's outcome. `cost` is that of all accepted offers, up to a constant of the market."""

    output_mw: Floats  # [units]
    y: Floats  # [rows]
    cost: float


class OperatorLp:
    """Clears the step for any staircases of the utility's units, with `n_blocks` blocks each.

    The LP holds a sloped curve as chords. Its solution is then only the start from which the true one is found.
    """

    def __init__(self, market: Market, n_blocks: int = 2) -> None:
        self.market, n_own, rivals = market, market.n_own, market.curves[market.n_own :]
        self._own = np.arange(n_blocks * n_own).reshape(n_blocks, n_own)
        self._base_mw = np.append(np.zeros(n_own), rivals.origin_mw)
        self._pieces = self._with_own_blocks(rivals.pieces())
        blocks = self._pieces
        if market.is_sloped:
            blocks = self._with_own_blocks(rivals.chords(market.likely_outputs_mw(tol.OPERATOR_CHORDS + 1)).pieces())
        self.lp = self._lp_of(blocks)
        self._patterns: dict[bytes, Pattern] = {}

    def _with_own_blocks(self, rivals: Pieces) -> Pieces:
        market, zeros = self.market, np.zeros(self._own.size)
        unit = np.append(np.tile(np.arange(market.n_own), len(self._own)), market.n_own + rivals.unit)
        own = zeros, zeros, zeros + np.inf, zeros + market.rules.cap, zeros
        return Pieces(unit, *(np.concatenate(both) for both in zip(own, rivals[1:], strict=True)))

    def _lp_of(self, pieces: Pieces) -> MarketLp:
        program, (unit, _, lower, upper, price, slope) = Program(), pieces
        columns = program.add_columns(len(unit), lower, upper, cost=price, square=slope / 2, name="block_mw")
        return MarketLp(self.market, program, columns, unit, self._base_mw, np.empty(0, int))

    def offer(self, own: Ints | slice, edges_mw: Floats, prices: Floats | None) -> None:
        """Give some units new edges [units, n_blocks + 1], from least to most output, and maybe new prices."""
        lower, upper = np.zeros(edges_mw[:, 1:].shape), np.diff(edges_mw, axis=1)
        lower[:, 0], upper[:, 0] = edges_mw[:, 0], edges_mw[:, 1]
        self._set_sizes(self._own.T[own], lower, upper)
        if prices is not None:
            self._set_prices(self._own.T[own], prices)

    def offer_at(self, unit: int, price: float) -> None:
        """Give all blocks of one unit the same price."""
        self._set_prices(self._own[:, unit], price)

    def _set_sizes(self, blocks: Ints, lower: Floats, upper: Floats) -> None:
        self._pieces.lower[blocks], self._pieces.upper[blocks] = lower, upper
        self.lp.live.set_bounds(blocks, lower, upper)

    def _set_prices(self, blocks: Ints, prices: Floats | float) -> None:
        self._pieces.price[blocks] = prices
        self.lp.live.set_costs(blocks, prices)

    def solve(self, deadline: Deadline) -> Cleared | None:
        """None if no dispatch meets the demand."""
        outcome = self.lp.solve(deadline)
        if not outcome.found:
            return None
        cleared = Cleared(self.lp.output_mw(outcome.x), self.lp.duals(outcome), outcome.objective)
        if not self.market.is_sloped:
            return cleared
        pieces = self._pieces
        x = np.clip(cleared.output_mw[pieces.unit] - pieces.zero_mw, pieces.lower, pieces.upper)
        x[: self._own.size] = outcome.x[: self._own.size]
        return self._descend(x, cleared) or self._refine_chords(x, deadline)

    def _descend(self, x: Floats, start: Cleared) -> Cleared | None:
        spare_mw = self.market.matrix @ start.output_mw - self.market.rhs
        found = descend(self.market, self._pieces, x.copy(), start.y, spare_mw)
        return None if found is None else self._cleared(*found)

    def _cleared(self, x: Floats, y: Floats) -> Cleared:
        pieces = self._pieces
        output_mw = self._base_mw + np.bincount(pieces.unit, x, len(self._base_mw))
        return Cleared(output_mw, y, float((pieces.price + pieces.slope * x / 2) @ x))

    def _refine_chords(self, x: Floats, deadline: Deadline) -> Cleared:
        """The slow and sure way, for the rare start at which the active-set method stalls."""
        lp = self._lp_of(self._pieces)
        convex = LiveConvex(lp.program, lp.add_overloaded)
        convex.start_near(x)
        outcome = convex.solve(deadline)
        if not outcome.found:
            deadline.check()
            raise SolverError(f"step {self.market.step}: the solver HiGHS failed to clear the rivals' quadratic costs")
        near = self._cleared(outcome.x[: len(x)], lp.duals(outcome))
        return self._descend(outcome.x[: len(x)], near) or near

    def clear(
        self, first_mw: Floats, first_price: Floats | float, running: Bools, deadline: Deadline
    ) -> Cleared | None:
        """Each unit offers a first block at a chosen price, and the rest at the cap."""
        own = slice(self.market.n_own)
        low, high = self.market.low[own] * running, self.market.high[own] * running
        first_mw = np.clip(first_mw, low, high)
        if np.any(first_price != self._pieces.price[own]):
            self._set_prices(self._own[0], first_price)
        self._set_sizes(self._own, np.array([low, 0 * low]), np.array([first_mw, high - first_mw]))
        return self.solve(deadline)

    def respond(self, plan_mw: Floats, running: Bools, deadline: Deadline) -> Pattern | None:
        """The pattern that the offer of a plan at the floor brings about."""
        cleared = self.clear(plan_mw, self.market.rules.floor, running, deadline)
        if cleared is None:
            return None
        if self.market.is_sloped:
            return Pattern.of(self.market, cleared.y, running)
        # Among staircases, most offers bring about duals that have been seen before.
        rows = cleared.y.nonzero()[0]
        key = rows.tobytes() + cleared.y[rows].round(tol.DUAL_DECIMALS).tobytes() + running.tobytes()
        if key not in self._patterns:
            self._patterns[key] = Pattern.of(self.market, cleared.y, running)
        return self._patterns[key]
