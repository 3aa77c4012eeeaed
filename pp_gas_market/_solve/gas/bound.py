"""A bound on the cost of a day whose pressures bind, from a search in each step at the links' tolls."""

from contextlib import suppress

import numpy as np

from ..._case import Case
from ..._case.gas import GasCase
from ..._case.money import relative_gap
from ..._model.day import Day
from ..._model.links import Ties
from ..._model.network import Network
from ..._options import Options
from ..._progress import progress_bar
from ..deadline import Deadline, OutOfTime
from ..exact import Operation, joined, operation
from ..parallel import map_in_threads
from ..sequential import Sequence
from ..tolls import most_tolls
from .search import StepSearch

# Without a time limit the search ends after this much work, in LPs times links, so that its answer is repeatable.
_WORK_LIMIT = 2_000_000
_PROOF_WORK_LIMIT = 400_000
_STEPS_PER_ROUND = 8
_BOXES_PER_TURN = 4


def tighten_bound(
    case: Case, network: Network | None, windows: list[Operation], options: Options, deadline: Deadline
) -> float:
    """A lower bound on the cost per hour, summed over the steps."""
    assert case.gas is not None
    gas, day_steps, cost = case.gas, range(case.n_steps), sum(window.cost for window in windows)
    with suppress(OutOfTime):
        windows = [_with_fractional_vpps(window, network, deadline) for window in windows]
    tolls = Ties(np.vstack([window.tolls.all for window in windows]), windows[0].tolls.n_units)
    tied = np.vstack([np.append(window.x, 0)[window.day.ties.all] for window in windows])
    p_mw, flows = tied[:, : tolls.n_units], joined([window.gas for window in windows])
    step_cost = gas.cost_eur_per_h(flows.terminal_mdot).sum(axis=1)
    if case.power is not None:
        step_cost += case.power.units.cost_eur.at(p_mw).sum(axis=1)
    tolled = step_cost + (tolls.all * tied).sum(axis=1)
    refund = most_tolls(case, day_steps, tolls, np.ones(tolls.n_units, bool))
    cutoffs = tolled - 0.3 * options.gap * abs(cost) / case.n_steps

    def start(step: int) -> StepSearch:
        points = [] if case.power is None else [p_mw[[step]]]
        day = Day(case, network, range(step, step + 1), exact=False, linked=False, dispatches_mw=points)
        for window in windows:
            day.copy_limits(window.day)
        if day.dispatch is not None:
            day.dispatch.relax_costs(points)
        present = day.ties.all[0] >= 0
        day.program.cost[day.ties.all[0, present]] += tolls.all[step, present]
        return StepSearch(day, cutoffs[step], flows.link_mdot[step] / gas.mdot_unit)

    def advance(search: StepSearch) -> None:
        for _ in range(_BOXES_PER_TURN if np.isfinite(search.bound) else 1):
            if not search.finished:
                search.advance(deadline)

    searches = [start(step) for step in day_steps]

    def bound() -> float:
        return sum(search.bound for search in searches) - refund

    work_limit = _WORK_LIMIT / _work_per_lp(gas) if options.time_limit is None else np.inf
    with suppress(OutOfTime), progress_bar(options.progress, desc="Proving the cost", unit=" rounds") as bar:
        while relative_gap(bound(), cost, cost) > options.gap and sum(each.solves for each in searches) < work_limit:
            unfinished = [search for search in searches if not search.finished]
            if not unfinished:
                break
            unfinished.sort(key=lambda search: search.bound - search.cutoff)
            map_in_threads(advance, unfinished[:_STEPS_PER_ROUND], options.workers, deadline)
            hours = case.hours_per_step
            gap = relative_gap(bound(), cost, cost)
            bar.set_postfix_str(f"cost {cost * hours:,.0f}, bound {bound() * hours:,.0f}, gap {gap:.2%}", refresh=False)
            bar.update()
    return bound()


def _work_per_lp(gas: GasCase) -> float:
    """A small LP is all overhead. A large one takes more iterations, and each is slower."""
    n_links = len(gas.links.element)
    return max(n_links, 40) * max(n_links / 400, 1)


def _with_fractional_vpps(window: Operation, network: Network | None, deadline: Deadline) -> Operation:
    """A day whose VPPs are fixed puts no price on their times, and its tolls would leave those out of the bound."""
    if not (window.day.ties.on >= 0).any():
        return window
    day = Day(window.day.case, network, window.day.steps, exact=True)
    day.copy_limits(window.day)
    day.program.integer[day.ties.on[day.ties.on >= 0]] = False
    x, switches = window.x[: day.n_columns], np.flatnonzero(day.program.integer)
    day.program.fix(switches, x[switches])
    found = Sequence(day).solve(x, deadline, warm=True)
    return window if found is None else operation(day, found.x, found.row_dual)


def proves_infeasible(day: Day, deadline: Deadline) -> bool:
    """Whether a relaxed one-step day has no state that obeys the physics."""
    assert day.flows is not None
    day.program.cost[:] = day.program.square[:] = 0
    search = StepSearch(day, np.inf)
    with suppress(OutOfTime):
        while not search.finished and search.solves < _PROOF_WORK_LIMIT / _work_per_lp(day.flows.gas):
            search.advance(deadline)
    return search.bound == np.inf
