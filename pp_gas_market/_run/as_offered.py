"""The day of `clear_market` on which some units make given offers."""

from dataclasses import replace
from typing import Any

import numpy as np

from .. import _tolerances as tol
from .._case import Case, MarketCase, Offers, Solution
from .._case.committed import with_commitment
from .._case.money import terminal_cost_eur, unit_cost_eur
from .._case.power import WellPrices
from .._case.variants import with_free_wells
from .._convert.offered import with_offers
from .._convert.offers import read_offers
from .._errors import Fault, InputError
from .._explain.verdict import infeasible
from .._limits.run_times import RunTimes
from .._options import Options
from .._solve.deadline import Deadline
from .._solve.delivery import supplied
from .._solve.rehearsal import Rehearse
from .commitment import OWN_UNITS_RULE, broken_minimum_times, least_cost_day, own_commitment, with_point
from .stages import explained


def checked_offers(case: Case, frame: Any) -> Offers:
    if not isinstance(case, MarketCase):
        raise InputError([Fault(None, None, "offers", "need an electric net")])
    offers = read_offers(frame, case, argument="offers")
    _check_run_times(case, offers)
    return offers


def _check_run_times(case: MarketCase, offers: Offers) -> None:
    """The offers switch the utility's VPPs and committable units, so that the operator cannot keep their times."""
    day, units = case.limits.layout.zeros(case.n_steps), case.power.units
    day.on[:] = offers.running(units) & units.strategic
    if (times := case.limits.find(RunTimes)) is not None and (breaches := times.breaches(day, tol.CHECK)):
        raise infeasible("\n  ".join([*map(str, breaches), "a VPP is on in the steps in which it has offers"]))
    if broken := broken_minimum_times(case, own_commitment(case, offers)):
        raise infeasible("\n  ".join([*broken, OWN_UNITS_RULE]))


def clear_as_offered(
    case: Case, offers: Offers, options: Options, deadline: Deadline, rehearse: Rehearse[tuple[Case, Solution]]
) -> tuple[Case, Solution]:
    """The case of the true costs, and the day whose cost as offered is least. Its bound is one on that cost."""
    assert isinstance(case, MarketCase)  # No other has offers.
    pays_fuel_prices = case.power.well_prices is WellPrices.UNCOUNTED
    case = own_commitment(case, offers).into(case)
    with explained(case, deadline):
        true = with_point(case, options, deadline)
        paid = with_free_wells(true) if pays_fuel_prices else true

        def at_true_costs(offered: Case, day: Solution) -> tuple[Case, Solution]:
            assert day.power is not None
            assert isinstance(offered, MarketCase)
            on, cost_eur = offered.power.units.active, unit_cost_eur(offered, day.power).sum()
            if offered.gas is not None and day.gas is not None:
                cost_eur += terminal_cost_eur(offered.gas, day.gas, true.hours_per_step, False).sum()
                if pays_fuel_prices:
                    gas = supplied(with_commitment(true, on), day.power, day.gas, deadline.shifted(np.inf))
                    day = replace(day, gas=gas)
            return with_commitment(paid, on), replace(day, objective_eur=float(cost_eur))

        found = least_cost_day(
            with_offers(paid, offers), options, deadline, lambda day: rehearse(lambda: at_true_costs(*day()))
        )
    return at_true_costs(*found)
