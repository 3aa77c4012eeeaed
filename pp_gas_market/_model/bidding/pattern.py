"""Price patterns. Once the prices are fixed, the dispatches that they support are a polytope and revenue is linear."""

from dataclasses import dataclass

import numpy as np

from ..._arrays import Bools, Floats, Ints
from ..program import Program
from .market import Market
from .utility import Utility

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
    """A pattern's polytope, scaled by column 0, which is 1 if the pattern is chosen.

    The pattern adds `share * x[column]` to the step's tied quantity `tie`.
    """

    program: Program
    tie: Ints
    column: Ints
    share: Floats


def pattern_choice(utility: Utility, pattern: Pattern, lines: Ints, with_gas: bool) -> Choice:
    """Each unit is a mix of its curve's corners, so that its cost stays inside the disjunction, as the gas may."""
    market, program = utility.market, Program()
    count, low, high = market.n_tracked, pattern.low, pattern.high
    p_mw, cost, heat = utility.corners(low[:count], high[:count])
    cost[: market.n_own] -= pattern.price[: market.n_own, None] * p_mw[: market.n_own]
    chosen = program.add_columns(1, 0, 1, cost=cost[:, 0].sum())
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
    shortfall = np.minimum(market.matrix[lines] * low, market.matrix[lines] * high).sum(axis=1) < market.rhs[lines]
    kept = np.concatenate([np.arange(market.n_islands), pattern.tight, lines[shortfall]])
    rows = program.add_rows(len(kept), 0, np.where(np.arange(len(kept)) < len(kept) - shortfall.sum(), 0, np.inf))
    program.add_terms(rows, chosen, market.matrix[kept] @ low - market.rhs[kept])
    program.add_terms(rows[:, None], move, market.matrix[kept][:, owner] * move_mw / size)

    n_units, tracked, own = len(market.fixed_mw), utility.unit, market.unit[: market.n_own]
    at_low = np.concatenate([low[:count], pattern.running * market.is_vpp, heat[:, 0]])
    moved = slice(len(unit))
    per_move = np.concatenate([move_mw[moved], heat[unit, corner + 1] - heat[unit, 0]]) / np.tile(size[moved], 2)
    tie = np.concatenate([tracked, n_units + own, 2 * n_units + tracked, tracked[unit], 2 * n_units + tracked[unit]])
    column = np.concatenate([np.zeros(len(at_low), int), move[moved], move[moved]])
    share = np.append(at_low, per_move)
    if with_gas:
        gas, ties = utility.gas_program(proven=False)
        own_gas = np.append(program.scaled_by(chosen, gas), -1)[ties.all]
        burnt = np.flatnonzero(own_gas[: 3 * n_units] >= 0)
        row = np.full(len(own_gas), -1)
        row[burnt] = program.add_rows(len(burnt), 0, 0)
        program.add_terms(row[burnt], own_gas[burnt], -1)
        program.add_terms(row[tie], column, share * (row[tie] >= 0))
        stores = np.arange(3 * n_units, len(own_gas))
        tie, column, share = (
            np.append(tie, stores),
            np.append(column, own_gas[stores]),
            np.append(share, np.ones(len(stores))),
        )
    program.entries()
    return Choice(program, tie, column, share)
