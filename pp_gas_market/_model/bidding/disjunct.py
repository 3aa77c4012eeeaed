"""A pattern's polytope as one term of a disjunction, in the hull formulation: every constant is scaled by `chosen`."""

from collections.abc import Sequence

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Floats, Ints, summed
from ..._limits.benders_cut import BendersCut
from ..._limits.linking import Quantity
from ..._program import Program
from .pattern import Pattern, Slide
from .sliding_prices import SlidingPrices
from .utility import StepProgram, Utility

# Moves and ranges are scaled as if they lay within these, to keep the rows well conditioned.
_SCALES_MW = (1e-3, 1e5)


class Disjunct:
    """Each unit moves from the pattern's lower limit by a mix of its curve's corners, so that its cost stays inside.

    So do the Benders `planes`: where gas is scarce, one pattern's spare must not make up for another's excess. The
    disjunct adds `share * x[column]` to the step's linking variable at `variable`.
    """

    def __init__(self, utility: Utility, pattern: Pattern, lines: Ints, planes: Sequence[BendersCut]) -> None:
        self._utility, self._pattern, self.program = utility, pattern, Program()
        self.variable, self.column, self.share = np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)
        market, tracked = utility.market, slice(utility.market.n_tracked)
        p_mw, cost, heat = utility.corners(pattern.low[tracked], pattern.high[tracked])
        cost[: market.n_own] -= pattern.price[: market.n_own, None] * p_mw[: market.n_own]
        self.chosen = int(self.program.add_columns(1, 0, 1, cost=cost[:, 0].sum(), name="pattern_chosen")[0])
        self.gas_cost = int(self.program.add_columns(1, 0, np.inf if planes else 0, name="pattern_gas_cost")[0])
        self._add_moves(p_mw, cost, heat)
        self._add_network(lines)
        if pattern.slide is not None:
            self._add_sliding_prices(pattern.slide)
        if utility.mass_balance is not None:
            self._add_withdrawals(utility.mass_balance)
        for plane in planes:
            self._add_plane(plane)
        self.program.entries()

    def output_mw(self, x: Floats) -> Floats:
        """The market's dispatch, for the values of these columns in a solution that gives the pattern some weight."""
        moved_mw = self._mw_per_move * x[self._move] / x[self.chosen]
        return self._pattern.low + summed(self._mover, moved_mw, len(self._pattern.low))

    def _contribute(self, quantity: Quantity, items: Ints, columns: Ints | int, shares: Floats) -> None:
        self.variable = np.append(self.variable, self._utility.case.limits.layout.positions(quantity, items))
        self.column = np.append(self.column, np.broadcast_to(columns, len(items)))
        self.share = np.append(self.share, shares)

    def _add_moves(self, p_mw: Floats, cost: Floats, heat: Floats) -> None:
        """`sum of move / size <= chosen` for each unit. A move counts MW, not a share, to keep the rows well scaled."""
        program, market, low, high = self.program, self._utility.market, self._pattern.low, self._pattern.high
        count = market.n_tracked
        unit, corner = np.nonzero(np.diff(p_mw, axis=1) > 0)
        rivals = count + np.flatnonzero(high[count:] > low[count:])
        self._mover = np.append(unit, rivals)
        self._move_mw = np.append(p_mw[unit, corner + 1] - low[unit], (high - low)[rivals])
        size = self._size = np.maximum(self._move_mw, _SCALES_MW[0])
        self._mw_per_move = self._move_mw / size
        rise = np.append(cost[unit, corner + 1] - cost[unit, 0], np.zeros(len(rivals)))
        self._move = program.add_columns(len(size), cost=rise / size, name="pattern_move_mw")
        movers, owner = np.unique(self._mover, return_inverse=True)
        widths = np.clip((high - low)[movers], *_SCALES_MW)
        rows = program.add_rows(len(movers), upper=0, name="pattern_range")
        program.add_terms(rows[owner], self._move, widths[owner] / size)
        program.add_terms(rows, self.chosen, -widths)

        tracked, moved = market.tracked, slice(len(unit))
        heat_per_move = (heat[unit, corner + 1] - heat[unit, 0]) / size[moved]
        self._contribute(Quantity.P, tracked, self.chosen, low[:count])
        self._contribute(Quantity.ON, market.own, self.chosen, (self._pattern.running & market.is_vpp).astype(float))
        self._contribute(Quantity.HEAT, tracked, self.chosen, heat[:, 0])
        self._contribute(Quantity.P, tracked[unit], self._move[moved], self._mw_per_move[moved])
        self._contribute(Quantity.HEAT, tracked[unit], self._move[moved], heat_per_move)

    def _add_network(self, lines: Ints) -> None:
        """`matrix @ output = rhs * chosen` for the islands and the priced lines, and `>=` for the other `lines`."""
        market, pattern = self._utility.market, self._pattern
        lines = np.setdiff1d(lines, pattern.tight)
        kept = np.concatenate([np.arange(market.n_islands), pattern.tight, lines])
        upper = np.where(np.arange(len(kept)) < len(kept) - len(lines), 0, np.inf)
        rows = self.program.add_rows(len(kept), 0, upper, name="pattern_network")
        self._add_outputs(rows, market.matrix[kept], -market.rhs[kept])

    def _add_outputs(self, rows: Ints, weights: Floats, constant: Floats | float = 0.0) -> None:
        """Add `weights @ output + constant * chosen` to the rows."""
        self.program.add_terms(rows, self.chosen, weights @ self._pattern.low + constant)
        self.program.add_terms(rows[:, None], self._move, weights[:, self._mover] * self._move_mw / self._size)

    def _add_sliding_prices(self, slide: Slide) -> None:
        """`(shift, loss) = sum of weight * (point, square * point^2)`, with `sum of weight <= chosen`.

        These chords understate the profit, and least near the pattern's own prices.
        """
        program = self.program
        prices = SlidingPrices(program, self._utility.market, self._pattern, slide, self.chosen, self._add_outputs)
        shares = np.array(tol.DISJUNCT_CHORD_SHARES)
        point_mw = prices.reach_mw[:, None] * np.append(-shares, shares)
        weight = program.add_columns(point_mw.shape, cost=prices.square[:, None] * point_mw**2, name="shift_weight")
        mixes = program.add_rows(len(weight), 0, 0, name="shift_of_weights")
        program.add_terms(mixes, prices.shift, -1)
        program.add_terms(mixes[:, None], weight, point_mw)
        wholes = program.add_rows(len(weight), upper=0, name="shift_convexity")
        program.add_terms(wholes[:, None], weight)
        program.add_terms(wholes, self.chosen, -1)

    def _add_withdrawals(self, gas: StepProgram) -> None:
        """`min * chosen <= withdrawal <= max * chosen` for each gas store."""
        columns = gas.linking.withdrawal
        withdrawal = self.program.add_columns(len(columns), -np.inf, name="pattern_withdrawal")
        for sign, limit in [(1, gas.program.lower[columns]), (-1, gas.program.upper[columns])]:
            limited = np.isfinite(limit)
            rows = self.program.add_rows(int(limited.sum()), lower=0, name="pattern_withdrawal_limit")
            self.program.add_terms(rows, withdrawal[limited], sign)
            self.program.add_terms(rows, self.chosen, -sign * limit[limited])
        self._contribute(Quantity.WITHDRAWAL, np.arange(len(columns)), withdrawal, np.ones(len(columns)))

    def _add_plane(self, plane: BendersCut) -> None:
        """`gas_cost + slopes @ linking variables >= level * chosen`."""
        row, largest = self.program.add_rows(1, lower=0, name="pattern_benders_cut"), np.abs(plane.slopes.all).max()
        self.program.add_terms(row, [self.chosen, self.gas_cost], np.array([-plane.level, 1]) / largest)
        self.program.add_terms(row, self.column, plane.slopes.all[self.variable] * self.share / largest)
