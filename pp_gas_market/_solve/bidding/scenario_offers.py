"""The offers that earn most over several scenarios, and the order of the stages that find and bound them."""

import logging
from collections.abc import Hashable, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Floats
from ..._case import Ending, MarketCase, Offers
from ..._case.money import cvar_weights, relative_gap, risk_adjusted_eur
from ..._errors import SolverError
from ..._messages import listed
from ..._model.bidding.market import Market
from ..._model.network import Network
from ..._options import Options
from ..._progress import Stages, progress_bar
from ..deadline import Deadline, OutOfTime
from ..failures import ScenarioFailure
from ..parallel import map_in_threads
from .offers.form import Form
from .offers.offer_search import OfferSearch, Setting
from .offers.price_setting import PriceSetting
from .scaling import scaled_for_bidding
from .scenarios.foresight import Foresight, with_foresight
from .scenarios.shared_offers import SharedOffers

_LOG = logging.getLogger(__name__)


class ScenarioOffers(NamedTuple):
    """`bound_eur` is proven, and refers to the risk-adjusted profit."""

    offers: Offers
    bound_eur: float
    ending: Ending
    step_gap_eur: Floats


def best_scenario_offers(
    forecast: MarketCase,
    cases: Sequence[MarketCase],
    labels: Sequence[Hashable],
    probability: Floats,
    options: Options,
    executor: Executor | None,
    deadline: Deadline,
) -> ScenarioOffers:
    """The forecast counts as one more scenario, with no probability."""
    run, stages = _Run([*cases, forecast], [*labels, None], np.append(probability, 0), options, executor), Stages(_LOG)
    with progress_bar(options.progress, desc="Finding offers", unit=" updates") as bar:

        def show() -> None:
            bar.set_postfix_str(run.figures(), refresh=False)
            bar.update()

        def done(stage: str) -> None:
            stages.done(stage, run.figures())
            show()

        run.shared.search.on_move, run.shared.on_stage = show, done
        run.find_offers(deadline)
        with suppress(OutOfTime):
            run.prove(deadline)
    return run.result(deadline)


class _Run:
    def __init__(
        self,
        cases: list[MarketCase],
        labels: list[Hashable],
        probability: Floats,
        options: Options,
        executor: Executor | None,
    ) -> None:
        self._labels, self._probability, self._options, self._executor = labels, probability, options, executor
        self._form = Form(cases, options, scaled_for_bidding(cases[-1], options).money * tol.TYPICAL_PRICE)
        self._cases, self._hours = [_as_offered(case, self._form) for case in cases], cases[-1].hours_per_step
        self._options = replace(options, offer_floor=self._form.floor, offer_cap=self._form.cap)
        settings = map_in_threads(self._setting, range(len(cases)), options.workers, Deadline())
        if options.price_tick is not None and len(self._form.own) > 1 and (cases[-1].limits.members or cases[-1].gas):
            # On a grid of prices the utility's own units tie, and the limits must hold whichever the operator takes.
            settings += [each._replace(probability=0.0, cheapest_first=True) for each in settings]
        shapes = PriceSetting(cases[-1], self._form, distinct_tops=True)
        self.shared = SharedOffers(OfferSearch(settings, self._form, shapes, options), options, executor)
        self._known: dict[int, Foresight] = {}
        self._cut_short = False

    def _setting(self, place: int) -> Setting:
        scaled, network = scaled_for_bidding(self._cases[place], self._options), Network(self._cases[place].power)
        markets = [Market(scaled.case, network, step, scaled.rules) for step in scaled.case.steps]
        return Setting(scaled.case, markets, scaled.money, float(self._probability[place]))

    def _adjusted(self, values: Floats) -> float:
        return float(risk_adjusted_eur(values, self._probability, self._options.risk_weight, self._options.risk_share))

    @property
    def _bounds(self) -> Floats:
        return np.array(
            [self._known[place].bound if place in self._known else np.inf for place in range(len(self._cases))]
        )

    @property
    def _bound(self) -> float:
        """No offers earn more in a scenario than those made for it, and the objective rises with each profit."""
        return self._adjusted(self._bounds)

    @property
    def _gap(self) -> float:
        return relative_gap(self.shared.objective, self._bound, self.shared.objective)

    def figures(self) -> str:
        objective, bound = self.shared.objective * self._hours, self._bound * self._hours
        if self.shared.best is None:
            return "no offers yet"
        return f"objective {objective:,.0f}, " + (
            "no bound yet" if bound == np.inf else f"bound {bound:,.0f}, gap {self._gap:.2%}"
        )

    def _foresee(self, places: Sequence[int], gap: float, deadline: Deadline, *, proves: bool) -> list[Foresight]:
        cases, labels = ([values[place] for place in places] for values in (self._cases, self._labels))
        found = with_foresight(cases, labels, replace(self._options, gap=gap), self._executor, deadline, proves=proves)  # type: ignore[arg-type]
        for place, new in zip(places, found, strict=True):
            old = self._known.get(place, new)
            plan = max(filter(None, (old.plan, new.plan)), key=lambda each: each.profit, default=None)
            self._known[place] = (new if new.bound <= old.bound else old)._replace(plan=plan)
        self.shared.on_stage(f"{'bounds' if proves else 'plans'} of {len(places)} scenario{'s' * (len(places) > 1)}")
        return found

    def _add_plans(self, found: list[Foresight], deadline: Deadline) -> None:
        if plans := [each.plan for each in found if each.plan is not None]:
            self.shared.add_plans(plans, deadline)

    def find_offers(self, deadline: Deadline) -> None:
        """A time limit is shared with the bound, unless there are no offers yet."""
        shared, options, likely = self.shared, self._options, np.flatnonzero(self._probability > 0)
        for_plans, for_offers = (deadline.after_share(share) for share in (tol.PLANS_TIME_SHARE, tol.OFFERS_TIME_SHARE))
        with suppress(OutOfTime):
            chosen = likely[_spread([self._cases[place] for place in likely], tol.MOST_PLANS)].tolist()
            gap = options.gap if len(likely) == 1 else tol.PLAN_GAP
            self._add_plans(self._foresee(chosen, gap, for_plans, proves=len(likely) == 1), deadline)
            if not shared.search.day:
                self._add_plans(self._foresee(chosen[:1], tol.PLAN_GAP, deadline, proves=True), deadline)
            if shared.search.day:
                shared.improve(self._enough(), for_offers)
        self._cut_short = for_offers.passed()
        if shared.best is None and shared.search.day:
            self._insist(deadline)
        if shared.search.day and (shared.best is None or (len(likely) == 1 and shared.objective < self._enough())):
            with suppress(OutOfTime):
                self._waive_forecast(deadline if shared.best is None else for_offers)
        if shared.best is None:
            deadline.check()
            self._foresee(self._broken()[:1], 1.0, deadline, proves=False)  # It may fail on its own.
            raise self._failure()

    def _enough(self) -> float:
        """An objective that is as good as the plans, if every scenario has one."""
        profits = self._planned_profits()
        if np.isnan(profits).any():
            return np.inf
        value = self._adjusted(profits)
        return value - min(tol.ENOUGH_GAP_SHARE * self._options.gap, tol.ACCEPTED_LOSS_SHARE) * abs(value)

    def _planned_profits(self) -> Floats:
        plans = [self._known[place].plan if place in self._known else None for place in range(len(self._cases))]
        return np.where(self._probability > 0, [np.nan if plan is None else plan.profit for plan in plans], 0)

    def _insist(self, deadline: Deadline) -> None:
        """The scenarios that still break a limit give their own plans, or prove that they have none."""
        if broken := [place for place in self._broken() if self._probability[place] > 0][: tol.MOST_PLANS]:
            self._add_plans(self._foresee(broken, tol.PLAN_GAP, deadline, proves=True), deadline)
            self.shared.improve(np.inf, deadline)

    def _waive_forecast(self, deadline: Deadline) -> None:
        """The forecast is no scenario, so its limits give way if they must, or to a single scenario's plan."""
        shared, count = self.shared, len(self._cases)
        kept = shared.best, shared.profit, shared.objective
        shared.search.waive(np.arange(count - 1, len(shared.broken), count))
        shared.improve(self._enough(), deadline)
        accepted = max(tol.ACCEPTED_LOSS_SHARE, tol.ENOUGH_GAP_SHARE * self._options.gap)
        if kept[0] is not None and shared.objective <= kept[2] + accepted * abs(kept[2]):
            shared.best, shared.profit, shared.objective = kept

    def _broken(self) -> list[int]:
        """The worst first."""
        excess = self.shared.broken.reshape(-1, len(self._cases)).sum(axis=0)
        return [place for place in np.argsort(-excess, kind="stable").tolist() if excess[place] > 0]

    def _failure(self) -> ScenarioFailure:
        broken = self._broken() or [0]
        others = [self._labels[place] for place in broken[1:] if self._labels[place] is not None]
        text = "no offers were found that keep its limits beside the other scenarios', but none are proven impossible."
        if self.shared.search.day:
            text += f" Under the closest, {self.shared.search.trouble(broken[0])}."
        text += f" Limits also break in scenario {listed(map(repr, others))}." if others else ""
        return ScenarioFailure(self._labels[broken[0]], SolverError(text))

    def prove(self, deadline: Deadline) -> None:
        """The scenarios' bounds are made no finer than is of use, given how far the offers are below their plans."""
        asked, likely, last = self._options.gap, np.flatnonzero(self._probability > 0).tolist(), np.inf
        while self._gap > asked:
            below = self._below_plans()
            gap = (
                tol.PROOF_ROOM_SHARE * (asked - below)
                if below < tol.REACHABLE_SHARE * asked
                else max(asked, tol.WORKING_SHARE * below)
            )
            if gap > tol.FINER_WORK_SHARE * last or (
                len(likely) == 1 and self._known[likely[0]].bound < np.inf and gap >= asked
            ):
                return
            before, last = self._planned_profits(), gap
            found = self._foresee(likely, gap, deadline, proves=True)
            if (
                len(likely) <= tol.MOST_PLANS
                and self._gap > asked
                and (self._planned_profits() > before + tol.ACCEPTED_LOSS_SHARE * np.abs(before)).any()
            ):
                self._add_plans(found, deadline)
                self.shared.improve(self._enough(), deadline)
            deadline.check()

    def _below_plans(self) -> float:
        """By what share the offers earn less than the plans, in the scenarios that have one."""
        planned, earned = self._planned_profits(), self.shared.profit[: len(self._cases)]
        lost, known = planned - earned, ~np.isnan(planned) & (self._probability > 0)
        guess = np.where(known, planned, earned + (lost[known].mean() if known.any() else 0))
        return min(relative_gap(self.shared.objective, self._adjusted(guess), self.shared.objective), 1.0)

    def result(self, deadline: Deadline) -> ScenarioOffers:
        best, bounds, risk_weight = self.shared.best or [], self._bounds, self._options.risk_weight
        weights = (1 - risk_weight) * self._probability + risk_weight * cvar_weights(
            bounds, self._probability, self._options.risk_share
        )
        step_gap = np.zeros(len(best))
        for place in np.flatnonzero(weights).tolist():
            most = self._known[place].step_bounds if place in self._known else np.inf
            step_gap += weights[place] * np.maximum(most - np.array([trial.profit[place] for trial in best]), 0)
        endings = {each.ending for each in self._known.values() if np.isfinite(each.bound)}
        timed_out = deadline.passed() or self._cut_short or Ending.TIME_LIMIT in endings
        ending = Ending.of(timed_out=timed_out, reached_work_limit=Ending.WORK_LIMIT in endings)
        offers = self._form.offers([self.shared.search.capped(step, trial) for step, trial in enumerate(best)])
        return ScenarioOffers(offers, self._bound * self._hours, ending, step_gap * self._hours)


def _as_offered(case: MarketCase, form: Form) -> MarketCase:
    """What is left of a unit beyond its last whole `mw_tick` is not on the market."""
    units = case.power.units
    min_p_mw, max_p_mw = units.min_p_mw.copy(), units.max_p_mw.copy()
    limits_mw = min_p_mw[:, form.own], max_p_mw[:, form.own]
    min_p_mw[:, form.own], max_p_mw[:, form.own] = np.clip([form.start_mw, form.end_mw], *limits_mw)
    return replace(case, power=replace(case.power, units=replace(units, min_p_mw=min_p_mw, max_p_mw=max_p_mw)))


def _spread(cases: Sequence[MarketCase], count: int) -> list[int]:
    """Some scenarios, from the tightest market to the amplest."""
    spare_mw = [
        np.minimum(case.power.units.max_p_mw, tol.ENDLESS_MW).sum() - sum(map(np.sum, case.power.demand_mw))
        for case in cases
    ]
    ranks = ((np.arange(count) + 0.5) * len(cases) / count).astype(int)
    return np.argsort(spare_mw, kind="stable")[np.unique(ranks)].tolist()
