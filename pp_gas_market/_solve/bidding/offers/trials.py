"""Offers for one step, tried in every scenario, and a day of such trials."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Bools, Floats, Ints
from ...._case.money import risk_adjusted_eur
from ...deadline import Deadline
from .form import Form, StepOffers
from .limit_matrix import LimitMatrix
from .scenario_step import Point, ScenarioStep


@dataclass(eq=False)
class Trial:
    offers: StepOffers
    points: list[Point | None]  # [S] None where the market does not clear
    ties: list[list[Point]]  # [S] what an operator who breaks ties otherwise may clear
    profit: Floats  # [S]
    excess: Floats  # [S] by how much the step breaks limits of its own
    activity: Floats  # its share of the step's rows, at the worst of the ties

    @property
    def has_blocks(self) -> Bools:
        return np.array([len(staircase.prices) > 0 for staircase in self.offers])


class StepTrials:
    """One step in all scenarios. `rows` are its places among all scenarios' limits, and `parts` each scenario's."""

    def __init__(self, step: int, scenarios: list[ScenarioStep], limits: Sequence[LimitMatrix], form: Form) -> None:
        self.step, self.scenarios, self._form = step, scenarios, form
        firsts = np.cumsum([0, *(len(each.upper) for each in limits)])
        self.rows: Ints = np.concatenate([first + each.rows[step] for first, each in zip(firsts, limits, strict=False)])
        self.limits, sizes = limits, [len(each.rows[step]) for each in limits]
        self.parts = [slice(*ends) for ends in pairwise(np.cumsum([0, *sizes]).tolist())]
        self.guards_ties = False  # whether limits must hold however the operator breaks a tie
        self._trials: dict[bytes, Trial] = {}

    @property
    def trials(self) -> list[Trial]:
        return list(self._trials.values())

    def padded(self, offers: StepOffers) -> tuple[Floats, Floats, Bools]:
        """Edges [own, blocks + 1], prices [own, blocks], and which units have any."""
        form, step = self._form, self.step
        edges_mw = np.repeat(form.end_mw[step][:, None], form.max_blocks + 1, axis=1)
        edges_mw[:, 0], prices = form.start_mw[step], np.full((len(offers), form.max_blocks), form.cap)
        for unit, (ends_mw, own_prices) in enumerate(offers):
            edges_mw[unit, 1 : len(ends_mw) + 1], prices[unit, : len(ends_mw)] = ends_mw, own_prices
        return edges_mw, prices, np.array([len(each.prices) > 0 for each in offers])

    def tried(self, offers: StepOffers, deadline: Deadline) -> Trial:
        edges_mw, prices, has_blocks = self.padded(offers)
        key = edges_mw.tobytes() + prices.tobytes() + has_blocks.tobytes()
        if key not in self._trials:
            points, ties = [], []
            for scenario in self.scenarios:
                scenario.offer(edges_mw, prices, scenario.running(has_blocks))
                point, others = (
                    scenario.clear_every_way(deadline) if self.guards_ties else (scenario.clear(deadline), [])
                )
                points.append(point)
                ties.append(others)
            trial = Trial(offers, points, ties, np.zeros(len(points)), np.zeros(len(points)), np.zeros(len(self.rows)))
            self._value(trial)
            self._trials[key] = trial
        return self._trials[key]

    def correct(self, trial: Trial, points: list[Point | None]) -> None:
        """Take the outcomes of another operator as the true ones."""
        for ties, old, new in zip(trial.ties, trial.points, points, strict=True):
            if self.guards_ties and old is not None and new is not None and old.differs_from(new):
                ties.append(old)
        trial.points = points
        self._value(trial)

    def trust_ties(self) -> None:
        self.guards_ties = False
        for trial in self._trials.values():
            trial.ties = [[] for _ in trial.ties]
        self.revalue()

    def revalue(self) -> None:
        """Take in the planes that the scenarios have gained."""
        for trial in self._trials.values():
            self._value(trial)

    def _value(self, trial: Trial) -> None:
        has_blocks = trial.has_blocks
        for place, (scenario, point) in enumerate(zip(self.scenarios, trial.points, strict=True)):
            if point is None:
                trial.excess[place] = tol.UNCLEARED_EXCESS * (1 + (self._form.end_mw - self._form.start_mw).sum())
                continue
            running, limits = scenario.running(has_blocks), self.limits[place]
            worth = scenario.worth(point, running)
            beyond_cuts, activity = worth.beyond_cuts, limits.activity(self.step, worth.traded)
            for other in (scenario.worth(each, running) for each in trial.ties[place]):
                beyond_cuts = np.maximum(beyond_cuts, other.beyond_cuts)
                activity = np.maximum(activity, limits.activity(self.step, other.traded))
            trial.profit[place], trial.activity[self.parts[place]] = worth.profit, activity
            trial.excess[place] = np.maximum(beyond_cuts - scenario.cut_room, 0).sum()


Day = list[Trial]


class Goal:
    """`merit = risk-adjusted profit - penalty * excess over the limits of all scenarios`."""

    def __init__(
        self, steps: list[StepTrials], limits: Sequence[LimitMatrix], probability: Floats, risk: tuple[float, float]
    ) -> None:
        self.steps, self.probability, (self.risk_weight, self.risk_share) = steps, probability, risk
        self.allowed: Floats = np.concatenate([each.allowed for each in limits])
        self.upper: Floats = np.concatenate([each.upper for each in limits])
        self.scenario: Ints = np.repeat(np.arange(len(limits)), [len(each.upper) for each in limits])
        self.waived: Bools = np.zeros(len(limits), bool)
        self.penalty = 0.0

    def waive(self, scenario: int) -> None:
        """Let a scenario break its limits between steps."""
        self.waived[scenario] = True
        self.allowed[self.waived[self.scenario]] = self.upper[self.waived[self.scenario]] = np.inf

    def objective(self, profit: Floats) -> float:
        return float(risk_adjusted_eur(profit, self.probability, self.risk_weight, self.risk_share))

    def profit(self, day: Day) -> Floats:
        return np.sum([trial.profit for trial in day], axis=0)

    def activity(self, day: Day) -> Floats:
        rows, shares = (
            np.concatenate(parts) for parts in ([step.rows for step in self.steps], [each.activity for each in day])
        )
        return np.bincount(rows, shares, len(self.allowed)).astype(float)

    def excess(self, day: Day) -> Floats:
        """By scenario."""
        beyond = np.maximum(self.activity(day) - self.allowed, 0)
        return np.bincount(self.scenario, beyond, len(self.probability)) + np.sum([each.excess for each in day], axis=0)

    def troubled_steps(self, day: Day) -> Bools:
        broken = self.activity(day) > self.allowed
        return np.array(
            [trial.excess.any() or broken[step.rows].any() for step, trial in zip(self.steps, day, strict=True)]
        )

    def merit(self, day: Day) -> float:
        return self.objective(self.profit(day)) - self.penalty * float(self.excess(day).sum())
