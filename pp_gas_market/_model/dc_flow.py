"""The DC power flow of one grid, from a sparse factorisation."""

import threading

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .._arrays import Floats, Ints
from .._case.power import Grid


class DcFlow:
    """Angles, flows and their sensitivities. Each island's reference node takes up its imbalance."""

    def __init__(self, grid: Grid) -> None:
        n_nodes, branches = len(grid.island), np.arange(len(grid.from_node))
        ends = (np.tile(branches, 2), np.concatenate([grid.from_node, grid.to_node]))
        incidence = sparse.csr_array((np.repeat([1.0, -1.0], len(branches)), ends), shape=(len(branches), n_nodes))
        self._flow_per_rad = sparse.csr_array(incidence * grid.susceptance_mw_per_rad[:, None])
        self._shift_flow_mw = -grid.susceptance_mw_per_rad * grid.shift_rad
        self._shift_outflow_mw = incidence.T @ self._shift_flow_mw
        self._free = np.setdiff1d(np.arange(n_nodes), grid.reference_node)
        laplacian = sparse.csc_array(incidence.T @ self._flow_per_rad)
        self._factors = splu(laplacian[self._free][:, self._free]) if len(self._free) else None
        self._lock = threading.Lock()

    def _solve(self, right_side: Floats) -> Floats:
        solution = np.zeros(right_side.shape)
        if self._factors is not None and right_side.size:
            with self._lock:
                solution[self._free] = self._factors.solve(right_side[self._free])
        return solution

    def angles_rad(self, injection_mw: Floats) -> Floats:
        """Angles [..., N] for net injections [..., N]."""
        return self._solve((injection_mw - self._shift_outflow_mw).T).T

    def flows_mw(self, injection_mw: Floats) -> Floats:
        """From-to flows [..., B] for net injections [..., N]."""
        return (self._flow_per_rad @ self.angles_rad(injection_mw).T).T + self._shift_flow_mw

    def ptdf(self, branches: Ints) -> Floats:
        """The flow on `branches` per MW injected at each node [len(branches), N]. Dense: ask for few."""
        return self._solve(self._flow_per_rad[branches].toarray().T).T

    def congestion_prices(self, mu_eur_per_mwh: Floats) -> Floats:
        """What signed branch prices [B] add to each node's LMP [N], relative to its island's reference."""
        return -self._solve(self._flow_per_rad.T @ mu_eur_per_mwh)
