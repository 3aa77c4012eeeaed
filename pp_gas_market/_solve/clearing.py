"""The least-cost day.

Windows of steps are solved apart, and joined only where a limit between two of them is broken. Each is first solved
with the gas net's mass balance alone, which gives a bound, and then with its physics.
"""

import logging
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .. import _tolerances as tol
from .._arrays import Floats, runs
from .._case import Case, Ending, Solution
from .._case.gas import GasSolution
from .._case.money import relative_gap
from .._errors import InputError, SolverError
from .._limits.linking import LinkingValues
from .._messages import listed
from .._model.day import Day
from .._model.network import Network
from .._model.problems import has_pressure_laws, is_nonlinear, least_cost, relaxed_least_cost
from .._options import Options
from .._progress import Stages
from .congested import solve_within_flow_limits
from .deadline import Deadline, OutOfTime
from .exact import Operation, joined, operation, solve_exact
from .failures import NoSolution
from .gas.bound import tighten_bound
from .gas.prices import tied_for_prices, with_marginal_prices
from .highs import Outcome
from .linepack.proof import LinepackProof
from .parallel import map_in_threads
from .rehearsal import Rehearse, no_rehearsal
from .switches.regions import RegionalProof

_LOG = logging.getLogger(__name__)


@dataclass
class Window:
    """Costs are per hour, and summed over the steps."""

    best: Operation
    bound: float

    @property
    def steps(self) -> range:
        return self.best.day.steps


def clear(case: Case, options: Options, deadline: Deadline, rehearse: Rehearse[Solution] = no_rehearsal) -> Solution:
    """Of a day without committable units."""
    stages, network = Stages(_LOG), None if case.power is None else Network(case.power)
    windows = solve_windows(case, network, options, deadline, for_prices=True)
    return priced_and_proven(case, network, windows, options, deadline, stages, rehearse)


def priced_and_proven(
    case: Case,
    network: Network | None,
    windows: list[Window],
    options: Options,
    deadline: Deadline,
    stages: Stages,
    rehearse: Rehearse[Solution] = no_rehearsal,
) -> Solution:
    hours = case.hours_per_step
    days = [window.best for window in windows]
    cost, bound = sum(day.cost for day in days), sum(window.bound for window in windows)
    step_gap = np.concatenate(
        [np.full(len(each.steps), (each.best.cost - each.bound) / len(each.steps)) for each in windows]
    )

    def figures() -> str:
        return f"cost {cost * hours:,.0f}, bound {bound * hours:,.0f}, gap {relative_gap(bound, cost, cost):.2%}"

    def solution() -> Solution:
        ending = Ending.of(timed_out=deadline.passed(), reached_work_limit=reached_work_limit)
        return Solution(joined([day.power for day in days]), gas, bound * hours, ending, step_gap * hours)

    stages.done(f"least-cost day in {len(windows)} window{'s' * (len(windows) > 1)}", figures())
    gas, reached_work_limit = None, False
    if case.gas is not None:
        gas = joined(map_in_threads(lambda day: _priced(day, deadline), days, options.workers, deadline))
        stages.done("gas prices")
    if case.gas is not None and has_pressure_laws(case) and relative_gap(bound, cost, cost) > options.gap:
        rehearse(solution)
        if case.has_linepack:
            tighter = LinepackProof(case, options, tol.LINEPACK_WORK).least_cost(days[0], options.gap, deadline)
        else:
            tighter = tighten_bound(case.gas, network, days, options, deadline)
        reached_work_limit = tighter.reached_work_limit
        bound, step_gap = (tighter.value, tighter.step_gap) if tighter.value > bound else (bound, step_gap)
        stages.done("hull of the day" if case.has_linepack else "spatial branch and bound in each step", figures())
    return solution()


def _priced(best: Operation, deadline: Deadline) -> GasSolution | None:
    return best.gas and with_marginal_prices(best.gas, best.day, best.x, deadline)


def solve_windows(
    case: Case,
    network: Network | None,
    options: Options,
    deadline: Deadline,
    *,
    for_prices: bool = False,
    rough: bool = False,
) -> list[Window]:
    """Raises `NoSolution` for the first window that has none. Unless `rough`, switches are chosen beyond the gap."""
    milp_gap = options.gap / 2 if rough else _milp_gap(case, options)

    def solved(steps: range, *earlier: Window) -> Window:
        return _solve_window(
            case, network, steps, [window.best.day for window in earlier], options.gap, milp_gap, deadline
        )

    def merged(group: list[Window]) -> Window:
        return group[0] if len(group) == 1 else solved(range(group[0].steps.start, group[-1].steps.stop), *group)

    windows = map_in_threads(solved, _first_windows(case), options.workers, deadline)
    while len(windows) > 1:
        day = LinkingValues.stacked([window.best.linking for window in windows])
        tied = case.limits.must_join(day, tol.WINDOW_JOIN) | (for_prices and tied_for_prices(case, day))
        joins_last = tied[[window.steps.start for window in windows]]
        if not joins_last.any():
            break
        groups = [windows[group.start : group.stop] for group in runs(joins_last)]
        windows = map_in_threads(merged, groups, options.workers, deadline)
    return windows


def _first_windows(case: Case) -> list[range]:
    if case.limits.spans_day:
        return [case.steps]
    lengths = [case.n_steps, tol.STEPS_PER_WINDOW]
    if case.power is not None:
        lengths.append(tol.UNITS_PER_WINDOW // max(len(case.power.units.element), 1))
    if case.gas is not None:
        lengths.append(tol.GAS_LINKS_PER_WINDOW // max(len(case.gas.links.element), 1))
    count = -(-case.n_steps // max(min(lengths), 1))
    return [range(*ends) for ends in pairwise(np.linspace(0, case.n_steps, count + 1).round().astype(int).tolist())]


def _solve_window(
    case: Case,
    network: Network | None,
    steps: range,
    earlier: list[Day],
    gap: float,
    milp_gap: float,
    deadline: Deadline,
) -> Window:
    """Outer approximation: where tangents stand in for squares, each round adds those at the last solution."""
    best: Operation | None = None
    bound = -np.inf
    near_mw: list[Floats] = []

    def good_enough(cost: float) -> bool:
        return relative_gap(bound, cost, cost) <= gap

    def exact() -> Day:
        return least_cost(case, network, steps).copy_flow_limits(*earlier)

    try:
        for _ in range(tol.TANGENT_ROUNDS):
            relaxed = relaxed_least_cost(case, network, steps, near_mw).copy_flow_limits(*earlier)
            switches = relaxed.program.integer.any()
            if switches and relaxed.dispatch is not None:
                relaxed.dispatch.relax_costs(near_mw)
            outcome = solve_relaxation(relaxed, milp_gap, deadline)
            last_bound, bound, earlier = bound, max(bound, outcome.bound), [relaxed]
            if not switches and not is_nonlinear(case):
                best = operation(relaxed, outcome.x, outcome.row_dual)
                return Window(best, best.cost)
            start = relaxed.solution(outcome.x, np.zeros(len(relaxed.program.row_lower)))[0]
            if best is None or (switches and not good_enough(best.cost)):
                found = solve_exact(exact, start, good_enough, deadline, None if best else RegionalProof(relaxed))
                best = found if best is None or (found is not None and found.cost < best.cost) else best
            if start is None or not _has_tangents(case) or bound <= last_bound + tol.TANGENT_GAIN * abs(bound):
                break
            if best is not None and good_enough(best.cost):
                break
            near_mw += [start.p_mw] + ([] if best is None or best.power is None else [best.power.p_mw])
    except OutOfTime:
        if best is None:
            raise
    if best is None:
        raise NoSolution(relaxed, proven=False)
    return Window(best, bound)


def solve_relaxation(day: Day, gap: float, deadline: Deadline) -> Outcome:
    outcome = solve_within_flow_limits(day, gap, deadline)
    if outcome.status == "infeasible":
        raise NoSolution(day, proven=True)
    if outcome.status == "unbounded":
        raise InputError("the cost has no lower limit: give the wells and the storage limits on their flow")
    if not outcome.found:
        deadline.check()
        raise SolverError("HiGHS could not solve the clearing problem; look for extreme values in the input")
    if day.dispatch is not None:
        runaway = (np.abs(outcome.x[day.dispatch.p]) >= tol.RUNAWAY_SHARE * day.dispatch.network.no_limit_mw).any(
            axis=0
        )
        if runaway.any():
            names = listed(map(day.dispatch.case.power.units.name, np.flatnonzero(runaway)))
            raise InputError(
                f"the cost has no lower limit, because {names} can trade without end: set min_p_mw and max_p_mw"
            )
    return outcome


def _milp_gap(case: Case, options: Options) -> float:
    """Directions have many near ties, which would take far longer to settle than the gap asks for."""
    has_directions = case.power is not None and case.power.units.decided.any()
    return min(options.gap / 2, tol.DIRECTION_MILP_GAP if has_directions else tol.CLEARING_MILP_GAP)


def _has_tangents(case: Case) -> bool:
    if case.power is None:
        return False
    units = case.power.units
    return bool(units.heat_gj.c2.any() or ((units.interruptible | units.decided).any() and units.cost_eur.c2.any()))
