"""The operator's KKT conditions within a box, as the convex hull of each offer curve.

    matrix @ output = rhs,    price = matrix.T @ y,    (output, price) on each unit's offer curve

Each unit is a mix of its curve's corners, and so is its payment `price * output`. By strong duality all payments add up
to `rhs @ y`. With binaries that keep each mix to one piece of its curve, the rivals' payments are exact, and so is the
utility's. Every corner lies in the proven box, so there is no big-M constant.

Along a sloped piece the payment is convex, and the points at which its tangents meet are further corners. They can only
understate what a rival is paid, and so overstate the profit, by an amount that falls with the square of the box's size.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Bools, Floats, Ints
from .box import HIGH, LOW, OFF_CORNERS, RUNNING_CORNERS, Box, Corner, next_used
from .utility import StepProgram


class _Tangents(NamedTuple):
    """Where two tangents meet: the mixed unit's place, the corner at which its piece starts, and the point."""

    place: Ints
    corner: Ints
    output: Floats
    price: Floats
    payment: Floats


class KktHull:
    """A copy of a program from `Utility.program`, with the conditions, and with the utility's revenue as a gain.

    Tangents touch on a grid over each sloped piece within the box, and around the market's dispatches `near_mw`.
    """

    def __init__(self, utility: StepProgram, box: Box, near_mw: Sequence[Floats] = (), *, integer: bool) -> None:
        self.program, self.linking, self.box, self._near_mw = utility.program.copy(), utility.linking, box, near_mw
        matrix = box.matrix()
        self._add_outputs(matrix.shape[1], integer)
        self._add_primal_feasibility(matrix)
        self._add_stationarity(matrix)
        self._add_strong_duality()
        self._add_mixes(np.flatnonzero(box.undecided()))
        if integer:
            self._add_pieces()

    def _add_outputs(self, count: int, integer: bool) -> None:
        """`low <= output <= high` for each unit and each line's spare capacity, and the same for the VPPs' `on`."""
        program, market = self.program, self.box.market
        others = program.add_columns(count - market.n_tracked, name="cleared_mw")
        self.output = np.append(self.linking.p[market.tracked], others)
        program.lower[self.output], program.upper[self.output] = self.box.output
        self.on, vpp = self.linking.on[market.own], market.is_vpp
        program.lower[self.on[vpp]], program.upper[self.on[vpp]] = self.box.running[:, vpp]
        program.integer[self.on[vpp]] = integer

    def _add_primal_feasibility(self, matrix: Floats) -> None:
        """`matrix @ output = rhs`."""
        low, high = self.box.output
        moves = low < high
        rhs = self.box.market.rhs[self.box.rows] - matrix[:, ~moves] @ low[~moves]
        rows = self.program.add_rows(len(rhs), rhs, rhs, name="network")
        self.program.add_terms(rows[:, None], self.output[moves], matrix[:, moves])

    def _add_stationarity(self, matrix: Floats) -> None:
        """`price = matrix.T @ y`. A line's price is its own column, so its dual is minus that column."""
        program, box, n_units = self.program, self.box, len(self.box.market.unit)
        self.price = program.add_columns(matrix.shape[1], *box.price, name="price")
        self._dual = np.append(program.add_columns(box.n_islands, -np.inf, name="energy_price"), self.price[n_units:])
        self._sign = np.where(np.arange(len(box.rows)) < box.n_islands, 1, -1)
        rows = program.add_rows(n_units, 0, 0, name="nodal_price")
        program.add_terms(rows, self.price[:n_units], -1)
        program.add_terms(rows, self._dual[:, None], matrix[:, :n_units] * self._sign[:, None])

    def _add_strong_duality(self) -> None:
        """`sum of payments = rhs @ y`. A payment is linear already where the box fixes the output or the price."""
        box, rhs = self.box, self.box.market.rhs[self.box.rows]
        self._payments = self.program.add_rows(1, 0, 0, name="strong_duality")
        self._size = max(float(np.abs(rhs).max(initial=0)) / 100, 1e-6)
        self.program.add_terms(self._payments, self._dual, -rhs * self._sign / self._size)
        linear, moves = np.flatnonzero(~box.undecided()), box.output[LOW] < box.output[HIGH]
        columns, amounts = np.where(moves, self.output, self.price), np.where(moves, box.price[LOW], box.output[LOW])
        self._pay(linear, columns[linear], amounts[linear])

    def _pay(self, unit: Ints, columns: Ints, amounts: Floats) -> None:
        self.program.add_terms(self._payments, columns, amounts / self._size)
        own = unit < self.box.market.n_own
        self.program.cost[columns[own]] -= amounts[own]

    def _add_mixes(self, mixed: Ints) -> None:
        """`(output, price, payment) = sum of weight * corner`, with `sum of weight = 1`."""
        program, box = self.program, self.box
        output, price, used = box.vertices()
        output, price, used = output[mixed], price[mixed], used[mixed]
        self._mixed, self._used = mixed, used
        endless = np.isinf(price)
        # A corner at an infinite price is a direction. The utility's two corners for being off then need an anchor.
        anchor = used[:, Corner.OFF_CHEAPEST] & (mixed < box.market.n_own) & endless[:, OFF_CORNERS].all(axis=1)
        place, corner = np.nonzero(used)
        ray = endless[place, corner]
        self._weight = np.full(used.shape, -1)
        weight = self._weight[used] = program.add_columns(len(place), name="corner_weight")
        at_output, at_price = output[place, corner], np.where(ray, np.sign(price[place, corner]), price[place, corner])
        anchors = program.add_columns(int(anchor.sum()), name="off_weight")
        whole = program.add_rows(len(mixed), 1, 1, name="corner_convexity")
        program.add_terms(whole[place], weight, ~ray)
        program.add_terms(whole[anchor], anchors)
        # Measured from the lowest corner, the rows stay well scaled when a range is narrow.
        least = box.output[LOW, mixed]
        base = np.where(np.isfinite(box.price[LOW, mixed]), box.price[LOW, mixed], 0) * ~anchor
        outputs = program.add_rows(len(mixed), least, least, name="corner_output")
        prices = program.add_rows(len(mixed), base, base, name="corner_price")
        program.add_terms(outputs, self.output[mixed])
        program.add_terms(outputs[place], weight, (least[place] - at_output) * ~ray)
        program.add_terms(prices, self.price[mixed])
        program.add_terms(prices[place], weight, base[place] * ~ray - at_price)
        self._pay(mixed[place], weight, at_output * at_price)

        meet = self._tangents = self._meeting_points(output, price)
        between = self._between = program.add_columns(len(meet.place), name="tangent_weight")
        program.add_terms(whole[meet.place], between)
        program.add_terms(outputs[meet.place], between, least[meet.place] - meet.output)
        program.add_terms(prices[meet.place], between, base[meet.place] - meet.price)
        self._pay(mixed[meet.place], between, meet.payment)
        self._weight_payment = np.append(weight, between), np.append(at_output * at_price, meet.payment)
        self._weight_unit = mixed[np.append(place, meet.place)]

        switching = np.flatnonzero(mixed < box.market.n_own)
        switching = switching[box.market.is_vpp[mixed[switching]]]
        rows = program.add_rows(len(switching), 0, 0, name="corner_on")
        program.add_terms(rows, self.on[mixed[switching]], -1)
        program.add_terms(
            rows[:, None], self._weight[switching, RUNNING_CORNERS], (used & ~endless)[switching, RUNNING_CORNERS]
        )

    def _meeting_points(self, output: Floats, price: Floats) -> _Tangents:
        """Tangents that touch `d` MW apart meet halfway, at `payment = price * output - slope * d^2 / 4`."""
        slope = np.append(self.box.market.slope, np.zeros(len(self.box.lines)))[self._mixed]
        end_mw, end_price = next_used(output, self._used), next_used(price, self._used)
        place, corner = piece = np.nonzero(self._used & (slope > 0)[:, None] & (end_mw > output))
        start_mw, width_mw = output[piece][:, None], (end_mw[piece] - output[piece])[:, None]
        grid = np.tile(np.linspace(0, 1, tol.HULL_TANGENTS), (len(place), 1))
        near = [
            (p_mw[self._mixed[place], None] - start_mw) / width_mw + tol.HULL_TANGENT_SHARES_NEAR
            for p_mw in self._near_mw
        ]
        touch = np.sort(np.clip(np.round(np.hstack([grid, *near]), tol.HULL_TANGENT_DECIMALS), 0, 1), axis=1)
        middle, apart = (touch[:, 1:] + touch[:, :-1]) / 2, np.diff(touch, axis=1)
        rise = (end_price[piece] - price[piece])[:, None]
        at_output, at_price = start_mw + middle * width_mw, price[piece][:, None] + middle * rise
        payment, kept = at_output * at_price - rise * width_mw * apart**2 / 4, np.nonzero(apart)
        return _Tangents(place[kept[0]], corner[kept[0]], at_output[kept], at_price[kept], payment[kept])

    def overstated(self, x: Floats) -> float:
        """How much of the profit in a solution with binaries is owed to the tangents."""
        (weight, payment), sloped = self._weight_payment, np.unique(self._mixed[self._tangents.place])
        counted = np.isin(self._weight_unit, sloped)
        return max(float(x[self.output[sloped]] @ x[self.price[sloped]] - x[weight[counted]] @ payment[counted]), 0)

    def _joints(self) -> Bools:
        """The corners at which two pieces of a curve meet."""
        used, own = self._used, self._mixed < self.box.market.n_own
        rank = np.cumsum(used, axis=1)
        joints = used & (rank > 1) & (rank < rank[:, -1:])
        joints[own] = False
        joints[own, Corner.LEAST_FLOOR] = used[own, Corner.LEAST_CHEAPEST]
        joints[own, Corner.MOST_CAP] = used[own, Corner.MOST_DEAREST]
        return joints

    def count_binaries(self) -> int:
        return int(self._joints().sum() + self.box.may_switch.sum())

    def _add_pieces(self) -> None:
        """A binary for each joint: `weight beyond it <= passed <= weight at it or beyond`."""
        place, joint = np.nonzero(self._joints())
        passed = self.program.add_columns(len(place), 0, 1, integer=True, name="joint_passed")
        corner = np.arange(self._used.shape[1])
        on_curve = self._used[place] & (
            (corner < Corner.OFF_CHEAPEST) | (self._mixed[place] >= self.box.market.n_own)[:, None]
        )
        row, beyond = np.nonzero((self._tangents.place == place[:, None]) & (self._tangents.corner >= joint[:, None]))
        for counted, sign in [(corner > joint[:, None], 1), (corner >= joint[:, None], -1)]:
            rows = self.program.add_rows(len(place), upper=0, name="one_piece")
            self.program.add_terms(rows[:, None], self._weight[place], sign * (on_curve & counted))
            self.program.add_terms(rows[row], self._between[beyond], sign)
            self.program.add_terms(rows, passed, -sign)

    def duals(self, x: Floats, elsewhere: Floats) -> Floats:
        """The duals of all the market's rows. Islands that the box leaves out keep those of `elsewhere`."""
        market = self.box.market
        y = np.where(np.isin(market.island, self.box.rows[self.box.rows < market.n_islands]), 0, elsewhere)
        y[self.box.rows] = x[self._dual] * self._sign
        return y

    def running(self, x: Floats) -> Bools:
        return np.where(self.box.market.is_vpp, x[self.on] > 0.5, self.box.market.may_run)
