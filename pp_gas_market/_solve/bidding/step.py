"""One step's pool of price patterns, and the local search that fills it."""

from dataclasses import dataclass

import numpy as np

from ..._arrays import Bools, Floats, Ints
from ..._case import Case
from ..._model.bidding.market import Market
from ..._model.bidding.pattern import Choice, Pattern, pattern_choice
from ..._model.bidding.utility import GasCut, Utility
from ..._model.links import Ties
from ..deadline import Deadline
from .operator import Operator, Planner

# Withholding this share of a plan tips a tie towards the higher price.
_TIP = 1e-6
_POOL_SIZE = 30


@dataclass
class Plan:
    """The best dispatch of the utility's units in a pattern. `profit` is after tolls, and -inf if there is none."""

    pattern: Pattern
    profit: float
    own_mw: Floats


class Step:
    def __init__(self, case: Case, market: Market) -> None:
        self.case, self.market, self.operator = case, market, Operator(market)
        self.dispatches_mw: list[Floats] = []
        self.cuts: list[GasCut] = []
        self.tolls = Ties.filled(case, (), 0.0)
        self.plans: dict[bytes, Plan] = {}
        self.lines: Ints = np.empty(0, np.int64)
        self._choices: dict[bytes, tuple[int, Choice]] = {}
        self.utility = Utility(case, market, [], self.cuts)
        self._planner = self._new_planner()
        self.searched = self.gas_binds = False

    def _new_planner(self) -> Planner:
        return Planner(self.market, *self.utility.program(self.tolls, proven=False), self.lines)

    @property
    def planner(self) -> Planner:
        return self._planner

    @property
    def best(self) -> Plan:
        return max(self.plans.values(), key=lambda plan: plan.profit)

    def ranked(self, count: int) -> list[Plan]:
        return sorted(self.plans.values(), key=lambda plan: -plan.profit)[:count]

    def refine(self, deadline: Deadline) -> None:
        """Take in new tangents and gas cuts."""
        self.utility = Utility(self.case, self.market, self.dispatches_mw, self.cuts)
        self._choices.clear()
        self._revalue(deadline)

    def set_tolls(self, tolls: Ties, deadline: Deadline) -> None:
        if not np.allclose(tolls.all, self.tolls.all, rtol=0, atol=1e-9):
            self.tolls = tolls
            self._revalue(deadline)

    def _revalue(self, deadline: Deadline) -> None:
        self.lines = np.union1d(self.lines, self._planner.lp.lines)
        self._planner, self.searched = self._new_planner(), False
        self.plans = {plan.pattern.key: self._planned(plan.pattern, deadline) for plan in self.ranked(_POOL_SIZE)}

    def _planned(self, pattern: Pattern, deadline: Deadline) -> Plan:
        outcome = self._planner.best(pattern, deadline)
        own = self._planner.output[: self.market.n_own]
        if outcome.found and not self.gas_binds and self.utility.gas is not None:
            # Where gas is scarce, the master must not make up for one pattern's excess with another's spare.
            gas_rows = len(self.utility.gas.program.row_lower) + len(self.cuts)
            self.gas_binds = bool(np.abs(outcome.row_dual[:gas_rows]).max(initial=0) > 1e-7)
            self._choices.clear()
        return Plan(pattern, -outcome.objective, outcome.x[own] if outcome.found else pattern.low[: len(own)])

    def consider(self, pattern: Pattern, deadline: Deadline) -> Plan:
        if pattern.key not in self.plans:
            self.plans[pattern.key] = self._planned(pattern, deadline)
        return self.plans[pattern.key]

    def choice(self, pattern: Pattern) -> Choice:
        self.lines = np.union1d(self.lines, self._planner.lp.lines)
        if self._choices.get(pattern.key, (-1,))[0] != len(self.lines):
            self._choices[pattern.key] = (
                len(self.lines),
                pattern_choice(self.utility, pattern, self.lines, self.gas_binds),
            )
        return self._choices[pattern.key][1]

    def offer(self, own_mw: Floats, running: Bools, deadline: Deadline) -> Plan | None:
        """The plan for the pattern that offering just under these outputs brings about."""
        pattern = self.operator.respond(own_mw - _TIP * np.abs(own_mw) - 1e-6, running, deadline)
        return None if pattern is None else self.consider(pattern, deadline)

    def climb(self, own_mw: Floats, running: Bools, deadline: Deadline) -> None:
        """Alternate between the best prices for a dispatch and the best dispatch for those prices."""
        profit = -np.inf
        while True:
            known = len(self.plans)
            plan = self.offer(own_mw, running, deadline)
            if plan is None or plan.profit <= profit or len(self.plans) == known:
                return
            profit, own_mw = plan.profit, plan.own_mw

    def seed(self, deadline: Deadline) -> None:
        """Try offers at cost and at rising mark-ups, with the VPPs on and off."""
        market, own = self.market, slice(self.market.n_own)
        floor, cap = market.rules.floor, market.rules.cap
        cost = np.clip(market.prices[own].mean(axis=1), floor, cap)
        settings = {running.tobytes(): running for running in (market.may_run, market.may_run & ~market.is_vpp)}
        for running in settings.values():
            for share in (0, 0.03, 0.1, 0.3, 1):
                outcome = self.operator.clear(market.high[own], cost + share * (cap - cost), running, deadline)
                if outcome.found:
                    self.climb(self.operator.lp.output_mw(outcome)[own], running, deadline)

    def search(self, deadline: Deadline) -> None:
        """Move one unit at a time from the best plan, while that helps."""
        market = self.market
        width_mw = (market.high - market.lowest)[: market.n_own]
        while self.plans and not self.searched:
            start = self.best
            self.offer(start.own_mw, start.pattern.running, deadline)
            self.offer(start.own_mw + 1e-3 * width_mw, start.pattern.running, deadline)
            for unit in np.flatnonzero(width_mw > 0).tolist():
                best = self.best
                for share in (-0.2, 0.1):
                    own_mw = best.own_mw.copy()
                    own_mw[unit] = np.clip(own_mw[unit] + share * width_mw[unit], market.low[unit], market.high[unit])
                    if abs(own_mw[unit] - best.own_mw[unit]) > 1e-6:
                        self.offer(own_mw, best.pattern.running, deadline)
                if market.is_vpp[unit]:
                    running, own_mw = best.pattern.running.copy(), best.own_mw.copy()
                    running[unit], own_mw[unit] = not running[unit], market.high[unit]
                    self.consider(Pattern.of(market, best.pattern.y, running), deadline)
                    self.climb(own_mw, running, deadline)
            self.searched = self.best.profit <= start.profit + 1e-5 * abs(start.profit)
