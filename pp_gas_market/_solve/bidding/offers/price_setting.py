"""Staircases around a plan that set the price themselves when demand moves.

The best plan sits on the edge of a price step. Offered cheaply, it would lose that step to the least fall in demand.
So each block up to the plan is offered at `LMP - eta * (LMP - its cost)`, and the dearest gives way first. The rest
follows just above the LMP, or at cost if that is higher, and what the unit could not deliver stays at the top.
"""

from typing import NamedTuple

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Bools, Floats
from ...._case import MarketCase
from ...._model.bidding.market import cost_blocks
from .form import NO_OFFER, Form, Staircase, StepOffers
from .plan import Plan


class Shape(NamedTuple):
    """`firm_eta` is for output that the limits between steps need. It is infinite for the floor."""

    eta: float
    firm_eta: float
    withheld: float  # the share of the plan that is offered above the LMP, which tips a tie towards the higher price


class PriceSetting:
    """`top` [own] is each unit's highest price. With `distinct_tops`, no two units tie there."""

    def __init__(self, case: MarketCase, form: Form, *, distinct_tops: bool) -> None:
        self._form, units, own = form, case.power.units, form.own
        self._is_vpp, self._cost = units.interruptible[own], []
        for step in case.steps:
            low, high = np.zeros((2, len(units.bus)))
            low[own], high[own] = np.minimum(units.min_p_mw[step, own], form.end_mw[step]), form.end_mw[step]
            edges, prices = cost_blocks(units.cost_eur, step, low, high, tol.OWN_COST_BLOCKS)
            self._cost.append((edges[own, 1:], prices[own]))
        active = units.active[:, own]
        mean_cost = (np.array([prices.mean(axis=1) for _, prices in self._cost]) * active).sum(axis=0)
        # From 0 for the dearest unit, to below 1. It orders blocks that would tie.
        self.cheapness = np.argsort(np.argsort(-mean_cost / np.maximum(active.sum(axis=0), 1))) / len(own)
        apart = distinct_tops and form.price_tick is None
        self.top = np.maximum(form.cap - apart * form.price_step * self.cheapness, form.floor)

    def around(self, plan: Plan, step: int, shape: Shape) -> StepOffers:
        return tuple(
            self._staircase(plan, step, unit, shape) if plan.running[step, unit] or not is_vpp else NO_OFFER
            for unit, is_vpp in enumerate(self._is_vpp.tolist())
        )

    def at_cost(self, step: int, unit: int) -> Staircase:
        form, (ends_mw, cost) = self._form, self._cost[step]
        prices = np.minimum(form.price_up(cost[unit]), self.top[unit])
        return form.staircase(step, unit, form.mw_down(ends_mw[unit]), prices)

    def _staircase(self, plan: Plan, step: int, unit: int, shape: Shape) -> Staircase:
        form, (cost_ends_mw, costs) = self._form, self._cost[step]
        p_mw, least_mw, most_mw = (values[step, unit] for values in (plan.p_mw, plan.least_mw, plan.most_mw))
        if np.isnan(plan.price[step, unit]):
            return self.at_cost(step, unit)
        if p_mw < cost_ends_mw[unit, -1] and p_mw > plan.forced_mw[step, unit]:
            p_mw = max(p_mw - np.sign(p_mw) * max(shape.withheld * abs(p_mw), tol.LEAST_WITHHELD_MW), least_mw)
        least_mw, most_mw = form.mw_up(least_mw), form.mw_down(most_mw)
        p_mw = float(np.minimum(np.maximum(form.mw_down(p_mw), least_mw), most_mw))
        ends_mw = np.unique(np.append(form.mw_down(cost_ends_mw[unit]), [least_mw, p_mw, most_mw]))
        ends_mw = ends_mw[(ends_mw > plan.forced_mw[step, unit]) | (ends_mw >= form.end_mw[step, unit])]
        cost = Staircase(cost_ends_mw[unit], costs[unit]).price_at(ends_mw)
        below, above = self._prices(float(plan.price[step, unit]), cost, costs, unit, shape, firm=ends_mw <= least_mw)
        prices = np.where(ends_mw <= p_mw, below, np.where(ends_mw <= most_mw, above, self.top[unit]))
        return form.staircase(step, unit, ends_mw, prices, p_mw)

    def _prices(
        self, lmp: float, cost: Floats, all_costs: Floats, unit: int, shape: Shape, firm: Bools
    ) -> tuple[Floats, Floats]:
        """For blocks of these costs, below the plan and above it."""
        form, tie = self._form, self._form.price_step * self.cheapness[unit]
        dearness = (cost - all_costs.min()) / max(np.ptp(all_costs), form.price_step)
        # What can be delivered stays under the top, so that the operator takes it before what cannot.
        ceiling = form.price_down(form.cap - form.price_step * (2 - dearness) - tie)
        above = np.maximum(lmp + 2 * form.price_step - tie + shape.eta * (cost - all_costs.min()), cost)
        level = min(lmp, form.cap - 3 * form.price_step)
        margin = np.maximum(level - cost, 0) + firm * max(level - all_costs.min(), 0)
        discount = np.where(firm, min(shape.firm_eta, 1e12), shape.eta) * (margin + firm * form.price_step)
        below = np.maximum(level - discount - form.price_step - tie, form.floor)
        above = np.where(cost < ceiling, np.minimum(form.price_up(above), ceiling), self.top[unit])
        return form.price_down(below), above
