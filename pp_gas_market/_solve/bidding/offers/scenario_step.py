"""One step of one scenario: how it clears for given offers, and what that is worth."""

import copy
from typing import NamedTuple

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Bools, Floats, Ints
from ...._case import MarketCase
from ...._model.bidding.market import Market, padded_kinks
from ...deadline import Deadline
from ..subproblem.market_lp import Cleared, OperatorLp


class Point(NamedTuple):
    """One outcome, or several along the first axis."""

    p_mw: Floats  # [tracked]
    price: Floats  # [own]

    def differs_from(self, other: "Point") -> bool:
        return bool((np.abs(self.p_mw - other.p_mw) > tol.SAME_OUTPUT_SHARE * (1 + np.abs(self.p_mw))).any())


class Worth(NamedTuple):
    profit: Floats
    gas_cost: Floats  # which the profit bears
    traded: Floats  # the variables that `LimitMatrix` reads
    beyond_cuts: Floats  # [cuts] positive where the step breaks one


class ScenarioStep:
    """`case` and `market` are scaled by `money`. The operator breaks ties against the utility, as the replay does.

    Among the utility's own units it prefers those of a low `tie_order`, from 0 to 1.
    """

    def __init__(self, case: MarketCase, market: Market, money: float, n_blocks: int, tie_order: Floats) -> None:
        self.case, self.market, self.money, self._n_blocks = case, market, money, n_blocks
        self._operator, self._tie = OperatorLp(market, n_blocks), tol.OFFER_TIE_BREAK * (1 + tie_order[:, None])
        rivals = market.curves[market.n_own :].pieces()
        flat = (rivals.slope == 0) & (rivals.lower < rivals.upper)
        self._rival, self._rival_price = market.n_own + rivals.unit[flat], rivals.price[flat]
        units, step, tracked, n_own = case.power.units, market.step, market.tracked, market.n_own
        pays, cost, heat = units.utility_pays[tracked] * money, units.cost_eur, units.heat_gj
        self._cost = np.array([cost.c0, cost.c1, cost.c2])[:, step, tracked] * pays
        self._heat = np.array([heat.c0, heat.c1, heat.c2])[:, step, tracked] * case.needs_heat[tracked]
        kink_mw, rise = (values[tracked] for values in padded_kinks(cost, step))
        self._kink_unit, kink = np.nonzero(rise * pays[:, None])
        self._kink_mw, self._rise = kink_mw[self._kink_unit, kink], (rise * pays[:, None])[self._kink_unit, kink]
        self._to_prices = market.matrix[:, :n_own] * money
        self._limits_mw = np.array([market.low[:n_own], market.high[:n_own]])[:, :, None]
        self._batteries = np.flatnonzero(np.isin(market.own, case.power.batteries.unit))
        self._edges_mw = self._tip_mw = np.zeros((n_own, 1))
        # Planes over the traded variables, each with its constant last: the gas net's cost, and what it cannot deliver.
        self.gas_cost = np.zeros((1, 2 * len(tracked) + n_own + 1))
        self.cuts = self.gas_cost[:0]

    def in_market(self, market: Market) -> "ScenarioStep":
        """The same units under another demand."""
        changed = copy.copy(self)
        changed.market, changed._operator = market, OperatorLp(market, self._n_blocks)
        return changed

    @property
    def cut_room(self) -> Floats:
        """By how much rounding may break each cut."""
        return tol.LIMIT_ROOM * (1 + np.abs(self.cuts[:, -1]))

    def own_kinks_mw(self, unit: int) -> Floats:
        return self._kink_mw[self._kink_unit == unit]

    def running(self, has_blocks: Bools) -> Bools:
        return self.market.may_run & (has_blocks | ~self.market.is_vpp)

    def offer(self, edges_mw: Floats, prices: Floats, running: Bools) -> None:
        """The staircases of all units, padded to one length, which this scenario's limits cut off."""
        self._edges_mw = np.clip(edges_mw, *self._limits_mw) * running[:, None]
        self._prices, self._tip_mw = prices / self.money, _tips_mw(self._edges_mw)
        self._operator.offer(slice(None), self._edges_mw + self._tip_mw, self._prices + self._tie)

    def clear(self, deadline: Deadline) -> Point | None:
        cleared = self._cleared(deadline)
        return cleared and self._point(cleared)

    def clear_every_way(self, deadline: Deadline) -> tuple[Point | None, list[Point]]:
        """Also the other outcomes of a tie: each tied unit before and after the rest, and all before the rivals."""
        cleared = self._cleared(deadline)
        if cleared is None:
            return None, []
        point, tied, others = self._point(cleared), self._tied_units(cleared.y), []
        if len(tied):
            one = 2 * np.eye(self.market.n_own)[tied] - 1
            for sign in np.unique(np.vstack([one, -one, -np.abs(one[:1])])[:, tied], axis=0):
                prices = self._prices.copy()
                prices[tied] += tol.OFFER_TIE_BREAK * sign[:, None]
                self._operator.offer(slice(None), self._edges_mw, prices)
                if (other := self._operator.solve(deadline)) is not None:
                    others.append(self._point(other))
        return point, [each for each in others if each.differs_from(point)]

    def _tied_units(self, y: Floats) -> Ints:
        """The own units with a block at their LMP, if the binding rows do not fix all such blocks' outputs."""
        market, lmp = self.market, y @ self.market.matrix
        near = tol.TIED_STEP_SHARE * tol.PRICE_STEP_SHARE * tol.TYPICAL_PRICE
        at_lmp = (np.abs(self._prices - lmp[: market.n_own, None]) < near) & (np.diff(self._edges_mw) > 0)
        own = np.flatnonzero(at_lmp.any(axis=1))
        marginal = np.append(own, self._rival[np.abs(self._rival_price - lmp[self._rival]) < near])
        if not len(own) or len(marginal) == 1:
            return own[:0]
        binding = (np.abs(y) > near) | (np.arange(len(y)) < market.n_islands)
        rank = np.linalg.matrix_rank(market.matrix[binding][:, marginal], tol.TIED_SENSITIVITY)
        return own if rank < len(marginal) else own[:0]

    def _point(self, cleared: Cleared) -> Point:
        p_mw = cleared.output_mw[: self.market.n_tracked]
        if len(self._batteries):  # Their tips would add up over the day, and seem to break the limits on charge.
            p_mw = p_mw.copy()
            for unit in self._batteries.tolist():
                tipped = np.abs(p_mw[unit] - self._edges_mw[unit]) <= 2 * np.abs(self._tip_mw[unit])
                p_mw[unit] = self._edges_mw[unit, tipped.argmax()] if tipped.any() else p_mw[unit]
        return Point(p_mw, cleared.y @ self._to_prices)

    def _cleared(self, deadline: Deadline) -> Cleared | None:
        cleared = self._operator.solve(deadline)
        if cleared is None:  # The tip alone may be too much.
            self._operator.offer(slice(None), self._edges_mw, None)
            cleared = self._operator.solve(deadline)
        return cleared

    def clear_flat(self, unit: int, price: float, deadline: Deadline) -> tuple[Point, float] | None:
        """With one unit's whole range at one price. It also gives what all other accepted offers cost."""
        self._operator.offer_at(unit, price / self.money)
        cleared = self._operator.solve(deadline)
        if cleared is None:
            return None
        point = self._point(cleared)
        return point, cleared.cost * self.money - price * point.p_mw[unit]

    def worth(self, point: Point, running: Bools) -> Worth:
        p_mw, n_own = point.p_mw, self.market.n_own
        (c0, c1, c2), (h0, h1, h2) = self._cost, self._heat
        on = np.broadcast_to(running & self.market.is_vpp, point.price.shape)
        traded: Floats = np.concatenate([p_mw, h0 + (h1 + h2 * p_mw) * p_mw, on], axis=-1)
        cost = (
            c0.sum() + p_mw @ c1 + p_mw**2 @ c2 + np.maximum(p_mw[..., self._kink_unit] - self._kink_mw, 0) @ self._rise
        )
        gas_cost = (traded @ self.gas_cost[:, :-1].T + self.gas_cost[:, -1]).max(axis=-1)
        profit = (point.price * p_mw[..., :n_own]).sum(axis=-1) - cost - gas_cost
        return Worth(profit, gas_cost, traded, traded @ self.cuts[:, :-1].T + self.cuts[:, -1])


def _tips_mw(edges_mw: Floats) -> Floats:
    """A little more of each trade picks, of several valid prices, the one that pays the utility least."""
    size_mw = np.abs(edges_mw)
    if len(edges_mw) > 1 and (edges_mw < 0).any():  # Equal tips of a purchase and a sale would cancel.
        return edges_mw * max(tol.TRIAL_TIP_SHARE, tol.LARGEST_TRADE_TIP_MW / max(float(size_mw.max()), 1.0))
    return np.sign(edges_mw) * np.maximum(tol.TRIAL_TIP_SHARE * size_mw, tol.TRIAL_TIP_MW)
