"""What the operator of the replay chooses from: each unit's range in each step, cut into blocks."""

from dataclasses import dataclass, replace

import numpy as np

from .. import _tolerances as tol
from .._arrays import Bools, Floats, Ints
from .._case import MarketCase, Offers
from .._case.units import Curves, Units


@dataclass(frozen=True)
class MeritOrder:
    """Blocks [T, K]. Taking `x` of one, from `low_mw` to `high_mw`, costs `price x + square x^2`.

    A unit's output is its `base_mw` [T, U] plus what is taken of its blocks. Each block counts from its end nearest to
    an output of zero, which keeps a stand-in for "no limit" out of the arithmetic.
    """

    unit: Ints  # [K]
    base_mw: Floats
    low_mw: Floats
    high_mw: Floats
    price_eur_per_mwh: Floats
    square_eur_per_mw2h: Floats


def merit_order(case: MarketCase, running: Bools, offers: Offers | None, blocks_per_curve: int | None) -> MeritOrder:
    """A unit that has a block in any step offers only its blocks. All others offer their cost."""
    units = case.power.units
    low, high = (np.clip(p_mw, -tol.ENDLESS_MW, tol.ENDLESS_MW) * running for p_mw in (units.min_p_mw, units.max_p_mw))
    base_mw = np.clip(0, low, high)
    named = np.isin(np.arange(len(units.element)), [] if offers is None else offers.unit)
    parts = [_at_cost(units, np.where(named, base_mw, low), np.where(named, base_mw, high), blocks_per_curve)]
    if offers is not None:
        parts.append(_as_offered(offers, low, high))
    unit, start_mw, end_mw, price_at_zero, square = (np.hstack(values) for values in zip(*parts, strict=True))
    anchor_mw = np.clip(base_mw[:, unit], start_mw, end_mw)
    has_room = start_mw < end_mw
    return MeritOrder(
        unit,
        base_mw,
        np.where(has_room & (start_mw <= -tol.ENDLESS_MW), -np.inf, start_mw - anchor_mw),
        np.where(has_room & (end_mw >= tol.ENDLESS_MW), np.inf, end_mw - anchor_mw),
        (price_at_zero + 2 * square * anchor_mw) * has_room,
        # A block without room keeps its square of other steps, so that those can share a program.
        np.where(has_room, square, (square * has_room).max(axis=0)),
    )


# Each block's unit [K], and its start, its end, its slope as continued to an output of 0, and its square [T, K].
_Blocks = tuple[Ints, Floats, Floats, Floats, Floats]


def _at_cost(units: Units, low: Floats, high: Floats, blocks_per_curve: int | None) -> _Blocks:
    """With `blocks_per_curve`, a rival's quadratic curve becomes so many equal blocks, priced at their chords."""
    cost = units.cost_eur
    chorded = (cost.c2 > 0) & ~units.strategic & (blocks_per_curve is not None)
    shares = np.linspace(0, 1, (blocks_per_curve or 1) + 1)[1:-1]
    cuts_mw = [low, high, np.where(units.strategic, 0, high), _kinks_mw(cost)]
    cuts_mw += [np.where(chorded, low + share * (high - low), high) for share in shares]
    edges = np.sort(np.clip(np.dstack(cuts_mw), low[..., None], high[..., None]))
    unit, place = np.nonzero((np.diff(edges) > 0).any(axis=0))
    start_mw, end_mw = edges[:, unit, place], edges[:, unit, place + 1]
    straight, slope = replace(cost, c2=cost.c2 * chorded), np.empty(start_mw.shape)
    for each in np.unique(place):
        slope[:, place == each] = straight.slope(edges[..., each : each + 2].mean(axis=-1))[:, unit[place == each]]
    return unit, start_mw, end_mw, slope, (cost.c2 * ~chorded)[:, unit]


def _kinks_mw(cost: Curves) -> Floats:
    """Where each curve bends [T, U, most kinks], padded with inf."""
    step, kink = np.nonzero(cost.kink_rise)
    return _padded(cost.c1.shape, step, cost.kink_unit[kink], cost.kink_mw[kink], np.inf)


def _as_offered(offers: Offers, low: Floats, high: Floats) -> _Blocks:
    size_mw, bid_mw, price = (
        _padded(low.shape, offers.step, offers.unit, values, 0.0)
        for values in (offers.p_mw, offers.p_mw * offers.buys, offers.price_eur_per_mwh)
    )
    edges = np.cumsum(np.dstack([-bid_mw.sum(axis=-1), size_mw]), axis=-1)
    edges = np.clip(edges, low[..., None], high[..., None])
    unit, place = np.nonzero(size_mw.any(axis=0))
    price = price[:, unit, place]
    return unit, edges[:, unit, place], edges[:, unit, place + 1], price, np.zeros(price.shape)


def _padded(shape: tuple[int, ...], step: Ints, unit: Ints, values: Floats, padding: float) -> Floats:
    """Values that are sorted by step and unit, as [T, U, most of one unit in one step]."""
    key = step * shape[1] + unit
    place = np.arange(len(key)) - np.searchsorted(key, key)
    table = np.full((*shape, place.max(initial=-1) + 1), padding)
    table[step, unit, place] = values
    return table
