"""The offers that earn most over several scenarios, and the order of the stages that find and bound them."""

import logging
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Floats
from ..._case import Ending, MarketCase, Offers
from ..._case.money import relative_gap
from ..._errors import SolverError
from ..._messages import listed
from ..._options import Options
from ..._progress import Stages, progress_bar
from ..deadline import Deadline, OutOfTime
from ..failures import ScenarioFailure
from ..parallel import map_in_threads
from ..rehearsal import Rehearse
from .offers.form import Form
from .offers.offer_search import OfferSearch, Setting
from .offers.plan import Plan
from .offers.price_setting import PriceSetting
from .scaling import scaled_for_bidding
from .scenarios.second_opinion import Operator
from .scenarios.shared_offers import SharedOffers
from .scenarios.wait_and_see import WaitAndSee

_LOG = logging.getLogger(__name__)


class ScenarioOffers(NamedTuple):
    """`bound_eur` is proven, and refers to the risk-adjusted profit."""

    offers: Offers
    bound_eur: float
    ending: Ending
    step_gap_eur: Floats
    rests_on_ties: bool  # an operator who breaks them otherwise may break a limit
    unproven: ScenarioFailure | None  # that ended the work on the bound


def best_scenario_offers(
    forecast: MarketCase,
    cases: Sequence[MarketCase],
    labels: Sequence[Hashable],
    probability: Floats,
    operator: Operator,
    options: Options,
    executor: Executor | None,
    deadline: Deadline,
    rehearse: Rehearse[ScenarioOffers],
) -> ScenarioOffers:
    """The forecast counts as one more scenario, the last, with no probability."""
    run = _Run([*cases, forecast], [*labels, None], np.append(probability, 0), operator, options, executor, deadline)
    stages, unproven = Stages(_LOG), None
    with progress_bar(options.progress, desc="Finding offers", unit=" updates") as bar:

        def show() -> None:
            bar.set_postfix_str(run.figures(), refresh=False)
            bar.update()

        def done(stage: str) -> None:
            stages.done(stage, run.figures())
            show()

        run.shared.search.on_move, run.shared.on_stage = show, done
        try:
            run.find_offers(deadline)
            run.prove(deadline, lambda: rehearse(lambda: run.result(None, deadline)))
        except OutOfTime:
            if run.shared.best is None:
                raise
        except ScenarioFailure as failure:
            if run.shared.best is None:
                raise
            unproven = failure
    return run.result(unproven, deadline)


class _Run:
    """The last of its cases is the forecast."""

    def __init__(
        self,
        cases: list[MarketCase],
        labels: list[Hashable],
        probability: Floats,
        operator: Operator,
        options: Options,
        executor: Executor | None,
        deadline: Deadline,
    ) -> None:
        forecast = cases[-1]
        self._form = Form(cases, options, scaled_for_bidding(forecast, options).money * tol.TYPICAL_PRICE)
        options = replace(options, offer_floor=self._form.floor, offer_cap=self._form.cap)
        cases = [self._form.on_the_market(case) for case in cases]
        self._labels, self._asked_gap, self._hours = labels, options.gap, forecast.hours_per_step
        self._foresight = WaitAndSee(cases, labels, probability, options, executor)
        settings = map_in_threads(
            lambda each: Setting.of(*each, options, deadline),
            zip(cases, probability.tolist(), strict=True),
            options.workers,
            deadline,
        )
        shapes = PriceSetting(cases, self._form, distinct_tops=True)
        self.shared = SharedOffers(OfferSearch(settings, self._form, shapes, options), operator, options, executor)
        self._cut_short = self._rests_on_ties = False

    @property
    def _gap(self) -> float:
        return relative_gap(self.shared.objective, self._foresight.bound, self.shared.objective)

    def figures(self) -> str:
        if self.shared.best is None:
            return "no offers yet"
        found, bound = f"objective {self.shared.objective * self._hours:,.0f}", self._foresight.bound * self._hours
        return f"{found}, no bound yet" if bound == np.inf else f"{found}, bound {bound:,.0f}, gap {self._gap:.2%}"

    def _plans(self, places: Sequence[int], gap: float, deadline: Deadline, *, proves: bool) -> list[Plan]:
        plans = self._foresight.solve(places, gap, deadline, proves=proves)
        self.shared.on_stage(f"{'bounds' if proves else 'plans'} of {len(places)} scenario{'s' * (len(places) > 1)}")
        return plans

    def find_offers(self, deadline: Deadline) -> None:
        """A time limit is shared with the bound, unless there are no offers yet."""
        shared, foresight = self.shared, self._foresight
        for_plans, soon = (deadline.after_share(share) for share in (tol.PLANS_TIME_SHARE, tol.OFFERS_TIME_SHARE))
        chosen, alone = foresight.spread(tol.MOST_PLANS), len(foresight.likely) == 1
        plans = self._plans(chosen, self._asked_gap if alone else tol.PLAN_GAP, for_plans, proves=alone)
        plans = plans or self._plans(chosen[:1], 1.0, deadline, proves=True)
        if plans:
            shared.add_plans(plans, soon, deadline)
            shared.improve(foresight.enough, soon, deadline)
            self._cut_short = soon.passed()
            if shared.best is None:
                self._insist(deadline)
            # A single block cannot follow a plan, and its price moves the outputs of neighbouring steps in jumps.
            if shared.best is None or self._form.max_blocks == 1:
                shared.restart(foresight.enough, deadline if shared.best is None else soon, deadline)
            if shared.best is None or (alone and shared.objective < foresight.enough):
                self._waive_forecast(deadline if shared.best is None else soon, deadline)
            if shared.best is None and any(any(trial.ties) for trial in shared.search.day):
                self._trust_ties(deadline)
        if shared.best is None:
            deadline.check()
            self._plans(self._broken()[:1] or chosen[:1], 1.0, deadline, proves=False)  # It may fail on its own.
            raise self._failure(self._broken() or chosen[:1])

    def _insist(self, deadline: Deadline) -> None:
        """The scenarios that still break a limit give their own plans, or prove that they have none."""
        if broken := [place for place in self._broken() if place in self._foresight.likely][: tol.MOST_PLANS]:
            self.shared.add_plans(self._plans(broken, tol.PLAN_GAP, deadline, proves=True), deadline, deadline)
            self.shared.improve(np.inf, deadline, deadline)

    def _waive_forecast(self, soon: Deadline, deadline: Deadline) -> None:
        """The forecast is no scenario, so its limits give way if they must, or to a single scenario's plan."""
        shared, before = self.shared, self.shared.best
        shared.search.waive(len(self._labels) - 1)
        shared.add_plans([], soon, deadline)
        shared.improve(self._foresight.enough, soon, deadline)
        accepted = max(tol.ACCEPTED_LOSS_SHARE, tol.ENOUGH_GAP_SHARE * self._asked_gap)
        if before is not None and shared.objective <= before.objective + accepted * abs(before.objective):
            shared.best = before

    def _trust_ties(self, deadline: Deadline) -> None:
        """Few prices may leave no way around a tie. The limits then hold as the final check breaks it."""
        self._rests_on_ties = True
        for step in self.shared.search.steps:
            step.trust_ties()
        self.shared.add_plans([], deadline, deadline)
        self.shared.improve(self._foresight.enough, deadline, deadline)

    def _broken(self) -> list[int]:
        """The worst first."""
        excess = self.shared.broken
        return [place for place in np.argsort(-excess, kind="stable").tolist() if excess[place] > 0]

    def _failure(self, broken: list[int]) -> ScenarioFailure:
        text = "no offers were found that keep its limits beside the other scenarios', but none are proven impossible."
        if self.shared.search.day:
            text += f" Under the closest, {self.shared.search.trouble(broken[0])}."
        if others := [self._labels[place] for place in broken[1:] if place < len(self._labels) - 1]:
            text += f" Limits also break in scenario {listed(map(repr, others))}."
        return ScenarioFailure(self._labels[broken[0]], SolverError(text))

    def prove(self, deadline: Deadline, before_round: Callable[[], None]) -> None:
        """Bound every scenario, and again while a much finer gap would be of use."""
        shared, foresight = self.shared, self._foresight
        last_gap = np.inf if foresight.bound == np.inf else self._asked_gap
        while shared.best is not None and self._gap > self._asked_gap:
            gap = foresight.useful_gap(shared.best.profit)
            if gap > tol.FINER_WORK_SHARE * last_gap or deadline.passed():
                return
            before_round()
            plans, last_gap = self._plans(foresight.likely, gap, deadline, proves=True), gap
            if plans and len(foresight.likely) <= tol.MOST_PLANS and self._gap > self._asked_gap:
                shared.add_plans(plans, deadline, deadline)
                shared.improve(foresight.enough, deadline, deadline)

    def result(self, unproven: ScenarioFailure | None, deadline: Deadline) -> ScenarioOffers:
        best, foresight = self.shared.best, self._foresight
        assert best is not None
        step_gap = foresight.gap_by_step(np.array([trial.profit for trial in best.day]))
        ending = foresight.ending(timed_out=deadline.passed() or self._cut_short)
        return ScenarioOffers(
            best.offers, foresight.bound * self._hours, ending, step_gap * self._hours, self._rests_on_ties, unproven
        )
