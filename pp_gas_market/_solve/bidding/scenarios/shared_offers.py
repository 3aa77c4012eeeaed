"""The search for one set of offers that keeps every limit in every scenario, and earns most."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Bools, Floats
from ...._case import Offers
from ...._options import Options
from ...deadline import Deadline, OutOfTime
from ..offers.form import StepOffers
from ..offers.offer_search import OfferSearch
from ..offers.plan import Plan
from ..offers.price_setting import Shape, Spare
from ..offers.trials import Day
from .gas_planes import GasPlanes
from .second_opinion import Operator, take_second_opinion

_USUAL, _FINEST, _FIRM = tol.FORECAST_SHAPES
# The more plans there are, the fewer of these each gets.
_SHAPES = [
    Shape(Spare.WAITS, *_USUAL),
    Shape(Spare.UNDERCUTS, *_USUAL),
    Shape(Spare.FOLLOWS, *_FINEST),
    Shape(Spare.FOLLOWS, *_FIRM),
    Shape(Spare.WAITS, *_FIRM),
    Shape(Spare.WAITS, *_FINEST),
    Shape(Spare.UNDERCUTS, *_FINEST),
    Shape(Spare.FOLLOWS, *_USUAL),
]


class Best(NamedTuple):
    """A day of offers that keeps every limit, with each scenario's profit. Money is per hour."""

    day: Day
    offers: Offers
    profit: Floats
    objective: float


class SharedOffers:
    """`broken` is by how much each scenario broke its limits in the last day that was selected.

    Each method works until `soon`, and has until `deadline` to make a day of what it has found.
    """

    def __init__(self, search: OfferSearch, operator: Operator, options: Options, executor: Executor | None) -> None:
        self._operator, self._workers = operator, options.workers
        for step in search.steps:
            step.guards_ties = bool(len(step.rows)) or search.settings[0].case.gas is not None
        self.search, self._gas = search, GasPlanes(search, executor, options.workers)
        self._least_gain_share = max(tol.SWEEP_GAIN_SHARE * min(options.gap, tol.PLAN_GAP), tol.LEAST_SWEEP_GAIN)
        self._limits_work = options.time_limit is None
        self._firm_penalty = tol.FIRM_PENALTY_PER_PRICE * search.form.typical_price
        self._soft_penalty = tol.SOFT_PENALTY_PER_PRICE * search.form.typical_price / len(search.settings)
        self.best: Best | None = None
        self.broken: Floats = np.zeros(len(search.settings))
        self.on_stage: Callable[[str], None] = lambda _: None

    @property
    def objective(self) -> float:
        return -np.inf if self.best is None else self.best.objective

    @property
    def _has_worked_enough(self) -> bool:
        return self._limits_work and self.search.work > tol.SWEEP_WORK and self.best is not None

    def add_plans(self, plans: Sequence[Plan], soon: Deadline, deadline: Deadline) -> None:
        """Staircases of several shapes around each plan. The best plan decides when the VPPs are on."""
        search, shapes = self.search, _SHAPES[: tol.MOST_FIRST_TRIALS // max(len(plans), 1)]
        shapes += [Shape(Spare.FOLLOWS, *_FINEST, caps_price=True)] * search.shapes.may_buy
        search.goal.penalty = self._soft_penalty
        with suppress(OutOfTime):
            for plan in plans:
                trials = search.tried(partial(self._around, [plan], shapes[0], []), soon if search.day else deadline)
                day = [trial for (trial,) in trials]
                search.day = max(search.day or day, day, key=search.goal.merit)
            for shape in shapes:
                search.tried(partial(self._around, plans, shape, search.day), soon)
        if search.shapes.is_battery.any():
            self._hold_batteries(plans, deadline)
        deadline.check()
        self._select_firmly(deadline)
        self.on_stage(f"staircases around {len(plans)} plan{'s' * (len(plans) != 1)}")

    def _hold_batteries(self, plans: Sequence[Plan], deadline: Deadline) -> None:
        """A plan at any price keeps the charge in every scenario, and a selection can miss that one path."""
        search = self.search
        search.goal.penalty = self._firm_penalty
        for plan in plans:
            trials = search.tried(partial(self._around, [plan], Shape(Spare.WAITS, *_FIRM), search.day), deadline)
            search.day = max(search.day, [trial for (trial,) in trials], key=search.goal.merit)

    def _around(self, plans: Sequence[Plan], shape: Shape, like: Day, step: int) -> Iterator[StepOffers]:
        """A VPP that a plan has on and the day `like` has off, or the reverse, offers as in that day."""
        for plan in plans:
            offers = self.search.shapes.around(plan, step, shape)
            pairs = zip(offers, like[step].offers if like else offers, strict=True)
            yield tuple(new if bool(len(new.prices)) == bool(len(old.prices)) else old for new, old in pairs)

    def restart(self, enough: float, soon: Deadline, deadline: Deadline) -> None:
        """Plain staircases for each unit in turn, while that helps, and then sweeps."""
        search, goal = self.search, self.search.goal
        if self.objective >= enough or self._has_worked_enough:
            return
        goal.penalty = self._firm_penalty
        with suppress(OutOfTime):
            for _ in range(tol.REPAIR_SWEEPS):
                merit = goal.merit(search.day)
                for unit in range(len(search.form.own)):
                    search.restart(unit, soon)
                if goal.merit(search.day) <= merit + self._least_gain_share * abs(merit):
                    break
        self._select_firmly(deadline)
        self.on_stage("plain staircases")
        self.improve(enough, soon, deadline)

    def improve(self, enough: float, soon: Deadline, deadline: Deadline) -> None:
        """Sweeps over the units, until the objective is `enough` or has all but stopped to rise."""
        try:
            for sweep in range(tol.MOST_SWEEPS):
                if self.objective >= enough or not self._sweep(soon, first=not sweep):
                    return
        except OutOfTime:
            self._select_firmly(deadline)
            if self.best is None:
                self._repair(deadline)
                self._select_firmly(deadline)

    def _sweep(self, deadline: Deadline, *, first: bool) -> bool:
        """Says whether another is worth its work.

        The first lets limits break at a low price, so that it can start from better days than those that keep them.
        """
        search, goal = self.search, self.search.goal
        merit, objective = goal.merit(search.day), self.objective
        if first:
            goal.penalty = self._soft_penalty
            search.select(deadline)
        self._respond(np.ones(len(search.steps), bool), deadline)
        self._repair(deadline)
        promised = self._select_firmly(deadline)
        self.on_stage("best response of each unit")
        least_gain = self._least_gain_share * abs(promised)
        if goal.merit(search.day) < promised - least_gain or (first and self.best is None):
            return True  # The gas net has taken back part of the promise, or the low price has misled.
        if self._has_worked_enough:
            return False
        return promised > merit + least_gain or self.objective > objective + least_gain

    def _respond(self, steps: Bools, deadline: Deadline) -> None:
        for unit, is_vpp in enumerate(self.search.settings[0].markets[0].is_vpp.tolist()):
            if is_vpp:
                self.search.switch(unit, deadline)
            self.search.respond(unit, steps, deadline)

    def _repair(self, deadline: Deadline) -> None:
        """Best responses in the steps that break a limit, while that helps."""
        search, goal, last_excess = self.search, self.search.goal, np.inf
        goal.penalty = self._firm_penalty
        for _ in range(tol.REPAIR_SWEEPS):
            if not 0 < (excess := goal.excess(search.day).sum()) < last_excess:
                return
            self._respond(goal.troubled_steps(search.day), deadline)
            last_excess = excess

    def _select_firmly(self, deadline: Deadline) -> float:
        """Keep the best day that breaks no limit. Returns its merit, before the gas net has had its say.

        A day that the final check would clear otherwise, and so break a limit, gives way to the next best.
        """
        search, goal = self.search, self.search.goal
        goal.penalty = self._firm_penalty
        for _ in range(tol.SECOND_OPINIONS):
            search.select(deadline)
            merit, self.broken = goal.merit(search.day), goal.excess(search.day)
            if self.broken.any() or merit <= self.objective or (self.best and self.best.day == search.day):
                break
            offers = search.offers()
            until = deadline if self.best else deadline.shifted(np.inf)  # Late offers are better than none.
            take_second_opinion(search, offers, self._operator, self._workers, until)
            self.broken = goal.excess(search.day)
            if self.broken.any():
                continue
            profit = self._gas.profit(deadline)
            self.broken = np.isnan(profit).astype(float)
            if not self.broken.any() and goal.objective(profit) > self.objective:
                self.best = Best(search.day, offers, profit, goal.objective(profit))
            break
        return merit
