"""The flow limits of branches, as lazy rows."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from .. import _tolerances as tol
from .._arrays import Floats, Ints
from .._program import Index, Program
from .network import Network


class FlowLimits:
    """`min_flow <= base_flow + shift_factors @ p <= max_flow` (Cui et al. 2016). Its dual is the branch's price.

    Few limits ever bind, so a branch gets its row once it is overloaded. `rows[step]` holds -1 for the others.
    """

    def __init__(self, program: Program, network: Network, steps: range, p: Ints) -> None:
        self._program, self._network, self._steps, self._p = program, network, steps, p
        self.rows = {step: np.full(len(network.power.max_flow_mw[step]), -1) for step in steps}
        self._lazy = True

    def add(self, step: int, branches: Ints) -> Ints:
        """Add the rows of those branches that have none yet, and return the rows of all of them."""
        network, power, rows = self._network, self._network.power, self.rows[step]
        new = branches[rows[branches] < 0]
        if len(new):
            base_mw = self._base_flows_mw[step - self._steps.start][new]
            low, high = power.min_flow_mw[step][new] - base_mw, power.max_flow_mw[step][new] - base_mw
            at = Index(step, power.branches, power.grids[step].branch[new])
            rows[new] = self._program.add_rows(len(new), low, high, name="flow_limit", at=at)
            self._program.add_terms(rows[new, None], self._p[step - self._steps.start], network.sensitivity(step, new))
        return rows[branches]

    def add_violated(self, x: Floats) -> bool:
        """Add the rows of the most overloaded branches of each step. Says whether any is new."""
        added, power = False, self._network.power
        for step, flow_mw in self._flows_mw(x) if self._lazy else ():
            allowed_mw = np.clip(flow_mw, power.min_flow_mw[step], power.max_flow_mw[step])
            excess_mw = np.abs(flow_mw - allowed_mw)
            over = np.flatnonzero((excess_mw > tol.OVERLOAD_MW) & (self.rows[step] < 0))
            if len(over):
                worst = np.argsort(np.abs(allowed_mw[over]) / excess_mw[over])[: tol.NEW_FLOW_LIMITS_PER_ROUND]
                self.add(step, over[worst])
                added = True
        return added

    @contextmanager
    def frozen(self) -> Iterator[None]:
        self._lazy = False
        try:
            yield
        finally:
            self._lazy = True

    def add_binding(self, x: Floats) -> None:
        """A branch that is just full was never violated, and so has no row yet."""
        power = self._network.power
        for step, flow_mw in self._flows_mw(x):
            spare_mw = np.minimum(power.max_flow_mw[step] - flow_mw, flow_mw - power.min_flow_mw[step])
            self.add(step, np.flatnonzero(spare_mw <= tol.OVERLOAD_MW))

    @cached_property
    def _base_flows_mw(self) -> list[Floats]:
        return self._network.flows_by_step_mw(self._steps, np.zeros(self._p.shape))

    def _flows_mw(self, x: Floats) -> list[tuple[int, Floats]]:
        return list(zip(self._steps, self._network.flows_by_step_mw(self._steps, x[self._p]), strict=True))
