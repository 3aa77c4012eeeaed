"""One unit's best staircase in one step, for all scenarios at once, with every other offer held."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Floats
from ...._case.money import cvar_weights
from ...deadline import Deadline
from .form import Form, Staircase
from .longest_path import longest_path
from .residual_demand import ResidualDemand, trace
from .scenario_step import Point
from .trials import Day, Goal, StepTrials, Trial


def residual_demands(
    step: StepTrials, trial: Trial, unit: int, prices: tuple[float, float], n_clearings: int, deadline: Deadline
) -> list[ResidualDemand | None]:
    """By scenario, from the highest of two prices to the lowest."""
    (edges_mw, offered, has_blocks), (top, lowest), found = step.padded(trial.offers), prices, []
    for scenario, point in zip(step.scenarios, trial.points, strict=True):
        scenario.offer(edges_mw, offered, scenario.running(has_blocks))
        now = () if point is None or not lowest < point.price[unit] < top else (float(point.price[unit]),)
        found.append(trace(scenario, unit, (top, *now, lowest), n_clearings, deadline))
    return found


class _Values(NamedTuple):
    profit: Floats
    beyond_limits: Floats  # [places, limits]

    @property
    def excess(self) -> Floats:
        return np.maximum(self.beyond_limits, 0).sum(axis=1)


class BestResponse:
    def __init__(
        self,
        goal: Goal,
        form: Form,
        day: Day,
        step: int,
        unit: int,
        demands: list[ResidualDemand | None],
        prices: tuple[float, float],
    ) -> None:
        self._goal, self._form, self._step, self._unit, (self._top, self._lowest) = (
            goal,
            form,
            goal.steps[step],
            unit,
            prices,
        )
        self._trial, self._now = day[step], day[step].offers[unit]
        self._demands = {place: demand for place, demand in enumerate(demands) if demand is not None}
        self._running = [each.running(self._trial.has_blocks) for each in self._step.scenarios]
        others = goal.activity(day)[self._step.rows] - self._trial.activity
        self._room, self._rounding = (
            goal.upper[self._step.rows] - others,
            np.nan_to_num(goal.allowed[self._step.rows], posinf=0)
            - np.nan_to_num(goal.upper[self._step.rows], posinf=0),
        )
        self._profit = goal.profit(day)
        broken = np.flatnonzero(goal.excess(day)).tolist()
        self._tied_prices = np.array([point.price[unit] for place in broken for point in self._trial.ties[place]])

    def staircase(self) -> Staircase | None:
        """None if the residual demands promise nothing better than the present one."""
        if not self._demands:
            return None
        goal, places = self._goal, list(self._demands)
        outputs_mw, prices = self._grid()
        beyond = np.array([each.price_of_output(outputs_mw)[:, None] <= prices for each in self._demands.values()])
        profit, excess = np.zeros((2, len(places), len(outputs_mw) + len(prices)))
        for row, (place, demand) in enumerate(self._demands.items()):
            values = self._values(
                place, demand.at(np.append(demand.place_of_output(outputs_mw), demand.place_of_price(prices)))
            )
            profit[row], excess[row] = (
                values.profit,
                np.maximum(values.beyond_limits - self._slack(place), 0).sum(axis=1),
            )
        tread_cost, block_cost = self._preference(outputs_mw, prices)
        total, elsewhere = self._profit.copy(), (self._profit - self._trial.profit)[places]
        now = sum(self._excess_now(place) for place in places)
        best, most, worst = None, goal.objective(total) - goal.penalty * now + block_cost, np.zeros(len(total))
        # The worst scenarios change with the staircase, so their weights are averaged over a few rounds.
        for count in range(1, 1 + (tol.RISK_ROUNDS if goal.risk_weight else 1)):
            worst += (cvar_weights(total, goal.probability, goal.risk_share) - worst) / count
            weight = ((1 - goal.risk_weight) * goal.probability + goal.risk_weight * worst)[places]
            value = (weight + tol.TIE_WEIGHT * goal.probability[places])[:, None] * profit - goal.penalty * excess
            path = longest_path(beyond, value, tread_cost, block_cost, self._form.n_blocks[self._step.step, self._unit])
            cleared = np.arange(len(places)), path.crossings(beyond)
            total[places] = elsewhere + profit[cleared]
            if (merit := goal.objective(total) - goal.penalty * excess[cleared].sum()) > most:
                best, most = Staircase(outputs_mw[path.ends], prices[path.levels]), merit
        return best

    def _slack(self, place: int) -> Floats:
        return np.append(self._rounding[self._step.parts[place]], self._step.scenarios[place].cut_room)

    def _excess_now(self, place: int) -> float:
        part = self._step.parts[place]
        beyond = self._trial.activity[part] - self._room[part] - self._rounding[part]
        return float(np.maximum(beyond, 0).sum() + self._trial.excess[place])

    def _values(self, place: int, points: Point) -> _Values:
        worth = self._step.scenarios[place].worth(points, self._running[place])
        activity = self._step.limits[place].activity(self._step.step, worth.traded)
        beyond_rows = activity - self._room[self._step.parts[place]]
        return _Values(worth.profit, np.hstack([beyond_rows, worth.beyond_cuts]))

    def _grid(self) -> tuple[Floats, Floats]:
        """The present staircase, and each scenario's best points, approached from the side of the higher price."""
        form, step, unit = self._form, self._step.step, self._unit
        count = max(tol.GRID_POINTS // len(self._demands), tol.LEAST_POINTS_PER_SCENARIO)
        p_mw, price, is_limit = np.hstack([self._best_points(*each, count) for each in self._demands.items()])
        start_mw, end_mw = form.start_mw[step, unit], form.end_mw[step, unit]
        hair_mw = np.maximum(tol.WITHHELD_SHARE * np.abs(p_mw), tol.LEAST_WITHHELD_MW) * (is_limit == 0)
        outputs_mw = np.append(form.mw_down(p_mw - hair_mw), form.mw_up(p_mw + hair_mw))
        apart = np.abs(outputs_mw[:, None] - [start_mw, end_mw]).min(axis=1) > 2 * tol.WITHHELD_SHARE * (
            end_mw - start_mw
        )
        outputs_mw = np.concatenate([outputs_mw[apart], self._now.ends_mw, [start_mw]])
        prices = np.append(form.price_down(price - form.price_step), form.price_up(price + form.price_step))
        prices = np.concatenate([self._untied(prices), self._now.prices, [self._lowest, self._top]])
        return np.unique(np.clip(outputs_mw, start_mw, end_mw)), self._without_harmful_ties(prices)

    def _without_harmful_ties(self, prices: Floats) -> Floats:
        """Residual demands know one way to break a tie, so they would keep a price at which another breaks a limit."""
        form, tied = self._form, self._tied_prices
        beside = form.price_down(tied - form.price_step), form.price_up(tied + form.price_step)
        prices = np.unique(np.clip(np.concatenate([prices, *beside]), self._lowest, self._top))
        apart = (np.abs(prices[:, None] - tied) >= tol.TIED_STEP_SHARE * form.price_step).all(axis=1)
        return prices[apart] if apart.any() else prices

    def _untied(self, prices: Floats) -> Floats:
        """A price that another of the utility's units offers gives way to one just below it and one just above."""
        form, offers = self._form, self._trial.offers
        taken = np.concatenate([[np.inf], *(each.prices for unit, each in enumerate(offers) if unit != self._unit)])
        ties = np.abs(prices[:, None] - taken).min(axis=1) < tol.TIED_STEP_SHARE * form.price_step
        beside = np.append(
            form.price_down(prices[ties] - form.price_step), form.price_up(prices[ties] + form.price_step)
        )
        beside = beside[np.abs(beside[:, None] - taken).min(axis=1) >= tol.TIED_STEP_SHARE * form.price_step]
        return np.append(prices[~ties], beside)

    def _best_points(self, place: int, demand: ResidualDemand, count: int) -> Floats:
        """Outputs, prices, and whether a limit sets the point: the peaks of a scenario's value, and then corners."""
        kinks_mw = self._step.scenarios[place].own_kinks_mw(self._unit)
        corners = np.append(np.arange(demand.last + 1.0), demand.place_of_output(kinks_mw))
        places = np.union1d(corners, np.linspace(0, demand.last, demand.last * tol.POINTS_PER_PIECE + 1))
        limits = np.array(list(_zeros(places, self._values(place, demand.at(places)).beyond_limits)))
        places = np.union1d(places, limits)
        points = demand.at(places)
        values = self._values(place, points)
        value = values.profit * max(self._goal.probability[place], 1e-9) - self._goal.penalty * values.excess
        padded, is_limit = np.pad(value, 1, constant_values=-np.inf), np.isin(places, limits)
        is_peak = (value >= padded[:-2]) & (value > padded[2:])
        rank = np.where(is_peak, 0, np.where(is_limit | np.isin(places, corners), 1, 2))
        best = np.lexsort((-value, rank))[:count]
        return np.array([points.p_mw[best, self._unit], points.price[best, self._unit], is_limit[best]])

    def _preference(self, outputs_mw: Floats, prices: Floats) -> tuple[Floats, float]:
        """Slight costs that keep the staircase as it is where no scenario clears, and its blocks few."""
        typical = self._form.typical_price
        distance = np.abs(prices - self._now.price_at(outputs_mw)[:, None])
        area = np.diff(outputs_mw, prepend=outputs_mw[0])[:, None] * typical * distance / (distance + typical)
        return tol.CHANGE_COST_SHARE * np.cumsum(area, axis=0), tol.BLOCK_COST_SHARE * typical * np.ptp(outputs_mw)


def _zeros(places: Floats, values: Floats) -> Iterator[float]:
    """Where each column of values [places, columns] changes its sign."""
    for before, column in np.argwhere(np.diff(values > 0, axis=0)).tolist():
        first, second = values[before : before + 2, column]
        yield places[before] + (places[before + 1] - places[before]) * first / (first - second)
