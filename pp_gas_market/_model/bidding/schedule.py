"""The utility's problem once each step's price pattern is given."""

from collections.abc import Sequence

import numpy as np

from ..._case import MarketCase
from ..day import Day
from ..dispatch import Dispatch
from ..network import Network
from ..problems import least_cost
from .market import Market
from .pattern import Pattern


def most_profit(case: MarketCase, network: Network, markets: Sequence[Market], patterns: Sequence[Pattern]) -> Day:
    """The least-cost problem with true curves, all lines and the gas physics. `case` holds only the utility's costs."""
    day = least_cost(case, network, case.steps)
    for market, pattern in zip(markets, patterns, strict=True):
        if day.dispatch is not None:
            follow_pattern(day.dispatch, market, pattern)
    return day


def follow_pattern(dispatch: Dispatch, market: Market, pattern: Pattern) -> None:
    """Complementary slackness at fixed duals, which also makes the revenue `price @ p` linear.

    low <= p <= high,    flow = limit on each line that has a price
    """
    program, step = dispatch.program, market.step
    p = dispatch.p[step, market.unit]
    program.lower[p], program.upper[p] = pattern.low, pattern.high
    program.cost[p[: market.n_own]] -= pattern.price[: market.n_own]
    program.fix(dispatch.linking.on[step, market.own[market.is_vpp]], pattern.running[market.is_vpp])
    line = pattern.tight - market.n_islands
    rows = dispatch.flow_limits.add(step, market.branch[line])
    at_limit = np.where(market.direction[line] > 0, program.row_upper[rows], program.row_lower[rows])
    program.row_lower[rows] = program.row_upper[rows] = at_limit
