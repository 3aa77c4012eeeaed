"""Outer approximation: tangents and Benders cuts for the subproblems, where a plan promised more than it gave."""

import numpy as np

from .... import _tolerances as tol
from ...._limits.benders_cut import BendersCut
from ...._limits.linking import LinkingValues
from ...._model.problems import has_pressure_laws
from ...gas.cuts import cut_at_prices, cut_near, relaxed_cost
from ..incumbent import Incumbent
from ..schedule import Schedule
from ..subproblem.subproblem import Subproblem
from .column_generation import ColumnGeneration
from .day_gas import DayGas
from .lagrangian import Lagrangian


class Refinement:
    """`count` is how often it has changed the subproblems."""

    def __init__(
        self, lagrangian: Lagrangian, incumbent: Incumbent, generation: ColumnGeneration, gas: DayGas | None = None
    ) -> None:
        self._gas = gas
        self._lagrangian, self._incumbent, self._generation, self.count = lagrangian, incumbent, generation, 0
        units = lagrangian.case.power.units
        self._curved = (units.cost_eur.c2 * units.strategic + units.heat_gj.c2).any(axis=0)

    def learn(
        self, plan: LinkingValues, schedule: Schedule | None, n_kept: int = tol.PATTERNS_KEPT_ON_REFINING
    ) -> bool:
        """`schedule` is what became of the plan, and `n_kept` patterns per step are solved again.

        Says whether anything is new.
        """
        share = tol.FEASIBILITY_CUT_SHARE if schedule is None else tol.CUT_SHARE
        least_gain = share * self._incumbent.tolerance / len(plan.all)

        def learn_step(subproblem: Subproblem) -> bool:
            news = self._add_tangents(subproblem, plan, schedule)
            cut = self._cut(subproblem, plan[subproblem.step], schedule, least_gain)
            subproblem.cuts += [] if cut is None else [cut]
            if news or cut is not None:
                subproblem.refine(self._lagrangian.deadline, n_kept)
            return news or cut is not None

        learnt = any(self._lagrangian.map(learn_step, self._lagrangian.subproblems))
        if self._gas is not None:
            effort = self._generation.penalty, least_gain * len(plan.all), self._lagrangian.deadline
            learnt |= self._gas.learn(plan, schedule, *effort)
        if learnt:
            self.count += 1
            self._generation.forget()
        if learnt and self._gas is not None:  # Only multipliers bring a cut on the day to the subproblems.
            self._generation.run()
        return learnt

    def _add_tangents(self, subproblem: Subproblem, plan: LinkingValues, schedule: Schedule | None) -> bool:
        curved, news = self._curved, False
        for p_mw in [plan.p[subproblem.step]] + ([] if schedule is None else [schedule.power.p_mw[subproblem.step]]):
            known = (
                np.allclose(p_mw[curved], old[curved], rtol=0, atol=tol.SAME_PLAN_MW) for old in subproblem.near_mw
            )
            if curved.any() and not any(known):
                subproblem.near_mw, news = [*subproblem.near_mw, p_mw][-tol.RECENT_PLANS :], True
        return news

    def _cut(
        self, subproblem: Subproblem, plan: LinkingValues, schedule: Schedule | None, least_gain: float
    ) -> BendersCut | None:
        """A cut that tells more about the plan than the subproblem knows."""
        case, step, penalty = subproblem.case, subproblem.step, self._generation.penalty
        if case.gas is None or not has_pressure_laws(case):
            return None
        if schedule is None or schedule.gas is None:
            cut = cut_near(case, step, plan, penalty, self._lagrangian.deadline)
        else:
            cut = cut_at_prices(case, case.gas, step, schedule.gas, schedule.linking[step])
        if cut is None:
            return None
        expected = max([relaxed_cost(case, step, plan, penalty), *(known.at(plan) for known in subproblem.cuts)])
        return cut if cut.at(plan) > expected + least_gain else None
