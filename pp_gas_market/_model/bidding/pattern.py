"""Price patterns: convex sets of the operator's outcomes, on which the utility's revenue is concave.

Among staircases a pattern is one dual solution. The dispatches that it supports are a polytope, and revenue is linear.
Among sloped curves a dual solution supports hardly more than one dispatch. There a pattern is an active set: it keeps
each unit on one piece of its curve and each priced line full, and its prices slide.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Bools, Floats, Ints
from .market import Market


class Slide(NamedTuple):
    """How a pattern's duals `y` may leave its own, `y0`. With the market's `slope`,

        least <= matrix.T @ y - slope * p <= most,    y >= 0 on the tight lines,    y = 0 on the others

    The utility gets `rhs @ y` less the rivals' payments, by strong duality. Expanded around `y0`, that is

        revenue = (matrix.T @ y0) @ p over its own units + gain_mw @ (y - y0) - sum of slope * (p - anchor_mw)^2
    """

    least: Floats  # [units], like the next two
    most: Floats
    anchor_mw: Floats  # each rival's output at `y0`
    gain_mw: Floats  # [rows]
    sliding: Ints  # the rivals on a sloped piece


@dataclass(frozen=True, eq=False)
class Pattern:
    """A dual solution of the operator's problem, with the pieces of the curves that it lies on."""

    y: Floats  # [rows] the duals
    running: Bools  # [own]
    price: Floats  # [units], like the next two
    low: Floats
    high: Floats
    tight: Ints  # the rows of the lines that have a price
    key: bytes  # the same for patterns that the utility cannot tell apart
    slide: Slide | None  # None among staircases

    @staticmethod
    def of(market: Market, y: Floats, running: Bools) -> "Pattern":
        own, rules, same = slice(market.n_own), market.rules, tol.SAME_PRICE
        y = np.where((np.arange(len(y)) < market.n_islands) | (y > tol.NO_LINE_PRICE), y, 0.0)
        price = y @ market.matrix
        within = np.where(market.slope > 0, tol.SAME_PRICE_ON_A_SLOPE, same)
        low, high = market.curves.edges_around(price - within, price + within)
        low[own] = np.where(price[own] > rules.cap + same, market.high[own], market.low[own]) * running
        high[own] = np.where(price[own] < rules.floor - same, market.low[own], market.high[own]) * running
        tight = market.n_islands + np.flatnonzero(y[market.n_islands :])
        slide = _slide(market, price, running, low, high) if market.is_sloped else None
        prices = np.round(price[own], tol.PATTERN_DECIMALS) + 0.0 if slide is None else slide.least[own]
        key = b"".join(part.tobytes() for part in (prices, running, low, high, tight))
        return Pattern(y, running, price, low, high, tight, key, slide)

    def slid_to(self, market: Market, y: Floats) -> "Pattern":
        """The same active set, around other duals within it."""
        if self.slide is None:
            return self
        y = np.append(y[: market.n_islands], np.maximum(y[market.n_islands :], 0))
        price = y @ market.matrix
        slide = _anchored(market, price, self.low, self.high, self.slide.least, self.slide.most)
        return replace(self, y=y, price=price, slide=slide)


def _slide(market: Market, price: Floats, running: Bools, low: Floats, high: Floats) -> Slide:
    # A range over several pieces, whose prices differ by less than the tolerance, would give these in reverse.
    least, most = np.sort(market.curves.intercepts_between(high, low), axis=0)
    own, (floor, cap, _) = slice(market.n_own), market.rules
    can_move = running & (market.low[own] < market.high[own])
    above, below = price[own] > cap + tol.SAME_PRICE, price[own] < floor - tol.SAME_PRICE
    least[own] = np.where(below | ~can_move, -np.inf, np.where(above, cap, floor))
    most[own] = np.where(above | ~can_move, np.inf, np.where(below, floor, cap))
    return _anchored(market, price, low, high, least, most)


def _anchored(market: Market, price: Floats, low: Floats, high: Floats, least: Floats, most: Floats) -> Slide:
    sliding, anchor_mw = np.flatnonzero((market.slope > 0) & (low < high)), np.zeros(len(price))
    anchor_mw[sliding] = (price[sliding] - least[sliding]) / market.slope[sliding]
    # On a flat piece the price cannot move, so any anchor will do.
    anchor_mw[market.n_own :] = np.clip(anchor_mw, low, high)[market.n_own :]
    return Slide(least, most, anchor_mw, market.rhs - market.matrix @ anchor_mw, sliding)
