"""Scenarios on local processes or on any executor. One that fails loses none of the others."""

import copy
import logging
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from time import monotonic
from typing import Any, NamedTuple

from .._convert import convert
from .._convert.multinet import Nets, unpack_nets
from .._errors import Fault, InfeasibleError, InputError, MarketError, MarketWarning
from .._messages import warn_user
from .._options import Options, read_options
from .._progress import progress_bar
from .._results.result import Result
from .._results.stored import store
from .._run import solve_day
from .._solve.deadline import Cancellation, Deadline, cancelled_by
from .._solve.executor import DaskClient, as_executor, as_finished
from .._solve.parallel import count_workers, interruptibly
from .._solve.process_pool import LocalPool

_LOG = logging.getLogger(__name__)
_ONE_FORECAST = "a study solves each of its days as a known forecast: for offers under scenarios, use optimize_offers"
_NOT_IN_STUDIES = {
    "scenarios": _ONE_FORECAST,
    "probabilities": _ONE_FORECAST,
    "offers": "a study finds each day's offers itself, or clears it at cost: to test given ones, use evaluate_offers",
}


class Day(NamedTuple):
    """One scenario's nets. The log calls it by its name."""

    name: str
    net: Any
    gas_net: Any
    rival_offers: Any = None


class _Task(NamedTuple):
    day: Day
    options: Options
    cancellation: Cancellation


@dataclass
class Outcome:
    """`status` is the result's, or "infeasible" or "failed" with a reason."""

    status: str
    result: Result | None = None
    reason: str = ""
    seconds: float = 0.0

    def __str__(self) -> str:
        if self.result is None:
            return f"{self.status}: {' '.join(line.strip() for line in self.reason.splitlines()[:2])}"
        measure = "profit" if self.result._bidding else "cost"
        figures = f"{measure} {getattr(self.result, measure):,.2f}, gap {self.result.gap:.2%}"
        return f"{self.status}, {figures}, {self.seconds:.1f} s"


def read_study_options(given: dict[str, Any], *calls: str) -> Options:
    """A study takes the options of its calls, but not all of their other arguments."""
    if faults := [Fault(None, None, name, reason) for name, reason in _NOT_IN_STUDIES.items() if name in given]:
        raise InputError(faults)
    return read_options(given, *calls)


def own_copies(net: Any, gas_net: Any, rival_offers: Any, options: Options) -> tuple[Any, Any]:
    """Checked copies of the nets, without earlier results."""
    nets = replace(unpack_nets(net, gas_net), rival_offers=rival_offers)
    convert(nets, options)
    copies = copy.deepcopy(nets.readable)
    for each in copies:
        if each is not None:
            each.pop("market_results", None)
    return copies


def run_scenarios(
    days: list[Day], options: Options, executor: Executor | DaskClient | None, title: str
) -> list[Outcome]:
    """Each day gets one core. A result is written into its day's nets."""
    deadline, outcomes = Deadline(), dict[int, Outcome]()
    tasks = [_Task(day, replace(options, workers=1, progress=False), deadline.cancellation) for day in days]
    with _quiet(), progress_bar(options.progress, desc=title, total=len(days), unit=" days") as bar:

        def report(place: int, answer: Outcome | Exception) -> None:
            outcomes[place] = answer if isinstance(answer, Outcome) else _failure(answer)
            _LOG.info("day %d of %d, %s: %s", len(outcomes), len(days), days[place].name, outcomes[place])
            bar.update()

        if executor is None:
            n_cores = min(count_workers(options.workers), len(days))
            interruptibly(lambda: LocalPool(_solve, tasks, report).run(n_cores, deadline.cancellation), deadline)
        else:
            _run_on(as_executor(executor), tasks, report, deadline.cancellation)
    in_order = [outcomes[place] for place in range(len(days))]
    for outcome in in_order:
        if outcome.result is not None:
            store(outcome.result)
            if outcome.reason:
                warn_user(f"a scenario's gas flows did not pass the check: {outcome.reason}")
    return in_order


def _solve(task: _Task) -> Outcome:
    """Runs in a worker."""
    started, (_, net, gas_net, rival_offers) = monotonic(), task.day
    try:
        with cancelled_by(task.cancellation):
            result = solve_day(Nets(net, gas_net, net, gas_net, rival_offers), task.options)
    except Exception as error:
        return _failure(error)
    failed_check = result.validation is not None and not result.validation.passed
    return Outcome(result.status, result, repr(result.validation) if failed_check else "", monotonic() - started)


def _failure(error: Exception) -> Outcome:
    reason = str(error) if isinstance(error, MarketError) else f"{type(error).__name__}: {error}"
    return Outcome("infeasible" if isinstance(error, InfeasibleError) else "failed", reason=reason)


@contextmanager
def _quiet() -> Iterator[None]:
    """The input's warnings were given once, when the study began. loky's are about how it restarts and ends workers."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MarketWarning)
        warnings.filterwarnings("ignore", category=UserWarning, module=r"loky\.")
        yield


def _run_on(
    executor: Executor,
    tasks: list[_Task],
    report: Callable[[int, Outcome | Exception], None],
    cancellation: Cancellation,
) -> None:
    """Ctrl-C withdraws the days that wait, and stops those that run in this process."""
    try:
        with closing(as_finished(executor, _solve, tasks, cancellation)) as finished:
            for place, future in finished:
                report(place, _answer(future))
    except BaseException:
        cancellation.cancel()
        raise


def _answer(future: Future[Outcome]) -> Outcome | Exception:
    try:
        return future.result()
    except Exception as error:
        return error
