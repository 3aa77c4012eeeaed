"""What offers earn on one day, and whether the utility can deliver what they sell."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats
from .._case import MarketCase, Offers
from .._case.committed import with_commitment
from .._case.directions import has_directions, open_directions, with_decided
from .._case.money import bus_lmp_eur_per_mwh, load_payment_eur, profit_eur, unit_revenue_eur
from .._case.power import PowerSolution
from .._case.scheduled import with_batteries_at_cost
from .._case.variants import with_limits, without_gas
from .._convert.offered import with_offers
from .._errors import InfeasibleError, MarketError, SolverError
from .._explain.gas_reach import check_gas_reach
from .._explain.verdict import explain_no_solution
from .._limits.words import amount_in
from .._options import Options
from .._results.evaluation import Status
from .._results.gas import gas_frames
from .._solve.deadline import Cancellation, Deadline, OutOfTime
from .._solve.delivery import Delivery, deliver
from .._solve.parallel import interruptibly
from .._validate.gas import validate_flows
from .._validate.replay import DoesNotClear, Replay
from .commitment import least_cost_dispatch
from .stages import explained

_REASONS_AT_MOST = 5


class Trial(NamedTuple):
    """All that a worker needs. The gas net is for `pipeflow`, and the offers are those of this case's units."""

    case: MarketCase
    offers: Offers
    gas_net: Any
    options: Options
    cancellation: Cancellation


@dataclass(frozen=True)
class Verdict:
    """A scenario's row of the table, and each unit's output and LMP [T, U]. What is not known is NaN."""

    status: Status
    reason: str = ""
    profit: float = np.nan
    at_cost_profit: float = np.nan
    load_payment: float = np.nan
    at_cost_load_payment: float = np.nan
    undeliverable_mwh: float = np.nan
    p_mw: Floats | None = None
    lmp_eur_per_mwh: Floats | None = None


def judge(trial: Trial) -> Verdict:
    """It may run in another process. The time limit counts from its start."""
    deadline = Deadline(trial.options.time_limit, trial.cancellation)
    offered, at_cost = interruptibly(
        lambda: [verdict_on(trial, deadline, at_cost=at_cost) for at_cost in (False, True)], deadline
    )
    if at_cost.p_mw is None and offered.p_mw is not None:
        offered = replace(offered, reason="; ".join(filter(None, [offered.reason, f"at cost, {at_cost.reason}"])))
    return replace(offered, at_cost_profit=at_cost.profit, at_cost_load_payment=at_cost.load_payment)


def verdict_on(trial: Trial, deadline: Deadline, *, at_cost: bool) -> Verdict:
    """Of the day at cost, only the money is wanted."""
    case, options = trial.case, trial.options
    has_priced_sinks = (
        case.gas is not None and case.gas.terminals.price_eur_per_gj[:, case.gas.terminals.of("sink")].any()
    )
    try:
        case = _committed_by_operator(case, trial.offers, options, deadline, at_cost)
        power = cleared_day(case, trial.offers, options, deadline, at_cost=at_cost)
        delivery = delivery_of(case, power, deadline, explain=not at_cost) if has_priced_sinks or not at_cost else None
    except MarketError as error:
        return Verdict(Status.INFEASIBLE if isinstance(error, InfeasibleError) else Status.FAILED, one_line(error))
    except OutOfTime:
        deadline.cancellation.check()
        return Verdict(Status.FAILED, f"the time limit of {options.time_limit} s has passed")
    gas = None if delivery is None else delivery.nearest_gas
    verdict = Verdict(
        Status.OK,
        profit=np.nan if has_priced_sinks and gas is None else profit_eur(case, power, gas),
        load_payment=load_payment_eur(case, power),
        undeliverable_mwh=np.nan if delivery is None else delivery.undeliverable_mwh,
        p_mw=power.p_mw,
        lmp_eur_per_mwh=bus_lmp_eur_per_mwh(case, power, case.power.units.bus),
    )
    if delivery is None or at_cost:
        return verdict
    reasons = [_some(delivery.reasons)] if delivery.reasons else []
    status = Status.UNDELIVERABLE if reasons else Status.OK
    if np.isnan(verdict.load_payment) or np.isnan(unit_revenue_eur(case, power)).any():
        reasons.append("a figure is unknown, because an island in which no unit can move has no price")
    if options.validate and delivery.gas is not None:
        frames = gas_frames(case, delivery.gas)
        validation = validate_flows(
            trial.gas_net, frames, case.steps, options.friction_model, deadline.cancellation.check
        )
        if not validation.passed:
            status = status if delivery.reasons else Status.FAILED_VALIDATION
            reasons.append(f"the check of the gas flows by pipeflow {validation._verdict()}")
    return replace(verdict, status=status, reason="; ".join(reasons))


def _committed_by_operator(
    case: MarketCase, offers: Offers, options: Options, deadline: Deadline, at_cost: bool
) -> MarketCase:
    if not case.commits:
        return case
    seen = _as_seen(case, offers, at_cost)
    with explained(seen, deadline):
        day = least_cost_dispatch(seen, replace(options, workers=1, progress=False), deadline)
    if day.gap > options.gap:
        raise SolverError(f"the operator's commitment was only found to within {day.gap:.2%} of the least cost")
    return with_commitment(case, day.case.power.units.active)


def cleared_day(
    case: MarketCase, offers: Offers, options: Options, deadline: Deadline, *, at_cost: bool = False
) -> PowerSolution:
    """The day as the options' operator clears it. Raises the `MarketError` that says why there is none."""
    if options.operator == "day":
        return _least_cost_day(_as_seen(case, offers, at_cost), options, deadline)
    try:
        return Replay(offers, options.blocks_per_curve, at_cost=at_cost).clear(case, deadline)
    except DoesNotClear as failure:
        # The clearing has the words for an impossible step, and is a second opinion.
        _least_cost_day(with_limits(_as_seen(case, offers, at_cost)), options, deadline)
        raise SolverError(f"step {failure.step}: the solver found no dispatch, and says '{failure.status}'") from None


def _as_seen(case: MarketCase, offers: Offers, at_cost: bool) -> MarketCase:
    """The market as an operator sees it. At cost, the offers still say when the utility's VPPs are on."""
    case = without_gas(with_batteries_at_cost(case, offers.unit[:0] if at_cost else offers.unit))
    units = case.power.units
    if not at_cost:
        return with_offers(case, offers)
    step, unit = np.nonzero(offers.running(units) & units.strategic & units.interruptible)
    whole = Offers(step, unit, units.max_p_mw[step, unit], np.zeros(len(step)), np.zeros(len(step), bool))
    return with_offers(case, whole).with_costs(units.cost_eur)


def _least_cost_day(case: MarketCase, options: Options, deadline: Deadline) -> PowerSolution:
    with explained(case, deadline):
        day = least_cost_dispatch(case, replace(options, workers=1), deadline)
    deadline.check()  # A search that was cut short has not found the operator's day.
    return day.power


def delivery_of(case: MarketCase, power: PowerSolution, deadline: Deadline, *, explain: bool = True) -> Delivery:
    """Where no output of the utility helps, the gas net is impossible of itself, and is explained as such."""
    try:
        check_gas_reach(case)
    except InfeasibleError as error:
        return Delivery.unknown(power, [one_line(error)])
    if has_directions(case):
        case = with_decided(case, open_directions(case) & case.power.units.strategic)
    delivery = deliver(case, power, deadline)
    if explain and np.isnan(delivery.undeliverable_mwh) and delivery.failure is not None:
        why = f"at the cleared outputs, {one_line(explain_no_solution(delivery.failure, deadline))}"
        return replace(delivery, reasons=[why, *delivery.reasons])
    return delivery


def undelivered(delivery: Delivery) -> str:
    known = not np.isnan(delivery.undeliverable_mwh)
    amount = amount_in("MWh")(delivery.undeliverable_mwh) if known else "the day"
    return f"{amount} cannot be delivered as cleared: {_some(delivery.reasons)}"


def one_line(error: Exception) -> str:
    return "; ".join(line.strip() for line in str(error).splitlines()).replace(":;", ":")


def _some(reasons: list[str]) -> str:
    more = len(reasons) - _REASONS_AT_MOST
    return "; ".join(reasons[:_REASONS_AT_MOST]) + (f"; and {more} more" if more > 0 else "")
