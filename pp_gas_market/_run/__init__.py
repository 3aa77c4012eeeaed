"""The stages of a run, from the nets to a checked result."""

from dataclasses import replace
from math import inf
from typing import TYPE_CHECKING

from .._case import Case, MarketCase, Solution
from .._convert import convert
from .._convert.multinet import Nets
from .._errors import Fault, InputError
from .._messages import warn_user
from .._options import Options
from .._results.result import Result
from .._results.stored import store
from .._solve.bidding.best_offers import best_offers
from .._solve.deadline import Deadline
from .._solve.gas.taylor import with_taylor_point
from .._solve.parallel import interruptibly
from .as_offered import checked_offers, clear_as_offered
from .commitment import deadline_for_offers, least_cost_commitment, least_cost_day
from .recommitment import recommitted
from .replays import Replays, departures, replay_offers
from .stages import checked_result, converted, explained, in_time, seconds_to_finish, with_market

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel


def solve_day(nets: Nets, options: Options) -> Result:
    """The checked result of a day, on which some units may make given offers. It leaves the nets untouched."""
    started, case = Deadline(), converted(nets, options)
    if options.risk_weight:
        warn_user("risk_weight has no effect without scenarios")
    deadline = started.after(options.time_limit, seconds_to_finish(case, options))
    if options.bidding:
        return _best_offers(nets, with_market(case), options, deadline)
    if nets.offers is None:
        case, solution = in_time(lambda: _clear(case, options, deadline), options, deadline)
    else:
        offers = checked_offers(case, nets.offers)
        case, solution = in_time(lambda: clear_as_offered(case, offers, options, deadline), options, deadline)
    return checked_result(case, solution, nets, options)


def _clear(case: Case, options: Options, deadline: Deadline) -> tuple[Case, Solution]:
    with explained(case, deadline):
        return least_cost_day(case, options, deadline)


def _best_offers(nets: Nets, case: MarketCase, options: Options, deadline: Deadline) -> Result:
    settled = in_time(lambda: least_cost_commitment(nets, case, options, deadline), options, deadline)
    until = deadline_for_offers(case, deadline)
    case, plan, replays = in_time(lambda: _bid(settled.into(case), options, until), options, deadline)
    assert plan.offers is not None
    result = replays.added_to(replace(checked_result(case, plan, nets, options), _doubts=settled.doubts))
    return recommitted(nets, case, plan.offers, options, deadline).added_to(result)


def _bid(case: MarketCase, options: Options, deadline: Deadline) -> tuple[MarketCase, Solution, Replays]:
    with explained(case, deadline):
        case = with_market(with_taylor_point(case, options, deadline))
        plan = best_offers(case, options, deadline)
    assert plan.offers is not None
    assert plan.power is not None
    no_deadline = deadline.shifted(inf)
    replays = replay_offers(case, plan.offers, plan.gas, options, no_deadline)
    if replays.power is not None:
        replays = replace(replays, broken=departures(case, plan.power, replays.power, no_deadline))
    return case, plan, replays


def written_into_nets(result: Result) -> Result:
    """Warnings come first: where they are errors, the nets must stay as they were."""
    if result.validation is not None and not result.validation.passed:
        warn_user(f"the check of the gas flows by pipeflow {result.validation._verdict()}")
    for doubt in result._doubts:
        warn_user(doubt)
    store(result)
    return result


def one_level_model(nets: Nets, options: Options) -> "ConcreteModel":
    from .._solve.bidding.one_level import build_one_level  # Pyomo is slow to import, and nothing else needs it.

    if options.blocks_per_curve is None:
        problem = "must be a whole number, 1 or more, because a linear model cannot hold a rival's true curve"
        raise InputError([Fault(None, None, "blocks_per_curve", problem)])
    forecast, deadline = with_market(convert(nets, options)), Deadline()

    def build() -> "ConcreteModel":
        case = least_cost_commitment(nets, forecast, options, deadline).into(forecast)
        with explained(case, deadline):
            return build_one_level(with_market(with_taylor_point(case, options, deadline)), options, deadline)

    return interruptibly(build, deadline)
