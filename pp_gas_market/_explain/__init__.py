"""Why a day has no solution, in the user's terms."""

from contextlib import suppress

import numpy as np

from .._case import Case
from .._errors import InfeasibleError, MarketError, SolverError
from .._messages import listed
from .._model.day import Day
from .._model.network import Network
from .._solve.convex import LiveConvex
from .._solve.deadline import Deadline, OutOfTime
from .._solve.exact import solve_exact
from .._solve.gas.bound import proves_infeasible
from .conflict import describe_conflict

_IMPOSSIBLE = "the day is infeasible"


def check_gas_reach(case: Case) -> None:
    """Raise for what shows without solving: firm demand that is cut off, and set pressures outside their limits."""
    if case.gas is None:
        return
    terminals, nodes = case.gas.terminals, case.gas.nodes
    firm = terminals.max_mdot < 0
    if case.power is not None:
        units = case.power.units
        must_burn = (units.heat_gj.at(np.where(units.gas_sink >= 0, units.min_p_mw, 0)) > 0) & (units.gas_sink >= 0)
        step, unit = np.nonzero(must_burn)
        firm[step, units.gas_sink[unit]] = True
    cut_off = firm & ~(nodes.supplied[:, terminals.node] & terminals.in_service)
    if cut_off.any():
        names = [terminals.name(terminal) for terminal in np.flatnonzero(cut_off.any(axis=0))]
        if case.power is not None:
            names += [units.name(each) for each in unit[cut_off[step, units.gas_sink[unit]]]]
        steps = listed(np.flatnonzero(cut_off.any(axis=1)))
        raise InfeasibleError(
            f"{_IMPOSSIBLE}:\n  step {steps}: no supply reaches the firm gas demand of {listed(names)}\n  "
            "give such a sink a curtail_price_eur_per_gj, or take such a unit out of service in those steps"
        )
    for name, excess_bar in [
        ("min_p_bar", nodes.min_bar - nodes.held_bar),
        ("max_p_bar", nodes.held_bar - nodes.max_bar),
    ]:
        for step_number, node in np.argwhere(nodes.supplied & (excess_bar > 0))[:1]:
            held_bar = nodes.held_bar[step_number, node] - nodes.ambient_bar[node]
            raise InfeasibleError(
                f"{_IMPOSSIBLE}:\n  step {step_number}: {name} of {nodes.name(node)} cannot be met, by "
                f"{excess_bar[step_number, node]:.4g} bar\n  in conflict with its set pressure ({held_bar:.6g} bar)"
            )


def no_solution(case: Case, network: Network | None, steps: range, deadline: Deadline, *, proven: bool) -> MarketError:
    """The error for steps that gave no solution. `proven` says that their relaxation has none."""
    text = None
    with suppress(OutOfTime):
        culprit, exact = _first_failing_step(case, network, steps, proven, deadline), not proven
        if culprit is not None and not proven and case.gas is not None:
            proven = proves_infeasible(_with_limits(case, network, culprit, deadline)[0], deadline)
        text = describe_conflict(
            lambda: Day(case, network, culprit or steps, exact=exact, linked=not culprit), deadline
        )
    text = text or f"the limits of step {listed(steps)} are in conflict"
    if proven:
        return InfeasibleError(f"{_IMPOSSIBLE}:\n  {text}")
    return SolverError(f"no solution was found, but none is proven impossible. The closest state has:\n  {text}")


def _with_limits(case: Case, network: Network | None, steps: range, deadline: Deadline) -> tuple[Day, bool]:
    """One step's relaxation with the branch limits that it needs, and whether it is feasible."""
    day = Day(case, network, steps, exact=False, linked=False)
    day.program.square[:] = 0
    return day, LiveConvex(day.program, day.add_violated_limits).solve(deadline).status != "infeasible"


def _first_failing_step(
    case: Case, network: Network | None, steps: range, relaxed: bool, deadline: Deadline
) -> range | None:
    for step in steps:
        alone = range(step, step + 1)

        def make_day(alone: range = alone) -> Day:
            return Day(case, network, alone, exact=True, linked=False)

        if relaxed and not _with_limits(case, network, alone, deadline)[1]:
            return alone
        if not relaxed and solve_exact(make_day, None, lambda _: True, deadline) is None:
            return alone
    return None
