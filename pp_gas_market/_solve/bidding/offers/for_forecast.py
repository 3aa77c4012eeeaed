"""The offers for a day that is taken as known: they bring the plan about, and hold the price when demand moves."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from .... import _tolerances as tol
from ...._case import MarketCase, Offers
from ...._model.bidding.market import Market
from ...._options import Options
from ...deadline import Deadline, OutOfTime
from ...parallel import map_in_threads
from ..scaling import Scaled
from ..schedule import Schedule
from .form import Form
from .offer_search import OfferSearch, Setting
from .plan import Plan, plan_of
from .price_setting import PriceSetting, Shape
from .scenario_step import Point
from .trials import StepTrials, Trial


def forecast_offers(
    case: MarketCase,
    scaled: Scaled,
    markets: Sequence[Market],
    day: Schedule,
    form: Form,
    options: Options,
    deadline: Deadline,
) -> Offers:
    """Each step takes the first shape that loses next to nothing. What the market's form still spoils is searched."""
    plan, shapes = plan_of(scaled.case, day, scaled.money, deadline), PriceSetting(case, form, distinct_tops=False)
    search = OfferSearch([Setting(scaled.case, markets, scaled.money, 1.0)], form, shapes, options)
    accepted, finishing = tol.ACCEPTED_LOSS_SHARE * abs(plan.profit) / case.n_steps, deadline.shifted(np.inf)
    planned = np.array([_planned_profit(step, day, plan) for step in search.steps])

    def first_good(step: StepTrials) -> Trial:
        for shape in tol.FORECAST_SHAPES:
            trial = step.tried(shapes.around(plan, step.step, Shape(*shape)), finishing)
            if not trial.excess.any() and trial.profit[0] >= planned[step.step] - accepted:
                return trial
        return max(step.trials, key=lambda each: (-each.excess[0], each.profit[0]))

    for step in search.steps:
        _hold_to_gas(step, plan, case)
    search.day = map_in_threads(first_good, search.steps, options.workers, finishing)
    search.goal.penalty = tol.FIRM_PENALTY_PER_PRICE * form.typical_price
    with suppress(OutOfTime):
        for _ in range(tol.REPAIR_SWEEPS):
            loss, merit = planned - [trial.profit[0] for trial in search.day], search.goal.merit(search.day)
            spoilt = search.goal.troubled_steps(search.day) | ((loss > accepted) & (loss.mean() > accepted))
            for unit in range(len(form.own) if spoilt.any() else 0):
                search.respond(unit, spoilt, deadline.shifted(tol.SECONDS_TO_REPAIR))
            if search.goal.merit(search.day) <= merit + accepted:
                break
    return form.offers([trial.offers for trial in search.day])


def _planned_profit(step: StepTrials, day: Schedule, plan: Plan) -> float:
    scenario = step.scenarios[0]
    point = Point(day.power.p_mw[step.step, scenario.market.tracked], np.nan_to_num(plan.price[step.step]))
    return float(scenario.worth(point, plan.running[step.step]).profit)


def _hold_to_gas(step: StepTrials, plan: Plan, case: MarketCase) -> None:
    """A linked unit's output stays within its band, which is all that is known to get gas."""
    scenario, most_mw = step.scenarios[0], plan.most_mw[step.step]
    held = np.flatnonzero((case.power.units.gas_sink[scenario.market.own] >= 0) & np.isfinite(most_mw))
    scenario.cuts = np.eye(scenario.cuts.shape[1])[held]
    scenario.cuts[:, -1] = -most_mw[held] - tol.LIMIT_ROOM * (1 + most_mw[held])
