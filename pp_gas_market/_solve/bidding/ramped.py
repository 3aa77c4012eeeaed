"""The search for a better day where ramps bind: sweeps over the whole day, and then over short windows of the best."""

import numpy as np

from .days import DaySearch
from .sweep import Draft, Sweeper

_WINDOW_STEPS = 3
_MAX_PASSES = 4


def sweep_days(search: DaySearch) -> None:
    mix = search.mix
    if mix is None or mix.profit - search.profit <= 0.5 * search.tolerance:
        return
    if not search.tolls.p.any() or not search.is_new("sweep"):
        return
    sweeper, day = Sweeper(search.units, search.steps, search.deadline), range(search.case.n_steps)
    may_run = np.array([step.market.may_run for step in search.steps])
    running = np.where(search.steps[0].market.is_vpp, mix.tied.on[:, sweeper.own] > 0.5, may_run)
    if search.best is not None:
        running = search.best.power.running[:, sweeper.own]
    mixed = Draft([None] * len(day), mix.tied.p[:, sweeper.own], running, np.zeros(len(day)))
    for forward in (True, False):
        _try(search, sweeper, sweeper.redone(mixed, day, forward))
    for _ in range(_MAX_PASSES):
        profit = search.profit
        if search.best is None or mix.profit - profit <= 0.5 * search.tolerance:
            return
        _try(search, sweeper, _with_better_windows(search, sweeper))
        if search.profit - profit <= 0.1 * (mix.profit - profit):
            return


def _try(search: DaySearch, sweeper: Sweeper, draft: Draft | None) -> None:
    if draft is not None and (search.best is None or draft.profit.sum() > _best(search, sweeper).profit.sum() + 1e-6):
        plan_mw = np.zeros(search.units.active.shape)
        plan_mw[:, sweeper.own] = draft.own_mw
        search.try_day(draft.patterns, plan_mw)


def _best(search: DaySearch, sweeper: Sweeper) -> Draft:
    assert search.best is not None
    best, own_mw = search.best, search.best.power.p_mw[:, sweeper.own]
    other_tolls = (search.tolls.all * best.tied().all).sum(axis=1) - (sweeper.tolls * own_mw).sum(axis=1)
    return Draft(list(best.patterns), own_mw, best.power.running[:, sweeper.own], best.step_profit - other_tolls)


def _with_better_windows(search: DaySearch, sweeper: Sweeper) -> Draft:
    """Windows with a fixed step between them are independent."""
    draft, n_steps = _best(search, sweeper), search.case.n_steps
    least_regret = 0.5 * search.working_tolerance * _WINDOW_STEPS / n_steps

    def better(window: range) -> Draft:
        tries = [draft, *(sweeper.redone(draft, window, forward) for forward in (True, False))]
        return max(filter(None, tries), key=lambda each: each.profit.sum())

    for first in range(-_WINDOW_STEPS, 1):
        starts = range(first, n_steps, _WINDOW_STEPS + 1)
        windows = [range(max(start, 0), min(start + _WINDOW_STEPS, n_steps)) for start in starts]
        windows = [window for window in windows if window and sweeper.regret(draft, window) > least_regret]
        for window, found in zip(windows, search.each(better, windows), strict=True):
            draft.take(found, window)
    return draft
