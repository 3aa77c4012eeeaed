"""One step's pool of price patterns, and the local search that fills it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._arrays import Bools, Floats, Ints
from ..._case import Case
from ..._model.bidding.market import Market
from ..._model.bidding.pattern import Choice, Pattern, pattern_choice
from ..._model.bidding.utility import GasCut, Utility
from ..._model.links import Ties
from ..deadline import Deadline
from ..highs import Outcome
from .operator import Operator, Planner

# Withholding this share of a plan tips a tie towards the higher price.
_TIP = 1e-6
_KEPT_ON_REFINING = 20
_REPLANNED = 5
_GAS_PLANES = 8


@dataclass
class Plan:
    """The best dispatch of the utility's units in a pattern. `profit` is after tolls, and -inf if there is none."""

    pattern: Pattern
    profit: float
    own_mw: Floats


@dataclass(frozen=True, eq=False)
class Point:
    """A dispatch within a pattern: its tied quantities, and its profit before tolls."""

    pattern: Pattern
    tied: Floats
    profit: float


class Step:
    def __init__(self, case: Case, market: Market, tangents: int) -> None:
        self.case, self.market, self.operator, self._tangents = case, market, Operator(market), tangents
        self.dispatches_mw: list[Floats] = []
        self.cuts: list[GasCut] = []
        self.tolls = Ties.filled(case, (), 0.0)
        self.plans: dict[bytes, Plan] = {}
        self._points: dict[bytes, Point] = {}
        self._searched_from: set[bytes] = set()
        self._current: set[bytes] = set()
        self._lines_met: dict[bytes, set[int]] = {}
        self._choices: dict[bytes, tuple[tuple[int, int], Choice]] = {}
        self._gas_planes: dict[bytes, GasCut] = {}
        self._model(np.empty(0, np.int64))

    def _model(self, lines: Ints) -> None:
        self.utility = Utility(self.case, self.market, self.dispatches_mw, self.cuts, self._tangents)
        self._gas = None if self.utility.gas is None else self.utility.gas_program(proven=False)
        self.planner = Planner(self.market, *self.utility.program(self.tolls, proven=False), lines)
        self.searched = False

    @property
    def best(self) -> Plan:
        return max(self.plans.values(), key=lambda plan: plan.profit)

    def ranked(self, count: int) -> list[Plan]:
        return sorted(self.plans.values(), key=lambda plan: -plan.profit)[:count]

    def best_points(self, count: int) -> list[Point]:
        """The best after tolls, and the best for each setting of the VPPs."""
        points = list(self._points.values())
        if len(points) <= count:
            return points
        ranked = [points[place] for place in np.argsort(-self._tolled(points), kind="stable")]
        return (
            ranked[:count]
            + list({point.pattern.running.tobytes(): point for point in ranked[: count - 1 : -1]}.values())[:count]
        )

    def _tolled(self, points: list[Point]) -> Floats:
        return (
            np.array([point.profit for point in points]) - np.array([point.tied for point in points]) @ self.tolls.all
        )

    def refine(self, deadline: Deadline) -> None:
        """Take in new tangents and gas cuts."""
        self._model(self.planner.lp.lines)
        patterns, self.plans = [plan.pattern for plan in self.ranked(_KEPT_ON_REFINING)], {}
        for kept in (self._choices, self._points, self._current, self._searched_from):
            kept.clear()
        for pattern in patterns:
            self.consider(pattern, deadline)

    def set_tolls(self, tolls: Ties, deadline: Deadline) -> None:
        """The most promising patterns are planned again. The others keep the value of their best known point."""
        if np.allclose(tolls.all, self.tolls.all, rtol=0, atol=1e-9):
            return
        self.planner.add_tolls(tolls.all - self.tolls.all)
        self.tolls, self.searched, points = tolls, False, list(self._points.values())
        self._current.clear()
        own = self.market.unit[: self.market.n_own]
        tolled = self._tolled(points) if points else np.empty(0)
        for place in np.argsort(tolled, kind="stable").tolist():
            self.plans[points[place].pattern.key] = Plan(points[place].pattern, tolled[place], points[place].tied[own])
        for plan in self.ranked(_REPLANNED):
            self.consider(plan.pattern, deadline)

    def planned(self, pattern: Pattern, deadline: Deadline, reach_mw: Floats | None = None, pull: Any = 0.0) -> Plan:
        """The best plan within reach, with `pull` added to the prices. Its dispatch is kept as a point."""
        outcome, own = self.planner.best(pattern, deadline, pull, reach_mw), self.planner.output[: self.market.n_own]
        self._lines_met.setdefault(pattern.key, set())
        if not outcome.found:
            return Plan(pattern, -np.inf, pattern.low[: len(own)])
        self.meet_lines(pattern, outcome.x[self.planner.output], 1e-6)
        if self._gas is not None:
            self._note_gas_plane(outcome)
        tied = np.append(outcome.x, 0.0)[self.planner.ties.all]
        self._points[pattern.key + np.round(tied, 6).tobytes()] = Point(
            pattern, tied, self.tolls.all @ tied - outcome.objective - np.sum(pull * outcome.x[own])
        )
        return Plan(pattern, -outcome.objective, outcome.x[own])

    def _note_gas_plane(self, outcome: Outcome) -> None:
        """The duals of the gas net's rows give a plane under the cost of curtailed gas."""
        assert self._gas is not None
        program, ties = self._gas
        rows, columns, values = program.entries()
        charge = np.bincount(columns, values * outcome.row_dual[rows], len(program.cost) + 1)
        slopes, x = np.round(charge[ties.all], 7) + 0.0, np.append(outcome.x[: len(program.cost)], 0)
        if slopes.any() and slopes.tobytes() not in self._gas_planes:
            level = program.offset + program.cost @ x[:-1] + slopes @ x[ties.all] - 1e-7 * np.abs(x[ties.all]).sum()
            self._gas_planes[slopes.tobytes()] = GasCut(Ties(slopes, ties.n_units), level)

    def consider(self, pattern: Pattern, deadline: Deadline) -> Plan:
        if pattern.key not in self._current:
            self.plans[pattern.key] = self.planned(pattern, deadline)
            self._current.add(pattern.key)
        return self.plans[pattern.key]

    def choice(self, pattern: Pattern) -> Choice:
        """The pattern for the master, with only the lines that it has run into."""
        planes, lines = list(self._gas_planes.values())[-_GAS_PLANES:], self._lines_met[pattern.key]
        version = len(lines), len(self._gas_planes)
        if self._choices.get(pattern.key, (None,))[0] != version:
            self._choices[pattern.key] = (
                version,
                pattern_choice(self.utility, pattern, np.array(sorted(lines), int), planes),
            )
        return self._choices[pattern.key][1]

    def meet_lines(self, pattern: Pattern, output_mw: Floats, within_mw: float) -> bool:
        """Note the lines that have less than `within_mw` to spare at a dispatch. Says whether any is new."""
        market, met = self.market, self._lines_met.setdefault(pattern.key, set())
        spare_mw, known = (market.matrix @ output_mw - market.rhs)[market.n_islands :], len(met)
        met.update((market.n_islands + np.flatnonzero(spare_mw < within_mw)).tolist())
        return len(met) > known

    def pattern_below(self, own_mw: Floats, running: Bools, deadline: Deadline) -> Pattern | None:
        """The pattern that offering just under these outputs brings about."""
        return self.operator.respond(own_mw - _TIP * np.abs(own_mw) - 1e-6, running, deadline)

    def offer(self, own_mw: Floats, running: Bools, deadline: Deadline) -> Plan | None:
        pattern = self.pattern_below(own_mw, running, deadline)
        return None if pattern is None else self.consider(pattern, deadline)

    def climb(self, own_mw: Floats, running: Bools, deadline: Deadline) -> None:
        """Alternate between the best prices for a dispatch and the best dispatch for those prices."""
        profit = -np.inf
        while True:
            known = len(self._current)
            plan = self.offer(own_mw, running, deadline)
            if plan is None or plan.profit <= profit or len(self._current) == known:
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
            place = start.pattern.key + np.round(start.own_mw, 1).tobytes()
            if place in self._searched_from:
                break
            self._searched_from.add(place)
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
