"""Where the commitment is settled: by the least-cost day, or for the utility's own units by its offers."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from .. import _tolerances as tol
from .._arrays import Bools
from .._case import Case, MarketCase, Offers, Solution
from .._case.committed import carried_commitment, with_commitment
from .._case.power import WellPrices
from .._case.units import Units
from .._case.variants import with_free_wells
from .._convert import read_case
from .._convert.findings import Findings
from .._convert.multinet import Nets
from .._convert.scenarios import Scenario
from .._limits.minimum_times import MinimumTimes
from .._options import Options
from .._solve.clearing import clear
from .._solve.commitment.search import CommitmentSearch
from .._solve.deadline import Deadline
from .._solve.gas.taylor import with_taylor_point
from .stages import explained

AnyCase = TypeVar("AnyCase", bound=Case)

OWN_UNITS_RULE = "a committable unit of the utility is on in the steps in which it has offers"


class Settled(NamedTuple):
    """Some units [U] of a case, and when they are on [T, U]."""

    units: Units
    chosen: Bools
    on: Bools
    doubts: tuple[str, ...] = ()

    def into(self, case: MarketCase) -> MarketCase:
        """The case may be a scenario of the same nets. After an outage of its own, a unit takes its rest."""
        units = case.power.units
        if units.commitment is None or not self.chosen.any():
            return case
        on, chosen = (carried_commitment(each, self.units, units) for each in (self.on, self.chosen[None]))
        return with_commitment(case, units.commitment.times.rested(on & units.active), chosen[0])

    def into_all(self, days: Sequence[Scenario]) -> list[Scenario]:
        return [day._replace(case=self.into(day.case)) for day in days]


def least_cost_day(case: Case, options: Options, deadline: Deadline) -> tuple[Case, Solution]:
    """The case comes back with its commitment settled, and with its Taylor point if it has one."""
    case = with_point(case, options, deadline)
    if not isinstance(case, MarketCase) or not case.commits:
        return case, clear(case, options, deadline)
    search = CommitmentSearch(case, options, deadline)
    best = search.run()
    return best.case, search.solution(best)


def with_point(case: AnyCase, options: Options, deadline: Deadline) -> AnyCase:
    """With the Taylor point, where that model is asked for and the case has none yet."""
    if case.gas is None or case.gas.taylor is not None or options.gas_model != "taylor":
        return case
    exact: Case = case
    if isinstance(case, MarketCase) and case.commits:
        exact = CommitmentSearch(case, options, deadline).run().case
    return replace(case, gas=with_taylor_point(exact, options, deadline).gas)


def least_cost_commitment(nets: Nets, case: MarketCase, options: Options, deadline: Deadline) -> Settled:
    """That of `clear_market`, for a case that was read for an operator who knows no limits between steps."""
    units = case.power.units
    if not case.commits:
        return Settled(units, units.committable, units.active)
    options = replace(Options(**vars(options)), offer_cap=None, gap=min(options.gap, tol.COMMITMENT_GAP_FOR_BIDDING))
    # Where a rival's offers pay for its gas, the wells are not paid again.
    day = read_case(replace(nets, offers=nets.rival_offers), options, Findings(), is_forecast=True)
    assert isinstance(day, MarketCase)
    day = with_free_wells(day) if day.power.well_prices is WellPrices.UNCOUNTED else day
    with explained(day, deadline):
        until = deadline.after_share(tol.COMMITMENT_TIME_SHARE)
        search = CommitmentSearch(with_point(day, options, deadline), options, deadline, until)
        on = search.run().on
    doubt = f"the commitment is only proven to be within {search.gap:.2%} of the least cost"
    return Settled(day.power.units, day.power.units.committable, on, (doubt,) if search.gap > options.gap else ())


def deadline_for_offers(case: MarketCase, deadline: Deadline) -> Deadline:
    """After a commitment, some time is kept for the operator's second one."""
    return deadline if case.power.units.commitment is None else deadline.after_share(1 - tol.COMMITMENT_TIME_SHARE)


def own_commitment(case: MarketCase, offers: Offers) -> Settled:
    """The utility's committable units are on in the steps in which they have blocks."""
    units = case.power.units
    return Settled(units, units.committable & units.strategic, offers.has_blocks(units))


def broken_minimum_times(case: MarketCase, settled: Settled) -> list[str]:
    """Of the units that are settled."""
    times, day = case.limits.find(MinimumTimes), case.limits.layout.zeros(case.n_steps)
    day.on[:] = settled.on & case.power.units.active
    theirs = times and times.of(replace(case.power.units, committable=settled.chosen))
    return [] if theirs is None else list(map(str, theirs.breaches(day, tol.CHECK)))
