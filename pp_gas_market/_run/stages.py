"""The stages that all runs share."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

from .._case import Case, MarketCase, Solution
from .._case.committed import with_commitment
from .._convert import convert
from .._convert.multinet import Nets
from .._errors import InputError, MarketError, SolverError
from .._explain.gas_reach import check_gas_reach
from .._explain.verdict import explain_no_offers, explain_no_solution
from .._messages import steps_of
from .._options import Options
from .._progress import Stages
from .._results.build import build_result
from .._results.result import Result
from .._results.validation import Validation
from .._solve.deadline import Deadline, OutOfTime
from .._solve.failures import NoOffers, NoSolution
from .._solve.parallel import interruptibly
from .._solve.rehearsal import Kept
from .._validate.check import check_bound, check_result
from .._validate.gas import validate_gas

Answer = TypeVar("Answer")

_LOG = logging.getLogger(__name__)


def converted(nets: Nets, options: Options) -> Case:
    stages, case = Stages(_LOG), convert(nets, options)
    titles = [steps_of(case.n_steps, case.hours_per_step), *(each.title for each in case.limits)]
    stages.done("input", "; ".join(titles))
    return case


def with_market(case: Case) -> MarketCase:
    if not isinstance(case, MarketCase) or not case.power.units.strategic.any():
        raise InputError("offers need an electric net with a strategic unit")
    return case


def in_time(work: Callable[[], Answer], options: Options, deadline: Deadline) -> Answer:
    try:
        return interruptibly(work, deadline)
    except OutOfTime:
        raise SolverError(f"no feasible day was found within the time limit of {options.time_limit} s") from None


@contextmanager
def explained(case: Case, deadline: Deadline) -> Iterator[None]:
    """Turn a solver's failure into an error that gives the reason."""
    if isinstance(case, MarketCase):  # A unit that may stay off needs no gas.
        case = with_commitment(case, np.zeros(case.power.units.active.shape, bool))
    check_gas_reach(case)
    try:
        yield
    except (NoSolution, NoOffers) as failure:
        raise explanation(failure, deadline) from None


def explanation(failure: NoSolution | NoOffers | MarketError, deadline: Deadline) -> MarketError:
    if isinstance(failure, NoSolution):
        return explain_no_solution(failure, deadline)
    return explain_no_offers(failure) if isinstance(failure, NoOffers) else failure


class Checks:
    """Makes checked results. A day's gas is simulated once, however often its bound has changed."""

    def __init__(self, nets: Nets, options: Options) -> None:
        self._nets, self._options, self._validation = nets, options, Kept[Validation]()

    def result(self, case: Case, solution: Solution, *, deliverable: bool = True, only_timed: bool = False) -> Result:
        """A day that is known not to be `deliverable` is spared the checks that would only say so again.

        One that is `only_timed` is simulated even if it fails them, as it does while a battery still goes both ways.
        """
        stages, options = Stages(_LOG), self._options
        result = build_result(case, solution, self._nets, options)
        problems = check_result(case, result, bidding=options.bidding, deliverable=deliverable)
        problems += check_bound(solution.bound_eur, solution.objective_eur, result, bidding=options.bidding)
        if problems and not only_timed:
            raise SolverError("\n  ".join(["the solution failed our own check, and so is not reported:", *problems]))
        stages.done("result tables and their check", result.status)
        if options.validate and case.gas is not None:
            result.validation = self._validation.of(solution.gas, lambda: validate_gas(result))
            stages.done("check by pipeflow", result.validation._verdict())
        return result
