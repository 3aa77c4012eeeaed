"""The limits after an outage that the replay has run into, each from a power flow of the grid without that branch."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from .._arrays import Floats, Ints
from .._case.power import Grid
from .._model.dc_flow import DcFlow
from .check.outages import flows_beyond


class WatchedOutages:
    """`weights @ flow` are the flows that `limits` bound, from the intact grid's. Both only grow."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.limits: Ints = np.empty(0, np.int64)
        self.weights = sparse.csr_array((0, len(grid.branch)))

    def add_broken(self, flow_mw: Floats, limit_mw: Floats) -> Ints:
        """Watch each branch's worst outage in each of some dispatches [n, B]. Returns those that this is news to."""
        excess_mw, worst = np.zeros(flow_mw.shape), np.full(flow_mw.shape, -1)
        for limits, after_mw in flows_beyond(self._grid, flow_mw, limit_mw):
            branch = self._grid.outage_and_branch(limits)[1]
            over_mw = np.abs(after_mw) - limit_mw[:, branch]
            row, place = np.nonzero(over_mw > 0)
            np.maximum.at(excess_mw, (row, branch[place]), over_mw[row, place])
            is_worst = over_mw[row, place] == excess_mw[row, branch[place]]
            worst[row[is_worst], branch[place[is_worst]]] = limits[place[is_worst]]
        is_new = (worst >= 0) & ~np.isin(worst, self.limits)
        new = np.unique(worst[is_new])
        outage, branch = self._grid.outage_and_branch(new)
        rows = [self._weights(each, branch[outage == each]) for each in np.unique(outage).tolist()]
        self.limits, self.weights = np.append(self.limits, new), sparse.vstack([self.weights, *rows], format="csr")
        return np.flatnonzero(is_new.any(axis=1))

    def _weights(self, outage: int, branches: Ints) -> sparse.csr_array:
        """What a lost branch carried has to get from one of its ends to the other through the rest."""
        grid, lost = self._grid, self._grid.lost[outage][self._grid.lost[outage] >= 0]
        closed = ~np.isin(np.arange(len(grid.branch)), lost)
        rest = replace(
            grid,
            susceptance_mw_per_rad=grid.susceptance_mw_per_rad * closed,
            zero_reactance=grid.zero_reactance & closed,
        )
        per_node, weights = DcFlow(rest).ptdf(branches), np.zeros((len(branches), len(closed)))
        weights[:, lost] = per_node[:, grid.from_node[lost]] - per_node[:, grid.to_node[lost]]
        weights[np.arange(len(branches)), branches] = 1
        return sparse.csr_array(weights)
