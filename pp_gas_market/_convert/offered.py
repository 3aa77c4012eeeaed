"""The market as the operator sees it, when some units offer blocks in place of their costs."""

from dataclasses import replace

import numpy as np

from .._arrays import Bools, Floats, ever
from .._case import MarketCase, Offers
from .._case.units import Curves


def with_offers(case: MarketCase, offers: Offers) -> MarketCase:
    """The case in which the named units' costs are their offers, and their limits are cut to what they offer.

    A named unit gives no more than it offers and takes no more than it bids for, except what its own limits force. In
    a step without blocks it offers nothing. A strategic VPP is on exactly while it has blocks, so it becomes a plain
    unit that is in service then, and its on and off times are left to be checked in `case`. Others offer at cost.
    """
    units = case.power.units
    named = np.isin(np.arange(len(units.element)), offers.unit) | (units.strategic & units.interruptible)
    return with_offers_in(case, offers, np.broadcast_to(named, units.active.shape))


def with_offers_in(case: MarketCase, offers: Offers, named: Bools) -> MarketCase:
    """`with_offers` for some steps of some units [T, U]."""
    units, (buy_mw, sell_mw) = case.power.units, offered_mw(offers, case)
    active = units.active & ~(named & (units.interruptible | _would_run_unoffered(case)) & (sell_mw == 0))
    low, high = np.where(active, [units.min_p_mw, units.max_p_mw], 0.0)
    # The operator needs a committable unit's no-load cost to decide on it.
    kept = ~named | (units.committable & active)
    kept_eur = replace(units.cost_eur.during(~named), c0=units.cost_eur.c0 * kept)
    rules = units.commitment and replace(units.commitment, no_load_eur_per_h=units.commitment.no_load_eur_per_h * kept)
    offering = replace(
        units,
        commitment=rules,
        active=active,
        min_p_mw=np.where(named, np.clip(-buy_mw, low, high), low) + 0.0,
        max_p_mw=np.where(named, np.clip(sell_mw, low, high), high),
        cost_eur=_added(kept_eur, _as_curves(offers, buy_mw).during(active)),
        interruptible=units.interruptible & ~(units.strategic & ever(named)),
    )
    return case.with_units(offering)


def _would_run_unoffered(case: MarketCase) -> Bools:
    """Where [T, U] an operator could commit a unit without blocks, and so get its minimum output for nothing."""
    units = case.power.units
    owed_steps = 0 if units.commitment is None else units.commitment.times.initial_on_steps
    return units.committable & (units.min_p_mw > 0) & (np.array(case.steps)[:, None] >= owed_steps)


def offered_mw(offers: Offers, case: MarketCase) -> Floats:
    """All [2, T, U] that is bid for, and all that is offered."""
    total_mw = np.zeros((2, *case.power.units.active.shape))
    np.add.at(total_mw, (np.where(offers.buys, 0, 1), offers.step, offers.unit), offers.p_mw)
    return total_mw


def _as_curves(offers: Offers, buy_mw: Floats) -> Curves:
    """The area under each staircase, counted from an output of 0."""
    step, unit, price = offers.step, offers.unit, offers.price_eur_per_mwh
    first = (np.diff(step, prepend=-1) != 0) | (np.diff(unit, prepend=-1) != 0)
    # Summed curve by curve, so that equal blocks give equal edges in every step.
    sizes_mw = np.split(offers.p_mw, np.flatnonzero(first)[1:])
    end_mw = np.concatenate([np.cumsum(each) for each in sizes_mw]) - buy_mw[step, unit]
    rise = np.diff(price, prepend=0)
    kink = np.flatnonzero(~first & (rise > 0))
    places, number = np.unique(np.column_stack([unit[kink], end_mw[kink - 1]]), axis=0, return_inverse=True)
    c0, c1, c2 = np.zeros((3, *buy_mw.shape))
    c1[step[first], unit[first]] = price[first]
    np.add.at(c0, (step[kink], unit[kink]), rise[kink] * np.minimum(end_mw[kink - 1], 0))
    kink_rise = np.zeros((len(buy_mw), len(places)))
    np.add.at(kink_rise, (step[kink], number.ravel()), rise[kink])
    return Curves(c0, c1, c2, places[:, 0].astype(np.int64), places[:, 1], kink_rise)


def _added(one: Curves, other: Curves) -> Curves:
    unit, kink_mw = np.append(one.kink_unit, other.kink_unit), np.append(one.kink_mw, other.kink_mw)
    order = np.lexsort((kink_mw, unit))
    rise = np.hstack([one.kink_rise, other.kink_rise])[:, order]
    return Curves(one.c0 + other.c0, one.c1 + other.c1, one.c2 + other.c2, unit[order], kink_mw[order], rise)
