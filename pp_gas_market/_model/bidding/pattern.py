"""Price patterns. Once the prices are fixed, the dispatches that they support are a polytope and revenue is linear."""

from dataclasses import dataclass

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Bools, Floats, Ints
from .market import Market


@dataclass(frozen=True, eq=False)
class Pattern:
    """A dual solution of the operator's problem, with the outputs that are complementary to it."""

    y: Floats  # [rows] the duals
    running: Bools  # [own]
    price: Floats  # [units], like the next two
    low: Floats
    high: Floats
    tight: Ints  # the rows of the lines that have a price
    key: bytes  # the same for patterns that the utility cannot tell apart

    @staticmethod
    def of(market: Market, y: Floats, running: Bools) -> "Pattern":
        own, rules, same = slice(market.n_own), market.rules, tol.SAME_PRICE
        y = np.where((np.arange(len(y)) < market.n_islands) | (y > tol.NO_LINE_PRICE), y, 0.0)
        price, units = y @ market.matrix, np.arange(len(market.unit))
        low = market.edges[units, (market.prices < price[:, None] - same).sum(axis=1)]
        high = market.edges[units, (market.prices <= price[:, None] + same).sum(axis=1)]
        low[own] = np.where(price[own] > rules.cap + same, market.high[own], market.low[own]) * running
        high[own] = np.where(price[own] < rules.floor - same, market.low[own], market.high[own]) * running
        tight = market.n_islands + np.flatnonzero(y[market.n_islands :])
        rounded = np.round(price[own], tol.PATTERN_DECIMALS) + 0.0
        key = b"".join(part.tobytes() for part in (rounded, running, low, high, tight))
        return Pattern(y, running, price, low, high, tight, key)
