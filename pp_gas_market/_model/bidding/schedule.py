"""The utility's problem once each step's price pattern is given."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._case import MarketCase
from ..._limits.directions import decide_directions
from ..day import Day
from ..dispatch import Dispatch
from ..network import Network
from ..problems import least_cost
from .market import Market
from .pattern import Pattern
from .sliding_prices import SlidingPrices


class PatternDay(NamedTuple):
    """`prices` has an entry for each step, which is None where the pattern fixes the duals."""

    day: Day
    prices: list[SlidingPrices | None]

    def duals(self, step: int, pattern: Pattern, x: Floats) -> Floats:
        y, prices = pattern.y.copy(), self.prices[step]
        if prices is not None:
            y[prices.rows] = x[prices.dual]
        return y


def most_profit(
    case: MarketCase, network: Network, markets: Sequence[Market], patterns: Sequence[Pattern]
) -> PatternDay:
    """The least-cost problem with true curves, all lines and the gas physics. `case` holds only the utility's costs."""
    day, prices = least_cost(case, network, case.steps), []
    decide_directions(day.program)
    for market, pattern in zip(markets, patterns, strict=True):
        if day.dispatch is not None:
            follow_pattern(day.dispatch, market, pattern)
            prices.append(let_prices_slide(day.dispatch, market, pattern))
    return PatternDay(day.complete(), prices)


def follow_pattern(dispatch: Dispatch, market: Market, pattern: Pattern) -> None:
    """Complementary slackness, and the revenue `price @ p` at the pattern's own duals.

    low <= p <= high,    flow = limit on each line that has a price
    """
    program, step = dispatch.program, market.step
    p = dispatch.p[step, market.unit]
    program.lower[p], program.upper[p] = pattern.low, pattern.high
    program.cost[p[: market.n_own]] -= pattern.price[: market.n_own]
    program.fix(dispatch.linking.on[step, market.own[market.is_vpp]], pattern.running[market.is_vpp])
    line = pattern.tight - market.n_islands
    rows = dispatch.flow_limits.add(step, market.limit[line])
    at_limit = np.where(market.direction[line] > 0, program.row_upper[rows], program.row_lower[rows])
    program.row_lower[rows] = program.row_upper[rows] = at_limit


def let_prices_slide(dispatch: Dispatch, market: Market, pattern: Pattern) -> SlidingPrices | None:
    """The pattern's `Slide`, if it has one, with its squares as they are."""
    if pattern.slide is None:
        return None
    program, p = dispatch.program, dispatch.p[market.step, market.unit]

    def add_outputs(rows: Ints, weights: Floats) -> None:
        program.add_terms(rows[:, None], p, weights)

    chosen = int(program.add_columns(1, 1, 1, name="pattern_chosen")[0])
    prices = SlidingPrices(program, market, pattern, pattern.slide, chosen, add_outputs)
    program.square[prices.shift] = prices.square
    return prices
