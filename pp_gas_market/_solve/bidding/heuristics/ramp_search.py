"""The ramp heuristic: sweeps over the whole day, and then a fix-and-optimise search over short windows of the best."""

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Floats
from ...._limits.ramps import Ramps
from ..decomposition.column_generation import ColumnGeneration
from ..decomposition.lagrangian import Lagrangian
from ..incumbent import Incumbent
from .ramp_sweep import Draft, RampSweep


class RampSearch:
    def __init__(self, lagrangian: Lagrangian, incumbent: Incumbent, generation: ColumnGeneration) -> None:
        self._lagrangian, self._incumbent, self._generation = lagrangian, incumbent, generation
        self._ramps = lagrangian.case.limits.find(Ramps)
        self._left_at: tuple[float, float] | None = None  # the profit and the estimate after the last run

    def is_promising(self) -> bool:
        """Whether ramps have a price, the best day is well below the master, and much has changed since a last run."""
        if self._ramps is None or not self._has_room() or not self._lagrangian.multipliers_of(self._ramps).p.any():
            return False
        least_change = tol.RAMP_NEWS_SHARE * self._incumbent.tolerance
        return self._left_at is None or not np.allclose(self._state, self._left_at, rtol=0, atol=least_change)

    @property
    def _state(self) -> tuple[float, float]:
        return self._incumbent.profit, self._lagrangian.estimate()

    def _has_room(self) -> bool:
        solution, incumbent = self._generation.solution, self._incumbent
        return solution is not None and solution.profit - incumbent.profit > tol.RAMP_GAP_SHARE * incumbent.tolerance

    def run(self) -> None:
        self._search()
        self._left_at = self._state

    def _search(self) -> None:
        solution, incumbent, case = self._generation.solution, self._incumbent, self._lagrangian.case
        if solution is None or self._ramps is None:
            return
        sweep, market = RampSweep(self._lagrangian, self._ramps), self._lagrangian.subproblems[0].market
        running = np.where(market.is_vpp, solution.linking.on[:, market.own] > 0.5, case.may_run[:, market.own])
        if incumbent.best is not None:
            running = incumbent.best.power.running[:, market.own]
        mixed = Draft({}, solution.linking.p[:, market.own], running, np.zeros(case.n_steps))
        for forward in (True, False):
            self._try(sweep, sweep.redone(mixed, case.steps, forward))
        tried: dict[range, Floats] = {}
        for _ in range(tol.RAMP_PASSES):
            profit = incumbent.profit
            if incumbent.best is None or not self._has_room():
                return
            self._try(sweep, self._with_better_windows(sweep, sweep.draft_of(incumbent.best), tried))
            if incumbent.profit - profit <= tol.RAMP_PASS_GAIN_SHARE * (solution.profit - profit):
                return

    def _try(self, sweep: RampSweep, draft: Draft | None) -> None:
        best = self._incumbent.best
        known = -np.inf if best is None else sweep.draft_of(best).profit.sum()
        if draft is not None and draft.profit.sum() > known + tol.SAME_PROFIT:
            self._incumbent.try_own_plan(draft.day, draft.own_mw)

    def _with_better_windows(self, sweep: RampSweep, draft: Draft, tried: dict[range, Floats]) -> Draft:
        """Windows with a fixed step between them are independent. `tried` has the outputs that each last began from."""
        n_steps, length = len(draft.profit), tol.RAMP_WINDOW_STEPS
        least_regret = tol.RAMP_GAP_SHARE * self._generation.working_tolerance * length / n_steps
        least_move_mw = tol.RAMP_RETRY_SHARE * np.abs(draft.own_mw).max(axis=0)

        def better(window: range) -> Draft:
            tries = [draft, *(sweep.redone(draft, window, forward) for forward in (True, False))]
            return max(filter(None, tries), key=lambda each: each.profit.sum())

        def has_moved(window: range) -> bool:
            own_mw, before = draft.own_mw[max(window.start - 1, 0) : window.stop + 1], tried.get(window)
            if before is not None and (np.abs(own_mw - before) <= least_move_mw).all():
                return False
            tried[window] = own_mw.copy()
            return True

        for first in range(-length, 1):
            windows = [
                range(max(start, 0), min(start + length, n_steps)) for start in range(first, n_steps, length + 1)
            ]
            windows = [window for window in windows if window and sweep.regret(draft, window) > least_regret]
            windows = list(filter(has_moved, windows))
            for window, found in zip(windows, self._lagrangian.map(better, windows), strict=True):
                draft.take(found, window)
        return draft
