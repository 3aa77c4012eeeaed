"""Price patterns. Once the prices are fixed, the dispatches that they support are a polytope and revenue is linear."""

from dataclasses import dataclass

import numpy as np

from ..._arrays import Bools, Floats, Ints, summed
from ..program import Program
from .market import Market
from .utility import GasCut, Utility

# Prices are scaled to about 30, and come from LP bases that are exact to far more digits than this.
SAME_PRICE = 2e-6


@dataclass(frozen=True, eq=False)
class Pattern:
    """The operator's duals, which of the utility's units run, and the outputs that are optimal at those duals."""

    y: Floats
    running: Bools
    price: Floats
    low: Floats
    high: Floats
    tight: Ints
    key: bytes

    @staticmethod
    def of(market: Market, y: Floats, running: Bools) -> "Pattern":
        own, rules = slice(market.n_own), market.rules
        y = np.where((np.arange(len(y)) < market.n_islands) | (y > SAME_PRICE / 100), y, 0.0)
        price, units = y @ market.matrix, np.arange(len(market.unit))
        low = market.edges[units, (market.prices < price[:, None] - SAME_PRICE).sum(axis=1)]
        high = market.edges[units, (market.prices <= price[:, None] + SAME_PRICE).sum(axis=1)]
        low[own] = np.where(price[own] > rules.cap + SAME_PRICE, market.high[own], market.low[own]) * running
        high[own] = np.where(price[own] < rules.floor - SAME_PRICE, market.low[own], market.high[own]) * running
        tight = market.n_islands + np.flatnonzero(y[market.n_islands :])
        key = b"".join(part.tobytes() for part in (np.round(price[own], 5) + 0.0, running, low, high, tight))
        return Pattern(y, running, price, low, high, tight, key)


@dataclass(frozen=True)
class Choice:
    """A pattern's polytope, scaled by column 0, which is 1 if the pattern is chosen. Column 1 is its curtailed gas.

    The pattern adds `share * x[column]` to the step's tied quantity `tie`.
    """

    program: Program
    tie: Ints
    column: Ints
    share: Floats
    mover: Ints  # the unit that each column from the third on moves
    move_mw: Floats

    def moved_mw(self, x: Floats, n_units: int) -> Floats:
        """How far the units are above the pattern's lower limits, for a solution in which it has some weight."""
        return summed(self.mover, self.move_mw * x[2 : 2 + len(self.mover)] / x[0], n_units)


def pattern_choice(utility: Utility, pattern: Pattern, lines: Ints, gas_planes: list[GasCut]) -> Choice:
    """Each unit is a mix of its curve's corners, so that its cost stays inside the disjunction.

    So do the `gas_planes`: where gas is scarce, one pattern's spare must not make up for another's excess.
    """
    market, program = utility.market, Program()
    count, low, high = market.n_tracked, pattern.low, pattern.high
    p_mw, cost, heat = utility.corners(low[:count], high[:count])
    cost[: market.n_own] -= pattern.price[: market.n_own, None] * p_mw[: market.n_own]
    chosen = program.add_columns(1, 0, 1, cost=cost[:, 0].sum())
    curtailed = program.add_columns(1, 0, np.inf if gas_planes else 0)
    unit, corner = np.nonzero(np.diff(p_mw, axis=1) > 0)
    rivals = count + np.flatnonzero(high[count:] > low[count:])
    owner = np.append(unit, rivals)
    move_mw = np.append(p_mw[unit, corner + 1] - low[unit], (high - low)[rivals])
    # A column counts MW, not a share of its range, to keep the rows well scaled.
    rise = np.append(cost[unit, corner + 1] - cost[unit, 0], np.zeros(len(rivals)))
    size = np.maximum(move_mw, 1e-3)
    move = program.add_columns(len(owner), cost=rise / size)
    movers, mover = np.unique(owner, return_inverse=True)
    widths = np.clip((high - low)[movers], 1e-3, 1e5)
    mix = program.add_rows(len(movers), upper=0)
    program.add_terms(mix[mover], move, widths[mover] / size)
    program.add_terms(mix, chosen, -widths)

    lines = np.setdiff1d(lines, pattern.tight)
    kept = np.concatenate([np.arange(market.n_islands), pattern.tight, lines])
    rows = program.add_rows(len(kept), 0, np.where(np.arange(len(kept)) < len(kept) - len(lines), 0, np.inf))
    program.add_terms(rows, chosen, market.matrix[kept] @ low - market.rhs[kept])
    program.add_terms(rows[:, None], move, market.matrix[kept][:, owner] * move_mw / size)

    n_units, tracked, own = len(market.fixed_mw), utility.unit, market.unit[: market.n_own]
    at_low = np.concatenate([low[:count], pattern.running * market.is_vpp, heat[:, 0]])
    moved = slice(len(unit))
    per_move = np.concatenate([move_mw[moved], heat[unit, corner + 1] - heat[unit, 0]]) / np.tile(size[moved], 2)
    tie = np.concatenate([tracked, n_units + own, 2 * n_units + tracked, tracked[unit], 2 * n_units + tracked[unit]])
    column = np.concatenate([np.zeros(len(at_low), int), move[moved], move[moved]])
    share = np.append(at_low, per_move)
    if utility.gas is not None:
        gas, columns = utility.gas.program, utility.gas.ties.withdrawal[0]
        withdrawal = program.add_columns(len(columns), -np.inf)
        for sign, limit in [(1, gas.lower[columns]), (-1, gas.upper[columns])]:
            rows = program.add_rows(int(np.isfinite(limit).sum()), lower=0)
            program.add_terms(rows, withdrawal[np.isfinite(limit)], sign)
            program.add_terms(rows, chosen, -sign * limit[np.isfinite(limit)])
        tie = np.append(tie, 3 * n_units + np.arange(len(columns)))
        column, share = np.append(column, withdrawal), np.append(share, np.ones(len(columns)))
    for plane in gas_planes:
        row, largest = program.add_rows(1, lower=0), np.abs(plane.slopes.all).max()
        program.add_terms(row, np.append(chosen, curtailed), np.array([-plane.level, 1]) / largest)
        program.add_terms(row, column, plane.slopes.all[tie] * share / largest)
    program.entries()
    return Choice(program, tie, column, share, owner, move_mw / size)
