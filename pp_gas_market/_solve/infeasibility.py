"""Which steps have no solution, and the proof of it where only the nonlinear equations are at fault."""

from dataclasses import replace

import numpy as np

from .. import _tolerances as tol
from .._arrays import Floats
from .._case import Case
from .._case.gas import GasCase
from .._limits.benders_cut import BendersCut
from .._limits.linking import LinkingValues
from .._model.day import Day
from .._model.problems import has_pressure_laws, relaxed_least_cost, relaxed_separate_steps, separate_steps
from .._options import Options
from .convex import LiveConvex
from .deadline import Deadline
from .exact import solve_exact
from .gas.bound import lps_for
from .gas.cuts import cut_near, prove
from .gas.search import SpatialBranchAndBound
from .highs import Outcome
from .linepack.proof import LinepackProof


def first_infeasible_step(known: Day, deadline: Deadline) -> Day | None:
    """The relaxation of the first of these steps that has no solution even on its own, found by bisection."""

    def infeasible(steps: range) -> Day | None:
        day = relaxed_separate_steps(known.case, known.network, steps).copy_flow_limits(known)
        return day if _any_point(day, deadline).status == "infeasible" else None

    if not any(each.rows for each in known.limits.stated):
        found: Day | None = known
    else:
        found = infeasible(known.steps)
    while found is not None and len(found.steps) > 1:
        middle = len(found.steps) // 2
        known, found = found, infeasible(found.steps[:middle]) or infeasible(found.steps[middle:])
    return found


def first_unsolved_step(known: Day, deadline: Deadline) -> range | None:
    """The first of these steps whose exact problem gives no solution even on its own."""
    if len(known.steps) == 1 and not any(each.rows for each in known.limits.stated):
        return known.steps
    for step in known.steps:

        def alone(steps: range = range(step, step + 1)) -> Day:
            return separate_steps(known.case, known.network, steps).copy_flow_limits(known)

        if solve_exact(alone, None, lambda _: True, deadline) is None:
            return range(step, step + 1)
    return None


def step_breaks_physics(known: Day, steps: range, deadline: Deadline) -> bool:
    """Whether a spatial branch and bound proves that one step has no state that obeys the gas physics."""
    case = known.case
    if case.gas is None or not has_pressure_laws(case):
        return False
    day = relaxed_separate_steps(case, known.network, steps).copy_flow_limits(known)
    _any_point(day, deadline)
    search = SpatialBranchAndBound(day, np.inf)
    while not search.finished and search.solves < lps_for(tol.GAS_INFEASIBILITY_WORK, case.gas):
        search.advance(deadline)
    return search.bound == np.inf


def cuts_leave_no_day(known: Day, deadline: Deadline) -> bool:
    """Benders feasibility cuts and tangents, added at each plan that the relaxation offers, until it has none.

    This proves what no step shows alone, such as a ramp that forces more gas through a pipe than it can carry.
    """
    case, steps = known.case, known.steps
    if case.has_linepack:
        return LinepackProof(case, Options(workers=1), tol.LINEPACK_INFEASIBILITY_WORK).has_no_day(known, deadline)
    cuts: list[tuple[int, BendersCut, float]] = []
    near_mw: list[Floats] = []
    for _ in range(tol.FEASIBILITY_ROUNDS):
        known = relaxed_least_cost(case, known.network, steps, near_mw).copy_flow_limits(known)
        _without_cost(known)
        for step, cut, level in cuts:
            cut.add_to(known.program, known.linking[step - steps.start], level)
        outcome = _any_point(known, deadline)
        if not outcome.found:
            return outcome.status == "infeasible"
        plan, n_cuts = known.linking.values(outcome.x), len(cuts)
        if case.gas is not None and has_pressure_laws(case):
            for step in steps:
                cuts += _feasibility_cut(case, case.gas, step, plan[step - steps.start], deadline)
        if len(cuts) == n_cuts and not _understates_heat(case, steps, plan):
            return False
        near_mw.append(plan.p)
    return False


def _feasibility_cut(
    case: Case, gas: GasCase, step: int, plan: LinkingValues, deadline: Deadline
) -> list[tuple[int, BendersCut, float]]:
    free_gas = replace(case, gas=gas.with_prices(0 * gas.terminals.price_eur_per_gj))
    cut = cut_near(free_gas, step, plan, 1.0, deadline)
    if cut is None or cut.at(plan) <= tol.CUT_VIOLATION:
        return []
    level = prove(cut, free_gas, step, tol.CUT_PROOF_SHARE * cut.at(plan), deadline)
    return [(step, cut, level)] if level > cut.slopes.all @ plan.all else []


def _understates_heat(case: Case, steps: range, plan: LinkingValues) -> bool:
    if case.power is None:
        return False
    p_mw = np.zeros(case.power.units.active.shape)
    p_mw[steps] = plan.p
    return bool(((case.power.units.heat_gj.at(p_mw)[steps] > plan.heat + tol.BROKEN) & (plan.heat != 0)).any())


def _without_cost(day: Day) -> None:
    day.program.cost[:] = day.program.square[:] = day.program.offset = 0


def _any_point(day: Day, deadline: Deadline) -> Outcome:
    """It also gives the day the flow limits that it needs."""
    _without_cost(day)
    outcome = LiveConvex(day.program, day.add_violated_limits).solve(deadline)
    if outcome.status == "stopped":
        deadline.check()
    return outcome
