"""The flows of one grid after each of its outages, by line outage distribution factors.

    flow after the outage = flow + factors @ flow[lost]

Opening a branch is the same as driving a flow around the loops through it until it carries nothing. So the factors are
those loop flows, scaled to -1 on the lost branch. They hold for any injections and phase shifts.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .. import _tolerances as tol
from .._arrays import Floats, Ints, batches
from .._case.power import Branches, Grid
from .._errors import InputError
from .._messages import listed
from .dc_flow import DcFlow


class _Strongest(NamedTuple):
    """For each branch the few outages that move it most, and a bound on the factors of all others."""

    outage: Ints  # [B, few]
    factors: Floats  # [B, few, W]
    others: Floats  # [B]


class OutageFlows:
    """Factors are made in batches and not kept, but for a few per branch."""

    def __init__(self, grid: Grid, flow: DcFlow, branches: Branches) -> None:
        self._grid, self._branches, self._lost = grid, branches, grid.lost
        self._loops = flow.loop_flows(grid.lost.ravel())
        self._slot = np.arange(grid.lost.size).reshape(grid.lost.shape)

    def weights(self, limits: Ints) -> sparse.csr_array:
        """The flows that these limits bound, per MW on each branch of the intact grid [len(limits), B]."""
        outage, branch = self._grid.outage_and_branch(limits)
        factors = np.zeros((len(limits), self._lost.shape[1]))
        for some in batches(np.unique(outage[outage >= 0]), tol.OUTAGE_BATCH):
            mine = np.flatnonzero(np.isin(outage, some))
            place = np.searchsorted(some, outage[mine])
            factors[mine] = self._scaled(self._driven_by(some)[branch[mine], place], outage[mine])
        columns = np.column_stack([branch, np.maximum(self._lost[outage], 0)])
        values, rows = np.column_stack([np.ones(len(limits)), factors]), np.indices(columns.shape)[0]
        used, shape = values != 0, (len(limits), len(self._grid.branch))
        return sparse.csr_array((values[used], (rows[used], columns[used])), shape=shape)

    def factors_on(self, branches: Ints) -> Iterator[tuple[Ints, Floats]]:
        """Batches of these branches, each with its factors for all outages [batch, K, W]."""
        for some in batches(branches, tol.OUTAGE_BATCH):
            yield some, self._scaled(self._loops.on(some).reshape(len(some), *self._lost.shape), slice(None))

    def worst(self, flow_mw: Floats, floor_mw: Floats) -> tuple[Ints, Floats]:
        """Each branch's limit under the outage that loads it most, and the size of that flow [B].

        Where the size is below `floor_mw`, it says only that no outage takes it above.
        """
        strongest, lost_mw, every = self._strongest, flow_mw[self._lost], np.arange(len(flow_mw))
        after_mw = np.abs(flow_mw[:, None] + (strongest.factors * lost_mw[strongest.outage]).sum(axis=2))
        first = after_mw.argmax(axis=1)
        outage, size_mw = strongest.outage[every, first], after_mw[every, first]
        others_mw = np.abs(flow_mw) + strongest.others * np.abs(lost_mw).max()
        unsure = (others_mw > np.maximum(size_mw, floor_mw)) & (strongest.others >= 0)
        for some, factors in self.factors_on(np.flatnonzero(unsure)):
            after_mw = np.abs(flow_mw[some, None] + (factors * lost_mw).sum(axis=2))
            outage[some], size_mw[some] = after_mw.argmax(axis=1), after_mw.max(axis=1)
        return self._grid.limit_after(outage, every), size_mw

    def reaching(self, flow_mw: Floats, floor_mw: Floats) -> Ints:
        """All limits whose flow is at least `floor_mw` [B]. One stands for the outages that leave a branch as it is."""
        limits, size_mw = self.worst(flow_mw, floor_mw)
        found = [limits[size_mw >= floor_mw]]
        for some, factors in self.factors_on(np.flatnonzero(size_mw >= floor_mw)):
            after_mw = np.abs(flow_mw[some, None] + (factors * flow_mw[self._lost]).sum(axis=2))
            reaches, moves = after_mw >= floor_mw[some, None], np.abs(factors).sum(axis=2) > 0
            moves[np.arange(len(some)), moves.argmin(axis=1)] = True
            place, outage = np.nonzero(reaches & moves)
            found.append(self._grid.limit_after(outage, some[place]))
        return np.unique(np.concatenate(found))

    def _driven_by(self, outages: Ints) -> Floats:
        """The loop flows through the lost branches [B, len(outages), W]."""
        return self._loops.through(self._slot[outages].ravel()).reshape(-1, *self._lost[outages].shape)

    def _scaled(self, loop_flows: Floats, outages: Ints | slice) -> Floats:
        factors = (loop_flows[..., None] * self._scale[outages]).sum(axis=-2)
        return np.where(np.abs(factors) > tol.LEAST_OUTAGE_FACTOR, factors, 0)

    @cached_property
    def _scale(self) -> Floats:
        """What turns the flows of each outage's lost branches into the loop flows that cancel them [K, W, W]."""
        used, width = self._lost >= 0, self._lost.shape[1]
        own = np.concatenate(
            [
                self._driven_by(some)[self._lost[some], np.arange(len(some))[:, None]]
                for some in batches(np.arange(len(self._lost)), tol.OUTAGE_BATCH)
            ]
        )
        both = used[:, :, None] & used[:, None, :]
        own = np.where(both, own, np.eye(width))
        if (undefined := np.abs(np.linalg.det(own)) < tol.LEAST_LOOP_FLOW).any():
            names = listed(map(self._branches.name, self._grid.branch[self._lost[undefined, 0]]))
            raise InputError(
                f"after the outage of {names} the DC flows are undefined, because the other reactances cancel out or "
                "dwarf its own: leave it out of nminus1_cases"
            )
        return -np.linalg.inv(own) * both

    @cached_property
    def _strongest(self) -> _Strongest:
        few, parts = tol.STRONGEST_OUTAGES, []
        for _, factors in self.factors_on(np.arange(len(self._grid.branch))):
            # The column of -1 stands for "no others", where the outages are few.
            size = np.pad(np.abs(factors).sum(axis=2), ((0, 0), (0, 1)), constant_values=-1)
            count = min(few, len(self._lost))
            order = np.argpartition(-size, count, axis=1)
            outage = np.sort(order[:, :count], axis=1)
            others = np.take_along_axis(size, order[:, count, None], axis=1)[:, 0]
            parts.append((outage, np.take_along_axis(factors, outage[:, :, None], axis=1), others))
        outages, kept, bounds = zip(*parts, strict=True)
        return _Strongest(np.concatenate(outages), np.concatenate(kept), np.concatenate(bounds))
