"""The stages of a run, from the nets to a checked result."""

from dataclasses import replace
from math import inf
from typing import Any

from ._case import Case, Solution
from ._convert import convert
from ._convert.multinet import Nets
from ._errors import SolverError
from ._messages import warn_user
from ._options import Options
from ._results.build import build_result
from ._results.result import Result
from ._results.stored import store
from ._solve.bidding.best_offers import best_offers
from ._solve.clearing import clear
from ._solve.deadline import Deadline, OutOfTime
from ._solve.gas.taylor import with_taylor_point
from ._solve.parallel import interruptibly
from ._validate.gas import validate_gas
from ._validate.replay import replayed_profit_eur


def solve_day(nets: Nets, options: Options) -> Result:
    """The checked result of a day. It leaves the nets untouched."""
    started = Deadline()
    case = convert(nets, options)
    deadline = started.after(options.time_limit, _seconds_to_finish(case, options))
    try:
        solution = interruptibly(lambda: _solve(case, options, deadline), deadline)
    except OutOfTime:
        raise SolverError(f"no feasible day was found within the time limit of {options.time_limit} s") from None
    result = build_result(case, solution, nets, options)
    if options.validate and case.gas is not None:
        validate_gas(result)
    return result


def _solve(case: Case, options: Options, deadline: Deadline) -> Solution:
    case = with_taylor_point(case, options, deadline)
    if not options.bidding:
        return clear(case, options, deadline)
    solution = best_offers(case, options, deadline)
    return replace(solution, replayed_profit_eur=replayed_profit_eur(case, solution, options, deadline.shifted(inf)))


def _seconds_to_finish(case: Case, options: Options) -> float:
    """What to hold back from a time limit for the re-clearing and the check by pipeflow."""
    seconds = 0.0
    if case.power is not None and options.bidding:
        seconds += 0.004 + 2e-5 * len(case.power.bus_label)
    if case.gas is not None and options.validate:
        seconds += 0.08 + 3e-5 * len(case.gas.links.element)
    return case.n_steps * seconds


def written_into_nets(result: Result) -> Result:
    """Warnings come first: where they are errors, the nets must stay as they were."""
    if result.validation is not None and not result.validation.passed:
        warn_user(f"the check of the gas flows by pipeflow {result.validation._verdict()}")
    if result._bidding and not result._survives_replay:
        warn_user(
            f"the offers earn only {result.replayed_profit:,.2f} of {result.profit:,.2f} when the operator breaks ties "
            "against the utility"
        )
    store(result)
    return result


def one_level_model(nets: Nets, options: Options) -> Any:
    from ._solve.bidding.constants import build_one_level  # Pyomo is slow to import, and nothing else needs it.

    case, deadline = convert(nets, options), Deadline()
    return build_one_level(with_taylor_point(case, options, deadline), options, deadline)
