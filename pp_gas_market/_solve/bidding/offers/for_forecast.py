"""The offers for a day that is taken as known: they bring the plan about, and hold the price when demand moves."""

import copy
from collections.abc import Sequence
from contextlib import suppress
from itertools import product

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Floats, summed
from ...._case import MarketCase, Offers
from ...._case.variants import with_loads_scaled
from ...._model.bidding.market import Market
from ...._model.network import Network
from ...._options import Options
from ...deadline import Deadline, OutOfTime
from ...parallel import map_in_threads
from ..scaling import Scaled
from ..schedule import Schedule
from .form import Form
from .offer_search import OfferSearch, Setting
from .plan import held_up_by_gas, plan_of
from .price_setting import PriceSetting, Shape, Spare
from .scenario_step import Point, ScenarioStep
from .trials import StepTrials, Trial


class ForecastOffers:
    """`case` is in the user's money, and `markets` and `day` belong to the scaled one."""

    def __init__(
        self,
        case: MarketCase,
        scaled: Scaled,
        markets: Sequence[Market],
        day: Schedule,
        form: Form,
        options: Options,
        deadline: Deadline,
    ) -> None:
        self._plan = plan_of(scaled.case, day, scaled.money, form.mw_tick, deadline)
        self._form, self._deadline, self._held_up = form, deadline, held_up_by_gas(case)
        self._shapes, self._workers = PriceSetting([case], form, distinct_tops=False), options.workers
        self._search = OfferSearch([Setting(scaled.case, markets, scaled.money, 1.0)], form, self._shapes, options)
        self._network = day.operation.day.network or Network(case.power)
        self._busier = [(with_loads_scaled(case, factor), weight) for factor, weight in tol.BUSIER_DAYS]
        self._accepted_loss = tol.ACCEPTED_LOSS_SHARE * abs(self._plan.profit) / case.n_steps
        self._planned = np.array([self._planned_profit(step, day) for step in self._search.steps])

    def offers(self) -> Offers:
        search = self._search
        for step in search.steps:
            self._hold_to_gas(step.scenarios[0])
        search.day = map_in_threads(self._first_good, search.steps, self._workers, self._deadline.shifted(np.inf))
        with suppress(OutOfTime):
            self._repair(self._deadline.shifted(tol.SECONDS_TO_REPAIR))
        return self._form.offers([trial.offers for trial in search.day])

    def _planned_profit(self, step: StepTrials, day: Schedule) -> float:
        scenario, price = step.scenarios[0], np.nan_to_num(self._plan.price[step.step])
        point = Point(day.power.p_mw[step.step, scenario.market.tracked], price)
        return float(scenario.worth(point, self._plan.running[step.step]).profit)

    def _hold_to_gas(self, scenario: ScenarioStep) -> None:
        """A linked unit's output stays within its band, which is all that the gas net is known to give or take."""
        market, units, cuts = scenario.market, scenario.market.power.units, []
        linked = units.gas_sink[market.own] >= 0
        for sign, end_mw, counts in [
            (1, self._plan.most_mw[market.step], linked),
            (-1, self._plan.least_mw[market.step], self._held_up[market.own]),
        ]:
            held = np.flatnonzero(counts & np.isfinite(end_mw))
            cuts.append(sign * np.eye(scenario.cuts.shape[1])[held])
            cuts[-1][:, -1] = -sign * end_mw[held]
        scenario.cuts = np.vstack(cuts)

    def _first_good(self, step: StepTrials) -> Trial:
        """The first shape that loses next to nothing on the forecast, or else the best."""
        deadline = self._deadline.shifted(np.inf)
        ways = product([False, True][: 1 + self._shapes.may_buy], self._spares(step, deadline), tol.FORECAST_SHAPES)
        for caps_price, spare, shape in ways:
            offers = self._shapes.around(self._plan, step.step, Shape(spare, *shape, caps_price))
            trial = step.tried(offers, deadline)
            if not trial.excess.any() and trial.profit[0] >= self._planned[step.step] - self._accepted_loss:
                return trial
        return max(step.trials, key=lambda each: (-each.excess[0], each.profit[0]))

    def _spares(self, step: StepTrials, deadline: Deadline) -> list[Spare]:
        """The ways to price output beyond the plan, by what they earn on busier days."""
        offers = {
            each: self._shapes.around(self._plan, step.step, Shape(each, *tol.FORECAST_SHAPES[0])) for each in Spare
        }
        forecast, profit = step.scenarios[0], dict.fromkeys(Spare, 0.0)
        for case, weight in self._busier:
            busier = forecast.in_market(_with_demand(forecast.market, self._network, case.power.demand_mw[step.step]))
            for spare in Spare:
                edges_mw, prices, has_blocks = step.padded(offers[spare])
                busier.offer(edges_mw, prices, busier.running(has_blocks))
                if (point := busier.clear(deadline)) is not None:
                    profit[spare] += weight * float(busier.worth(point, busier.running(has_blocks)).profit)
        return sorted(Spare, key=lambda spare: -profit[spare])

    def _repair(self, deadline: Deadline) -> None:
        """Search the steps in which few blocks or coarse ticks cost profit, or break a limit."""
        search, goal = self._search, self._search.goal
        goal.penalty = tol.FIRM_PENALTY_PER_PRICE * self._form.typical_price
        for _ in range(tol.REPAIR_SWEEPS):
            loss, merit = self._planned - [trial.profit[0] for trial in search.day], goal.merit(search.day)
            spoilt = goal.troubled_steps(search.day) | (np.minimum(loss, loss.mean()) > self._accepted_loss)
            for unit in range(len(self._form.own) if spoilt.any() else 0):
                search.respond(unit, spoilt, deadline)
            if goal.merit(search.day) <= merit + self._accepted_loss:
                return


def _with_demand(market: Market, network: Network, demand_mw: Floats) -> Market:
    """It keeps the lines that can bind on the forecast, which will do for a choice between two shapes."""
    step, changed = market.step, copy.copy(market)
    more_mw, flow = demand_mw - market.power.demand_mw[step], network.flow(step)
    flow_mw = flow.flows_mw(-more_mw) - flow.flows_mw(0 * more_mw)
    by_island = summed(market.power.grids[step].island, more_mw, market.n_islands)
    changed.rhs = market.rhs + np.append(by_island, market.direction * network.at_limits(step, market.limit, flow_mw))
    return changed
