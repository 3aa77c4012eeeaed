"""The search for one set of offers that keeps every limit in every scenario, and earns most."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Bools, Floats
from ...._options import Options
from ...deadline import Deadline
from ..offers.form import StepOffers
from ..offers.offer_search import OfferSearch
from ..offers.plan import Plan
from ..offers.price_setting import Shape, Spare
from ..offers.trials import Day
from .gas_planes import GasPlanes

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


class SharedOffers:
    """`best` keeps every limit, and `objective` is its value per hour. `broken` is from the last day that did not."""

    def __init__(self, search: OfferSearch, options: Options, executor: Executor | None) -> None:
        self.search, self._gap, self._gas = search, options.gap, GasPlanes(search, executor, options.workers)
        self._is_vpp = search.steps[0].scenarios[0].market.is_vpp
        self._limits_work = options.time_limit is None
        self.best: Day | None = None
        self.profit, self.objective = np.zeros(len(search.settings)), -np.inf
        self.broken: Floats = np.zeros(len(search.settings))
        self.on_stage: Callable[[str], None] = lambda _: None

    def add_plans(self, plans: Sequence[Plan], deadline: Deadline) -> None:
        """Staircases of several shapes around each plan. The best plan decides when the VPPs are on."""
        search, shapes = self.search, _SHAPES[: max(tol.MOST_FIRST_TRIALS // len(plans), 1)]
        search.goal.penalty = self._soft_penalty
        for plan in plans:
            day = [trials[0] for trials in search.tried(partial(self._around, [plan], shapes[:1], None), deadline)]
            search.day = max(search.day or day, day, key=search.goal.merit)
        search.tried(partial(self._around, plans, shapes, search.day), deadline)
        self._select_firmly(deadline)
        self.on_stage(f"staircases around {len(plans)} plan{'s' * (len(plans) > 1)}")

    def _around(self, plans: Sequence[Plan], shapes: list[Shape], like: Day | None, step: int) -> list[StepOffers]:
        found = [self.search.shapes.around(plan, step, shape) for plan in plans for shape in shapes]
        if like is None:
            return found
        return [
            tuple(
                new if bool(len(new.prices)) == bool(len(old.prices)) else old
                for new, old in zip(offers, like[step].offers, strict=True)
            )
            for offers in found
        ]

    def improve(self, enough: float, deadline: Deadline) -> None:
        """Sweeps over the units, until the objective is `enough` or has all but stopped to rise.

        The first lets limits break at a low price, so that it can start from better days than those that keep them.
        """
        search, goal, every_step = self.search, self.search.goal, np.ones(len(self.search.steps), bool)
        if goal.waived.any():
            self._select_firmly(deadline)
        learnt = False  # whether the gas net has just taken back part of what the last sweep promised
        for sweep in range(tol.MOST_SWEEPS):
            has_worked = self._limits_work and search.work > tol.SWEEP_WORK
            if self.objective >= enough or (sweep and has_worked and self.best is not None and not learnt):
                return
            goal.penalty = self._firm_penalty if sweep else self._soft_penalty
            search.select(deadline)
            merit, objective = goal.merit(search.day), self.objective
            self._sweep(every_step, deadline)
            goal.penalty = self._firm_penalty
            for _ in range(tol.REPAIR_SWEEPS):
                excess = goal.excess(search.day).sum()
                if excess:
                    self._sweep(goal.troubled_steps(search.day), deadline)
                if not 0 < goal.excess(search.day).sum() < excess:
                    break
            promised = self._select_firmly(deadline)
            self.on_stage("best response of each unit")
            least_gain = max(tol.SWEEP_GAIN_SHARE * self._gap, tol.LEAST_SWEEP_GAIN) * abs(promised)
            learnt = goal.merit(search.day) < promised - least_gain
            gained = promised > merit + least_gain or self.objective > objective + least_gain
            if not (learnt or gained) and (sweep or self.best is not None):
                return

    def _sweep(self, steps: Bools, deadline: Deadline) -> None:
        for unit, is_vpp in enumerate(self._is_vpp.tolist()):
            if is_vpp:
                self.search.switch(unit, deadline)
            self.search.respond(unit, steps, deadline)

    def _select_firmly(self, deadline: Deadline) -> float:
        """Keep the best day that breaks no limit. Returns its merit, before the gas net has had its say."""
        search, goal = self.search, self.search.goal
        goal.penalty = self._firm_penalty
        search.select(deadline)
        merit, self.broken = goal.merit(search.day), goal.excess(search.day)
        if not self.broken.any() and merit > self.objective:
            profit = self._gas.profit(deadline)
            self.broken = np.isnan(profit).astype(float)
            if not self.broken.any() and goal.objective(profit) > self.objective:
                self.best, self.profit, self.objective = search.day, profit, goal.objective(profit)
        return merit

    @property
    def _soft_penalty(self) -> float:
        return tol.SOFT_PENALTY_PER_PRICE * self.search.form.typical_price / len(self.search.settings)

    @property
    def _firm_penalty(self) -> float:
        return tol.FIRM_PENALTY_PER_PRICE * self.search.form.typical_price
