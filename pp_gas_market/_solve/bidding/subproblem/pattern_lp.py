"""The utility's best dispatch within one pattern after another, on one warm LP."""

from typing import NamedTuple

import numpy as np

from ...._arrays import Floats, Ints
from ...._model.bidding.market import Market
from ...._model.bidding.pattern import Pattern, Slide
from ...._model.bidding.utility import StepProgram
from ...deadline import Deadline
from ...highs import Outcome
from .market_lp import MarketLp
from .simplicial import minimise


class Best(NamedTuple):
    """The pattern at its best duals, the LP's columns there, and the profit. `vertex` is an LP's solution nearby."""

    pattern: Pattern
    x: Floats
    profit: float
    vertex: Outcome


class PatternLp:
    """It takes over a program from `Utility.program`. Among sloped curves it adds the rows and columns of a `Slide`."""

    def __init__(self, market: Market, utility: StepProgram, lines: Ints) -> None:
        self.market, (program, self.linking) = market, utility
        others = program.add_columns(len(market.unit) - market.n_tracked, name="cleared_mw")
        self.output = np.append(self.linking.p[market.tracked], others)
        self._on = self.linking.on[market.own][market.is_vpp]
        self._conditions = program.add_rows(len(market.unit) * market.is_sloped, name="price_on_piece")
        if market.is_sloped:
            program.add_terms(self._conditions, self.output, -market.slope)
        self.lp = MarketLp(market, program, self.output, np.arange(len(self.output)), 0 * market.low, lines)
        self._tight, self._dual = np.empty(0, np.int64), np.full(len(market.rhs), -1)
        self.has_failed = False  # If so, a pattern without an optimum is not proven to have no dispatch.

    def add_costs(self, costs: Floats) -> None:
        """Add to the cost of each linking variable."""
        self.linking.add_costs(self.lp.program, costs)
        columns = self.linking.all[self.linking.present]
        self.lp.live.set_costs(columns, self.lp.program.cost[columns])

    def best(
        self, pattern: Pattern, deadline: Deadline, bonus: Floats | float = 0.0, reach_mw: Floats | None = None
    ) -> Best | None:
        """`bonus` adds to the prices of the utility's units, and `reach_mw` [2, own] narrows their outputs."""
        live, n_own = self.lp.live, self.market.n_own
        if pattern.slide is not None:
            self._add_duals(np.append(np.arange(self.market.n_islands), pattern.tight))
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
        if pattern.slide is not None:
            return self._best_slide(pattern, pattern.slide, deadline)
        outcome = self.lp.solve(deadline)
        self.has_failed |= outcome.status not in ("optimal", "infeasible")
        return Best(pattern, outcome.x, -outcome.objective, outcome) if outcome.found else None

    def _add_duals(self, rows: Ints) -> None:
        """Few lines ever have a price, so a dual gets its column when a pattern first needs it."""
        new, program = rows[self._dual[rows] < 0], self.lp.program
        if len(new):
            self._dual[new] = program.add_columns(len(new), name="sliding_dual")
            program.add_terms(self._conditions, self._dual[new, None], self.market.matrix[new])
            self.lp.live.load(program)
            self._tight = np.empty(0, np.int64)

    def _best_slide(self, pattern: Pattern, slide: Slide, deadline: Deadline) -> Best | None:
        market, live, rows = self.market, self.lp.live, np.flatnonzero(self._dual >= 0)
        priced, is_island = np.zeros(len(market.rhs), bool), rows < market.n_islands
        priced[: market.n_islands] = priced[pattern.tight] = True
        live.set_bounds(self._dual[rows], np.where(is_island, -np.inf, 0), np.where(priced[rows], np.inf, 0))
        live.set_costs(self._dual[rows], -slide.gain_mw[rows])
        live.set_row_bounds(self._conditions, slide.least, slide.most)
        rivals, sliding = self.output[market.n_own :], self.output[slide.sliding]
        live.set_costs(rivals, self.lp.program.cost[rivals])
        constant = float(slide.gain_mw @ pattern.y)

        def solve(costs: Floats) -> Outcome:
            live.set_costs(sliding, self.lp.program.cost[sliding] + costs)
            outcome = self.lp.solve(deadline)
            outcome.objective += constant
            return outcome

        least = minimise(solve, sliding, market.slope[slide.sliding], slide.anchor_mw[slide.sliding])
        if least is None:
            return None
        y = np.where(priced, least.x[self._dual], 0)
        return Best(pattern.slid_to(market, y), least.x, -least.objective, least.vertex)
