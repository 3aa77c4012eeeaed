"""Optimisation-based bound tightening: each range is minimised and maximised over the KKT hull with a profit cut."""

from collections.abc import Sequence

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Floats, Ints
from ...._errors import InputError
from ...._messages import listed
from ...._model.bidding.box import HIGH, LOW, Box
from ...._model.bidding.kkt_hull import KktHull
from ...._model.bidding.utility import StepProgram
from ...._program import Program
from ...deadline import Deadline
from ...highs import LiveProgram
from .market_lp import PRIMAL_SIMPLEX


def cut_profit(program: Program, least_profit: float = -np.inf, most_profit: float = np.inf) -> None:
    size = max(float(np.abs(program.cost).max(initial=0)) / 1e3, 1e-3)
    row = program.add_rows(
        1, (-most_profit - program.offset) / size, (-least_profit - program.offset) / size, name="objective_cut"
    )
    program.add_terms(row, np.arange(len(program.cost)), program.cost / size)


class Tightening:
    """The solved KKT hull within a box. `base` is from `Utility.program`, and `near_mw` is for the hull's tangents."""

    def __init__(self, base: StepProgram, box: Box, deadline: Deadline, near_mw: Sequence[Floats] = ()) -> None:
        self._base, self.box, self._deadline = base, box, deadline
        self.hull = KktHull(base, box, near_mw, integer=False)
        self._live = LiveProgram(self.hull.program, presolve="off")
        self.outcome = self._live.solve(deadline)
        if self.outcome.status == "stopped":
            deadline.check()
        self._columns = np.append(self.hull.output, self.hull.price)
        self._ranges = np.hstack([box.output, box.price])
        self._seen = np.tile([[np.inf], [-np.inf]], len(self._columns))
        if self.outcome.found:
            self._seen[:] = self.outcome.x[self._columns]

    @property
    def most_profit(self) -> float:
        return -self.outcome.bound

    def tightened(self, target: float) -> Box:
        """A box with finite prices that still holds every solution that reaches the target. Use it once."""
        box = self._tightened(target, every_price=False)
        return box if box.empty or box.bounded else _bounded(self._base, box, target, self._deadline)

    def _tightened(self, target: float, *, every_price: bool) -> Box:
        box, program = self.box, self.hull.program
        n_own, n_units, count = box.market.n_own, len(box.market.unit), box.output.shape[1]
        if np.isfinite(target):
            cut_profit(program, target - tol.PAD)
            self._live.add_new_rows(program)
        self._live.set_costs(np.arange(len(program.cost)), 0)
        self._live.set_options(simplex_strategy=PRIMAL_SIMPLEX)
        units = np.flatnonzero(np.append(~box.apart, np.ones(len(box.lines), bool)) if every_price else box.priced())
        own, rivals, lines = np.split(units, np.searchsorted(units, [n_own, n_units]))
        self._tighten(lines, (LOW,))
        for places in (count + lines[self._ranges[0, lines] <= 0], count + own, own):
            self._tighten(places)
        narrow = Box(box.market, box.rows, self._ranges[:, :count], self._ranges[:, count:], box.running, box.apart)
        _infer_prices(narrow, own)
        # In the first round the rivals' ranges are so wide that the inferred ones do as well.
        self._tighten(count + (rivals if box.bounded else rivals[np.isinf(narrow.price[:, rivals]).any(axis=0)]))
        return narrow.settled()

    def _tighten(self, places: Ints, sides: tuple[int, ...] = (LOW, HIGH)) -> None:
        ranges, seen, live = self._ranges, self._seen, self._live
        for side in sides:
            sign = 1 - 2 * side
            for place in places.tolist():
                width = ranges[HIGH, place] - ranges[LOW, place]
                if (
                    np.isfinite(width)
                    and sign * (seen[side, place] - ranges[side, place]) <= tol.NEAR_BOUND_SHARE * width
                ):
                    continue
                live.set_costs(self._columns[place], sign)
                outcome = live.solve(self._deadline)
                live.set_costs(self._columns[place], 0)
                if outcome.found:
                    values = outcome.x[self._columns]
                    seen[LOW], seen[HIGH] = np.minimum(seen[LOW], values), np.maximum(seen[HIGH], values)
                    limit = sign * values[place] - tol.PAD - tol.PAD_SHARE * abs(values[place])
                    ranges[side, place] = sign * max(limit, sign * ranges[side, place])


def _infer_prices(box: Box, known: Ints) -> None:
    """A unit's price differs from that of another in its island by the lines' prices alone."""
    n_units, n_islands, matrix = len(box.market.unit), box.n_islands, box.matrix()
    known = known[np.isfinite(box.price[:, known]).all(axis=0)]
    line_price = np.where(box.output[LOW, n_units:] <= 0, box.price[:, n_units:], 0)
    if not len(known) or not np.isfinite(line_price).all():
        return
    difference = matrix[:, :n_units, None] - matrix[:, None, known]
    alike = ~difference[:n_islands].any(axis=0)
    terms = -difference[n_islands:] * line_price[:, :, None, None]
    low = np.where(alike, box.price[LOW, known] + terms.min(axis=0).sum(axis=0), -np.inf).max(axis=1)
    high = np.where(alike, box.price[HIGH, known] + terms.max(axis=0).sum(axis=0), np.inf).min(axis=1)
    box.price[LOW, :n_units] = np.maximum(box.price[LOW, :n_units], low - tol.PAD)
    box.price[HIGH, :n_units] = np.minimum(box.price[HIGH, :n_units], high + tol.PAD)


def _bounded(base: StepProgram, box: Box, target: float, deadline: Deadline) -> Box:
    """Prices may be unbounded only because the relaxation lets a needed VPP be off: take each setting in turn."""
    prices = _prices_by_setting(base, box, box.lines, target, deadline)
    box = box.copy()
    if not prices:
        box.output[LOW] = np.inf
        return box
    box.price = np.array([np.min(prices, axis=0)[0], np.max(prices, axis=0)[1]])
    return box.settled()


def _prices_by_setting(base: StepProgram, box: Box, lines: Ints, target: float, deadline: Deadline) -> list[Floats]:
    """Ranges for all units and for `lines`, one for each setting of the VPPs that needs its own."""
    hull = None if box.empty else Tightening(base, box, deadline)
    if hull is None or hull.outcome.status == "infeasible" or hull.most_profit < target:
        return []
    box, n_units = hull._tightened(target, every_price=True), len(box.market.unit)
    if np.isfinite(box.price[:, np.append(~box.apart, np.ones(len(box.lines), bool))]).all():
        price = np.zeros((2, n_units + len(lines)))
        price[:, np.append(np.ones(n_units, bool), np.isin(lines, box.lines))] = box.price
        return [price]
    switches = np.flatnonzero(box.may_switch)
    if not len(switches) and np.array_equal(box.running, hull.box.running):
        raise _no_room(box)
    parts = [box.copy(), box.copy()] if len(switches) else [box]
    for on, part in enumerate(parts):
        part.running[:, switches[:1]] = on
    return [price for part in parts for price in _prices_by_setting(base, part.settled(), lines, target, deadline)]


def _no_room(box: Box) -> InputError:
    market = box.market
    endless = box.lines[np.isinf(box.price[LOW, len(market.unit) :])]
    limits = listed(map(market.row_name, endless)) if len(endless) else market.row_name(0)
    return InputError(
        f"step {market.step}: prices have no bound, because {limits} leaves the operator no room to spare; "
        "give the loads a curtail_price_eur_per_mwh, or widen a limit"
    )
