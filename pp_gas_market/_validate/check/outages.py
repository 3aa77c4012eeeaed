"""The flows after each outage, from the flows before it and Kirchhoff's laws, stated apart from the model."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ... import _tolerances as tol
from ..._arrays import Bools, Floats, Ints, batches
from ..._case.power import Grid


def flows_beyond(grid: Grid, flow_mw: Floats, limit_mw: Floats) -> Iterator[tuple[Ints, Floats]]:
    """Batches of the limits after an outage that a step breaks, with their flows [steps, batch].

    The intact flows and the limits are [steps, B].
    """
    spare_mw, largest_mw = (limit_mw - np.abs(flow_mw)).min(axis=0), np.abs(flow_mw).max(axis=0)
    for outages, detours in _detours(grid):
        lost = grid.lost[outages]
        near = np.argwhere((np.abs(detours) * largest_mw[lost]).sum(axis=2) > spare_mw[:, None])
        for some in batches(near, tol.CHECK_PAIRS_PER_BATCH):
            branch, place = some.T
            after_mw = flow_mw[:, branch] + (detours[branch, place] * flow_mw[:, lost[place]]).sum(axis=2)
            in_service = (lost[place] != branch[:, None]).all(axis=1)
            if (beyond := in_service & (np.abs(after_mw) > limit_mw[:, branch]).any(axis=0)).any():
                yield grid.limit_after(outages[place], branch)[beyond], after_mw[:, beyond]


def _detours(grid: Grid) -> Iterator[tuple[Ints, Floats]]:
    """Batches of outages, with the share of each lost branch's flow that each other branch takes over [B, batch, W]."""
    every, is_rigid = np.arange(len(grid.branch)), grid.zero_reactance[grid.lost[:, 0]]
    intact = _Transfers(grid, every >= 0)
    for outages in batches(np.flatnonzero(~is_rigid), tol.OUTAGE_BATCH):
        # A transfer between its ends that the branch itself carries in full leaves the rest as if it were open.
        lost = grid.lost[outages]
        shares = intact.across(lost)
        own = shares[lost, np.arange(len(lost))[:, None]] * (lost >= 0)[:, :, None]
        yield outages, np.einsum("bkv,kvw->bkw", shares, np.linalg.inv(np.eye(lost.shape[1]) - own))
    for outages in np.flatnonzero(is_rigid)[:, None]:
        yield outages, _Transfers(grid, ~np.isin(every, grid.lost[outages])).across(grid.lost[outages])


class _Transfers:
    """How power spreads over the `closed` branches. Nodes that are joined without reactance share one angle."""

    def __init__(self, grid: Grid, closed: Bools) -> None:
        nodes, rigid = sparse.eye_array(len(grid.island), format="csr"), grid.zero_reactance & closed
        self._ends = nodes[grid.from_node] - nodes[grid.to_node]
        group = connected_components(abs(self._ends[rigid].T @ self._ends[rigid]), directed=False)[1]
        first = np.unique(group, return_index=True)[1]
        angles = nodes[group][:, np.setdiff1d(group, group[grid.reference_node])]
        levels = nodes[:, np.setdiff1d(np.arange(len(group)), first)]
        laws = [(closed & ~rigid, angles), (rigid, levels)]
        self._flows = sparse.hstack(
            [sparse.diags_array(grid.susceptance_mw_per_rad * mine) @ self._ends @ unknowns for mine, unknowns in laws],
            format="csr",
        )
        self._balanced = np.setdiff1d(np.arange(len(group)), grid.reference_node)
        self._factors = splu(sparse.csc_array((self._ends.T @ self._flows)[self._balanced]))

    def across(self, branches: Ints) -> Floats:
        """The flows [B, ...] of one MW that is sent from one end of each of these to the other, and none for -1."""
        sent = self._ends[branches.ravel()].toarray().T * (branches.ravel() >= 0)
        return (self._flows @ self._factors.solve(sent[self._balanced])).reshape(-1, *branches.shape)
