"""A Lagrangian bound on the cost of a day whose pressures bind, from a spatial branch and bound in each step."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Floats
from ..._case.gas import GasCase
from ..._case.money import relative_gap
from ..._limits.linking import LinkingValues
from ..._model.network import Network
from ..._model.problems import least_cost, relaxed_separate_steps
from ..._options import Options
from ..._progress import progress_bar
from ..coupling import coupling_term
from ..deadline import Deadline, OutOfTime
from ..exact import Operation, operation
from ..parallel import map_in_threads
from ..sequential import SequentialLp
from .search import SpatialBranchAndBound


class CostBound(NamedTuple):
    """Per hour. `value` is summed over the steps."""

    value: float
    step_gap: Floats
    reached_work_limit: bool


def tighten_bound(
    gas: GasCase, network: Network | None, windows: list[Operation], options: Options, deadline: Deadline
) -> CostBound:
    case, cost = windows[0].day.case, sum(window.cost for window in windows)
    with suppress(OutOfTime):
        windows = [_with_fractional_vpps(window, network, deadline) for window in windows]
    multipliers = LinkingValues.stacked([window.multipliers for window in windows])
    linking = LinkingValues.stacked([window.linking for window in windows])
    flows = [window.gas for window in windows if window.gas is not None]
    link_mdot = np.vstack([each.link_mdot for each in flows])
    step_cost = gas.cost_eur_per_h(np.vstack([each.terminal_mdot for each in flows])).sum(axis=1)
    if case.power is not None:
        step_cost += case.power.units.cost_eur.at(linking.p).sum(axis=1)
    priced_cost = step_cost + (multipliers.all * linking.all).sum(axis=1)
    coupling = coupling_term(case.limits, case.steps, multipliers)
    cutoffs = priced_cost - tol.GAS_CUTOFF_SHARE * options.gap * abs(cost) / case.n_steps

    def start(step: int) -> SpatialBranchAndBound:
        near_mw = [linking.p[[step]]]
        day = relaxed_separate_steps(case, network, range(step, step + 1), near_mw)
        day.copy_flow_limits(*(window.day for window in windows))
        if day.dispatch is not None:
            day.dispatch.relax_costs(near_mw)
        day.linking[0].add_costs(day.program, multipliers.all[step])
        return SpatialBranchAndBound(day, cutoffs[step], link_mdot[step] / gas.mdot_unit)

    def advance(search: SpatialBranchAndBound) -> None:
        for _ in range(tol.GAS_BOXES_PER_TURN if np.isfinite(search.bound) else 1):
            if not search.finished:
                search.advance(deadline)

    searches = [start(step) for step in case.steps]

    def bound() -> float:
        return sum(search.bound for search in searches) - coupling

    def out_of_work() -> bool:
        return options.time_limit is None and sum(each.solves for each in searches) >= lps_for(tol.GAS_BOUND_WORK, gas)

    with suppress(OutOfTime), progress_bar(options.progress, desc="Proving the cost", unit=" rounds") as bar:
        while relative_gap(bound(), cost, cost) > options.gap and not out_of_work():
            unfinished = [search for search in searches if not search.finished]
            if not unfinished:
                break
            unfinished.sort(key=lambda search: search.bound - search.cutoff)
            map_in_threads(advance, unfinished[: tol.GAS_STEPS_PER_ROUND], options.workers, deadline)
            hours, gap = case.hours_per_step, relative_gap(bound(), cost, cost)
            bar.set_postfix_str(f"cost {cost * hours:,.0f}, bound {bound() * hours:,.0f}, gap {gap:.2%}", refresh=False)
            bar.update()
    return CostBound(bound(), np.maximum(priced_cost - [search.bound for search in searches], 0), out_of_work())


def lps_for(work: float, gas: GasCase) -> float:
    """A small LP is all overhead. A large one takes more iterations, and each is slower."""
    n_links = len(gas.links.element)
    return work / (max(n_links, tol.SMALL_GAS_NET_LINKS) * max(n_links / tol.LARGE_GAS_NET_LINKS, 1))


def _with_fractional_vpps(window: Operation, network: Network | None, deadline: Deadline) -> Operation:
    """A day whose VPPs are fixed puts no price on their times, and its multipliers would leave those out."""
    if not (window.day.linking.on >= 0).any():
        return window
    day = least_cost(window.day.case, network, window.day.steps).copy_flow_limits(window.day)
    day.program.integer[day.linking.on[day.linking.on >= 0]] = False
    x, switches = window.x[: day.n_columns], np.flatnonzero(day.program.integer)
    day.program.fix(switches, x[switches])
    found = SequentialLp(day).solve(x, deadline, warm=True)
    return window if found is None else operation(day, found.x, found.row_dual)
