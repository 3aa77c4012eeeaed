"""What is settled before the offers: by the least-cost day, or for the utility's own units by its offers."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from .. import _tolerances as tol
from .._arrays import Bools
from .._case import Case, Ending, MarketCase, Offers, Solution
from .._case.committed import carried, with_commitment
from .._case.directions import lead_mw, open_directions, with_directions
from .._case.money import bus_lmp_eur_per_mwh
from .._case.power import WellPrices
from .._case.scheduled import needs_least_cost_day, with_schedule
from .._case.units import Units
from .._case.variants import with_free_wells
from .._convert import read_case
from .._convert.findings import Findings
from .._convert.multinet import Nets
from .._convert.scenarios import Scenario
from .._limits.minimum_times import MinimumTimes
from .._model.network import Network
from .._options import Options
from .._solve.clearing import clear, solve_windows
from .._solve.commitment.search import CommitmentSearch
from .._solve.deadline import Deadline
from .._solve.exact import joined
from .._solve.gas.taylor import with_taylor_point
from .._solve.rehearsal import Rehearse
from .directions import Cleared, one_way_day
from .stages import explained

AnyCase = TypeVar("AnyCase", bound=Case)

OWN_UNITS_RULE = "a committable unit of the utility is on in the steps in which it has offers"


class Settled(NamedTuple):
    """Some units [U] of a case, and when they are on [T, U]. With a `day`, the followers and the dclines keep to it."""

    units: Units
    chosen: Bools
    on: Bools
    doubts: tuple[str, ...] = ()
    day: Cleared | None = None
    offering: frozenset[tuple[str, int, int, bool]] = frozenset()  # the keys of followers that clear by given offers

    def into(self, case: MarketCase) -> MarketCase:
        """The case may be a scenario of the same nets. After an outage of its own, a unit takes its rest."""
        units = case.power.units
        if units.commitment is not None and self.chosen.any():
            on, chosen = (carried(each, self.units, units) for each in (self.on, self.chosen[None]))
            case = with_commitment(case, units.commitment.times.rested(on & units.active), chosen[0])
        if self.day is None:
            return case
        p_mw, forwards = (carried(each, self.units, units) for each in (self.day.power.p_mw, _forwards(self.day)))
        if units.reversible.any():
            case = with_directions(case, open_directions(case) & units.reversible, forwards)
        return with_schedule(case, p_mw, np.array([key in self.offering for key in units.keys], bool))

    def into_all(self, days: Sequence[Scenario]) -> list[Scenario]:
        return [day._replace(case=self.into(day.case)) for day in days]


def _forwards(day: Cleared) -> Bools:
    """An idle dcline points to its dearer end."""
    units, lead = day.case.power.units, lead_mw(day.case, day.power.p_mw)
    at_far_end, at_source = (bus_lmp_eur_per_mwh(day.case, day.power, bus) for bus in (units.bus, units.source_bus))
    return np.where(np.abs(lead) > tol.BOTH_WAYS_MW, lead > 0, ~(at_far_end < at_source))


def least_cost_day(
    case: Case, options: Options, deadline: Deadline, rehearse: Rehearse[tuple[Case, Solution]]
) -> tuple[Case, Solution]:
    """The case comes back with its commitment settled, and with its Taylor point if it has one."""
    case = with_point(case, options, deadline)
    if not isinstance(case, MarketCase):
        return case, _plain_day(case, options, deadline, rehearse)
    return one_way_day(case, partial(_priced_day, rehearse=rehearse), options, deadline, rehearse)


def _plain_day(case: Case, options: Options, deadline: Deadline, rehearse: Rehearse[tuple[Case, Solution]]) -> Solution:
    return clear(case, options, deadline, lambda solution: rehearse(lambda: (case, solution())))


def _priced_day(
    case: MarketCase, options: Options, deadline: Deadline, rehearse: Rehearse[tuple[Case, Solution]]
) -> Cleared:
    if not case.commits:
        return Cleared(case, _plain_day(case, options, deadline, rehearse))
    search = CommitmentSearch(case, options, deadline)
    search.on_day = lambda day: rehearse(lambda: (day.case, search.solution(day)))
    best = search.run()
    return Cleared(best.case, search.solution(best))


def least_cost_dispatch(
    case: MarketCase, options: Options, deadline: Deadline, rather_by: Deadline | None = None
) -> Cleared:
    """The same day, without gas prices or the proof of the gas physics."""

    def unpriced(case: MarketCase, options: Options, deadline: Deadline) -> Cleared:
        if case.commits:
            search = CommitmentSearch(case, options, deadline, rather_by)
            best = search.run()
            case, windows = best.case, best.windows
            bound = best.cost - search.gap * abs(best.cost) if np.isfinite(search.gap) else -np.inf
        else:
            windows = solve_windows(case, Network(case.power), options, deadline)
            bound = sum(window.bound for window in windows)
        power, gas = joined([each.best.power for each in windows]), joined([each.best.gas for each in windows])
        bound_eur = bound * case.hours_per_step
        return Cleared(case, Solution(power, gas, bound_eur, Ending.NO_METHOD_LEFT, np.zeros(case.n_steps)))

    return one_way_day(case, unpriced, options, deadline)


def with_point(case: AnyCase, options: Options, deadline: Deadline) -> AnyCase:
    """With the Taylor point, where that model is asked for and the case has none yet."""
    if case.gas is None or case.gas.taylor is not None or options.gas_model != "taylor":
        return case
    exact: Case = case
    if isinstance(case, MarketCase) and case.commits:
        exact = CommitmentSearch(case, options, deadline).run().case
    return replace(case, gas=with_taylor_point(exact, options, deadline).gas)


def least_cost_commitment(
    nets: Nets, case: MarketCase, options: Options, deadline: Deadline, days: Sequence[Scenario] = ()
) -> Settled:
    """That of `clear_market`, with its day, for a case that was read for an operator of single steps."""
    units = case.power.units
    if not any(map(needs_least_cost_day, [case, *(each.case for each in days)])):
        return Settled(units, units.committable, units.active)
    options = replace(Options(**vars(options)), offer_cap=None, gap=min(options.gap, tol.COMMITMENT_GAP_FOR_BIDDING))
    # Where a rival's offers pay for its gas, the wells are not paid again.
    day = read_case(replace(nets, offers=nets.rival_offers), options, Findings(), is_forecast=True)
    assert isinstance(day, MarketCase)
    day = with_free_wells(day) if day.power.well_prices is WellPrices.UNCOUNTED else day
    with explained(day, deadline):
        until = deadline.after_share(tol.COMMITMENT_TIME_SHARE)
        found = least_cost_dispatch(with_point(day, options, deadline), options, deadline, until)
    doubt = f"the commitment is only proven to be within {found.gap:.2%} of the least cost"
    doubts = (doubt,) if day.commits and found.gap > options.gap else ()
    return Settled(day.power.units, day.power.units.committable, found.case.power.units.active, doubts, found)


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
