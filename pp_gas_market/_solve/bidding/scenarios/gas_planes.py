"""The check of a day of offers against the gas physics in every scenario, and the planes that the search learns."""

from concurrent.futures import Executor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Bools, Floats
from ...._case import MarketCase
from ...._case.gas import GasSolution
from ...._case.power import PowerSolution
from ...._limits.benders_cut import BendersCut
from ...._limits.linking import LinkingValues
from ...deadline import Deadline
from ...delivery import gas_for
from ...executor import map_on
from ...gas.cuts import cut_at_prices, cut_near
from ...linepack.cuts import day_cut_near
from ..offers.limit_matrix import traded_variables
from ..offers.offer_search import OfferSearch


class _Task(NamedTuple):
    case: MarketCase
    p_mw: Floats
    running: Bools
    deadline: Deadline


class _Answer(NamedTuple):
    """`cuts` are by step. With a `cost` they lie under the gas net's cost, and otherwise they cut the day off."""

    cost: float | None
    cuts: list[BendersCut | None]
    day: LinkingValues


class GasPlanes:
    """The physics are not convex, so the planes only guide the search. Each day that counts has been solved exactly."""

    def __init__(self, search: OfferSearch, executor: Executor | None, workers: int | None) -> None:
        self._search, self._executor, self._workers = search, executor, workers
        self._known: list[dict[bytes, float | None]] = [{} for _ in search.settings]
        self._failures = np.zeros(len(search.settings))

    def profit(self, deadline: Deadline) -> Floats:
        """Each scenario's profit in the search's present day, with NaN where no gas flow was found for it."""
        search = self._search
        profit, waived = search.goal.profit(search.day), search.goal.waived
        if search.settings[0].case.gas is None:
            return profit
        tasks = [self._task(place, deadline) for place in range(len(profit))]
        keys = [(task.p_mw * task.case.needs_heat).round(tol.SAME_GAS_DAY_DECIMALS).tobytes() for task in tasks]
        new = [place for place, key in enumerate(keys) if key not in self._known[place] and not waived[place]]
        profit += [self._planned_cost(place) for place in range(len(profit))]
        answers = map_on(self._executor, _check, [tasks[place] for place in new], self._workers, deadline)
        for place, answer in zip(new, answers, strict=True):
            self._known[place][keys[place]] = answer.cost
            self._learn(place, answer)
        for step in search.steps if new else ():
            step.revalue()
        costs = np.array([known.get(key) for known, key in zip(self._known, keys, strict=True)], float)
        return profit - np.where(waived, 0, costs) * [each.money for each in search.settings]

    def _planned_cost(self, place: int) -> float:
        total = 0.0
        for step, trial in zip(self._search.steps, self._search.day, strict=True):
            scenario, point = step.scenarios[place], trial.points[place]
            if point is not None:
                total += float(scenario.worth(point, scenario.running(trial.has_blocks)).gas_cost)
        return total

    def _task(self, place: int, deadline: Deadline) -> _Task:
        """Only the tracked units' outputs matter to the gas net."""
        case = self._search.settings[place].case
        p_mw, running = np.zeros(case.may_run.shape), case.may_run.copy()
        for step, trial in zip(self._search.steps, self._search.day, strict=True):
            scenario, point = step.scenarios[place], trial.points[place]
            market, tracked = scenario.market, slice(scenario.market.n_tracked)
            if point is not None:
                p_mw[step.step, market.tracked] = np.clip(point.p_mw, market.lowest[tracked], market.high[tracked])
            running[step.step, market.own] = scenario.running(trial.has_blocks)
        return _Task(case, p_mw, running, deadline)

    def _learn(self, place: int, answer: _Answer) -> None:
        setting = self._search.settings[place]
        traded = traded_variables(setting.case)
        self._failures[place] += answer.cost is None
        for step, cut in zip(self._search.steps, answer.cuts, strict=True):
            if cut is None:
                continue
            scenario, day = step.scenarios[place], answer.day[step.step]
            slopes, at = -cut.slopes.all[traded], day.all[traded]
            plane = np.append(slopes, cut.at(day) - slopes @ at)
            if answer.cost is not None:
                scenario.gas_cost = np.vstack([scenario.gas_cost, plane * setting.money])
            else:
                # Planes close in on a curved limit from outside, so each failure moves the next one further in.
                plane[-1] += (
                    tol.GAS_CUT_MARGIN_SHARE
                    * tol.GAS_MARGIN_GROWTH ** self._failures[place]
                    * np.abs(slopes)
                    @ np.abs(at)
                )
                scenario.cuts = np.vstack([scenario.cuts, plane])


def _check(task: _Task) -> _Answer:
    case, gas, day = task.case, task.case.gas, task.case.limits.layout.zeros(task.case.n_steps)
    assert gas is not None
    day.p[:], day.heat[:] = task.p_mw, case.power.units.heat_gj.at(task.p_mw) * case.needs_heat
    power = PowerSolution(task.p_mw, task.running, (), ())
    nearest = flows = gas_for(case, power, task.deadline)
    if flows is None and case.has_linepack:
        return _Answer(None, _shares_of_day_cut(case, day, task.deadline), day)
    if flows is None and len(gas.stores.terminal):
        nearest = _for_largest_share(case, power, task.deadline)
    if nearest is not None:
        day.withdrawal[:] = nearest.terminal_mdot[:, gas.stores.terminal] / gas.mdot_unit
    if flows is not None:
        cuts: list[BendersCut | None] = [cut_at_prices(case, gas, step, flows, day[step]) for step in case.steps]
        return _Answer(float(gas.cost_eur_per_h(flows.terminal_mdot).sum()), cuts, day)
    # Without prices, all that the gas net costs near a day is the heat that it lacks.
    case = replace(case, gas=gas.with_prices(0 * gas.terminals.price_eur_per_gj))
    return _Answer(None, [_cut_if_short(case, step, day[step], task.deadline) for step in case.steps], day)


def _shares_of_day_cut(case: MarketCase, day: LinkingValues, deadline: Deadline) -> list[BendersCut | None]:
    """With linepack the gas lacks over the day. Each step gives up the same share of what the utility could spare."""
    gas, units = case.gas, case.power.units
    assert gas is not None
    cut = day_cut_near(replace(case, gas=gas.with_prices(0 * gas.terminals.price_eur_per_gj)), day, 1.0, deadline)
    if cut is None:
        return [None] * case.n_steps
    ends_gj = np.where(np.isinf(units.heat_range_gj) | (units.gas_sink < 0), day.heat, units.heat_range_gj)
    spare = np.max([cut.slopes.heat * (end_gj - day.heat) for end_gj in ends_gj], axis=0).clip(0)
    spare = (spare * units.strategic if spare[:, units.strategic].any() else spare).sum(axis=1)
    lacking = cut.at(day) * spare / (spare.sum() or 1)
    levels = lacking + (cut.slopes.heat * day.heat).sum(axis=1)
    return [BendersCut(cut.slopes[step], levels[step]) if lacking[step] > 0 else None for step in case.steps]


def _for_largest_share(case: MarketCase, power: PowerSolution, deadline: Deadline) -> GasSolution | None:
    """The gas for the same share of the utility's output in all steps.

    Cuts hold the stores still. The nearest day would not do for that, because it may leave one step with nothing.
    """
    units, found, (low, high) = case.power.units, None, (0.0, 1.0)
    free_mw = np.where(units.strategic & power.running, np.maximum(power.p_mw - np.maximum(units.min_p_mw, 0), 0), 0)

    def gas_at(share: float) -> GasSolution | None:
        return gas_for(case, replace(power, p_mw=power.p_mw - (1 - share) * free_mw), deadline)

    for _ in range(tol.STORE_BISECTIONS):
        share = (low + high) / 2
        flows = gas_at(share)
        found, low, high = (found, low, share) if flows is None else (flows, share, high)
    return found or gas_at(0.0)


def _cut_if_short(case: MarketCase, step: int, linking: LinkingValues, deadline: Deadline) -> BendersCut | None:
    """A step that lacks nothing also has slopes, at units that are at a limit, and the cut's room is no lack."""
    cut = cut_near(case, step, linking, 1.0, deadline)
    if cut is None:
        return None
    lacking_gj_per_h = cut.at(linking) - tol.CUT_ROOM * np.abs(cut.slopes.all) @ np.abs(linking.all)
    return cut if lacking_gj_per_h > tol.LEAST_LACKING_HEAT else None
