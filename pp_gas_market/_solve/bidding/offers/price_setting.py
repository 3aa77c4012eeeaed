"""Staircases around a plan that set the price themselves when demand moves.

The best plan sits on the edge of a price step. Offered cheaply, it would lose that step to the least fall in demand.
So the blocks up to the plan are offered just under the LMP, and the one with the least margin gives way first:

    price = LMP - eta * (margin - least margin),    margin = LMP - cost

`Spare` says where the rest goes, but never below cost. What the unit could not deliver stays at the top. What a
battery or a load has to buy is bid for as far above the LMP as output that a limit needs is offered below it.
"""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Bools, Floats
from ...._case import MarketCase
from ...._model.bidding.market import cost_blocks
from .form import NO_OFFER, Form, Staircase, StepOffers
from .plan import Plan


class Spare(Enum):
    """The price of output beyond the plan."""

    UNDERCUTS = auto()  # as the plan's, so that the utility serves any further demand
    FOLLOWS = auto()  # just above the LMP
    WAITS = auto()  # just under the top, for a jump in the price


class Shape(NamedTuple):
    spare: Spare
    eta: float
    firm_eta: float  # of the whole price, for output that a limit needs; infinite for the floor
    caps_price: bool = False  # a purchase is bid for just above the LMP, however much more it is worth


class _Blocks(NamedTuple):
    """One unit's range, cut at the corners of its cost, its plan and its band."""

    ends_mw: Floats
    cost: Floats
    plan_mw: float
    firm: Bools
    deliverable: Bools

    @property
    def planned(self) -> Bools:
        return self.ends_mw <= self.plan_mw


class PriceSetting:
    """`top` [own] is each unit's highest price. With `distinct_tops`, no two units tie there."""

    def __init__(self, cases: Sequence[MarketCase], form: Form, *, distinct_tops: bool) -> None:
        self._form, own = form, form.own
        self._is_vpp = cases[-1].power.units.interruptible[own]
        self._consumes = cases[-1].power.units.consumes[own]
        self.may_buy = bool(self._consumes.any())
        self.is_battery = np.isin(own, cases[-1].power.batteries.unit)
        self._cost = [_own_cost_blocks(cases, form, step) for step in cases[-1].steps]
        self._cut: dict[tuple[Plan, int], dict[int, _Blocks]] = {}
        active = form.end_mw > form.start_mw
        mean_cost = (np.array([prices.mean(axis=1) for _, prices in self._cost]) * active).sum(axis=0)
        # From 0 for the dearest unit, to below 1. It orders blocks that would tie.
        self.cheapness = np.argsort(np.argsort(-mean_cost / np.maximum(active.sum(axis=0), 1))) / len(own)
        apart = distinct_tops and form.price_tick is None
        self.top = np.maximum(form.cap - apart * form.price_step * self.cheapness, form.floor)

    def around(self, plan: Plan, step: int, shape: Shape) -> StepOffers:
        """A unit whose island has no price offers at cost."""
        is_off = self._is_vpp & ~plan.running[step]
        priced = np.flatnonzero(~is_off & ~np.isnan(plan.price[step])).tolist()
        if (plan, step) not in self._cut:
            self._cut[plan, step] = {unit: self._blocks(plan, step, unit) for unit in priced}
        cut = self._cut[plan, step]
        prices = self._on_ticks(self._prices(cut, plan.price[step], step, shape), plan.price[step])
        return tuple(
            self._form.staircase(step, unit, cut[unit].ends_mw, prices[unit], cut[unit].plan_mw)
            if unit in cut
            else (NO_OFFER if is_off[unit] else self.at_cost(step, unit))
            for unit in range(len(is_off))
        )

    def least_cost(self, step: int, unit: int) -> float:
        return float(self._cost[step][1][unit].min())

    def at_cost(self, step: int, unit: int) -> Staircase:
        form, (ends_mw, cost) = self._form, self._cost[step]
        prices = np.minimum(form.price_up(cost[unit]), self.top[unit])
        return form.staircase(step, unit, form.mw_down(ends_mw[unit]), prices)

    def _blocks(self, plan: Plan, step: int, unit: int) -> _Blocks:
        form, (cost_ends_mw, costs) = self._form, (values[unit] for values in self._cost[step])
        p_mw, forced_mw = plan.p_mw[step, unit], plan.forced_mw[step, unit]
        least_mw, most_mw = form.mw_up(plan.least_mw[step, unit]), form.mw_down(plan.most_mw[step, unit])
        withheld_mw = max(tol.WITHHELD_SHARE * abs(p_mw), tol.LEAST_WITHHELD_MW)
        # A hair tips a tie towards the better price. At a corner of the cost it would be a block of its own.
        corners_mw = np.append(cost_ends_mw, forced_mw)
        at_corner = np.abs(corners_mw - p_mw) <= max(withheld_mw, tol.SAME_OUTPUT_SHARE * abs(p_mw))
        less, on_tick = (-1, form.mw_up) if plan.buys[step] else (np.sign(p_mw), form.mw_down)
        p_mw = corners_mw[at_corner][0] if at_corner.any() else p_mw - less * withheld_mw
        p_mw = float(np.minimum(np.maximum(on_tick(p_mw), least_mw), most_mw))
        cuts_mw = np.array([least_mw, p_mw, most_mw, 0.0 if self._consumes[unit] else p_mw])
        ends_mw = np.unique(np.minimum(np.append(form.mw_down(cost_ends_mw), cuts_mw), form.end_mw[step, unit]))
        ends_mw = ends_mw[(ends_mw > forced_mw) | (ends_mw == ends_mw[-1])]
        cost = Staircase(cost_ends_mw, costs).price_at(ends_mw)
        return _Blocks(ends_mw, cost, p_mw, ends_mw <= least_mw, ends_mw <= most_mw)

    def _prices(self, cut: dict[int, _Blocks], lmp: Floats, step: int, shape: Shape) -> dict[int, Floats]:
        form, prices = self._form, {}
        level = np.minimum(lmp, form.cap - 3 * form.price_step)
        margins = [level[unit] - each.cost[each.planned & ~each.firm] for unit, each in cut.items()]
        least_margin = max(np.concatenate([[np.inf], *margins]).min(), 0)
        sells = sum(each.plan_mw for each in cut.values()) > 0
        for unit, each in cut.items():
            below = level[unit] - form.price_step * (1 + self.cheapness[unit])
            below -= shape.eta * np.maximum(level[unit] - each.cost - least_margin, 0)
            firmness = shape.firm_eta * max(abs(level[unit]), form.typical_price)
            below = np.where(each.firm, below - firmness, below)
            undercuts = each.deliverable & (each.cost < below) & (shape.spare is Spare.UNDERCUTS)
            above = self._above(each, lmp[unit], step, unit, shape.spare)
            if self._consumes[unit]:
                needed = (~each.deliverable | shape.caps_price) & (each.ends_mw <= 0)
                above = np.where(needed, np.minimum(lmp[unit] + 3 * form.price_step + firmness, above), above)
                # To buy more than planned would hold up the price, which only pays a seller.
                below = below if sells else np.where(each.ends_mw <= 0, np.minimum(below, each.cost), below)
            prices[unit] = np.where(each.planned | undercuts, np.maximum(below, form.floor), above)
            if self.is_battery[unit] and shape.firm_eta == np.inf:  # Its plan at any price, in two treads.
                prices[unit] = np.where(each.planned, form.floor, self.top[unit])
        return prices

    def _above(self, blocks: _Blocks, lmp: float, step: int, unit: int, spare: Spare) -> Floats:
        """The cheapest goes first. What can be delivered stays under the top, so that it is taken before the rest."""
        form, all_costs = self._form, self._cost[step][1]
        dearness = (blocks.cost - all_costs.min()) / max(np.ptp(all_costs), form.price_step)
        ceiling = form.cap - form.price_step * (1 + self.cheapness[unit])
        raised = np.maximum(form.cap if spare is Spare.WAITS else lmp + form.price_step, blocks.cost)
        prices = np.minimum(raised + form.price_step * (1 + dearness - self.cheapness[unit]), ceiling)
        return np.where(blocks.deliverable & (blocks.cost < ceiling), prices, self.top[unit])

    def _on_ticks(self, prices: dict[int, Floats], lmp: Floats) -> dict[int, Floats]:
        """Rounded away from the LMP. Under it, units that would tie keep their order, each a tick lower."""
        form, tick = self._form, self._form.price_tick
        if tick is None:
            return prices
        rounded = {unit: form.price_up(each) for unit, each in prices.items()}
        for unit, each in rounded.items():
            each[(each >= form.cap) & (prices[unit] < form.cap)] = form.price_down(form.cap - tick)
        under = [(price, unit, block) for unit, each in prices.items() for block, price in enumerate(each)]
        last_price, last_unit = np.inf, -1
        for price, unit, block in sorted(under, reverse=True):
            if price < min(lmp[unit], form.cap):
                last_price = float(form.price_down(min(price, last_price - tick * (unit != last_unit))))
                rounded[unit][block], last_unit = last_price, unit
        return rounded


def _own_cost_blocks(cases: Sequence[MarketCase], form: Form, step: int) -> tuple[Floats, Floats]:
    """Ends and costs [own, blocks], each from the last case in which the unit is in service."""
    fleets, found = [case.power.units for case in reversed(cases)], {}
    source = np.argmax([units.active[step, units.strategic] for units in fleets], axis=0).tolist()
    for place in set(source):
        units = fleets[place]
        (low, high), own = np.zeros((2, len(units.bus))), units.strategic
        low[own], high[own] = np.minimum(units.min_p_mw[step, own], form.end_mw[step]), form.end_mw[step]
        edges_mw, prices = cost_blocks(units.cost_eur, step, low, high, tol.OWN_COST_BLOCKS)
        found[place] = np.array([edges_mw[own, 1:], prices[own]])
    width = max(blocks.shape[2] for blocks in found.values())
    padded = {
        place: np.pad(each, ((0, 0), (0, 0), (0, width - each.shape[2])), "edge") for place, each in found.items()
    }
    ends_mw, costs = np.stack([padded[place][:, unit] for unit, place in enumerate(source)], axis=1)
    return ends_mw, costs
