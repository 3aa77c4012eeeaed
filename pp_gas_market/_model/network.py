"""The electric network of a day as the units see it, shared by every model of that day."""

import threading
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .. import _tolerances as tol
from .._arrays import Floats, Ints, summed
from .._case.power import Grid, PowerCase
from .._errors import InputError
from .dc_flow import DcFlow
from .outages import OutageFlows

_BRANCHES_PER_BATCH = 128


class Prices(NamedTuple):
    """One step's entries of a `PowerSolution`."""

    lmp: Floats
    mu: Floats
    outage_mu: dict[int, float]


class Network:
    """Flows are `base_flow + sensitivity @ p`. Sensitivities are dense, and so are made only for branches asked for."""

    def __init__(self, power: PowerCase) -> None:
        self.power = power
        try:
            self._flow = {grid: DcFlow(grid) for grid in set(power.grids)}
        except RuntimeError:
            raise InputError("the reactances of the network cancel out, so that its DC flows are undefined") from None
        self._outages = {
            grid: OutageFlows(grid, flow, power.branches) for grid, flow in self._flow.items() if len(grid.lost)
        }
        self._rows: dict[Grid, dict[int, Floats]] = {grid: {} for grid in self._flow}
        self._lock = threading.Lock()
        self._balance = {grid: _island_sums(grid) for grid in self._flow}
        # A stand-in that keeps a program bounded until the branch limits are in. A solution at it is unbounded.
        limits = np.abs([power.units.min_p_mw, power.units.max_p_mw])
        largest_demand_mw = max(np.abs(demand_mw).sum() for demand_mw in power.demand_mw)
        self.no_limit_mw: float = max(
            tol.NO_LIMIT_PER_DEMAND * largest_demand_mw,
            tol.NO_LIMIT_PER_LIMIT * limits[limits < tol.ENDLESS_MW].max(initial=0),
            tol.LEAST_NO_LIMIT_MW,
        )

    def flow(self, step: int) -> DcFlow:
        return self._flow[self.power.grids[step]]

    def outages(self, step: int) -> OutageFlows | None:
        return self._outages.get(self.power.grids[step])

    def at_limits(self, step: int, limits: Ints, flow_mw: Floats) -> Floats:
        """The flows that these limits bound, from those of the intact grid [B]."""
        outages = self.outages(step)
        return flow_mw[limits] if outages is None else outages.weights(limits) @ flow_mw

    def balance(self, step: int) -> tuple[Floats, Floats]:
        """What each unit adds to each island [islands, U], and the islands' demand."""
        grid = self.power.grids[step]
        return self._balance[grid], summed(grid.island, self.power.demand_mw[step], len(grid.reference_node))

    def injection_mw(self, step: int, p_mw: Floats) -> Floats:
        return self.power.grids[step].injection @ p_mw - self.power.demand_mw[step]

    def flows_mw(self, step: int, p_mw: Floats) -> Floats:
        return self.flow(step).flows_mw(self.injection_mw(step, p_mw))

    def flows_by_step_mw(self, steps: range, p_mw: Floats) -> list[Floats]:
        """The same for several steps, with one solve for all that share a grid."""
        flows: dict[int, Floats] = {}
        for grid in {self.power.grids[step] for step in steps}:
            mine = [step for step in steps if self.power.grids[step] is grid]
            fed_mw = grid.injection @ p_mw[np.array(mine) - steps.start].T
            demand_mw = np.array([self.power.demand_mw[step] for step in mine])
            flows.update(zip(mine, self._flow[grid].flows_mw(fed_mw.T - demand_mw), strict=True))
        return [flows[step] for step in steps]

    def sensitivity(self, step: int, limits: Ints) -> Floats:
        """The flows that these limits bound, per MW of each unit [len(limits), U]."""
        if (outages := self.outages(step)) is None:
            return self.shift_factors(step, limits)
        weights = outages.weights(limits)
        used = np.unique(weights.indices).astype(np.int64)
        rows = weights[:, used] @ self.shift_factors(step, used)
        return np.where(np.abs(rows) > tol.LEAST_SHIFT_FACTOR, rows, 0)

    def shift_factors(self, step: int, branches: Ints) -> Floats:
        """The flow on `branches` of the intact grid per MW of each unit [len(branches), U]."""
        grid = self.power.grids[step]
        with self._lock:
            known = self._rows[grid]
            new = [branch for branch in branches.tolist() if branch not in known]
            for first in range(0, len(new), _BRANCHES_PER_BATCH):
                batch = new[first : first + _BRANCHES_PER_BATCH]
                rows = self._flow[grid].ptdf(np.array(batch)) @ grid.injection
                known.update(zip(batch, np.where(np.abs(rows) > tol.LEAST_SHIFT_FACTOR, rows, 0), strict=True))
        return np.array([known[branch] for branch in branches.tolist()]).reshape(len(branches), grid.injection.shape[1])

    def prices(self, step: int, island_price: Floats, limits: Ints, signed_price: Floats) -> Prices:
        """The LMPs that the islands' prices and those of some flow limits add up to."""
        grid, outages = self.power.grids[step], self.outages(step)
        intact = limits < len(grid.branch)
        mu = on_flows = summed(limits[intact], signed_price[intact], len(grid.branch)) + 0.0
        outage_mu = {}
        if outages is not None:
            priced = ~intact & (signed_price != 0)
            pairs, pair = np.unique(limits[priced], return_inverse=True)
            pair_mu = summed(pair, signed_price[priced], len(pairs))
            on_flows = mu + outages.weights(pairs).T @ pair_mu
            outage_mu = dict(zip(pairs.tolist(), pair_mu.tolist(), strict=True))
        return Prices(island_price[grid.island] + self.flow(step).congestion_prices(on_flows), mu, outage_mu)


def _island_sums(grid: Grid) -> Floats:
    n_nodes = len(grid.island)
    member = sparse.csr_array((np.ones(n_nodes), (grid.island, np.arange(n_nodes))))
    return (member @ grid.injection).toarray()
