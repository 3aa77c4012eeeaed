"""One step of the operator's problem, reduced to what can matter.

    minimise    the offers' cost
    subject to  matrix @ x  = rhs      for each island          : y free
                matrix @ x >= rhs      for each line direction  : y >= 0

so that the price at each unit is `matrix.T @ y`.
A line is a branch's flow limit, in the intact grid or after an outage.
"""

from typing import NamedTuple

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Bools, Floats, Ints
from ..._case import MarketCase
from ..._case.units import Curves
from ..._limits.linking import Quantity
from ..network import Network, Prices
from .curves import OfferCurves


class Rules(NamedTuple):
    """The range of the utility's offers, and the blocks in which a rival offers a quadratic cost, if it does."""

    floor: float
    cap: float
    blocks_per_curve: int | None


class Lines(NamedTuple):
    """Flow limits, numbered as in `Grid`, each in one direction: 1 is from-to, and -1 the reverse."""

    limit: Ints
    direction: Ints

    @staticmethod
    def both_ways(limits: Ints) -> "Lines":
        return Lines(np.tile(limits, 2), np.repeat([1, -1], len(limits)))


def tracked_units(case: MarketCase) -> Ints:
    """The units whose output matters to the utility, its own first."""
    units = case.power.units
    others = (units.sheds_load | case.needs_heat | case.limits.reads(Quantity.P)) & ~units.strategic
    return np.concatenate([np.flatnonzero(units.strategic), np.flatnonzero(others)])


def padded_kinks(cost: Curves, step: int) -> tuple[Floats, Floats]:
    """Each unit's kinks that have a rise in this step, and those rises [U, K]. Padding lies at minus infinity."""
    rises = cost.kink_rise[step] != 0
    unit = cost.kink_unit[rises]
    number = np.arange(len(unit)) - np.searchsorted(unit, unit)
    shape = cost.c1.shape[1], number.max(initial=-1) + 1
    kink_mw, rise = np.full(shape, -np.inf), np.zeros(shape)
    kink_mw[unit, number], rise[unit, number] = cost.kink_mw[rises], cost.kink_rise[step, rises]
    return kink_mw, rise


def cost_blocks(cost: Curves, step: int, low: Floats, high: Floats, blocks_per_curve: int) -> tuple[Floats, Floats]:
    """Every unit's offer at cost: edges [U, K + 1] in MW and prices [U, K]. A quadratic curve gives its chords."""
    kink_mw, _ = padded_kinks(cost, step)
    shares = np.linspace(0, 1, blocks_per_curve + 1)[1:-1] if cost.c2[step].any() else np.empty(0)
    grid = low[:, None] + (high - low)[:, None] * shares * (cost.c2[step] > 0)[:, None]
    edges = np.sort(np.clip(np.column_stack([low, grid, kink_mw, high]), low[:, None], high[:, None]), axis=1)
    middle = (edges[:, 1:] + edges[:, :-1]) / 2
    return edges, cost.c1[step][:, None] + 2 * cost.c2[step][:, None] * middle + _kinked(cost, step, edges)


def _kinked(cost: Curves, step: int, edges: Floats) -> Floats:
    """What the kinks add to the marginal cost between each two edges."""
    kink_mw, rise = padded_kinks(cost, step)
    middle = (edges[:, 1:] + edges[:, :-1]) / 2
    return ((middle[:, :, None] > kink_mw[:, None, :]) * rise[:, None, :]).sum(axis=2)


def cost_curves(cost: Curves, step: int, low: Floats, high: Floats, blocks_per_curve: int | None) -> OfferCurves:
    """Every unit's offer at cost: its marginal cost itself, or so many blocks of it."""
    edges, prices = cost_blocks(cost, step, low, high, blocks_per_curve or 1)
    slope = 2 * cost.c2[step] * (blocks_per_curve is None)
    slope[slope * (high - low) <= tol.FLAT_RISE] = 0
    intercepts = np.where(slope[:, None] > 0, cost.c1[step][:, None] + _kinked(cost, step, edges), prices)
    # Counting a square from the point nearest to zero keeps a stand-in for "no limit" out of the arithmetic.
    return OfferCurves(edges, intercepts, slope, np.where(slope > 0, np.clip(0, low, high), low))


def output_range_mw(case: MarketCase, network: Network, step: int) -> Floats:
    """Each unit's limits while it runs [2, U], with the stand-in where it has none."""
    limits_mw = [case.power.units.min_p_mw[step], case.power.units.max_p_mw[step]]
    return np.clip(limits_mw, -network.no_limit_mw, network.no_limit_mw) * case.may_run[step]


class Market:
    """Its units are the tracked ones, the utility's first, and then the other rivals that can move.

    `lines` must hold every one that a secure dispatch can reach.
    """

    def __init__(self, case: MarketCase, network: Network, step: int, rules: Rules, lines: Lines) -> None:
        units, self.step, self.rules, self.power = case.power.units, step, rules, case.power
        no_limit_mw = network.no_limit_mw
        runs = case.may_run[step]
        low, high = output_range_mw(case, network, step)
        tracked = tracked_units(case)
        self.n_own, self.n_tracked = int(units.strategic.sum()), len(tracked)
        self.unit = np.concatenate([tracked, np.setdiff1d(np.flatnonzero(low < high), tracked)])
        self.own, self.tracked = tracked[: self.n_own], tracked
        self.fixed_mw = low.copy()
        self.fixed_mw[self.unit] = 0
        self.low, self.high = low[self.unit], high[self.unit]
        self.unlimited = np.maximum(-self.low, self.high) >= no_limit_mw
        self.is_vpp = units.interruptible[self.own]
        self.may_run = runs[self.own]
        self.curves = cost_curves(units.cost_eur, step, low, high, rules.blocks_per_curve)[self.unit]
        self.slope = self.curves.slope * (np.arange(len(self.unit)) >= self.n_own)  # of the rivals' offers
        self.is_sloped = bool(self.slope.any())
        self.lowest = self.low.copy()
        self.lowest[: self.n_own][self.is_vpp] = 0

        self._state_network(network, lines)

    def _state_network(self, network: Network, lines: Lines) -> None:
        """The rows: each island, and each direction of a line that can reach its limit."""
        step, power = self.step, self.power
        shares, demand_mw = network.balance(step)
        self.n_islands = len(demand_mw)
        balance, rest_mw = shares[:, self.unit], demand_mw - shares @ self.fixed_mw
        limit, direction = lines
        loading = network.sensitivity(step, limit)[:, self.unit] * direction[:, None]
        fixed_mw = network.at_limits(step, limit, network.flows_mw(step, self.fixed_mw))
        room_mw = (direction * (power.flow_range_mw(step, limit) - fixed_mw)).max(axis=0)
        grid = power.grids[step]
        island = grid.island[grid.from_node[grid.outage_and_branch(limit)[1]]]
        most_mw = most_loading(loading, balance[island], rest_mw[island], self.lowest, self.high)
        least_mw = -most_loading(-loading, balance[island], rest_mw[island], self.lowest, self.high)
        # A flow that no dispatch changes has no price, even where it sits at its limit.
        changes = (most_mw - least_mw > tol.AT_LIMIT_MW) | (least_mw > room_mw + tol.OVERLOAD_MW)
        kept = np.flatnonzero((most_mw > room_mw - tol.AT_LIMIT_MW) & changes)
        kept = kept[_distinct(loading[kept], room_mw[kept])]
        self.limit, self.direction, self.island = (
            limit[kept],
            direction[kept],
            np.append(np.arange(self.n_islands), island[kept]),
        )
        self.matrix, self.rhs = np.vstack([balance, -loading[kept]]), np.append(rest_mw, -room_mw[kept])
        self.most_slack_mw = np.maximum(room_mw - least_mw, 0)[kept]

    def likely_outputs_mw(self, count: int) -> Floats:
        """Points [rivals, count] over each rival's outputs at prices from floor to cap, within what the net can use."""
        rivals = self.curves[self.n_own :]
        floor, cap = (np.full(len(rivals.slope), price) for price in self.rules[:2])
        most_mw = np.abs(self.rhs[: self.n_islands]).sum() - np.minimum(self.low[~self.unlimited], 0).sum()
        low, high = np.clip(rivals.outputs_between(floor, cap), -most_mw, most_mw)
        return np.linspace(low, high, count).T

    def row_name(self, row: int) -> str:
        if row < self.n_islands:
            return "the balance of generation and load"
        return "the flow limit of " + self.power.limit_name(self.step, self.limit[row - self.n_islands])

    def prices(self, network: Network, y: Floats) -> Prices:
        """What the duals mean for the whole grid."""
        return network.prices(self.step, y[: self.n_islands], self.limit, self.direction * y[self.n_islands :])

    def matters(self) -> Bools:
        """The islands that a running unit of the utility, or one that draws gas, can influence."""
        touches = self.matrix[: self.n_islands] != 0
        reached = (np.arange(len(self.unit)) < self.n_own) | (self.power.units.gas_sink[self.unit] >= 0)
        reached &= (self.high != 0) | (self.low != 0)
        for _ in range(self.n_islands):
            reached = reached | touches[touches[:, reached].any(axis=1)].any(axis=0)
        return touches[:, reached].any(axis=1)


def most_loading(loading: Floats, shares: Floats, demand_mw: Floats, low: Floats, high: Floats) -> Floats:
    """An upper bound on each row of `loading @ x`, given its island's balance `shares @ x = demand_mw` and the limits.

    It is a knapsack: the units with the highest loading fill the demand first.
    """
    if not loading.size:
        return np.zeros(len(loading))
    order = np.argsort(-loading, axis=1)
    filled_mw = np.cumsum(np.take_along_axis((shares > 0) * (high - low), order, axis=1), axis=1)
    last = np.minimum((filled_mw < (demand_mw - shares @ low)[:, None]).sum(axis=1), len(low) - 1)
    rows = np.arange(len(loading))
    pivot = loading[rows, order[rows, last]]
    beyond = loading - pivot[:, None] * shares
    return pivot * demand_mw + np.maximum(beyond * low, beyond * high).sum(axis=1)


def _distinct(loading: Floats, room_mw: Floats) -> Ints:
    """Of rows in proportion, as those of parallel lines are, only the tightest can have a price."""
    size = np.maximum(np.abs(loading).max(axis=1, initial=0), 1e-12)
    order = np.argsort(room_mw / size, kind="stable")
    first: dict[bytes, int] = {}
    for row, pattern in zip(
        order.tolist(), np.round(loading / size[:, None], tol.PARALLEL_ROW_DECIMALS)[order] + 0.0, strict=True
    ):
        first.setdefault(pattern.tobytes(), row)
    return np.sort(np.array(list(first.values()), np.int64))
