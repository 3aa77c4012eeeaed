"""The moves that improve a day of offers over all scenarios."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Bools, Floats
from ...._case import MarketCase, Offers
from ...._case.variants import reads
from ...._limits.linking import STORED_GAS
from ...._limits.run_times import RunTimes
from ...._model.bidding.market import Market
from ...._model.network import Network
from ...._options import Options
from ...._program import Program
from ...deadline import Deadline
from ...highs import LiveProgram
from ...parallel import map_in_threads
from ..scaling import scaled_for_bidding
from ..subproblem.markets import markets_of
from .best_response import BestResponse, residual_demands
from .form import NO_OFFER, Form, Staircase, StepOffers
from .limit_matrix import LimitMatrix, traded_variables
from .plain_staircases import plain_staircases
from .price_setting import PriceSetting
from .residual_demand import ResidualDemand
from .scenario_step import ScenarioStep
from .selection import best_day
from .trials import Day, Goal, StepTrials, Trial


class Setting(NamedTuple):
    """A scenario as the search sees it. `case` and `markets` are scaled by `money`."""

    case: MarketCase
    markets: Sequence[Market]
    money: float
    probability: float

    @staticmethod
    def of(case: MarketCase, probability: float, options: Options, deadline: Deadline) -> "Setting":
        scaled, network = scaled_for_bidding(case, options), Network(case.power)
        markets = markets_of(scaled.case, network, scaled.rules, 1, deadline)
        return Setting(scaled.case, markets, scaled.money, probability)


def _with_unit(offers: StepOffers, unit: int, staircase: Staircase) -> StepOffers:
    return (*offers[:unit], staircase, *offers[unit + 1 :])


class OfferSearch:
    """`day` is the present choice. No move lowers its merit, and it stays whole when the time runs out."""

    def __init__(self, settings: Sequence[Setting], form: Form, shapes: PriceSetting, options: Options) -> None:
        self.settings, self.form, self.shapes, self._workers = settings, form, shapes, options.workers
        limits = [LimitMatrix(each.case) for each in settings]

        def step_trials(step: int) -> StepTrials:
            scenarios = [
                ScenarioStep(each.case, each.markets[step], each.money, form.max_blocks, shapes.cheapness)
                for each in settings
            ]
            return StepTrials(step, scenarios, limits, form)

        self.steps = [step_trials(step) for step in settings[0].case.steps]
        probability = np.array([each.probability for each in settings])
        self.goal = Goal(self.steps, limits, probability, (options.risk_weight, options.risk_share))
        self.day: Day = []
        self.work = 0  # the residual demands that were traced
        self.on_move: Callable[[], None] = lambda: None
        work = len(self.steps) * len(settings) * len(form.own)
        self._n_clearings = int(np.clip(tol.TRACING_WORK // work, *tol.CLEARINGS_PER_TRACE))

    def tried(self, offers: Callable[[int], Iterable[StepOffers]], deadline: Deadline) -> list[list[Trial]]:
        """Try some offers for each step."""
        return map_in_threads(
            lambda step: [step.tried(each, deadline) for each in offers(step.step)], self.steps, self._workers, deadline
        )

    def select(self, deadline: Deadline) -> None:
        self.day = best_day(self.goal, self.day, deadline)
        self.on_move()

    def respond(self, unit: int, steps: Bools, deadline: Deadline) -> None:
        """Give a unit its best staircase in each of these steps in turn."""
        troubled = self.goal.troubled_steps(self.day)
        ranges = {step: self._price_range(step, unit, troubled[step]) for step in np.flatnonzero(steps).tolist()}
        chosen = {step: prices for step, prices in ranges.items() if prices is not None}

        def traced(step: int) -> list[ResidualDemand | None]:
            return residual_demands(self.steps[step], self.day[step], unit, chosen[step], self._n_clearings, deadline)

        self.work += len(chosen) * len(self.settings)
        for step, demands in zip(chosen, map_in_threads(traced, chosen, self._workers, deadline), strict=True):
            staircase = BestResponse(self.goal, self.form, self.day, step, unit, demands, chosen[step]).staircase()
            if staircase is not None:
                trial = self.steps[step].tried(_with_unit(self.day[step].offers, unit, staircase), deadline)
                self.day = max(self.day, self._with(step, trial), key=self.goal.merit)
        self.on_move()

    def restart(self, unit: int, deadline: Deadline) -> None:
        """Try plain staircases for a unit in every step, so that a selection can move its steps together.

        The other units offer as they do, or keep out of its way.
        """
        day, top = self.day, float(self.shapes.top[unit])

        def offers(step: int) -> list[StepOffers]:
            plain = plain_staircases(self.form, day, step, unit, top) if day[step].has_blocks[unit] else []
            return [_with_unit(others, unit, each) for others in (day[step].offers, self._dear(step)) for each in plain]

        self.tried(offers, deadline)
        self.select(deadline)

    def _dear(self, step: int) -> StepOffers:
        """Each unit that is on offers everything at its top price."""
        return tuple(
            self.form.staircase(step, unit, np.zeros(1), self.shapes.top[[unit]]) if is_on else NO_OFFER
            for unit, is_on in enumerate(self.day[step].has_blocks)
        )

    def _price_range(self, step: int, unit: int, troubled: bool) -> tuple[float, float] | None:
        """The highest and the lowest price worth trying, or None if the unit has no say.

        Only a limit makes it worth going further below cost than the unit already does.
        """
        trial, markets = self.day[step], [each.market for each in self.steps[step].scenarios]
        if not trial.has_blocks[unit] or not any(each.low[unit] < each.high[unit] for each in markets):
            return None
        least = min(float(self.form.price_down(self.shapes.least_cost(step, unit))), trial.offers[unit].prices[0])
        least = self.form.floor if troubled else max(least, self.form.floor)
        in_merit = troubled or any(point is not None and point.price[unit] >= least for point in trial.points)
        top = float(self.shapes.top[unit])
        return (top, least) if in_merit and least < top else None

    def switch(self, unit: int, deadline: Deadline) -> None:
        """Choose anew when a VPP is on, from what each step would gain by the other state."""
        case, before = self.settings[0].case, self.day
        may_run = np.any([[market.may_run[unit] for market in each.markets] for each in self.settings], axis=0)
        was_on = np.array([trial.has_blocks[unit] for trial in before])

        def other_states(step: int) -> list[StepOffers]:
            offers = before[step].offers
            if was_on[step] or not may_run[step]:
                return [_with_unit(offers, unit, NO_OFFER)]
            dear = self.form.staircase(step, unit, np.zeros(1), self.shapes.top[[unit]])
            return [_with_unit(offers, unit, each) for each in (self.shapes.at_cost(step, unit), dear)]

        def merit_with(step: int, trial: Trial) -> float:
            return self.goal.merit(self._with(step, trial))

        known = self.tried(other_states, deadline)
        self.day = [max(trials, key=partial(merit_with, step)) for step, trials in enumerate(known)]
        try:
            self.respond(unit, ~was_on, deadline)
        finally:
            others, self.day = self.day, before
        gain = np.array([merit_with(step, trial) for step, trial in enumerate(others)]) - self.goal.merit(before)
        on = _best_times(
            case, int(self.settings[0].markets[0].own[unit]), np.where(was_on, -gain, gain), may_run, deadline
        )
        if on is not None:
            day = [before[step] if on[step] == was_on[step] else others[step] for step in case.steps]
            self.day = max(before, day, key=self.goal.merit)

    def waive(self, scenario: int) -> None:
        """From now on, this scenario need only clear."""
        self.goal.waive(scenario)
        for step in self.steps:
            step.scenarios[scenario].cuts = step.scenarios[scenario].cuts[:0]
            step.revalue()

    def trouble(self, scenario: int) -> str:
        """The first limit that a scenario breaks."""
        case = self.settings[scenario].case
        day, traded = case.limits.layout.zeros(case.n_steps), traded_variables(case)
        for step, trial in zip(self.steps, self.day, strict=True):
            market, point = step.scenarios[scenario], trial.points[scenario]
            if point is None:
                return f"step {step.step} does not clear"
            day.all[step.step, traded] = market.worth(point, market.running(trial.has_blocks)).traded
        limits = [limit for limit in case.limits if not reads(limit, *STORED_GAS)]
        breaches = [breach for limit in limits for breach in limit.breaches(day, tol.LIMIT_ROOM)]
        return str(breaches[0]) if breaches else "the gas net does not deliver the fuel for what is sold"

    def offers(self) -> Offers:
        return self.form.offers([self._capped(step, trial) for step, trial in enumerate(self.day)])

    def _capped(self, step: int, trial: Trial) -> StepOffers:
        """A trial's offers, in which what no scenario takes at a unit's top price is at the cap itself."""
        form, offers = self.form, list(trial.offers)
        for unit, (ends_mw, prices) in enumerate(trial.offers):
            if len(prices) and prices[-1] == self.shapes.top[unit] < form.cap:
                sold_mw = max(point.p_mw[unit] for point in chain(trial.points, *trial.ties) if point is not None)
                start_mw = ends_mw[-2] if len(ends_mw) > 1 else form.start_mw[step, unit]
                beyond_mw = form.mw_up(sold_mw + tol.WITHHELD_SHARE * (ends_mw[-1] - form.start_mw[step, unit]))
                if sold_mw < start_mw + tol.SAME_OUTPUT_SHARE * (1 + abs(start_mw)):
                    offers[unit] = Staircase(ends_mw, np.append(prices[:-1], form.cap))
                elif len(prices) < form.n_blocks[step, unit] and beyond_mw < ends_mw[-1]:
                    offers[unit] = Staircase(np.insert(ends_mw, -1, beyond_mw), np.append(prices, form.cap))
        return tuple(offers)

    def _with(self, step: int, trial: Trial) -> Day:
        return [*self.day[:step], trial, *self.day[step + 1 :]]


def _best_times(case: MarketCase, unit: int, gain: Floats, may_run: Bools, deadline: Deadline) -> Bools | None:
    """The steps in which to be on that gain most within a VPP's times."""
    program, linking = Program(), case.limits.layout.no_columns(case.n_steps)
    linking.on[:] = program.add_columns(linking.on.shape, 0, 0, integer=True, name="vpp_on")
    on = linking.on[:, unit]
    program.upper[on], program.cost[on] = may_run, -gain / max(np.abs(gain).max(), 1e-12) * 1e6
    if (times := case.limits.find(RunTimes)) is not None:
        times.add_rows(program, case.steps, linking)
    outcome = LiveProgram(program, mip_rel_gap=0.0).solve(deadline)
    return outcome.x[on] > 0.5 if outcome.found else None
