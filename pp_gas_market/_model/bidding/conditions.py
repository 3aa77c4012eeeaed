"""The operator's optimality conditions within a box.

    matrix @ output = rhs,    price = matrix.T @ y,    (output, price) on each unit's offer curve

Each unit is a mix of its curve's corners, and so is its payment `price * output`. All payments add up to `rhs @ y`.
With binaries that keep each mix to one piece of its curve, the rivals' payments are exact, and so is the utility's.
Without them this is the convex hull of each curve. No constant is guessed: every corner is proven.
"""

import numpy as np

from ..._arrays import Bools, Floats, Ints
from ..links import Ties
from ..program import Program
from .box import Box


class Conditions:
    """Adds to a program from `Utility.program`, and takes the utility's revenue off its objective."""

    def __init__(self, program: Program, ties: Ties, box: Box, *, integer: bool) -> None:
        market, matrix = box.market, box.matrix()
        self.program, self.box = program, box
        tracked = ties.p[market.unit[: market.n_tracked]]
        self.output = np.append(tracked, program.add_columns(matrix.shape[1] - len(tracked)))
        program.lower[self.output], program.upper[self.output] = box.output
        self.on = ties.on[market.unit[: market.n_own]]
        vpp = market.is_vpp
        program.lower[self.on[vpp]], program.upper[self.on[vpp]] = box.running[:, vpp]
        program.integer[self.on[vpp]] = integer

        moves = box.output[0] < box.output[1]
        rhs = market.rhs[box.rows] - matrix[:, ~moves] @ box.output[0, ~moves]
        program.add_terms(program.add_rows(len(rhs), rhs, rhs)[:, None], self.output[moves], matrix[:, moves])
        n_units, n_islands = len(market.unit), len(box.rows) - len(box.lines)
        self.price = program.add_columns(matrix.shape[1], *box.price)
        # A line's price is its own column, so its dual is minus that column.
        self._dual = np.append(program.add_columns(n_islands, -np.inf), self.price[n_units:])
        self._sign = np.where(np.arange(len(box.rows)) < n_islands, 1, -1)
        rows = program.add_rows(n_units, 0, 0)
        program.add_terms(rows, self.price[:n_units], -1)
        program.add_terms(rows, self._dual[:, None], matrix[:, :n_units] * self._sign[:, None])

        self._payments = program.add_rows(1, 0, 0)
        self._size = max(float(np.abs(market.rhs[box.rows]).max(initial=0)) / 100, 1e-6)
        program.add_terms(self._payments, self._dual, -market.rhs[box.rows] * self._sign / self._size)
        mixed = box.undecided()
        linear = np.flatnonzero(~mixed)
        self._pay(
            linear,
            np.where(moves, self.output, self.price)[linear],
            np.where(moves, box.price[0], box.output[0])[linear],
        )
        self._add_mixes(np.flatnonzero(mixed), integer)

    def _pay(self, unit: Ints, columns: Ints, amounts: Floats) -> None:
        self.program.add_terms(self._payments, columns, amounts / self._size)
        own = unit < self.box.market.n_own
        self.program.cost[columns[own]] -= amounts[own]

    def _add_mixes(self, mixed: Ints, integer: bool) -> None:
        program, box = self.program, self.box
        output, price, used = box.vertices()
        output, price, used = output[mixed], price[mixed], used[mixed]
        self._mixed, self._used = mixed, used
        endless = np.isinf(price)
        # A corner at an infinite price is a direction. The utility's two corners for being off then need an anchor.
        anchor = used[:, 6] & (mixed < box.market.n_own) & endless[:, 6] & endless[:, 7]
        place, corner = np.nonzero(used)
        ray = endless[place, corner]
        self._weight = np.full(used.shape, -1)
        weight = self._weight[used] = program.add_columns(len(place))
        at_output, at_price = output[place, corner], np.where(ray, np.sign(price[place, corner]), price[place, corner])
        anchors = program.add_columns(int(anchor.sum()))
        whole = program.add_rows(len(mixed), 1, 1)
        program.add_terms(whole[place], weight, ~ray)
        program.add_terms(whole[anchor], anchors)
        # Measured from the lowest corner, the rows stay well scaled when a range is narrow.
        least = box.output[0, mixed]
        base = np.where(np.isfinite(box.price[0, mixed]), box.price[0, mixed], 0) * ~anchor
        outputs, prices = program.add_rows(len(mixed), least, least), program.add_rows(len(mixed), base, base)
        program.add_terms(outputs, self.output[mixed])
        program.add_terms(outputs[place], weight, (least[place] - at_output) * ~ray)
        program.add_terms(prices, self.price[mixed])
        program.add_terms(prices[place], weight, base[place] * ~ray - at_price)
        self._pay(mixed[place], weight, at_output * at_price)

        switching = np.flatnonzero(mixed < box.market.n_own)
        switching = switching[box.market.is_vpp[mixed[switching]]]
        rows = program.add_rows(len(switching), 0, 0)
        program.add_terms(rows, self.on[mixed[switching]], -1)
        program.add_terms(rows[:, None], self._weight[switching, :6], (used & ~endless)[switching, :6])
        if integer:
            self._add_pieces()

    def _joints(self) -> Bools:
        """The corners at which two pieces of a curve meet."""
        used, own = self._used, self._mixed < self.box.market.n_own
        rank = np.cumsum(used, axis=1)
        joints = used & (rank > 1) & (rank < rank[:, -1:])
        joints[own] = False
        joints[own, 1], joints[own, 4] = used[own, 0], used[own, 5]
        return joints

    def count_binaries(self) -> int:
        return int(self._joints().sum() + (self.box.running[0] < self.box.running[1]).sum())

    def _add_pieces(self) -> None:
        """A binary for each joint: `weight beyond it <= passed <= weight at it or beyond`."""
        place, joint = np.nonzero(self._joints())
        passed = self.program.add_columns(len(place), 0, 1, integer=True)
        corner = np.arange(self._used.shape[1])
        on_curve = self._used[place] & ((corner < 6) | (self._mixed[place] >= self.box.market.n_own)[:, None])
        for counted, sign in [(corner > joint[:, None], 1), (corner >= joint[:, None], -1)]:
            rows = self.program.add_rows(len(place), upper=0)
            self.program.add_terms(rows[:, None], self._weight[place], sign * (on_curve & counted))
            self.program.add_terms(rows, passed, -sign)

    def duals(self, x: Floats, elsewhere: Floats) -> Floats:
        """The duals of all the market's rows. Islands that the box leaves out keep those of `elsewhere`."""
        market = self.box.market
        y = np.where(np.isin(market.island, self.box.rows[self.box.rows < market.n_islands]), 0, elsewhere)
        y[self.box.rows] = x[self._dual] * self._sign
        return y

    def running(self, x: Floats) -> Bools:
        return np.where(self.box.market.is_vpp, x[self.on] > 0.5, self.box.market.may_run)
