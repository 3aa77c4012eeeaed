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
from .._solve.rehearsal import Kept, Rehearsal, Rehearse
from .as_offered import checked_offers, clear_as_offered
from .commitment import deadline_for_offers, least_cost_commitment, least_cost_day
from .recommitment import recommitted
from .replays import Replays, departures, replay_offers
from .stages import Checks, converted, explained, in_time, with_market

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel


def solve_day(nets: Nets, options: Options) -> Result:
    """The checked result of a day, on which some units may make given offers. It leaves the nets untouched."""
    deadline, case, checks = Deadline(options.time_limit), converted(nets, options), Checks(nets, options)
    if options.risk_weight:
        warn_user("risk_weight has no effect without scenarios")
    if options.bidding:
        return _best_offers(nets, with_market(case), options, deadline, checks)
    rehearse = Rehearsal[tuple[Case, Solution]](
        lambda day: checks.result(*day, only_timed=True), options.time_limit, deadline
    )
    if nets.offers is None:
        return checks.result(*in_time(lambda: _clear(case, options, deadline, rehearse), options, deadline))
    offers = checked_offers(case, nets.offers)
    day = in_time(lambda: clear_as_offered(case, offers, options, deadline, rehearse), options, deadline)
    return checks.result(*day)


def _clear(
    case: Case, options: Options, deadline: Deadline, rehearse: Rehearse[tuple[Case, Solution]]
) -> tuple[Case, Solution]:
    with explained(case, deadline):
        return least_cost_day(case, options, deadline, rehearse)


def _best_offers(nets: Nets, case: MarketCase, options: Options, deadline: Deadline, checks: Checks) -> Result:
    settled = in_time(lambda: least_cost_commitment(nets, case, options, deadline), options, deadline)
    until, replays = deadline_for_offers(case, deadline), Kept[Replays]()

    def replayed(day: MarketCase, plan: Solution) -> tuple[MarketCase, Solution, Replays]:
        return day, plan, replays.of(plan.offers, lambda: _replayed(day, plan, options, deadline.shifted(inf)))

    def checked(day: MarketCase, plan: Solution, replay: Replays) -> Result:
        return replay.added_to(replace(checks.result(day, plan), _doubts=settled.doubts))

    def bid() -> tuple[MarketCase, Solution, Replays]:
        day = settled.into(case)
        with explained(day, until):
            day = with_market(with_taylor_point(day, options, until))
            rehearse = Rehearsal[Solution](
                lambda plan: checked(*replayed(day, plan)), options.time_limit, until, waits=True
            )
            plan = best_offers(day, options, until, rehearse)
        return replayed(day, plan)

    day, plan, replay = in_time(bid, options, deadline)
    assert plan.offers is not None
    result = checked(day, plan, replay)
    return recommitted(nets, day, plan.offers, options, deadline).added_to(result)


def _replayed(case: MarketCase, plan: Solution, options: Options, deadline: Deadline) -> Replays:
    assert plan.offers is not None
    assert plan.power is not None
    replays = replay_offers(case, plan.offers, plan.gas, options, deadline)
    if replays.power is None:
        return replays
    return replace(replays, broken=departures(case, plan.power, replays.power, deadline))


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
