"""The stages of `evaluate_offers`: any offers, on each of several days."""

import logging
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._case import MarketCase, Offers
from .._case.scheduled import needs_least_cost_day
from .._case.units import Units
from .._convert.multinet import Nets
from .._convert.offers import read_offers
from .._convert.scenarios import Scenario, convert_scenarios
from .._errors import Fault, InputError
from .._messages import warn_user
from .._options import EvaluationOptions, Options
from .._progress import Stages, progress_bar
from .._results.build import offers_table
from .._results.evaluation import POINT_COLUMNS, SCENARIO_COLUMNS, Evaluation, Status, no_points, scenario_index
from .._results.terms import times_of
from .._solve.deadline import Deadline
from .._solve.executor import as_executor, as_finished, map_on
from .._solve.parallel import interruptibly
from .commitment import OWN_UNITS_RULE, broken_minimum_times, least_cost_commitment, own_commitment
from .stages import converted, in_time, with_market
from .verdict import Trial, Verdict, judge

_LOG = logging.getLogger(__name__)
_FORECAST = "forecast"


def evaluate(nets: Nets, options: Options, frame: Any, scenarios: Any, probabilities: Any, executor: Any) -> Evaluation:
    options, deadline = EvaluationOptions(**vars(options)), Deadline()
    executor = None if executor is None else as_executor(executor)
    forecast = with_market(converted(nets, options))
    days, faults = [Scenario(_FORECAST, 1.0, nets, forecast)], list[Fault]()
    try:
        refuse_lone_probabilities(scenarios, probabilities)
        days = days if scenarios is None else convert_scenarios(nets, options, forecast, scenarios, probabilities)
    except InputError as error:
        faults += error.faults
    try:
        offers = read_offers(frame, forecast, [day.case for day in days], argument="offers")
    except InputError as error:
        faults += error.faults
    if faults:
        raise InputError(faults)
    own = own_commitment(forecast, offers)
    if broken := broken_minimum_times(forecast, own):
        raise InputError(Fault("offers", None, None, f"{each}: {OWN_UNITS_RULE}") for each in broken)
    days, doubts = own.into_all(days), tuple[str, ...]()
    if options.operator == "step" and any(needs_least_cost_day(day.case) for day in days):
        limited = Deadline(options.time_limit, deadline.cancellation)
        rivals = in_time(lambda: least_cost_commitment(nets, forecast, options, limited, days), options, limited)
        rivals = rivals._replace(offering=frozenset(forecast.power.units.keys[unit] for unit in set(offers.unit)))
        days, doubts = rivals.into_all(days), rivals.doubts
    evaluation = interruptibly(lambda: judge_all(days, offers, forecast, options, executor, deadline), deadline)
    for doubt in (*doubts, *evaluation._doubts):
        warn_user(doubt)
    return replace(evaluation, _times=times_of(nets.net, nets.gas_net, forecast.n_steps, forecast.hours_per_step))


def refuse_lone_probabilities(scenarios: Any, probabilities: Any) -> None:
    if scenarios is None and probabilities is not None:
        raise InputError([Fault(None, None, "probabilities", "need scenarios")])


def judge_all(
    days: Sequence[Scenario],
    offers: Offers,
    forecast: MarketCase,
    options: Options,
    executor: Executor | None,
    deadline: Deadline,
) -> Evaluation:
    """The offers are those of the forecast's units. A scenario that fails loses none of the others."""
    stages, trials = Stages(_LOG), []
    for day in days:
        theirs = offers.carried(forecast.power.units, day.case.power.units)
        gas_net = day.nets.gas_net if options.validate else None
        trials.append(Trial(day.case, theirs, gas_net, replace(options, workers=1), deadline.cancellation))
    verdicts = _verdicts(trials, options, executor, deadline)
    columns = {name: [getattr(each, name) for each in verdicts] for name in SCENARIO_COLUMNS[1:]}
    columns["status"] = list(map(str, columns["status"]))
    index = scenario_index([day.label for day in days])
    table = pd.DataFrame({"probability": [day.probability for day in days], **columns}, index)
    points = [
        _points(day.case.power.units, verdict).assign(scenario=place)
        for place, (day, verdict) in enumerate(zip(days, verdicts, strict=True))
        if verdict.p_mw is not None
    ]
    joined = pd.concat(points, ignore_index=True)[list(POINT_COLUMNS)] if points else no_points()
    blocks = offers_table(forecast.power.units, offers)[offers.p_mw > 0]
    names = {et: days[0].nets.net[et].filter(["name"]) for et in blocks.et.unique()}
    evaluation = Evaluation(table, options.risk_share, joined.assign(scenario=index[joined.scenario]), blocks, names)
    stages.done(f"evaluation of {len(days)} scenarios", f"expected profit {evaluation.expected_profit:,.0f}")
    return evaluation


def _verdicts(trials: list[Trial], options: Options, executor: Executor | None, deadline: Deadline) -> list[Verdict]:
    with progress_bar(options.progress, desc="Testing offers", total=len(trials), unit=" scenarios") as bar:

        def counted(trial: Trial) -> Verdict:
            verdict = judge(trial)
            bar.update()
            return verdict

        if executor is None:
            return map_on(None, counted, trials, options.workers, deadline)
        verdicts: dict[int, Verdict] = {}
        with closing(as_finished(executor, judge, trials, deadline.cancellation)) as finished:
            for place, future in finished:
                try:
                    verdicts[place] = future.result()
                except Exception as error:  # Such as a worker that has died.
                    verdicts[place] = Verdict(Status.FAILED, f"{type(error).__name__}: {error}")
                bar.update()
        return [verdicts[place] for place in range(len(trials))]


def _points(units: Units, verdict: Verdict) -> pd.DataFrame:
    """Where each of the utility's units clears, in each step in which it is in service."""
    assert verdict.p_mw is not None
    assert verdict.lmp_eur_per_mwh is not None
    step, unit = np.nonzero(units.active & units.strategic)
    names = {"time_step": step, "et": np.array(units.table, object)[unit], "element": units.element[unit]}
    return pd.DataFrame(
        names | {"p_mw": verdict.p_mw[step, unit], "price_eur_per_mwh": verdict.lmp_eur_per_mwh[step, unit]}
    )
