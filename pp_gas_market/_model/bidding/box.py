"""Proven ranges of outputs and prices in one step, and the offer curves clipped to them.

A line's spare capacity counts as one more rival: its offer is 0, and its price is minus the line's. So every optimality
condition says that a unit's (output, price) lies on its offer curve.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..._arrays import Bools, Floats, Ints
from .curves import OfferCurves
from .market import Market

LOW, HIGH = 0, 1  # the ends of a range


class Corner(IntEnum):
    """The corners of what one of the utility's units can be in the plane of output and price.

    Between floor and cap it can give any output, which is a rectangle. Below the floor it stays at its least output,
    and above the cap at its most. A VPP that is off gives nothing at any price.
    """

    LEAST_CHEAPEST = 0
    LEAST_FLOOR = 1
    LEAST_CAP = 2
    MOST_FLOOR = 3
    MOST_CAP = 4
    MOST_DEAREST = 5
    OFF_CHEAPEST = 6
    OFF_DEAREST = 7


RUNNING_CORNERS, OFF_CORNERS = slice(Corner.OFF_CHEAPEST), slice(Corner.OFF_CHEAPEST, len(Corner))


@dataclass
class Box:
    """`output` and `price` are [2, units + lines], low and high. `rows` are the market's rows that still matter."""

    market: Market
    rows: Ints
    output: Floats
    price: Floats
    running: Bools  # [2, own] the range of being on
    apart: Bools  # [units] in an island that is left out, and so with a fixed output and no price

    @staticmethod
    def around(market: Market, rows: Ints, low: Floats, high: Floats, apart: Bools) -> "Box":
        lines = rows[rows >= market.n_islands] - market.n_islands
        output = np.array([np.append(low, np.zeros(len(lines))), np.append(high, market.most_slack_mw[lines])])
        price = np.tile([[-np.inf], [np.inf]], output.shape[1])
        running = np.array([market.may_run & ~market.is_vpp, market.may_run])
        return Box(market, rows, output, price, running, apart).settled()

    def copy(self) -> "Box":
        return Box(self.market, self.rows, self.output.copy(), self.price.copy(), self.running.copy(), self.apart)

    @property
    def lines(self) -> Ints:
        return self.rows[self.rows >= self.market.n_islands]

    @property
    def n_islands(self) -> int:
        return int((self.rows < self.market.n_islands).sum())

    @property
    def must_run(self) -> Bools:
        return self.running[LOW]

    @property
    def may_run(self) -> Bools:
        return self.running[HIGH]

    @property
    def may_switch(self) -> Bools:
        return self.may_run & ~self.must_run

    def matrix(self) -> Floats:
        n_lines = len(self.lines)
        slack = np.vstack([np.zeros((self.n_islands, n_lines)), -np.eye(n_lines)])
        return np.hstack([self.market.matrix[self.rows], slack])

    def curves(self) -> OfferCurves:
        """Those of the rivals and the lines."""
        return self.market.curves[self.market.n_own :].with_free_goods(len(self.lines))

    def settled(self) -> "Box":
        """The same box with each range narrowed by the other, and without the lines that cannot reach their limit."""
        n_own, n_units = self.market.n_own, len(self.market.unit)
        kept = np.append(np.ones(n_units, bool), self.output[LOW, n_units:] <= 0)
        rows = np.append(self.rows[: self.n_islands], self.lines[kept[n_units:]])
        box = Box(self.market, rows, self.output[:, kept], self.price[:, kept], self.running.copy(), self.apart)
        curves, output, price = box.curves(), box.output[:, n_own:], box.price[:, n_own:]
        (least, most), (cheapest, dearest) = curves.outputs_between(*price), curves.prices_between(*output)
        # At each end only the tighter range narrows the other, so that rounding on a slope cannot feed on itself.
        output[LOW] = np.where(price[LOW] > cheapest, np.maximum(output[LOW], least), output[LOW])
        output[HIGH] = np.where(price[HIGH] < dearest, np.minimum(output[HIGH], most), output[HIGH])
        price[LOW], price[HIGH] = np.maximum(price[LOW], cheapest), np.minimum(price[HIGH], dearest)
        box.price[:, np.flatnonzero(self.apart)] = [[-np.inf], [np.inf]]

        box.running[LOW] |= box.output[LOW, :n_own] > 0
        output, price = box.while_running()
        box.running[HIGH] &= box.must_run | ((output[LOW] <= output[HIGH]) & (price[LOW] <= price[HIGH]))
        box.output[:, :n_own] = np.where(box.must_run, output, box.output[:, :n_own] * box.may_run)
        box.price[:, :n_own] = np.where(box.must_run, price, box.price[:, :n_own])
        return box

    def while_running(self) -> tuple[Floats, Floats]:
        """The utility's ranges given that its units run. Between its limits a unit's price is within floor and cap."""
        market, own = self.market, slice(self.market.n_own)
        low, high, floor, cap = market.low[own], market.high[own], market.rules.floor, market.rules.cap
        (least, most), (cheapest, dearest) = self.output[:, own], self.price[:, own]
        least = np.maximum(least, np.where(cheapest > cap, high, low))
        most = np.minimum(most, np.where(dearest < floor, low, high))
        cheapest = np.maximum(cheapest, np.where(least > low, floor, -np.inf))
        return np.array([least, most]), np.array([cheapest, np.minimum(dearest, np.where(most < high, cap, np.inf))])

    @property
    def empty(self) -> bool:
        return bool((self.output[LOW] > self.output[HIGH]).any() or (self.price[LOW] > self.price[HIGH]).any())

    def undecided(self) -> Bools:
        """The units whose payment is not yet linear."""
        undecided = (self.output[LOW] < self.output[HIGH]) & (self.price[LOW] < self.price[HIGH])
        undecided[: self.market.n_own] |= self.may_switch
        return undecided

    def priced(self) -> Bools:
        """The units whose price needs a finite range: the undecided ones, the utility's, and the lines."""
        priced, n_own = self.undecided(), self.market.n_own
        priced[:n_own] |= self.output[:, :n_own].any(axis=0)
        priced[len(self.market.unit) :] = True
        return priced

    @property
    def bounded(self) -> bool:
        return bool(np.isfinite(self.price[:, self.priced()]).all())

    def vertices(self) -> tuple[Floats, Floats, Bools]:
        """Outputs and prices [units + lines, K] of the corners of each curve, in order, and which of them to use.

        A rival's are the ends of its pieces, and the utility's are named by `Corner`.
        """
        n_own, curves = self.market.n_own, self.curves()
        edges = curves.edges
        width = max(2 * edges.shape[1], len(Corner))
        output = np.pad(np.repeat(edges, 2, axis=1), ((0, 0), (0, width - 2 * edges.shape[1])), mode="edge")
        price = np.dstack([curves.start_prices, curves.end_prices]).reshape(len(edges), 2 * edges.shape[1] - 2)
        price = np.pad(price, ((0, 0), (1, width - 1 - price.shape[1])), constant_values=(-np.inf, np.inf))
        output = np.clip(output, *self.output[:, n_own:, None])
        price = np.clip(price, *self.price[:, n_own:, None])
        used = np.ones(output.shape, bool)
        used[:, 1:] = (output[:, 1:] != output[:, :-1]) | (price[:, 1:] != price[:, :-1])
        # A corner in the middle of a straight piece adds nothing.
        for values in (output, price):
            before = np.pad(values[:, :-1], ((0, 0), (1, 0)), constant_values=np.nan)
            used &= ~((before == values) & (next_used(values, used) == values))

        (least, most), (cheapest, dearest) = self.while_running()
        floor, cap = (np.clip(limit, cheapest, dearest) for limit in (self.market.rules.floor, self.market.rules.cap))
        own_output, own_price, own_used = (
            np.zeros((n_own, width)),
            np.zeros((n_own, width)),
            np.zeros((n_own, width), bool),
        )
        own_output[:, RUNNING_CORNERS] = np.column_stack([least, least, least, most, most, most])
        own_price[:, : len(Corner)] = np.column_stack(
            [cheapest, floor, cap, floor, cap, dearest, *self.price[:, :n_own]]
        )
        own_used[:, RUNNING_CORNERS], own_used[:, OFF_CORNERS] = self.may_run[:, None], ~self.must_run[:, None]
        own_used[:, Corner.LEAST_CHEAPEST] &= cheapest < floor
        own_used[:, Corner.MOST_DEAREST] &= dearest > cap
        return np.vstack([own_output, output]), np.vstack([own_price, price]), np.vstack([own_used, used])


def next_used(values: Floats, used: Bools) -> Floats:
    """For each place, the value at the next used place of its row, or NaN."""
    width = values.shape[1]
    place = np.where(used, np.arange(width), width)
    later = np.pad(place[:, 1:], ((0, 0), (0, 1)), constant_values=width)
    following = np.minimum.accumulate(later[:, ::-1], axis=1)[:, ::-1]
    return np.take_along_axis(np.pad(values, ((0, 0), (0, 1)), constant_values=np.nan), following, axis=1)
