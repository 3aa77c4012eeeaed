"""Branch and bound on one warm LP, for a MILP whose relaxation is large and nearly whole.

On such a program HiGHS spends several times as long on cuts and heuristics at the root as this takes in all.
"""

import heapq
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple, Protocol

import numpy as np

from .. import _tolerances as tol
from .._arrays import Floats, Ints
from .._program import Program
from .deadline import Deadline
from .highs import LiveProgram, Outcome


class _Node(NamedTuple):
    """`bound` is its parent's. `fixings` are pairs of a binary's place and its value."""

    bound: float
    number: int
    fixings: tuple[tuple[int, int], ...]


class Goal(Protocol):
    @property
    def cutoff(self) -> float:
        """A node at or above it is not explored."""

    @property
    def worth_having(self) -> float:
        """A solution below it is reported. It is no less than the cutoff."""


class BranchAndBound:
    """It minimises, best node first. A binary of a later group waits until the earlier groups are whole."""

    def __init__(self, program: Program, groups: Sequence[Ints], goal: Goal, deadline: Deadline) -> None:
        self._live, self._binaries = LiveProgram(program), np.concatenate(groups)
        self._goal, self._deadline = goal, deadline
        self._group = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        self._limits = np.array([program.lower[self._binaries], program.upper[self._binaries]]).clip(0, 1)
        self._numbers = count()
        self._open = [_Node(-np.inf, next(self._numbers), ())]
        self._closed_bound, self.n_nodes = np.inf, 0

    @property
    def bound(self) -> float:
        """It is valid at all times."""
        return min(self._closed_bound, self._open[0].bound if self._open else np.inf)

    def relaxation(self) -> Outcome:
        return self._solve(self._limits)

    def dive(self, first_group: Ints | None = None) -> Outcome | None:
        """A whole solution worth having, if rounding finds one. The first group's values may be given."""
        limits = self._limits.copy()
        if first_group is not None:
            limits[:, : len(first_group)] = first_group
        return self._if_better(self._dive(self._solve(limits), limits))

    def _if_better(self, outcome: Outcome) -> Outcome | None:
        return outcome if outcome.objective < self._goal.worth_having and not len(self._fractional(outcome)) else None

    def solutions(self, most_nodes: int) -> Iterator[Outcome | None]:
        """After each node, a whole solution worth having if it gave one. It ends when no node is below the cutoff."""
        while self._open and self._open[0].bound < self._goal.cutoff and self.n_nodes < most_nodes:
            node, limits = self._open[0], self._limits.copy()
            for place, value in node.fixings:
                limits[:, place] = value
            outcome = self._solve(limits)
            heapq.heappop(self._open)
            bound, fractional = max(node.bound, outcome.bound), self._fractional(outcome)
            if len(fractional) and bound < self._goal.cutoff:
                place = int(fractional[np.abs(outcome.x[self._binaries[fractional]] - 0.5).argmin()])
                for value in (0, 1):
                    heapq.heappush(self._open, _Node(bound, next(self._numbers), (*node.fixings, (place, value))))
            else:
                self._closed_bound = min(self._closed_bound, bound)
            self.n_nodes += 1
            if len(fractional) and self.n_nodes % tol.NODES_PER_DIVE == 1:
                yield None
                outcome = self._dive(outcome, limits)
            yield self._if_better(outcome)

    def _solve(self, limits: Floats) -> Outcome:
        self._live.set_bounds(self._binaries, *limits)
        outcome = self._live.solve(self._deadline)
        if outcome.status == "stopped":
            self._deadline.check()
        return outcome

    def _fractional(self, outcome: Outcome) -> Ints:
        """The places of the fractional binaries in the first group that has any."""
        values = outcome.x[self._binaries] if outcome.found else np.empty(0)
        places = np.flatnonzero(np.minimum(values, 1 - values) > tol.WHOLE_NUMBER)
        return places[self._group[places] == self._group[places].min(initial=len(self._group))]

    def _dive(self, outcome: Outcome, limits: Floats) -> Outcome:
        """Round a whole group at once. Where that leaves no solution, settle its largest binary alone."""
        while outcome.objective < self._goal.worth_having and len(places := self._fractional(outcome)):
            values = outcome.x[self._binaries]
            largest = places[values[places].argmax()]
            rounded_up = np.flatnonzero((self._group == self._group[largest]) & (values > 0.5))
            for some, value in [(np.append(rounded_up, largest), 1), (largest, 1), (largest, 0)]:
                tried = limits.copy()
                tried[:, some] = value
                if (outcome := self._solve(tried)).found:
                    break
            limits = tried
        return outcome
