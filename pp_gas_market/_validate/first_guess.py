"""Where the replay starts to look for a dispatch on quadratic curves.

From a cold start its chords need some fifteen programs per step, and from this guess one or two. The program in bus
angles has the last word, so a poor guess costs only time.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .. import _tolerances as tol
from .._arrays import Floats, Ints, summed
from .._case.power import Grid
from .._model.dc_flow import DcFlow


class Supply(NamedTuple):
    """Blocks that cost `price x + square x^2` from `low` to `high`, with every square above 0."""

    price: Floats
    square: Floats
    low: Floats
    high: Floats

    def at(self, paid: Floats) -> Floats:
        return np.minimum(np.maximum((paid - self.price) / (2 * self.square), self.low), self.high)


class FirstGuess:
    """Newton's method on the dual of `matrix @ x >= rhs`: an equality per island, and a row per overloaded branch.

    It keeps its rows and their prices from step to step. Power counts in `unit_mw`.
    """

    def __init__(self, grid: Grid, flow: DcFlow, unit: Ints, unit_mw: float) -> None:
        self._grid, self._flow, self._unit_mw = grid, flow, unit_mw
        self._injection, self._n_islands = grid.injection[:, unit], len(grid.reference_node)
        self._matrix = np.array([(grid.island == island) @ self._injection for island in range(self._n_islands)])
        self._limit, self._y = np.empty(0, np.int64), np.zeros(self._n_islands)

    def dispatch(self, supply: Supply, demand: Floats, watched: sparse.csr_array, range_mw: Floats) -> Floats:
        """`watched @ flows` must keep within `range_mw`. Later calls may add to its rows."""
        low, high = np.clip([supply.low, supply.high], -tol.GUESS_NO_LIMIT, tol.GUESS_NO_LIMIT)
        supply = Supply(supply.price, np.maximum(supply.square, tol.GUESS_LEAST_SQUARE), low, high)

        def overload(x: Floats) -> Floats:
            """Of each limit from-to and in reverse, in turn."""
            flow_mw = watched @ self._flow.flows_mw((self._injection @ x - demand) * self._unit_mw)
            return np.column_stack([flow_mw - range_mw[1], range_mw[0] - flow_mw]).ravel() / self._unit_mw

        needed, idle = summed(self._grid.island, demand, self._n_islands), overload(0 * low)
        for _ in range(tol.GUESS_ROUNDS):
            rhs = np.append(needed, idle[self._limit])
            x = self._newton(supply, np.maximum(rhs, -tol.GUESS_NO_LIMIT))
            excess = overload(x)
            excess[self._limit] = 0
            worst = np.argsort(-excess)[: min(int((excess > tol.GUESS_RESIDUAL).sum()), tol.GUESS_NEW_LIMITS)]
            if not len(worst):
                break
            limit, reverse = np.divmod(worst, 2)
            used = np.unique(watched[limit].indices).astype(np.int64)
            loading = watched[limit][:, used] @ self._flow.ptdf(used) @ self._injection
            relief = np.where(reverse, 1, -1)[:, None] * loading
            self._matrix, self._limit = np.vstack([self._matrix, relief]), np.append(self._limit, worst)
            self._y = np.append(self._y, np.zeros(len(worst)))
        return x

    def _newton(self, supply: Supply, rhs: Floats) -> Floats:
        matrix, y, is_branch = self._matrix, self._y, np.arange(len(rhs)) >= self._n_islands
        for _ in range(tol.GUESS_NEWTON_STEPS):
            paid = y @ matrix
            x = supply.at(paid)
            short = rhs - matrix @ x
            free = ~is_branch | (y > 0) | (short > 0)
            if np.abs(short[free]).max() <= tol.GUESS_RESIDUAL:
                break
            sliding = (supply.low < x) & (x < supply.high)
            curvature = (matrix[:, sliding] / (2 * supply.square[sliding])) @ matrix[:, sliding].T
            curvature += np.diag(tol.GUESS_RIDGE + tol.GUESS_RIDGE_SHARE * curvature.diagonal())
            while True:
                move = np.zeros(len(y))
                move[free] = np.linalg.solve(curvature[np.ix_(free, free)], short[free])
                if not (stuck := is_branch & (y == 0) & (move < 0)).any():
                    break
                free &= ~stuck
            falls = is_branch & (move < 0)
            room = np.where(falls, y / np.where(falls, -move, 1), np.inf)
            length = min(_best_length(supply, paid, move @ matrix, float(move @ rhs)), room.min())
            if not 0 < length < np.inf:
                break
            y[:] = np.where(room == length, 0, y + length * move)
        return x


def _best_length(supply: Supply, paid: Floats, rise: Floats, wanted: float) -> float:
    """How far prices go along `rise` until `rise @ x` is as wanted. That is linear between the blocks' ends."""
    moves = rise != 0
    ends = (supply.price + 2 * supply.square * np.array([supply.low, supply.high]) - paid)[:, moves] / rise[moves]
    lengths = np.append(0, np.sort(ends[ends > 0]))

    def given(length: float) -> float:
        return float(rise @ supply.at(paid + length * rise))

    after = bisect_left(lengths, wanted, key=given)
    if after in (0, len(lengths)):
        return np.inf if after else 0.0
    around = lengths[after - 1 : after + 1]
    return float(np.interp(wanted, [given(each) for each in around], around))
