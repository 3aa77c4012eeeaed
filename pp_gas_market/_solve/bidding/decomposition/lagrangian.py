"""The Lagrangian relaxation of the limits between steps. For any multipliers,

    best profit <= sum over steps of max(profit - multipliers @ linking)
                   + max within the limits of multipliers @ linking

The first terms are the subproblems, and the last is the coupling term.
"""

from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Floats
from ...._case import MarketCase
from ...._limits.limit import Limit
from ...._limits.linking import LinkingValues
from ...._model.bidding.market import Rules
from ...._model.network import Network
from ...._options import Options
from ...coupling import coupling_term
from ...deadline import Deadline
from ...parallel import map_in_threads
from ..subproblem.local_search import climb, congest, search, seed
from ..subproblem.markets import markets_of
from ..subproblem.subproblem import Subproblem

Item = TypeVar("Item")
Answer = TypeVar("Answer")


class Lagrangian:
    """The subproblems and their multipliers. `by_limit` [limits, T, variables] is each limit's part of these."""

    def __init__(self, case: MarketCase, network: Network, rules: Rules, options: Options, deadline: Deadline) -> None:
        self.case, self.deadline, self._workers = case, deadline, options.workers
        wanted = 1 + tol.TANGENTS_PER_ROOT_GAP / np.sqrt(max(options.gap, tol.FINEST_GAP_SHARE))
        n_tangents = int(np.clip(wanted, tol.FEWEST_TANGENTS, tol.MOST_TANGENTS))
        markets = markets_of(case, network, rules, options.workers, deadline)
        self.subproblems = self.map(lambda market: Subproblem(case, market, n_tangents), markets)
        self.by_limit: Floats = np.zeros((len(case.limits.members), case.n_steps, case.limits.layout.size))

    def map(self, work: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
        """On all cores. No piece of work may depend on another's timing, so that the answer is repeatable."""
        return map_in_threads(work, items, self._workers, self.deadline)

    @property
    def multipliers(self) -> LinkingValues:
        return LinkingValues.stacked([each.multipliers for each in self.subproblems])

    def multipliers_of(self, limit: Limit) -> LinkingValues:
        return LinkingValues(self.by_limit[self.case.limits.members.index(limit)], self.case.limits.layout)

    def set_multipliers(self, by_limit: Floats) -> None:
        self.by_limit, total = by_limit, LinkingValues(by_limit.sum(axis=0), self.case.limits.layout)
        self.map(lambda each: each.set_multipliers(total[each.step], self.deadline), self.subproblems)

    def coupling_term(self, window: range | None = None) -> float:
        window = window or self.case.steps
        return coupling_term(self.case.limits, window, self.multipliers[window.start : window.stop])

    def estimate(self) -> float:
        """What the bound would be if the subproblems had no better patterns than the known ones."""
        return sum(each.pool.best_profit for each in self.subproblems) + self.coupling_term()

    def seed(self) -> None:
        self.map(lambda each: seed(each, self.deadline), self.subproblems)

    def congest(self) -> None:
        self.map(lambda each: congest(each, self.deadline), self.subproblems)

    def search(self) -> None:
        """A local search in each subproblem, which also starts from its neighbours' best outputs."""
        bests = [each.pool.best if each.pool.optima else None for each in self.subproblems]

        def search_step(subproblem: Subproblem) -> None:
            market = subproblem.market
            for best in bests[max(subproblem.step - 1, 0) : subproblem.step + 2]:
                if best is not None:
                    # Only a VPP may stay off because it was off next door.
                    running = market.may_run & (best.pattern.running | ~market.is_vpp)
                    climb(subproblem, best.own_mw, running, self.deadline)
            search(subproblem, self.deadline)

        self.map(search_step, [each for each in self.subproblems if each.pool.optima and not each.pool.searched])
