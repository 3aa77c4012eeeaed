"""The bilevel problem as one MILP: the operator's KKT conditions with big-M constants, and strong duality.

This is the reformulation that Cui et al. (2016) use, with each constant taken from a proven box. It shares the market,
the utility's side and the limits between steps with the algorithms. Only these conditions are stated apart. The
rivals' curves must be staircases.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..._arrays import Floats, Ints
from ..._case import MarketCase
from ..._limits.directions import decide_directions
from ..._limits.linking import LinkingColumns
from ..._program import Index, Program
from .box import HIGH, LOW, Box
from .utility import Utility


def one_level_problem(case: MarketCase, utilities: Sequence[Utility], boxes: Sequence[Box]) -> Program:
    """Minimise the utility's cost less its revenue, per hour."""
    day, linking = Program(), case.limits.layout.no_columns(case.n_steps)
    for step, (utility, box) in enumerate(zip(utilities, boxes, strict=True)):
        program, columns = utility.program(case.limits.layout.zeros(), proven=True)
        operator = Operator(program, columns, box)
        operator.primal_feasibility()
        operator.stationarity()
        operator.line_complementarity()
        operator.vpp_switches()
        operator.own_offers()
        operator.rival_offers()
        linking.all[step] = columns.moved(day.include(program)[0])
    case.limits.add_rows(day, case.steps, linking)
    decide_directions(day)
    return day


class Operator:
    """The variables of one step's KKT conditions. Each method adds one piece."""

    def __init__(self, program: Program, linking: LinkingColumns, box: Box) -> None:
        self.program, self.linking, self.box, market = program, linking, box, box.market
        units, lines = slice(len(market.unit)), slice(len(market.unit), None)
        self.matrix, self.rhs = market.matrix[box.rows], market.rhs[box.rows]
        self.priced = np.flatnonzero(~box.apart)
        self.every_line = self._at_lines(np.arange(len(box.lines)))
        at = self._at(np.arange(len(market.unit)))
        self.output = program.add_columns(len(market.unit), *box.output[:, units], name="cleared_mw", at=at)
        self.spare = program.add_columns(
            len(box.lines), 0, box.output[HIGH, lines], name="spare_mw", at=self.every_line
        )
        self.price = np.full(len(market.unit), -1)
        limits, at = box.price[:, self.priced], self._at(self.priced)
        self.price[self.priced] = program.add_columns(len(self.priced), *limits, name="price", at=at)
        island = program.add_columns(box.n_islands, -np.inf, name="energy_price", at=Index(market.step))
        line = program.add_columns(len(box.lines), 0, -box.price[LOW, lines], name="line_price", at=self.every_line)
        self.dual = np.append(island, line)
        # Strong duality: all payments add up to `rhs @ dual`. The utility gets what the rivals do not.
        program.cost[self.dual] -= self.rhs

    def primal_feasibility(self) -> None:
        """`matrix @ output - spare = rhs`, in which the tracked units' outputs are the utility's `p_mw`."""
        program, market, islands = self.program, self.box.market, self.box.n_islands
        rows = program.add_rows(
            market.n_tracked, 0, 0, name="cleared_as_planned", at=self._at(np.arange(market.n_tracked))
        )
        program.add_terms(rows, [self.output[: market.n_tracked], self.linking.p[market.tracked]], [[1], [-1]])
        demand, room = self.rhs[:islands], self.rhs[islands:]
        balances = program.add_rows(islands, demand, demand, name="power_balance", at=Index(market.step))
        limits = program.add_rows(len(room), room, room, name="flow_limit", at=self.every_line)
        program.add_terms(np.append(balances, limits)[:, None], self.output, self.matrix)
        program.add_terms(limits, self.spare, -1)

    def stationarity(self) -> None:
        """`price = matrix.T @ dual`: each unit's LMP."""
        rows = self.program.add_rows(len(self.priced), 0, 0, name="nodal_price", at=self._at(self.priced))
        self.program.add_terms(rows, self.price[self.priced], -1)
        self.program.add_terms(rows, self.dual[:, None], self.matrix[:, self.priced])

    def line_complementarity(self) -> None:
        """A line has a price only without spare capacity."""
        price, upper = self.dual[self.box.n_islands :], self.program.upper
        rows, line = self._complementary("line", self.every_line, price, upper[price], upper[self.spare])
        self.program.add_terms(rows, self.spare[line])

    def vpp_switches(self) -> None:
        """`min_p * on <= output <= max_p * on`."""
        program, market = self.program, self.box.market
        vpp = np.flatnonzero(market.is_vpp)
        on = self.linking.on[market.own[vpp]]
        program.lower[on], program.upper[on], program.integer[on] = *self.box.running[:, vpp], True
        for name, limit_mw, sign in [("vpp_min_p", market.low, 1), ("vpp_max_p", market.high, -1)]:
            rows = program.add_rows(len(vpp), lower=0, name=name, at=self._at(vpp))
            program.add_terms(rows, self.output[vpp], sign)
            program.add_terms(rows, on, -sign * limit_mw[vpp])

    def own_offers(self) -> None:
        """`price = offer + above - below`, with the offer between floor and cap.

        `above` needs the unit at its maximum, and `below` at its minimum.
        """
        program, market, (floor, cap, _) = self.program, self.box.market, self.box.market.rules
        (least, most), (cheapest, dearest) = self.box.output, self.box.price
        unit = self.priced[self.priced < market.n_own]
        unit = unit[(market.low[unit] < market.high[unit]) & (least[unit] < most[unit])]
        at, low, high, is_vpp = self._at(unit), market.low[unit], market.high[unit], market.is_vpp[unit]
        offer = program.add_columns(len(unit), floor, cap, name="offer", at=at)
        rows = program.add_rows(len(unit), 0, 0, name="own_offer", at=at)
        program.add_terms(rows, [self.price[unit], offer], [[1], [-1]])
        for name, sign, limit_mw, reach in [
            ("own_max", 1, high, dearest[unit] - cap),
            ("own_min", -1, low, floor - cheapest[unit]),
        ]:
            rent = program.add_columns(len(unit), name=f"{name}_price", at=at)
            program.add_terms(rows, rent, -sign)
            slacks, some = self._complementary(
                name, at, rent, reach, high - np.minimum(low, 0), sign * limit_mw * ~is_vpp
            )
            program.add_terms(slacks, self.output[unit[some]], -sign)
            program.add_terms(slacks, self.linking.on[market.own[unit[some]]], (sign * limit_mw * is_vpp)[some])

    def rival_offers(self) -> None:
        """`price - offer = above - below` for each block. `above` needs it full, and `below` empty.

        A rival is then paid `least * price + sum of (offer * taken + size * above)`, which is linear.
        """
        program, market = self.program, self.box.market
        (least, most), (cheapest, dearest) = self.box.output, self.box.price
        rivals = self.priced[self.priced >= market.n_own]
        program.cost[self.price[rivals]] += least[rivals]
        sizes_mw = np.diff(np.clip(market.curves.edges[rivals], least[rivals, None], most[rivals, None]), axis=1)
        place, block = np.nonzero(sizes_mw > 0)
        unit, size_mw, at = rivals[place], sizes_mw[place, block], self._at(rivals[place])
        offer = market.curves.intercepts[unit, block]
        taken = program.add_columns(len(unit), 0, size_mw, cost=offer, name="block_mw", at=at)
        totals = program.add_rows(len(rivals), least[rivals], least[rivals], name="rival_output", at=self._at(rivals))
        program.add_terms(totals, self.output[rivals])
        program.add_terms(totals[place], taken, -1)
        rows = program.add_rows(len(unit), offer, offer, name="rival_offer", at=at)
        program.add_terms(rows, self.price[unit])
        for name, sign, full_mw, reach in [
            ("block_full", 1, size_mw, dearest[unit] - offer),
            ("block_empty", -1, 0 * size_mw, offer - cheapest[unit]),
        ]:
            rent = program.add_columns(len(unit), cost=full_mw, name=f"{name}_price", at=at)
            program.add_terms(rows, rent, -sign)
            slacks, some = self._complementary(name, at, rent, reach, size_mw, full_mw)
            program.add_terms(slacks, taken[some], -sign)

    def _complementary(
        self, name: str, at: Index, dual: Ints, most_dual: Floats, most_slack: Floats, constant: ArrayLike = 0.0
    ) -> tuple[Ints, Ints]:
        """`dual <= most_dual * binds` and `slack <= most_slack * (1 - binds)`: Fortuny-Amat and McCarl's big-M form.

        Returns the second rows, for the caller to add the slack's terms beyond its constant, and which pairs have one.
        """
        program = self.program
        program.upper[dual[most_dual <= 0]] = 0
        some = np.flatnonzero((most_dual > 0) & (most_slack > 0))
        at, room = at._replace(item=np.asarray(at.item)[some]), (most_slack - np.asarray(constant))[some]
        binds = program.add_columns(len(some), 0, 1, integer=True, name=f"{name}_binds", at=at)
        rows = program.add_rows(len(some), upper=0, name=f"{name}_price_if_binding", at=at)
        program.add_terms(rows, dual[some])
        program.add_terms(rows, binds, -most_dual[some])
        rows = program.add_rows(len(some), upper=room, name=f"{name}_slack_unless_binding", at=at)
        program.add_terms(rows, binds, most_slack[some])
        return rows, some

    def _at(self, unit: Ints) -> Index:
        market = self.box.market
        return Index(market.step, market.power.units, market.unit[unit])

    def _at_lines(self, line: Ints) -> Index:
        market = self.box.market
        grid = market.power.grids[market.step]
        branch = grid.outage_and_branch(market.limit[self.box.lines[line] - market.n_islands])[1]
        return Index(market.step, market.power.branches, grid.branch[branch])
