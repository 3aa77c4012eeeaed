"""Scenarios on local processes or on any executor. One that fails loses none of the others."""

import copy
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from .._convert import convert
from .._convert.multinet import Nets, unpack_nets
from .._errors import InfeasibleError, InputError, MarketError, MarketWarning
from .._messages import warn_user
from .._options import Options
from .._progress import progress_bar
from .._results.result import Result
from .._results.stored import store
from .._run import solve_day
from .._solve.parallel import count_workers
from .processes import LocalProcesses


@dataclass
class Outcome:
    """`status` is the result's, or "infeasible" or "failed" with a reason."""

    status: str
    result: Result | None = None
    reason: str = ""


def own_copies(net: Any, gas_net: Any, options: Options) -> tuple[Any, Any]:
    """Checked copies of the nets, without earlier results."""
    nets = unpack_nets(net, gas_net)
    convert(nets, options)
    copies = copy.deepcopy(nets.readable)
    for each in copies:
        if each is not None:
            each.pop("market_results", None)
    return copies


def solve_scenario(net: Any, gas_net: Any, options: Options) -> Outcome:
    """Runs in a worker. The input's warnings were given once, when the study began."""
    try:
        result = solve_day(Nets(net, gas_net, net, gas_net), options)
    except InfeasibleError as error:
        return Outcome("infeasible", reason=str(error))
    except MarketError as error:
        return Outcome("failed", reason=str(error))
    failed_check = result.validation is not None and not result.validation.passed
    return Outcome(result.status, result, repr(result.validation) if failed_check else "")


@contextmanager
def _quiet_about_input() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MarketWarning)
        yield


def run_scenarios(
    scenarios: list[tuple[Any, Any]], options: Options, executor: Executor | None, title: str
) -> list[Outcome]:
    """Each scenario gets one core. A result is written into its scenario's nets."""
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures.Executor, not a {type(executor).__name__}")
    each = replace(options, workers=1, progress=False)
    n_workers = min(count_workers(options.workers), len(scenarios))
    outcomes = [Outcome("failed", reason="not run")] * len(scenarios)
    with _quiet_about_input(), progress_bar(options.progress, desc=title, total=len(scenarios), unit=" days") as bar:
        pool = executor or LocalProcesses(n_workers)
        futures: dict[Any, int] = {}
        try:
            futures = {pool.submit(solve_scenario, *nets, each): place for place, nets in enumerate(scenarios)}
            for future in as_completed(futures):
                try:
                    outcomes[futures[future]] = future.result()
                except (Exception, CancelledError) as error:
                    outcomes[futures[future]] = Outcome("failed", reason=f"{type(error).__name__}: {error}")
                bar.update()
        finally:
            for future in futures:
                future.cancel()
            if executor is None:
                pool.shutdown(cancel_futures=True)
    for outcome in outcomes:
        if outcome.result is not None:
            store(outcome.result)
            if outcome.reason:
                warn_user(f"a scenario's gas flows did not pass the check: {outcome.reason}")
    return outcomes
