"""The least-cost day.

Windows of steps are solved apart, and joined only where a ramp between two of them is broken. Each is first solved with
the gas net's mass balance alone, which gives a bound, and then with its physics.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._arrays import Floats
from .._case import Case, Solution
from .._case.gas import GasSolution
from .._case.money import relative_gap
from .._errors import InputError, SolverError
from .._explain import check_gas_reach, no_solution
from .._messages import listed
from .._model.day import Day, is_nonlinear
from .._model.links import spans_day
from .._model.network import Network
from .._options import Options
from .convex import LiveConvex
from .deadline import Deadline, OutOfTime
from .exact import Operation, joined, operation, solve_exact
from .gas.bound import tighten_bound
from .gas.prices import with_marginal_prices
from .parallel import map_in_threads

_MAX_TANGENT_ROUNDS = 12
_UNITS_PER_WINDOW = 1500
_LINKS_PER_WINDOW = 1200


@dataclass
class Window:
    steps: range
    best: Operation
    bound: float


def clear(case: Case, options: Options, deadline: Deadline, *, prove: bool = True) -> Solution:
    network = None if case.power is None else Network(case.power)
    windows = solve_windows(case, network, options, deadline)
    power, gas = joined([window.best.power for window in windows]), joined([window.best.gas for window in windows])
    if prove and gas is not None:
        gas = joined(map_in_threads(lambda window: _priced(window.best, deadline), windows, options.workers, deadline))
    cost, bound = sum(window.best.cost for window in windows), sum(window.bound for window in windows)
    if prove and case.gas is not None and case.gas.taylor is None and relative_gap(bound, cost, cost) > options.gap:
        bound = max(bound, tighten_bound(case, network, [window.best for window in windows], options, deadline))
    return Solution(power, gas, min(bound, cost) * case.hours_per_step)


def _priced(best: Operation, deadline: Deadline) -> GasSolution | None:
    return best.gas and with_marginal_prices(best.gas, best.day, best.x, deadline)


def solve_windows(case: Case, network: Network | None, options: Options, deadline: Deadline) -> list[Window]:
    check_gas_reach(case)

    def solved(steps: range, *earlier: Window) -> Window:
        return _solve_window(case, network, steps, [window.best.day for window in earlier], options, deadline)

    windows = map_in_threads(solved, _first_windows(case), options.workers, deadline)
    while True:
        groups = [[windows[0]]]
        for before, after in pairwise(windows):
            if _keeps_ramps(case, before, after):
                groups.append([])
            groups[-1].append(after)
        if len(groups) == len(windows):
            return windows

        def merged(group: list[Window]) -> Window:
            return group[0] if len(group) == 1 else solved(range(group[0].steps.start, group[-1].steps.stop), *group)

        windows = map_in_threads(merged, groups, options.workers, deadline)


def _first_windows(case: Case) -> list[range]:
    length = case.n_steps
    if not spans_day(case):
        if case.power is not None:
            length = min(length, _UNITS_PER_WINDOW // max(len(case.power.units.element), 1))
        if case.gas is not None:
            length = min(length, _LINKS_PER_WINDOW // max(len(case.gas.links.element), 1))
    count = -(-case.n_steps // int(np.clip(length, 1, case.n_steps if spans_day(case) else 24)))
    return [range(*ends) for ends in pairwise(np.linspace(0, case.n_steps, count + 1).round().astype(int).tolist())]


def _keeps_ramps(case: Case, before: Window, after: Window) -> bool:
    if case.power is None or before.best.power is None or after.best.power is None:
        return True
    units, step = case.power.units, after.steps.start
    rise_mw = after.best.power.p_mw[0] - before.best.power.p_mw[-1]
    return bool(np.all((rise_mw <= units.ramp_up_mw[step] + 1e-7) & (-rise_mw <= units.ramp_down_mw[step] + 1e-7)))


def _solve_window(
    case: Case, network: Network | None, steps: range, earlier: list[Day], options: Options, deadline: Deadline
) -> Window:
    """Where the relaxation stands in for squares by tangents, each round adds those at the last solution."""
    best: Operation | None = None
    bound = -np.inf
    dispatches_mw: list[Floats] = []

    def good_enough(cost: float) -> bool:
        return relative_gap(bound, cost, cost) <= options.gap

    def make_day(exact: bool = True) -> Day:
        day = Day(case, network, steps, exact=exact, dispatches_mw=dispatches_mw)
        for other in earlier:
            day.copy_limits(other)
        return day

    try:
        for _ in range(_MAX_TANGENT_ROUNDS):
            relaxed = make_day(exact=False)
            switches = relaxed.program.integer.any()
            if switches and relaxed.dispatch is not None:
                relaxed.dispatch.relax_costs(dispatches_mw)
            live = LiveConvex(relaxed.program, relaxed.add_violated_limits, mip_rel_gap=min(options.gap / 2, 1e-6))
            outcome = live.solve(deadline)
            if outcome.status == "infeasible":
                raise no_solution(case, network, steps, deadline, proven=True)
            if not outcome.found:
                deadline.check()
                raise _failure(outcome.status)
            _check_bounded(relaxed, outcome.x)
            last_bound, bound, earlier = bound, max(bound, outcome.bound), [relaxed]
            if not switches and not is_nonlinear(case):
                best = operation(relaxed, outcome.x, outcome.row_dual)
                return Window(steps, best, best.cost)
            start = relaxed.solution(outcome.x, np.zeros(len(relaxed.program.row_lower)))[0]
            if best is None or (switches and not good_enough(best.cost)):
                found = solve_exact(make_day, start, good_enough, deadline)
                best = found if best is None or (found is not None and found.cost < best.cost) else best
            if start is None or not _has_tangents(case) or bound <= last_bound + 1e-9 * abs(bound):
                break
            if best is not None and good_enough(best.cost):
                break
            dispatches_mw += [start.p_mw] + ([] if best is None or best.power is None else [best.power.p_mw])
    except OutOfTime:
        if best is None:
            raise
    if best is None:
        raise no_solution(case, network, steps, deadline, proven=False)
    return Window(steps, best, bound)


def _has_tangents(case: Case) -> bool:
    if case.power is None:
        return False
    units = case.power.units
    return bool(units.heat_gj.c2.any() or (units.interruptible.any() and units.cost_eur.c2.any()))


def _failure(status: str) -> Exception:
    if status == "unbounded":
        return InputError("the cost has no lower limit: give the wells and the storage limits on their flow")
    return SolverError("HiGHS could not solve the clearing problem; look for extreme values in the input")


def _check_bounded(day: Day, x: Floats) -> None:
    if day.dispatch is not None:
        runaway = (np.abs(x[day.dispatch.p]) >= 0.999 * day.dispatch.no_limit_mw).any(axis=0)
        if runaway.any():
            names = listed(day.dispatch.units.name(unit) for unit in np.flatnonzero(runaway))
            raise InputError(
                f"the cost has no lower limit, because {names} can trade without end: set min_p_mw and max_p_mw"
            )
