"""The stages of a run, from the nets to a checked result."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from math import inf, nan
from typing import TYPE_CHECKING

from ._case import Case, MarketCase, Solution
from ._case.money import profit_eur
from ._convert import convert
from ._convert.multinet import Nets
from ._errors import InputError, SolverError
from ._explain.gas_reach import check_gas_reach
from ._explain.verdict import explain_no_offers, explain_no_solution
from ._messages import steps_of, warn_user
from ._options import Options
from ._progress import Stages
from ._results.build import build_result
from ._results.result import Result
from ._results.stored import store
from ._solve.bidding.best_offers import best_offers
from ._solve.clearing import clear
from ._solve.deadline import Deadline, OutOfTime
from ._solve.failures import NoOffers, NoSolution
from ._solve.gas.taylor import with_taylor_point
from ._solve.parallel import interruptibly
from ._validate.check import check_bound, check_result
from ._validate.gas import validate_gas
from ._validate.replay import DoesNotClear, Replay

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel

_LOG = logging.getLogger(__name__)


def solve_day(nets: Nets, options: Options) -> Result:
    """The checked result of a day. It leaves the nets untouched."""
    started, stages = Deadline(), Stages(_LOG)
    case = convert(nets, options)
    stages.done(
        "input", "; ".join([steps_of(case.n_steps, case.hours_per_step), *(each.title for each in case.limits)])
    )
    deadline = started.after(options.time_limit, _seconds_to_finish(case, options))
    try:
        case, solution = interruptibly(lambda: _solve(case, options, deadline), deadline)
    except OutOfTime:
        raise SolverError(f"no feasible day was found within the time limit of {options.time_limit} s") from None
    stages = Stages(_LOG)
    result = build_result(case, solution, nets, options)
    problems = check_result(case, result, bidding=options.bidding)
    problems += check_bound(solution.bound_eur, result, bidding=options.bidding)
    if problems:
        raise SolverError("\n  ".join(["the solution failed our own check, and so is not reported:", *problems]))
    stages.done("result tables and their check", result.status)
    if options.validate and case.gas is not None:
        stages.done("check by pipeflow", validate_gas(result)._verdict())
    return result


def _solve(case: Case, options: Options, deadline: Deadline) -> tuple[Case, Solution]:
    """The case comes back with its Taylor point, if it has one."""
    with _explained(case, deadline):
        case = with_taylor_point(case, options, deadline)
        if not options.bidding:
            return case, clear(case, options, deadline)
        case = _with_market(case)
        solution = best_offers(case, options, deadline)
    stages = Stages(_LOG)
    replayed_eur = nan
    if solution.offers is not None:
        with suppress(DoesNotClear):
            power = Replay(solution.offers, options.blocks_per_curve or 10).clear(case, deadline.shifted(inf))
            replayed_eur = profit_eur(case, power, solution.gas)
    stages.done("re-clearing", f"profit {replayed_eur:,.0f}")
    return case, replace(solution, replayed_profit_eur=replayed_eur)


@contextmanager
def _explained(case: Case, deadline: Deadline) -> Iterator[None]:
    """Turn a solver's failure into an error that gives the reason."""
    check_gas_reach(case)
    try:
        yield
    except NoSolution as failure:
        raise explain_no_solution(failure, deadline) from None
    except NoOffers as failure:
        raise explain_no_offers(failure) from None


def _with_market(case: Case) -> MarketCase:
    if not isinstance(case, MarketCase):
        raise InputError("offers need an electric net with a strategic unit")
    return case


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


def one_level_model(nets: Nets, options: Options) -> "ConcreteModel":
    from ._solve.bidding.one_level import build_one_level  # Pyomo is slow to import, and nothing else needs it.

    case, deadline = convert(nets, options), Deadline()

    def build() -> "ConcreteModel":
        with _explained(case, deadline):
            return build_one_level(_with_market(with_taylor_point(case, options, deadline)), options, deadline)

    return interruptibly(build, deadline)
