"""The error for a day without a solution."""

import logging
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from .._case import Case, MarketCase
from .._case.gas import GasCase
from .._errors import InfeasibleError, MarketError, SolverError
from .._messages import listed
from .._model.day import Day
from .._model.problems import least_cost, relaxed_least_cost, relaxed_separate_steps, separate_steps
from .._progress import Stages
from .._solve.deadline import Deadline, OutOfTime
from .._solve.failures import NoOffers, NoSolution
from .._solve.infeasibility import cuts_leave_no_day, first_infeasible_step, first_unsolved_step, step_breaks_physics
from .conflict import describe_conflict

_LOG = logging.getLogger(__name__)


def infeasible(reason: str) -> InfeasibleError:
    return InfeasibleError(f"the day is infeasible:\n  {reason}")


def explain_no_solution(failure: NoSolution, deadline: Deadline) -> MarketError:
    """A step that fails on its own is explained on its own, because the limits between steps would only distract."""
    known, proven, text, stages = failure.relaxation, failure.proven, None, Stages(_LOG)
    if failure.region is not None:
        return _explain_region(known, *failure.region, deadline)
    with suppress(OutOfTime):
        if proven:
            alone = first_infeasible_step(known, deadline)
            whole = alone is None or _is_kept_off(known.case, alone.steps)
            problem, known = (relaxed_least_cost, known) if whole else (relaxed_separate_steps, alone or known)
            if known.case.has_linepack and not known.case.commits:  # Only pressures tell when the pipes are empty.
                exact = partial(least_cost, known.case, known.network, known.case.steps)
                text = describe_conflict(exact, known, deadline)
            text = text or describe_conflict(partial(problem, known.case, known.network, known.steps), known, deadline)
        else:
            step = first_unsolved_step(known, deadline)
            proven = failure.refuted or (step is not None and step_breaks_physics(known, step, deadline))
            proven = proven or cuts_leave_no_day(known, deadline)
            stages.done("search for a proof that there is no solution", "found" if proven else "none found")
            step = None if step is None or _is_kept_off(known.case, step) else step
            if step is not None:
                text = describe_conflict(partial(separate_steps, known.case, known.network, step), known, deadline)
            # The step may turn out to have a state after all, which the first search had missed.
            whole_day = partial(least_cost, known.case, known.network, known.steps)
            text = text or describe_conflict(whole_day, known, deadline)
        stages.done("search for the limits in conflict")
    steps = f"step {listed(known.steps)}"
    if proven:
        text = text or f"{steps}: these limits cannot all be met: {_all_limits(known)}"
        return infeasible(text + _settled_commitment(known.case))
    detail = f"The closest state has:\n  {text}" if text else f"The limits in {steps} are:\n  {_all_limits(known)}"
    return SolverError(f"no solution was found, but none is proven impossible. {detail}")


def _explain_region(known: Day, step: int, region: GasCase, deadline: Deadline) -> InfeasibleError:
    """The conflict is sought in the region alone, so the rest of the net may add to it."""
    text, problem = None, partial(separate_steps, replace(known.case, gas=region), known.network, range(step, step + 1))
    with suppress(OutOfTime):
        text = describe_conflict(problem, known, deadline)
    around = listed(region.nodes.junction)
    text = text or f"step {step}: the limits on pressure and flow cannot all be met around junction {around}"
    return infeasible(text + _settled_commitment(known.case))


def explain_no_offers(failure: NoOffers) -> InfeasibleError:
    case, units = failure.case, failure.case.power.units
    burners = listed(map(units.name, np.flatnonzero(units.gas_sink >= 0)))
    suspects = [] if failure.steps else [limit.title for limit in case.limits]
    suspects += [f"the gas net's limits on the fuel of {burners}"] if burners else []
    suspects = suspects or [f"the limits of {listed(map(units.name, np.flatnonzero(units.strategic)))}"]
    where = f"in step {listed(failure.steps)}" if failure.steps else "over the day"
    return infeasible(
        f"{where}, whatever the utility offers between offer_floor and offer_cap, the operator's dispatch breaks "
        + ", or ".join(suspects)
        + _settled_commitment(case)
    )


def _settled_commitment(case: Case) -> str:
    """The day may well be feasible under another commitment."""
    if case.power is None or (rules := case.power.units.commitment) is None:
        return ""
    units = case.power.units
    names = [units.name(unit) for unit in np.flatnonzero(rules.applies & ~units.committable)]
    return f"\n  the commitment of {listed(names)} was settled beforehand" if names else ""


def _is_kept_off(case: Case, steps: range) -> bool:
    """Whether a limit between steps holds a unit off there, and so must have its say."""
    return isinstance(case, MarketCase) and bool((case.may_run != case.power.units.active)[steps].any())


def _all_limits(known: Day) -> str:
    """What there is to say without any further solve."""
    parts = [each.limit.title for each in known.limits.stated]
    if known.dispatch is not None:
        power, stated = known.dispatch.case.power, known.dispatch.flow_limits.stated
        branches = [power.limit_name(step, limit) for step in known.steps for limit in stated(step)[0]]
        parts += [f"the flow limits of {listed(branches)}"] if branches else []
        parts.append(
            f"the load, and min_p_mw and max_p_mw of {listed(map(power.units.name, range(len(power.units.bus))))}"
        )
    return "; ".join(parts + _gas_limits(known.case))


def _gas_limits(case: Case) -> list[str]:
    if case.gas is None:
        return []
    terminals = listed(map(case.gas.terminals.name, range(len(case.gas.terminals.node))))
    return [f"the gas net's limits on pressure and flow, and those of {terminals}"]
