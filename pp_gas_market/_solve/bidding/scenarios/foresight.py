"""Each scenario solved as if it were known in advance. Its best day is a plan, and its bound caps its profit."""

from collections.abc import Hashable, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Floats
from ...._case import Ending, MarketCase
from ...._errors import MarketError
from ...._model.network import Network
from ...._options import Options
from ...clearing import solve_windows
from ...deadline import Deadline, OutOfTime, cancelled_by
from ...exact import joined
from ...executor import map_on_processes
from ...failures import NoOffers, NoSolution, ScenarioFailure
from ...parallel import count_workers
from ..offers.plan import Plan, plan_of
from ..scaling import scaled_for_bidding, with_linear_costs
from ..search import Search


class Foresight(NamedTuple):
    """Money is per hour. What was not asked for, or not found in time, is None or infinite."""

    plan: Plan | None
    bound: float
    step_bounds: Floats  # [T] they add up to about `bound`
    ending: Ending

    @staticmethod
    def nothing(n_steps: int, ending: Ending) -> "Foresight":
        return Foresight(None, np.inf, np.full(n_steps, np.inf), ending)

    @property
    def profit(self) -> float:
        return -np.inf if self.plan is None else self.plan.profit


class _Task(NamedTuple):
    case: MarketCase
    options: Options
    proves: bool
    deadline: Deadline
    share_of_time: float


def with_foresight(
    cases: Sequence[MarketCase],
    labels: Sequence[Hashable],
    options: Options,
    executor: Executor | None,
    deadline: Deadline,
    *,
    proves: bool,
) -> list[Foresight]:
    """Raises `ScenarioFailure` for the first scenario that is impossible even so."""
    n_workers = count_workers(options.workers)
    each = replace(options, workers=max(n_workers // len(cases), 1) if executor is None else 1)
    rounds_left = -(-(len(cases) - np.arange(len(cases))) // n_workers)
    tasks = [
        _Task(case, each, proves, deadline, 1 / left) for case, left in zip(cases, rounds_left.tolist(), strict=True)
    ]
    answers = map_on_processes(executor, _solve_or_fail, tasks, options.workers, deadline)
    found = []
    for label, task, answer in zip(labels, tasks, answers, strict=True):
        try:
            # A failure holds live solvers, and so cannot come back from another process.
            found.append(answer or _solve(task._replace(share_of_time=1.0)))
        except (NoSolution, NoOffers, MarketError) as failure:
            raise ScenarioFailure(label, failure) from None
    return found


def _solve_or_fail(task: _Task) -> Foresight | None:
    try:
        with cancelled_by(task.deadline.cancellation):
            return _solve(task)
    except (NoSolution, NoOffers, MarketError):
        return None


def _solve(task: _Task) -> Foresight:
    case, options = task.case, task.options
    deadline = task.deadline.after_share(task.share_of_time)
    scaled, search = scaled_for_bidding(case, options), None
    with suppress(OutOfTime):
        network, rough = Network(case.power), replace(options, gap=max(options.gap, tol.FIRST_DAY_GAP))
        at_cost = solve_windows(with_linear_costs(scaled.case), network, rough, deadline)
        search = Search(scaled.case, network, scaled.rules, options, deadline)
        if (dispatch := joined([window.best.power for window in at_cost])) is not None:
            search.start(dispatch)
        search.improve() if task.proves else search.explore()
    if search is None:
        return Foresight.nothing(case.n_steps, Ending.TIME_LIMIT)
    best, bound = search.incumbent.best, search.proven
    if bound.value == -np.inf:
        raise NoOffers(case, [each.step for each in search.lagrangian.subproblems if each.pool.best_profit == -np.inf])
    ending = Ending.of(timed_out=deadline.passed(), reached_work_limit=bound.reached_work_limit)
    if best is None:
        return Foresight(
            None, bound.value * scaled.money, np.full(case.n_steps, bound.value * scaled.money / case.n_steps), ending
        )
    step_bounds = (best.step_profit + bound.gap_by_step(best)) * scaled.money
    plan = plan_of(scaled.case, best, scaled.money, options.mw_tick, deadline)
    return Foresight(plan, max(bound.value, best.profit) * scaled.money, step_bounds, ending)
