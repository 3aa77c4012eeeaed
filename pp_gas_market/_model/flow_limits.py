"""The flow limits of branches, in the intact grid and after each outage, as lazy rows."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from .. import _tolerances as tol
from .._arrays import Floats, Ints
from .._program import Index, Program
from .network import Network


class FlowLimits:
    """`min_flow <= base_flow + shift_factors @ p <= max_flow` (Cui et al. 2016). Its dual is the limit's price.

    Few limits ever bind, so each gets its row once it is broken. They are numbered as in `Grid`.
    """

    def __init__(self, program: Program, network: Network, steps: range, p: Ints) -> None:
        self._program, self._network, self._steps, self._p = program, network, steps, p
        self._rows: dict[int, dict[int, int]] = {step: {} for step in steps}
        self._lazy = True

    def stated(self, step: int) -> tuple[Ints, Ints]:
        """The limits that have a row, in order, and those rows."""
        limits, rows = np.array(sorted(self._rows[step].items()), np.int64).reshape(-1, 2).T
        return limits, rows

    def add(self, step: int, limits: Ints) -> Ints:
        """Add the rows of those limits that have none yet, and return the rows of all of them."""
        network, power, rows = self._network, self._network.power, self._rows[step]
        new = limits[self._are_new(step, limits)]
        if len(new):
            grid, place = power.grids[step], step - self._steps.start
            low, high = power.flow_range_mw(step, new) - network.at_limits(step, new, self._base_flows_mw[place])
            at = Index(step, power.branches, grid.branch[grid.outage_and_branch(new)[1]])
            added = self._program.add_rows(len(new), low, high, name="flow_limit", at=at)
            self._program.add_terms(added[:, None], self._p[place], network.sensitivity(step, new))
            rows.update(zip(new.tolist(), added.tolist(), strict=True))
        return np.array([rows[limit] for limit in limits.tolist()], np.int64)

    def add_violated(self, x: Floats) -> bool:
        """Add the worst limit of each of a step's most overloaded branches. Says whether any is new."""
        added = False
        for step, flow_mw in self._flows_mw(x) if self._lazy else ():
            limits, allowed_mw, excess_mw = self._overloads(step, flow_mw)
            over = np.flatnonzero(excess_mw > tol.OVERLOAD_MW)
            over = over[self._are_new(step, limits[over])]
            if len(over):
                worst = np.argsort(allowed_mw[over] / excess_mw[over])[: tol.NEW_FLOW_LIMITS_PER_ROUND]
                self.add(step, limits[over[worst]])
                added = True
        return added

    @property
    def are_crowded(self) -> bool:
        """Whether some step's rows have outgrown its sparse form. The limits after outages have no such form."""
        grids, n_units = self._network.power.grids, self._p.shape[1]
        return any(
            len(rows) * n_units > tol.CROWDED_ENTRIES_PER_BRANCH * len(grids[step].branch)
            for step, rows in self._rows.items()
            if len(rows) > tol.CROWDED_FLOW_LIMITS
        ) and all(self._network.outages(step) is None for step in self._steps)

    def restate_in_angles(self, copy: Program) -> list[Ints]:
        """In an earlier copy of the program, put sparse rows for all limits in place of the lazy ones [steps][B]."""
        power, lazy = self._network.power, np.concatenate([self.stated(step)[1] for step in self._steps])
        lazy = lazy[lazy < len(copy.row_lower)]
        copy.row_lower[lazy], copy.row_upper[lazy] = -np.inf, np.inf
        return [
            self._network.flow(step).add_limited_flows(
                copy, p, power.demand_mw[step], power.min_flow_mw[step], power.max_flow_mw[step]
            )
            for step, p in zip(self._steps, self._p, strict=True)
        ]

    @contextmanager
    def frozen(self) -> Iterator[None]:
        self._lazy = False
        try:
            yield
        finally:
            self._lazy = True

    def add_binding(self, x: Floats) -> None:
        """A limit that is just reached was never violated, and so has no row yet."""
        power = self._network.power
        for step, flow_mw in self._flows_mw(x):
            spare_mw = np.minimum(power.max_flow_mw[step] - flow_mw, flow_mw - power.min_flow_mw[step])
            self.add(step, np.flatnonzero(spare_mw <= tol.OVERLOAD_MW))
            if (outages := self._network.outages(step)) is not None:
                self.add(step, outages.reaching(flow_mw, power.outage_limit_mw(step) - tol.OVERLOAD_MW))

    def _overloads(self, step: int, flow_mw: Floats) -> tuple[Ints, Floats, Floats]:
        """For each branch the limit that it exceeds most, the size of that limit, and the excess."""
        power, limits = self._network.power, np.arange(len(flow_mw))
        nearest_mw = np.clip(flow_mw, power.min_flow_mw[step], power.max_flow_mw[step])
        allowed_mw, excess_mw = np.abs(nearest_mw), np.abs(flow_mw - nearest_mw)
        if (outages := self._network.outages(step)) is not None:
            limit_mw = power.outage_limit_mw(step)
            # No outage is blamed for what the intact grid does as well.
            floor_mw = limit_mw + excess_mw + tol.OVERLOAD_MW
            pairs, size_mw = outages.worst(flow_mw, floor_mw)
            worse = size_mw > floor_mw
            limits[worse], allowed_mw[worse] = pairs[worse], limit_mw[worse]
            excess_mw[worse] = (size_mw - limit_mw)[worse]
        return limits, allowed_mw, excess_mw

    def _are_new(self, step: int, limits: Ints) -> list[bool]:
        return [limit not in self._rows[step] for limit in limits.tolist()]

    @cached_property
    def _base_flows_mw(self) -> list[Floats]:
        return self._network.flows_by_step_mw(self._steps, np.zeros(self._p.shape))

    def _flows_mw(self, x: Floats) -> list[tuple[int, Floats]]:
        return list(zip(self._steps, self._network.flows_by_step_mw(self._steps, x[self._p]), strict=True))
