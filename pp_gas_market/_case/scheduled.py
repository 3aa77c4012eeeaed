"""Units that an operator of single steps cannot dispatch, and that therefore follow a given day."""

from dataclasses import replace

import numpy as np

from .. import _tolerances as tol
from .._arrays import Bools, Floats, Ints
from .._errors import InputError
from .._limits.charges import Charges
from .._limits.energy import EnergyLimits
from . import MarketCase


def followers(case: MarketCase) -> Bools:
    """The rivals [U] with a charge, an energy limit that may bind, a VPP's switch, or gas to sell to the gas net."""
    units = case.power.units
    tied = units.interruptible | _has_charge(case) | (units.makes_gas & units.controllable & (units.gas_sink >= 0))
    if (energy := case.limits.find(EnergyLimits)) is not None:
        tied[energy.unit] = True
    return tied & ~units.strategic & ~units.scheduled


def needs_least_cost_day(case: MarketCase) -> bool:
    """Whether it holds more than an operator of single steps can decide."""
    return case.commits or bool((followers(case) | _has_charge(case) | case.power.units.reversible).any())


def _has_charge(case: MarketCase) -> Bools:
    charges = case.limits.find(Charges)
    return np.isin(np.arange(len(case.power.units.element)), [] if charges is None else charges.members)


def with_batteries_at_cost(case: MarketCase, offering: Ints) -> MarketCase:
    """The utility's batteries follow the least-cost day, except for the units that are `offering`.

    Taken step by step at their own cost, they would sell all day what they have never bought.
    """
    units = case.power.units
    if units.at_cost_mw is None:
        return case
    free = np.isnan(units.at_cost_mw)
    free[:, offering] = True
    low, high = np.where(free, [units.min_p_mw, units.max_p_mw], units.at_cost_mw)
    return case.with_units(replace(units, min_p_mw=low, max_p_mw=high))


def with_schedule(case: MarketCase, p_mw: Floats, spared: Bools) -> MarketCase:
    """The followers give `p_mw` [T, U], as far as their limits allow. Of the `spared` ones [U], only a VPP's switch."""
    units, follows = case.power.units, followers(case)
    own_batteries = _has_charge(case) & units.strategic
    if not (follows | own_batteries).any():
        return case
    active = units.active & ~(follows & units.interruptible & (p_mw <= tol.BOTH_WAYS_MW))
    low, high = np.where(active, [units.min_p_mw, units.max_p_mw], 0.0)
    p_mw, fixed = np.clip(np.where(_has_no_outlet(case), 0, p_mw), low, high), follows & ~spared
    if (charges := case.limits.find(Charges)) is not None:  # In a scenario, one may miss part of its schedule.
        unit, range_mw = charges.members, np.array([low, high])
        p_mw[:, unit] = charges.batteries.following_mw(p_mw[:, unit], range_mw[..., unit], case.hours_per_step)
    _check_limits(case, p_mw, fixed)
    low, high = np.where(fixed, p_mw, [low, high])
    units = replace(units, active=active, min_p_mw=low, max_p_mw=high, scheduled=units.scheduled | fixed)
    at_cost_mw = np.where(own_batteries, p_mw, np.nan) if own_batteries.any() else None
    return case.with_units(replace(units, interruptible=units.interruptible & ~follows, at_cost_mw=at_cost_mw))


def _has_no_outlet(case: MarketCase) -> Bools:
    """Where [T, U] the source of a power-to-gas plant is out of service or cut off."""
    units, found = case.power.units, np.zeros(case.power.units.active.shape, bool)
    if case.gas is not None:
        feeds = units.makes_gas & (units.gas_sink >= 0)
        found[:, feeds] = ~case.gas.terminals.in_service[:, units.gas_sink[feeds]]
    return found


def _check_limits(case: MarketCase, p_mw: Floats, fixed: Bools) -> None:
    """Only a scenario that changes a follower's own limits can fail here."""
    day, theirs = case.limits.layout.zeros(case.n_steps), replace(case.power.units, scheduled=~fixed)
    day.p[:] = p_mw
    limits = (limit.of(theirs) for limit in case.limits if isinstance(limit, Charges | EnergyLimits))
    if breaches := [breach for limit in limits if limit is not None for breach in limit.breaches(day, tol.CHECK)]:
        raise InputError(f"in a scenario, a rival cannot follow the forecast's least-cost day: {breaches[0]}")
