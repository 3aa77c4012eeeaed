"""The pricing heuristic: a local search that fills a subproblem's pool with good patterns."""

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Bools, Floats
from ...._model.bidding.pattern import Pattern
from ...deadline import Deadline
from .pool import Optimum
from .subproblem import Subproblem


def seed(subproblem: Subproblem, deadline: Deadline) -> None:
    """Start from offers at cost and at rising mark-ups, with the VPPs on and off."""
    market, operator, own = subproblem.market, subproblem.operator, slice(subproblem.market.n_own)
    floor, cap = market.rules.floor, market.rules.cap
    cost = np.clip((market.curves.start_prices + market.curves.end_prices)[own].mean(axis=1) / 2, floor, cap)
    settings = {running.tobytes(): running for running in (market.may_run, market.may_run & ~market.is_vpp)}
    for running in settings.values():
        for markup in tol.SEED_MARKUPS:
            cleared = operator.clear(market.high[own], cost + markup * (cap - cost), running, deadline)
            if cleared is not None:
                climb(subproblem, cleared.output_mw[own], running, deadline)


def climb(subproblem: Subproblem, own_mw: Floats, running: Bools, deadline: Deadline) -> None:
    """Alternate between the best prices for a dispatch and the best dispatch for those prices."""
    profit = -np.inf
    while True:
        known = len(subproblem.pool.solved)
        optimum = _offer(subproblem, own_mw, running, deadline)
        if optimum is None or optimum.profit <= profit or len(subproblem.pool.solved) == known:
            return
        profit, own_mw = optimum.profit, optimum.own_mw


def search(subproblem: Subproblem, deadline: Deadline) -> None:
    """Move one unit at a time from the best optimum, while that helps."""
    market, pool = subproblem.market, subproblem.pool
    width_mw = (market.high - market.lowest)[: market.n_own]
    while pool.optima and not pool.searched:
        start = pool.best
        place = start.pattern.key + np.round(start.own_mw, tol.START_DECIMALS).tobytes()
        if place in pool.search_starts:
            break
        pool.search_starts.add(place)
        _offer(subproblem, start.own_mw, start.pattern.running, deadline)
        _offer(subproblem, start.own_mw + tol.NUDGE_SHARE * width_mw, start.pattern.running, deadline)
        for unit in np.flatnonzero(width_mw > 0).tolist():
            _move_unit(subproblem, unit, width_mw[unit], deadline)
        pool.searched = not _is_better(pool.best, start)


def congest(subproblem: Subproblem, deadline: Deadline) -> None:
    """A wider search, once from each best pattern. Among staircases it would seldom find more."""
    market, pool = subproblem.market, subproblem.pool
    if not (market.is_sloped and pool.optima and len(market.rhs) > market.n_islands):
        return
    while (start := pool.best).pattern.key not in pool.congestion_starts:
        pool.congestion_starts.add(start.pattern.key)
        _fill_lines(subproblem, deadline)
        if _is_better(pool.best, start):
            pool.searched = False
            search(subproblem, deadline)


def _is_better(optimum: Optimum, than: Optimum) -> bool:
    return optimum.profit > than.profit + tol.LEAST_GAIN_SHARE * abs(than.profit)


def _move_unit(subproblem: Subproblem, unit: int, width_mw: float, deadline: Deadline) -> None:
    market, best = subproblem.market, subproblem.pool.best
    for share in tol.UNIT_MOVES:
        own_mw = best.own_mw.copy()
        own_mw[unit] = np.clip(own_mw[unit] + share * width_mw, market.low[unit], market.high[unit])
        if abs(own_mw[unit] - best.own_mw[unit]) > tol.LEAST_MOVE_MW:
            _offer(subproblem, own_mw, best.pattern.running, deadline)
    if market.is_vpp[unit]:
        running, own_mw = best.pattern.running.copy(), best.own_mw.copy()
        running[unit], own_mw[unit] = not running[unit], market.high[unit]
        subproblem.consider(Pattern.of(market, best.pattern.y, running), deadline)
        climb(subproblem, own_mw, running, deadline)


def _fill_lines(subproblem: Subproblem, deadline: Deadline) -> None:
    """Move all units together so as to fill one more line, for the lines that take the smallest such move."""
    market, best, own = subproblem.market, subproblem.pool.best, slice(subproblem.market.n_own)
    running, lines = best.pattern.running, slice(market.n_islands, None)
    if (cleared := subproblem.operator.clear(best.own_mw, market.rules.floor, running, deadline)) is None:
        return
    loading = -market.matrix[lines]
    moves = (best.pattern.low < best.pattern.high)[market.n_own :]
    # The rivals that are marginal make up for the move.
    shift = loading[:, own] - loading[:, market.n_own :] @ moves[:, None] / max(moves.sum(), 1)
    move_mw = np.where(shift > 0, market.high[own], market.low[own]) * running - best.own_mw
    spare_mw, most_mw = market.matrix[lines] @ cleared.output_mw - market.rhs[lines], (shift * move_mw).sum(axis=1)
    share = np.where(spare_mw > tol.LINE_MET_MW, spare_mw / np.maximum(most_mw, tol.LINE_MET_MW), np.inf)
    for line in np.argsort(share, kind="stable")[: tol.LINES_TO_CONGEST]:
        if share[line] < 1:
            overshoot = share[line] + tol.CONGESTING_SHARE * (1 - share[line])
            climb(subproblem, best.own_mw + overshoot * move_mw[line], running, deadline)


def _offer(subproblem: Subproblem, own_mw: Floats, running: Bools, deadline: Deadline) -> Optimum | None:
    pattern = subproblem.pattern_below(own_mw, running, deadline)
    return None if pattern is None else subproblem.consider(pattern, deadline)
