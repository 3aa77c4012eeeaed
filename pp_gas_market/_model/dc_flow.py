"""The DC power flow of one grid, from a sparse factorisation.

    flow = susceptance * (angle[from] - angle[to] - shift)     on a branch with a reactance
    angle[from] - angle[to] = shift                            on a branch without
    the flows out of a node add up to its injection

A branch without reactance carries `share * (level[from] - level[to])`. The levels are further unknowns, one for each
node of a group of such branches but the first. That is the limit of vanishing reactances in proportion to `1 / share`,
and keeps the matrix regular and symmetric where those branches form loops.
"""

import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from .._arrays import Floats, Ints
from .._case.power import Grid, bridges
from .._program import Program


class LoopFlows(NamedTuple):
    """The flows that circle when something drives them through one branch, for each of some branches [L]."""

    solve: Callable[[Floats], Floats]
    flow_per_unknown: sparse.csr_array  # [B, unknowns]
    drive: sparse.csc_array  # [unknowns, L]
    direct: sparse.csc_array  # [B, L]

    def through(self, loops: Ints) -> Floats:
        """On all branches [B, len(loops)]."""
        return self.flow_per_unknown @ self.solve(self.drive[:, loops].toarray()) + self.direct[:, loops].toarray()

    def on(self, branches: Ints) -> Floats:
        """For all loops [len(branches), L]. The system is symmetric, so that this takes one solve per branch."""
        response = self.solve(self.flow_per_unknown[branches].toarray().T)
        return (self.drive.T @ response).T + self.direct[branches].toarray()


class DcFlow:
    """Angles, flows and their sensitivities. Each island's reference node takes up its imbalance."""

    def __init__(self, grid: Grid) -> None:
        n_nodes, branches, rigid = len(grid.island), np.arange(len(grid.from_node)), grid.zero_reactance
        ends = (np.tile(branches, 2), np.concatenate([grid.from_node, grid.to_node]))
        incidence = sparse.csr_array((np.repeat([1.0, -1.0], len(branches)), ends), shape=(len(branches), n_nodes))
        susceptance, share = grid.susceptance_mw_per_rad * ~rigid, grid.susceptance_mw_per_rad * rigid
        self._grid, self._incidence, self._n_nodes = grid, incidence, n_nodes
        self._flow_per_unknown = sparse.csr_array(incidence * susceptance[:, None])
        self._shift_flow_mw = -susceptance * grid.shift_rad
        self._shift_side = -(incidence.T @ self._shift_flow_mw)
        matrix = incidence.T @ self._flow_per_unknown
        if rigid.any():
            flow_per_level = sparse.csr_array(incidence * share[:, None])[:, _levelled_nodes(grid)]
            outflow_per_level = incidence.T @ flow_per_level
            matrix = sparse.block_array([[matrix, outflow_per_level], [outflow_per_level.T, None]])
            self._flow_per_unknown = sparse.hstack([self._flow_per_unknown, flow_per_level], format="csr")
            self._shift_side = np.append(self._shift_side, flow_per_level.T @ grid.shift_rad)
        self._matrix = matrix
        self._transposed = self._flow_per_unknown.T
        self._free = np.setdiff1d(np.arange(len(self._shift_side)), grid.reference_node)
        self._factors = splu(sparse.csc_array(matrix)[self._free][:, self._free]) if len(self._free) else None
        self._lock = threading.Lock()

    @property
    def _typical_mw_per_rad(self) -> float:
        susceptance = self._grid.susceptance_mw_per_rad
        return float(np.median(np.abs(susceptance))) if len(susceptance) else 1.0

    def _solve(self, right_side: Floats) -> Floats:
        solution = np.zeros(right_side.shape)
        if self._factors is not None and right_side.size:
            with self._lock:
                solution[self._free] = self._factors.solve(right_side[self._free])
        return solution

    def _angles_and_levels(self, injection_mw: Floats) -> Floats:
        right_side = np.tile(self._shift_side, (*injection_mw.shape[:-1], 1))
        right_side[..., : self._n_nodes] += injection_mw
        return self._solve(right_side.T)

    def angles_rad(self, injection_mw: Floats) -> Floats:
        """Angles [..., N] for net injections [..., N]."""
        return self._angles_and_levels(injection_mw)[: self._n_nodes].T

    def flows_mw(self, injection_mw: Floats) -> Floats:
        """From-to flows [..., B] for net injections [..., N]."""
        return (self._flow_per_unknown @ self._angles_and_levels(injection_mw)).T + self._shift_flow_mw

    def ptdf(self, branches: Ints) -> Floats:
        """The flow on `branches` per MW injected at each node [len(branches), N]. Dense: ask for few."""
        return self._solve(self._flow_per_unknown[branches].toarray().T)[: self._n_nodes].T

    def add_laws(self, program: Program, injection: Ints, flow: Ints) -> None:
        """The same equations as sparse rows, for columns of injections [N] and flows [B]."""
        typical = self._typical_mw_per_rad
        unknown = program.add_columns(len(self._shift_side), -np.inf, name="angle_or_level")
        program.fix(unknown[self._grid.reference_node], 0)
        rows = program.add_rows(len(unknown), self._shift_side, self._shift_side, name="node_balance")
        program.add_matrix(rows, unknown, self._matrix / typical)
        program.add_terms(rows[: self._n_nodes], injection, -1)
        rows = program.add_rows(len(flow), self._shift_flow_mw, self._shift_flow_mw, name="flow_law")
        program.add_matrix(rows, unknown, -self._flow_per_unknown / typical)
        program.add_terms(rows, flow)

    def add_limited_flows(self, program: Program, p: Ints, demand_mw: Floats, low_mw: Floats, high_mw: Floats) -> Ints:
        """Sparse rows that keep the flows of the outputs `p` within limits [B]. Duals as in shift factors."""
        free, typical = self._free, self._typical_mw_per_rad
        unknown = program.add_columns(len(free), -np.inf, name="angle_or_level")
        side = (self._shift_side - np.pad(demand_mw, (0, len(self._shift_side) - self._n_nodes)))[free]
        rows = program.add_rows(len(free), side, side, name="node_balance")
        program.add_matrix(rows, unknown, sparse.csr_array(self._matrix)[free][:, free] / typical)
        program.add_matrix(rows, p, -sparse.csr_array(self._grid.injection)[free[free < self._n_nodes]])
        low_mw, high_mw = low_mw - self._shift_flow_mw, high_mw - self._shift_flow_mw
        rows = program.add_rows(len(low_mw), low_mw, high_mw, name="flow_limit_in_angles")
        program.add_matrix(rows, unknown, self._flow_per_unknown[:, free] / typical)
        return rows

    def loop_flows(self, branches: Ints) -> LoopFlows:
        """The drive is a transfer between the branch's ends, which the branch takes back. A branch of -1 has none.

        If no other path is as stiff as a branch without reactance, that moves nothing. A phase shift drives then.
        """
        grid, rigid = self._grid, np.flatnonzero(self._grid.zero_reactance)
        shifts = np.isin(branches, rigid[bridges(grid.from_node[rigid], grid.to_node[rigid])])
        picked = sparse.eye_array(len(grid.branch), format="csc")[:, branches]
        transfer = picked @ sparse.diags_array(1.0 * ((branches >= 0) & ~shifts))
        shift = picked @ sparse.diags_array(shifts / self._typical_mw_per_rad)
        drive = sparse.vstack([self._incidence.T @ transfer, self._transposed[self._n_nodes :] @ shift], format="csc")
        return LoopFlows(self._solve, self._flow_per_unknown, drive, sparse.csc_array(-transfer))

    def congestion_prices(self, mu_eur_per_mwh: Floats) -> Floats:
        """What signed branch prices [B] add to each node's LMP [N], relative to its island's reference."""
        return -self._solve(self._transposed @ mu_eur_per_mwh)[: self._n_nodes]


def _levelled_nodes(grid: Grid) -> Ints:
    """All nodes but the first of each group that branches without reactance join."""
    n_nodes, rigid = len(grid.island), grid.zero_reactance
    graph = sparse.coo_array((np.ones(rigid.sum()), (grid.from_node[rigid], grid.to_node[rigid])), shape=(n_nodes,) * 2)
    group = connected_components(graph, directed=False)[1]
    return np.setdiff1d(np.arange(n_nodes), np.unique(group, return_index=True)[1])
