"""The day of `clear_market` on which some units make given offers."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .. import _tolerances as tol
from .._case import Case, MarketCase, Offers, Solution
from .._case.money import terminal_cost_eur, unit_cost_eur
from .._case.variants import with_free_wells
from .._convert.fuel_prices import paying_fuel_prices
from .._convert.multinet import Nets
from .._convert.offers import read_offers, with_offers
from .._errors import Fault, InputError
from .._explain.verdict import infeasible
from .._limits.run_times import RunTimes
from .._options import Options
from .._solve.clearing import clear
from .._solve.deadline import Deadline
from .._solve.delivery import supplied
from .._solve.gas.taylor import with_taylor_point
from .stages import explained


class OfferedMarket(NamedTuple):
    """The case has the true curves. With `pays_fuel_prices`, the wells' prices only choose the supply."""

    case: MarketCase
    offers: Offers
    pays_fuel_prices: bool


def read_market(case: Case, nets: Nets, frame: Any) -> OfferedMarket:
    """An offer already holds the unit's fuel. If that comes from priced wells, they must not count again."""
    if not isinstance(case, MarketCase):
        raise InputError([Fault(None, None, "offers", "need an electric net")])
    offers = read_offers(frame, case, argument="offers")
    _check_run_times(case, offers)
    if case.gas is not None and case.gas.wells_have_prices and (case.power.units.gas_sink[offers.unit] >= 0).any():
        return OfferedMarket(paying_fuel_prices(case, nets), offers, True)
    return OfferedMarket(case, offers, False)


def _check_run_times(case: MarketCase, offers: Offers) -> None:
    """The offers switch the utility's VPPs, so that the operator cannot keep their times."""
    day, units = case.limits.layout.zeros(case.n_steps), case.power.units
    day.on[:] = offers.running(units) & units.strategic
    if (times := case.limits.find(RunTimes)) is not None and (breaches := times.breaches(day, tol.CHECK)):
        raise infeasible("\n  ".join([*map(str, breaches), "a VPP is on in the steps in which it has offers"]))


def clear_as_offered(market: OfferedMarket, options: Options, deadline: Deadline) -> tuple[Case, Solution]:
    """The case of the true costs, and the day whose cost as offered is least. Its bound is one on that cost."""
    with explained(market.case, deadline):
        case = replace(market.case, gas=with_taylor_point(market.case, options, deadline).gas)
        paid = with_free_wells(case) if market.pays_fuel_prices else case
        offered = with_offers(paid, market.offers)
        day = clear(offered, options, deadline)
    assert day.power is not None
    cost_eur = unit_cost_eur(offered, day.power).sum()
    if offered.gas is not None and day.gas is not None:
        cost_eur += terminal_cost_eur(offered.gas, day.gas, case.hours_per_step, False).sum()
        if market.pays_fuel_prices:
            day = replace(day, gas=supplied(case, day.power, day.gas, deadline.shifted(np.inf)))
    return paid, replace(day, objective_eur=float(cost_eur))
