"""The stages of `optimize_offers` with scenarios."""

from collections.abc import Hashable
from concurrent.futures import Executor
from dataclasses import replace
from math import inf
from typing import Any, NamedTuple

import numpy as np

from .._case import MarketCase, Offers, Solution
from .._case.gas import GasSolution
from .._case.power import PowerSolution
from .._convert.multinet import Nets
from .._convert.offers import with_availability
from .._convert.scenarios import Scenario, convert_scenarios
from .._errors import Fault, InputError, MarketError, SolverError
from .._explain.gas_reach import check_gas_reach
from .._messages import muted
from .._options import Options
from .._results.evaluation import Evaluation, Status, weighted
from .._results.result import Result
from .._solve.bidding.scenario_offers import ScenarioOffers, best_scenario_offers
from .._solve.deadline import Deadline
from .._solve.delivery import supplied
from .._solve.executor import as_executor
from .._solve.failures import ScenarioFailure
from .._solve.parallel import interruptibly
from .._solve.rehearsal import Kept, Rehearsal, Rehearse
from .._validate.replay import DoesNotClear, Replay
from .commitment import deadline_for_offers, least_cost_commitment
from .evaluation import judge_all
from .recommitment import recommitted
from .replays import Replays, replay_offers
from .stages import Checks, converted, explanation, in_time, with_market
from .verdict import cleared_day, delivery_of, one_line, undelivered

_RESTS_ON_TIES = (
    "no offers were found that keep the limits however the operator breaks ties between equal prices. "
    "Allow more prices, by price_tick, offer_floor or offer_cap"
)


class _Judged(NamedTuple):
    """Offers in the scenarios, and on the forecast day."""

    evaluation: Evaluation
    power: PowerSolution
    gas: GasSolution | None
    replays: Replays


def solve_scenarios(nets: Nets, options: Options, scenarios: Any, probabilities: Any, executor: Any) -> Result:
    """The forecast day under the offers that do best over the scenarios. It leaves the nets untouched."""
    deadline, executor = Deadline(options.time_limit), None if executor is None else as_executor(executor)
    forecast = with_market(converted(nets, options))
    if forecast.gas is not None and options.gas_model == "taylor":
        problem = "'taylor' linearises at one day's flows, and so cannot be used with scenarios"
        raise InputError([Fault(None, None, "gas_model", problem)])
    days = convert_scenarios(nets, options, forecast, scenarios, probabilities)
    settled = in_time(lambda: least_cost_commitment(nets, forecast, options, deadline, days), options, deadline)
    forecast, days, until = settled.into(forecast), settled.into_all(days), deadline_for_offers(forecast, deadline)
    checks, verdicts = Checks(nets, options), Kept[_Judged]()

    def judge(offers: Offers) -> _Judged:
        with muted(False):  # A rehearsal's verdict may be the last.
            return interruptibly(
                lambda: _judged(forecast, days, offers, options, executor, deadline.shifted(inf)), deadline
            )

    def finish(best: ScenarioOffers) -> Result:
        evaluation, power, gas, replays = verdicts.of(best.offers, lambda: judge(best.offers))
        objective_eur = weighted(evaluation.table, "profit", options.risk_weight, options.risk_share)
        solution = Solution(power, gas, best.bound_eur, best.ending, best.step_gap_eur, best.offers, objective_eur)
        result = checks.result(forecast, solution, deliverable=not replays.broken)
        doubts = in_time(lambda: _doubts(best, until), options, deadline)
        result = replace(
            result,
            offers=with_availability(result.offers, best.offers, forecast, [day.case for day in days]),
            expected_profit=evaluation.expected_profit,
            cvar=evaluation.cvar,
            scenarios=evaluation.table,
            _scenario_points=evaluation._scenario_points,
            _risk_share=options.risk_share,
            _doubts=(*settled.doubts, *evaluation._doubts, *doubts),
        )
        return replays.added_to(result)

    rehearse = Rehearsal(finish, options.time_limit, deadline)
    best = in_time(lambda: _best_offers(forecast, days, options, executor, until, rehearse), options, deadline)
    result = finish(best)
    return recommitted(nets, forecast, best.offers, options, deadline).added_to(result)


def _judged(
    forecast: MarketCase,
    days: list[Scenario],
    offers: Offers,
    options: Options,
    executor: Executor | None,
    deadline: Deadline,
) -> _Judged:
    evaluation = judge_all(days, offers, forecast, replace(options, time_limit=None), executor, deadline)
    table = evaluation.table
    for label, reason in table.reason[~table.status.isin([Status.OK, Status.FAILED_VALIDATION])].items():
        raise _naming(label, SolverError(f"the offers that were found failed our own check: {reason}"))
    power, gas, broken = _forecast_day(forecast, offers, options, deadline)
    replays = replace(replay_offers(forecast, offers, gas, options, deadline), broken=broken)
    return _Judged(evaluation, power, gas, replays)


def _doubts(best: ScenarioOffers, deadline: Deadline) -> list[str]:
    doubts = [_RESTS_ON_TIES] * best.rests_on_ties
    if best.unproven is not None:
        why = _naming(best.unproven.label, explanation(best.unproven.failure, deadline))
        doubts.append(f"the bound could not be narrowed: {one_line(why)}")
    return doubts


def _best_offers(
    forecast: MarketCase,
    days: list[Scenario],
    options: Options,
    executor: Executor | None,
    deadline: Deadline,
    rehearse: Rehearse[ScenarioOffers],
) -> ScenarioOffers:
    cases, labels = [day.case for day in days], [day.label for day in days]
    for label, case in zip([None, *labels], [forecast, *cases], strict=True):
        try:
            check_gas_reach(case)
        except MarketError as error:
            raise _naming(label, error) from None
    probability = np.array([day.probability for day in days])

    def operator(place: int, offers: Offers, until: Deadline) -> PowerSolution | int:
        case = [*cases, forecast][place]
        try:
            return Replay(offers.carried(forecast.power.units, case.power.units), options.blocks_per_curve).clear(
                case, until
            )
        except DoesNotClear as failure:
            return failure.step

    try:
        return best_scenario_offers(
            forecast, cases, labels, probability, operator, options, executor, deadline, rehearse
        )
    except ScenarioFailure as failed:
        raise _naming(failed.label, explanation(failed.failure, deadline)) from None


def _forecast_day(
    case: MarketCase, offers: Offers, options: Options, deadline: Deadline
) -> tuple[PowerSolution, GasSolution | None, str]:
    """Also what of it cannot be delivered. The offers were not chosen for this day, unless it is a scenario too."""
    try:
        power = cleared_day(case, offers, options, deadline)
    except MarketError as error:
        raise _naming(None, SolverError(f"the offers that were found do not clear. Under them, {error}")) from None
    delivery = delivery_of(case, power, deadline)
    broken = undelivered(delivery) if delivery.reasons else ""
    if delivery.gas is not None:
        return power, supplied(case, power, delivery.gas, deadline), broken
    if case.gas is None:
        return power, None, broken
    if delivery.nearest_gas is None:
        raise _naming(None, SolverError(f"under the offers that were found, {broken}. Add it to the scenarios"))
    return power, delivery.nearest_gas, f"{broken}. The gas tables are those of the nearest day that can be"


def _naming(label: Hashable, error: MarketError) -> MarketError:
    where = "on the forecast day" if label is None else f"in scenario {repr(label) if type(label) is str else label}"
    if isinstance(error, InputError):
        return InputError(fault._replace(problem=f"{where}, {fault.problem}") for fault in error.faults)
    return type(error)(f"{where}, {error}")
