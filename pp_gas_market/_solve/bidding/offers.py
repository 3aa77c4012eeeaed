"""Offers that bring about a planned day, also where the operator does the utility no favour.

The best plan usually sits on a price step. Offering all of it cheaply would leave the operator free to pick the lower
price, so each unit offers a hair less, and the rest at the cap.
"""

from collections.abc import Iterator

import numpy as np

from ..._arrays import Floats
from ..._case import Offers
from ..._model.bidding.pattern import SAME_PRICE, Pattern
from ..deadline import Deadline
from .schedule import Schedule
from .step import Step

_WITHHELD = 1e-4
_ACCEPTED_LOSS = 1e-3


def first_blocks(
    step: Step, pattern: Pattern, plan_mw: Floats, cost: Floats, accepted: float, deadline: Deadline
) -> Floats:
    """The size of each unit's cheap block. It looks no further once the loss, at the marginal `cost`, is `accepted`."""
    market = step.market
    own = slice(market.n_own)
    price = pattern.price[own]
    low, high = market.low[own] * pattern.running, market.high[own] * pattern.running
    planned = (price - cost) @ plan_mw

    def loss(first_mw: Floats) -> float:
        outcome = step.operator.clear(first_mw, market.rules.floor, pattern.running, deadline)
        if not outcome.found:
            return np.inf
        lp = step.operator.lp
        return float(planned - (lp.duals(outcome) @ market.matrix[:, own] - cost) @ lp.output_mw(outcome)[own])

    def candidates() -> Iterator[Floats]:
        # Where fixed costs eat most of the margin, even the usual share is too much to give up.
        for withheld in (_WITHHELD, _WITHHELD / 20):
            yield plan_mw - withheld * np.abs(plan_mw)
        # In a mesh one unit may have to give more for another's price to hold: step towards the pattern's inside.
        inside_mw = _inside(step, pattern, plan_mw, deadline) - plan_mw
        stride = _WITHHELD * np.abs(plan_mw).max() / max(np.abs(inside_mw).max(), 1e-12)
        sets_price = price >= market.rules.cap - SAME_PRICE
        for share in (min(stride, 1), min(10 * stride, 1)):
            first_mw = plan_mw + share * inside_mw
            yield first_mw - sets_price * _WITHHELD * np.abs(first_mw)

    tried = []
    for first_mw in candidates():
        tried.append((loss(np.clip(first_mw, low, high)), np.clip(first_mw, low, high)))
        if tried[-1][0] <= accepted:
            break
    return min(tried, key=lambda pair: pair[0])[1]


def _inside(step: Step, pattern: Pattern, plan_mw: Floats, deadline: Deadline) -> Floats:
    """The mean of the pattern's corners at which one unit gives the most or the least."""
    corners, own = [plan_mw], step.planner.output[: len(plan_mw)]
    for pull in 1e5 * np.vstack([np.eye(len(own)), -np.eye(len(own))]):
        outcome = step.planner.best(pattern, deadline, pull)
        if outcome.found:
            corners.append(outcome.x[own])
    return np.mean(corners, axis=0)


def day_offers(steps: list[Step], day: Schedule, marginal_cost: Floats, deadline: Deadline) -> Offers:
    """A cheap block is priced at the unit's marginal cost if that is safely below its LMP, or else at the floor."""
    parts, accepted = [], _ACCEPTED_LOSS * abs(day.profit) / len(steps)
    for place, (step, pattern) in enumerate(zip(steps, day.patterns, strict=True)):
        market, floor, cap = step.market, step.market.rules.floor, step.market.rules.cap
        own = market.unit[: market.n_own]
        first_mw = first_blocks(
            step, pattern, day.power.p_mw[place, own], marginal_cost[place, own], accepted, deadline
        )
        cost, lmp = np.clip(marginal_cost[place, own], floor, cap), pattern.price[: len(own)]
        sizes = np.column_stack([first_mw, market.high[: len(own)] - first_mw]) * pattern.running[:, None]
        prices = np.column_stack([np.where(cost < lmp - 1e-3 * (1 + np.abs(lmp)), cost, floor), np.full(len(own), cap)])
        unit, block = np.nonzero(sizes)
        parts.append((np.full(len(unit), place), own[unit], sizes[unit, block], prices[unit, block]))
    return Offers(*(np.concatenate(values) for values in zip(*parts, strict=True)))
