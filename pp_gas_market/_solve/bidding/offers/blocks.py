"""Offers that bring about a planned day, also where the operator does the utility no favour.

The best plan usually sits on a price step. Offering all of it cheaply would leave the operator free to pick the lower
price, so each unit offers a hair less, and the rest at the cap.
"""

from collections.abc import Iterator

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Floats
from ...._case import Offers
from ...._model.bidding.pattern import Pattern
from ...deadline import Deadline
from ..schedule import Schedule
from ..subproblem.subproblem import Subproblem


def day_offers(subproblems: list[Subproblem], day: Schedule, deadline: Deadline) -> Offers:
    """A cheap block is priced at the unit's marginal cost if that is safely below its LMP, or else at the floor."""
    marginal_cost = subproblems[0].case.power.units.cost_eur.slope(day.power.p_mw)
    parts, accepted = [], tol.ACCEPTED_LOSS_SHARE * abs(day.profit) / len(subproblems)
    for step, (subproblem, pattern) in enumerate(zip(subproblems, day.patterns, strict=True)):
        market, own, (floor, cap, _) = subproblem.market, subproblem.market.own, subproblem.market.rules
        first_mw = _cheap_blocks(
            subproblem, pattern, day.power.p_mw[step, own], marginal_cost[step, own], accepted, deadline
        )
        cost, lmp = np.clip(marginal_cost[step, own], floor, cap), pattern.price[: len(own)]
        first_price = np.where(cost < lmp - tol.COST_MARGIN_SHARE * (1 + np.abs(lmp)), cost, floor)
        sizes = np.column_stack([first_mw, market.high[: len(own)] - first_mw]) * pattern.running[:, None]
        prices = np.column_stack([first_price, np.full(len(own), cap)])
        unit, block = np.nonzero(sizes)
        parts.append((np.full(len(unit), step), own[unit], sizes[unit, block], prices[unit, block]))
    steps, units, p_mw, price = (np.concatenate(values) for values in zip(*parts, strict=True))
    return Offers(steps, units, p_mw, price, np.zeros(len(steps), bool))


def _cheap_blocks(
    subproblem: Subproblem, pattern: Pattern, plan_mw: Floats, cost: Floats, accepted: float, deadline: Deadline
) -> Floats:
    """The size of each unit's cheap block. It looks no further once the loss, at the marginal `cost`, is `accepted`."""
    market, operator, own = subproblem.market, subproblem.operator, slice(subproblem.market.n_own)
    planned = (pattern.price[own] - cost) @ plan_mw

    def loss(first_mw: Floats) -> float:
        cleared = operator.clear(first_mw, market.rules.floor, pattern.running, deadline)
        if cleared is None:
            return np.inf
        price = cleared.y @ market.matrix[:, own]
        return float(planned - (price - cost) @ cleared.output_mw[own])

    tried = []
    for candidate_mw in _candidates(subproblem, pattern, plan_mw, deadline):
        first_mw = np.clip(candidate_mw, market.low[own] * pattern.running, market.high[own] * pattern.running)
        tried.append((loss(first_mw), first_mw))
        if tried[-1][0] <= accepted:
            break
    return min(tried, key=lambda pair: pair[0])[1]


def _candidates(subproblem: Subproblem, pattern: Pattern, plan_mw: Floats, deadline: Deadline) -> Iterator[Floats]:
    # Where fixed costs eat most of the margin, even the usual share is too much to give up.
    for withheld in tol.WITHHELD_SHARES:
        yield plan_mw - withheld * np.abs(plan_mw)
    # In a mesh one unit may have to give more for another's price to hold: step towards the pattern's inside.
    usual, inside_mw = tol.WITHHELD_SHARES[0], _inside(subproblem, pattern, plan_mw, deadline) - plan_mw
    stride = usual * np.abs(plan_mw).max() / max(np.abs(inside_mw).max(), 1e-12)
    sets_price = pattern.price[: len(plan_mw)] >= subproblem.market.rules.cap - tol.SAME_PRICE
    for strides in tol.INSIDE_STRIDES:
        first_mw = plan_mw + min(strides * stride, 1) * inside_mw
        yield first_mw - sets_price * usual * np.abs(first_mw)


def _inside(subproblem: Subproblem, pattern: Pattern, plan_mw: Floats, deadline: Deadline) -> Floats:
    """The mean of the pattern's corners at which one unit gives the most or the least."""
    corners, own = [plan_mw], subproblem.pattern_lp.output[: len(plan_mw)]
    for bonus in tol.CORNER_PRICE * np.vstack([np.eye(len(own)), -np.eye(len(own))]):
        outcome = subproblem.pattern_lp.best(pattern, deadline, bonus)
        if outcome is not None:
            corners.append(outcome.x[own])
    return np.mean(corners, axis=0)
