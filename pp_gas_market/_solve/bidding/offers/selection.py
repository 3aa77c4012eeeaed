"""The best day from the trials that each step has seen.

Limits between neighbouring steps make it a longest path through the steps. Limits over more steps, and the worst
scenarios, enter that path by their multipliers, which come from column generation over the paths found so far.
"""

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Bools, Floats
from ...._program import Program
from ...deadline import Deadline
from ...highs import LiveProgram
from .trials import Day, Goal, Trial


def best_day(goal: Goal, day: Day, deadline: Deadline) -> Day:
    """At least as good as `day`, and with its VPPs on and off in the same steps."""
    pools = [
        [trial for trial in step.trials if np.array_equal(trial.has_blocks, chosen.has_blocks)]
        for step, chosen in zip(goal.steps, day, strict=True)
    ]
    paths, days = _Paths(goal, pools), [day]
    for _ in range(tol.SELECTION_ROUNDS):
        weight, multipliers = _multipliers(goal, days, paths.is_long, deadline)
        found = paths.longest(weight, multipliers)
        if found in days:
            break
        days.append(found)
    return max(days, key=goal.merit)


class _Paths:
    def __init__(self, goal: Goal, pools: list[list[Trial]]) -> None:
        self._goal, self._pools = goal, pools
        first, last = np.full(len(goal.allowed), len(pools)), np.full(len(goal.allowed), -1)
        for step in goal.steps:
            first[step.rows], last[step.rows] = np.minimum(first[step.rows], step.step), step.step
        self.is_long: Bools = (last - first > 1) & np.isfinite(goal.allowed)
        self._profit = [np.array([trial.profit for trial in pool]) for pool in pools]
        self._activity = [np.array([trial.activity for trial in pool]) for pool in pools]
        self._arc_excess: list[Floats] = []  # [T][trials before, trials]
        for step, pool, activity in zip(goal.steps, pools, self._activity, strict=True):
            beyond = activity - goal.allowed[step.rows]
            excess = np.maximum(beyond[:, first[step.rows] == last[step.rows]], 0).sum(axis=1)
            excess = excess[None] + [trial.excess.sum() for trial in pool]
            if step.step:
                earlier_rows, is_pair = goal.steps[step.step - 1].rows, (first == step.step - 1) & (last == step.step)
                earlier, beyond = self._activity[step.step - 1][:, is_pair[earlier_rows]], beyond[:, is_pair[step.rows]]
                excess = excess + np.array([np.maximum(each + beyond, 0).sum(axis=1) for each in earlier])
            self._arc_excess.append(excess)

    def longest(self, weight: Floats, multipliers: Floats) -> Day:
        value, came_from = np.zeros(1), []
        for step, profit, activity, excess in zip(
            self._goal.steps, self._profit, self._activity, self._arc_excess, strict=True
        ):
            arcs = value[:, None] - self._goal.penalty * excess
            came_from.append(arcs.argmax(axis=0))
            value = arcs.max(axis=0) + profit @ weight - activity @ multipliers[step.rows]
        place, day = int(value.argmax()), []
        for pool, before in zip(reversed(self._pools), reversed(came_from), strict=True):
            day.append(pool[place])
            place = int(before[place])
        return day[::-1]


def _multipliers(goal: Goal, days: list[Day], is_long: Bools, deadline: Deadline) -> tuple[Floats, Floats]:
    """The scenarios' weights and the long rows' prices in the best mix of these days.

    `cvar = max of level - sum(probability * shortfall) / share`, with `shortfall >= level - profit` (Rockafellar and
    Uryasev 2000).
    """
    multipliers, risk_weight = np.zeros(len(is_long)), goal.risk_weight
    if not risk_weight and not is_long.any():
        return goal.probability, multipliers
    profit = np.array([goal.profit(day) for day in days])
    beyond = np.array([goal.activity(day)[is_long] for day in days]) - goal.allowed[is_long]
    short_excess = np.array([goal.excess(day).sum() for day in days]) - np.maximum(beyond, 0).sum(axis=1)
    size, program = max(float(np.abs(profit).max()) / 1e3, 1e-9), Program()
    plain = (1 - risk_weight) * profit @ goal.probability - goal.penalty * short_excess
    mix = program.add_columns(len(days), cost=(plain.max() - plain) / size, name="day_weight")
    program.add_terms(program.add_rows(1, 1, 1, name="convexity"), mix)
    level = program.add_columns(1, -np.inf, cost=-risk_weight, name="value_at_risk")
    shortfall = program.add_columns(
        profit.shape[1], cost=risk_weight * goal.probability / goal.risk_share, name="shortfall"
    )
    tails = program.add_rows(len(shortfall), lower=0, name="shortfall_below_level")
    program.add_terms(tails, shortfall)
    program.add_terms(tails, level, -1)
    program.add_terms(tails, mix[:, None], profit / size)
    limits = program.add_rows(beyond.shape[1], upper=0, name="long_limit")
    program.add_terms(limits, mix[:, None], beyond)
    program.add_terms(limits, program.add_columns(len(limits), cost=goal.penalty / size, name="limit_slack"), -1)
    outcome = LiveProgram(program).solve(deadline)
    if not outcome.found:
        return goal.probability, multipliers
    multipliers[is_long] = -outcome.row_dual[limits] * size
    return (1 - risk_weight + tol.TIE_WEIGHT) * goal.probability + outcome.row_dual[tails], multipliers
