"""Offers as staircases, and the form in which the market accepts them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Floats, Ints
from ...._case import MarketCase, Offers
from ...._errors import Fault, InputError
from ...._options import Options


class Staircase(NamedTuple):
    """One unit's offer in one step: each block's upper end and its price, both rising. A VPP without blocks is off."""

    ends_mw: Floats
    prices: Floats

    def price_at(self, p_mw: Floats) -> Floats:
        return self.prices[np.minimum(np.searchsorted(self.ends_mw, p_mw), len(self.prices) - 1)]


NO_OFFER = Staircase(np.empty(0), np.empty(0))
StepOffers = tuple[Staircase, ...]


def _down_to(values: Floats | float, tick: float | None) -> Floats:
    if tick is None:
        return np.asarray(values, float)
    # The second rounding turns 0.30000000000000004 into 0.3.
    return np.round(np.floor(np.asarray(values) / tick + tol.ON_TICK) * tick, tol.TICK_DECIMALS) + 0.0


class Form:
    """What the market accepts. Each staircase runs from `start_mw` to `end_mw` [T, own], which cover all `cases`.

    The offers name the units of the last case.
    """

    def __init__(self, cases: Sequence[MarketCase], options: Options, typical_price: float) -> None:
        self.price_tick, self.mw_tick, self.typical_price = options.price_tick, options.mw_tick, typical_price
        self.floor, self.cap = float(self.price_up(options.offer_floor)), float(self.price_down(options.offer_cap or 0))
        self.own: Ints = np.flatnonzero(cases[-1].power.units.strategic)
        fleets = [case.power.units for case in cases]
        self.start_mw = self.mw_up(np.min([np.minimum(each.min_p_mw[:, each.strategic], 0) for each in fleets], axis=0))
        self.end_mw = self.mw_down(np.max([np.maximum(each.max_p_mw[:, each.strategic], 0) for each in fleets], axis=0))
        self.max_blocks = min(options.max_blocks, tol.MOST_BLOCKS)
        # A block that spans an output of 0 is submitted as a bid and an offer.
        self.n_blocks: Ints = self.max_blocks - ((self.start_mw < 0) & (self.end_mw > 0))
        faults = [
            Fault(None, None, "max_blocks", f"is 1, but {fleets[-1].name(unit)} needs one to buy and one to sell")
            for unit in self.own[(self.n_blocks == 0).any(axis=0)]
        ]
        is_battery = np.isin(self.own, cases[-1].power.batteries.unit)
        faults += [
            Fault(None, None, "max_blocks", f"is 2, but {fleets[-1].name(unit)} needs 3 to hold its charge to a plan")
            for unit in self.own[is_battery & (self.n_blocks == 1).any(axis=0) & (self.max_blocks == 2)]
        ]
        if self.floor > self.cap:
            faults.append(Fault(None, None, "price_tick", "has no multiple between offer_floor and offer_cap"))
        if faults:
            raise InputError(faults)

    @property
    def price_step(self) -> float:
        """The distance at which a price is safely apart from another."""
        return tol.PRICE_STEP_SHARE * self.typical_price

    def price_down(self, prices: Floats | float) -> Floats:
        return _down_to(prices, self.price_tick)

    def price_up(self, prices: Floats | float) -> Floats:
        return 0 - _down_to(-prices, self.price_tick)

    def mw_down(self, p_mw: Floats | float) -> Floats:
        return _down_to(p_mw, self.mw_tick)

    def mw_up(self, p_mw: Floats | float) -> Floats:
        return 0 - _down_to(-p_mw, self.mw_tick)

    def on_the_market(self, case: MarketCase) -> MarketCase:
        """Without what is left of a unit beyond its last whole tick."""
        units = case.power.units
        min_p_mw, max_p_mw = units.min_p_mw.copy(), units.max_p_mw.copy()
        limits_mw = min_p_mw[:, units.strategic], max_p_mw[:, units.strategic]
        min_p_mw[:, units.strategic], max_p_mw[:, units.strategic] = np.clip([self.start_mw, self.end_mw], *limits_mw)
        return replace(case, power=replace(case.power, units=replace(units, min_p_mw=min_p_mw, max_p_mw=max_p_mw)))

    def staircase(self, step: int, unit: int, ends_mw: Floats, prices: Floats, kept_mw: float = np.nan) -> Staircase:
        """Blocks that are already on the ticks, without empty ones, and joined until they are few enough.

        A block joins the one above it, at that one's price. The end at `kept_mw` is the last to go.
        """
        start_mw, end_mw = self.start_mw[step, unit], self.end_mw[step, unit]
        ends_mw = np.maximum.accumulate(np.append(np.clip(ends_mw[:-1], start_mw, end_mw), end_mw))
        if start_mw < 0 < end_mw:  # An end beside 0 would leave a sliver of a bid, or of an offer.
            ends_mw = np.where(np.abs(ends_mw) > tol.LEAST_BLOCK_SHARE * (end_mw - start_mw), ends_mw, 0.0)
        filled = np.diff(ends_mw, prepend=start_mw) > tol.LEAST_BLOCK_SHARE * (end_mw - start_mw)
        if not filled.any():
            return NO_OFFER
        prices = np.minimum.accumulate(np.clip(prices[filled], self.floor, self.cap)[::-1])[::-1]
        ends_mw = ends_mw[filled]
        ends_mw[-1], rises = end_mw, np.append(np.diff(prices) > 0, True)
        ends_mw, prices = ends_mw[rises], prices[rises]
        while len(prices) > self.n_blocks[step, unit]:
            raised = np.diff(ends_mw, prepend=start_mw)[:-1] * np.diff(prices)
            joined = int(np.argmin(np.where(ends_mw[:-1] == kept_mw, np.inf, raised)))
            dropped = joined + (ends_mw[joined] == kept_mw)  # Dearer than its plan, the unit would sell nothing.
            ends_mw, prices = np.delete(ends_mw, joined), np.delete(prices, dropped)
        return Staircase(ends_mw, prices)

    def offers(self, day: Sequence[StepOffers]) -> Offers:
        parts = [(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), np.empty(0), np.empty(0, bool))]
        for step, staircases in enumerate(day):
            for unit, staircase in enumerate(staircases):
                if len(staircase.prices):
                    edges_mw = np.union1d(staircase.ends_mw, [self.start_mw[step, unit], 0.0])
                    size_mw, count = np.diff(edges_mw), len(edges_mw) - 1
                    size_mw = size_mw if self.mw_tick is None else self.mw_down(size_mw + self.mw_tick / 2)
                    places = np.full(count, step), np.full(count, self.own[unit])
                    parts.append((*places, size_mw, staircase.price_at(edges_mw[1:]), edges_mw[1:] <= 0))
        return Offers(*(np.concatenate(values) for values in zip(*parts, strict=True)))
