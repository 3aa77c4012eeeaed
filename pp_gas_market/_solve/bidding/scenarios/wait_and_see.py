"""What is known of the scenarios with foresight, and the bound that follows.

No offers earn more in a scenario than those made for it alone, and the objective rises with each scenario's profit. So
the objective of the scenarios' own bounds is a bound (Madansky 1960).
"""

from collections.abc import Hashable, Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Floats
from ...._case import Ending, MarketCase
from ...._case.money import cvar_weights, relative_gap, risk_adjusted_eur
from ...._options import Options
from ...deadline import Deadline
from ..offers.plan import Plan
from .foresight import Foresight, with_foresight


class WaitAndSee:
    """Money is per hour. `likely` are the places of the scenarios that have a probability."""

    def __init__(
        self,
        cases: Sequence[MarketCase],
        labels: Sequence[Hashable],
        probability: Floats,
        options: Options,
        executor: Executor | None,
    ) -> None:
        self._cases, self._labels, self._probability = cases, labels, probability
        self._options, self._executor = options, executor
        self.likely: list[int] = np.flatnonzero(probability > 0).tolist()
        self._known = [Foresight.nothing(case.n_steps, Ending.NO_METHOD_LEFT) for case in cases]

    def solve(self, places: Sequence[int], gap: float, deadline: Deadline, *, proves: bool) -> list[Plan]:
        """Returns the plans that are markedly better than those known before."""
        cases, labels = [self._cases[place] for place in places], [self._labels[place] for place in places]
        found = with_foresight(cases, labels, replace(self._options, gap=gap), self._executor, deadline, proves=proves)
        better = []
        for place, new in zip(places, found, strict=True):
            old = self._known[place]
            if new.plan is not None and new.profit - tol.ACCEPTED_LOSS_SHARE * abs(new.profit) > old.profit:
                better.append(new.plan)
            plan = new.plan if new.profit > old.profit else old.plan
            self._known[place] = (new if proves and new.bound <= old.bound else old)._replace(plan=plan)
        return better

    def spread(self, count: int) -> list[int]:
        """Some likely scenarios, from the tightest market to the amplest."""
        powers = [self._cases[place].power for place in self.likely]
        spare_mw = [
            np.minimum(each.units.max_p_mw, tol.ENDLESS_MW).sum() - sum(map(np.sum, each.demand_mw)) for each in powers
        ]
        ranks = np.unique(((np.arange(count) + 0.5) * len(powers) / count).astype(int))
        return [self.likely[place] for place in np.argsort(spare_mw, kind="stable")[ranks]]

    def _objective(self, profit: Sequence[float] | Floats) -> float:
        risk = self._options.risk_weight, self._options.risk_share
        return float(risk_adjusted_eur(np.asarray(profit), self._probability, *risk))

    @property
    def bound(self) -> float:
        return self._objective([each.bound for each in self._known])

    @property
    def enough(self) -> float:
        """An objective that is as good as the plans. It is infinite unless every scenario has one."""
        if any(self._known[place].plan is None for place in self.likely):
            return np.inf
        value = self._objective([each.profit for each in self._known])
        return value - min(tol.ENOUGH_GAP_SHARE * self._options.gap, tol.ACCEPTED_LOSS_SHARE) * abs(value)

    def useful_gap(self, earned: Floats) -> float:
        """How finely to bound each scenario, given how far these profits are below the plans."""
        planned, asked = np.array([each.profit for each in self._known]), self._options.gap
        known = np.isfinite(planned) & (self._probability > 0)
        guess = np.where(known, planned, earned + ((planned - earned)[known].mean() if known.any() else 0))
        objective = self._objective(earned)
        below = min(relative_gap(objective, self._objective(guess), objective), 1.0)
        if below < tol.REACHABLE_SHARE * asked:
            return tol.PROOF_ROOM_SHARE * (asked - below)
        return max(asked, tol.WORKING_SHARE * below)

    def gap_by_step(self, step_profit: Floats) -> Floats:
        """For profits [T, S]."""
        options, bounds = self._options, np.array([each.bound for each in self._known])
        worst = cvar_weights(bounds, self._probability, options.risk_share)
        weights = (1 - options.risk_weight) * self._probability + options.risk_weight * worst
        gaps = np.maximum(np.array([each.step_bounds for each in self._known]).T - step_profit, 0)
        return gaps[:, weights > 0] @ weights[weights > 0]

    def ending(self, *, timed_out: bool) -> Ending:
        endings = {each.ending for each in self._known}
        return Ending.of(
            timed_out=timed_out or Ending.TIME_LIMIT in endings, reached_work_limit=Ending.WORK_LIMIT in endings
        )
