"""The ramp heuristic: sweeps over the whole day, and then a fix-and-optimise search over short windows of the best."""

import numpy as np

from .... import _tolerances as tol
from ...._limits.ramps import Ramps
from ..decomposition.column_generation import ColumnGeneration
from ..decomposition.lagrangian import Lagrangian
from ..incumbent import Incumbent
from .ramp_sweep import Draft, RampSweep


class RampSearch:
    def __init__(self, lagrangian: Lagrangian, incumbent: Incumbent, generation: ColumnGeneration) -> None:
        self._lagrangian, self._incumbent, self._generation = lagrangian, incumbent, generation
        self._ramps = lagrangian.case.limits.find(Ramps)

    def is_promising(self) -> bool:
        """Whether ramps have a price, and the best day is well below the master."""
        return (
            self._ramps is not None and self._has_room() and bool(self._lagrangian.multipliers_of(self._ramps).p.any())
        )

    def _has_room(self) -> bool:
        solution, incumbent = self._generation.solution, self._incumbent
        return solution is not None and solution.profit - incumbent.profit > tol.RAMP_GAP_SHARE * incumbent.tolerance

    def run(self) -> None:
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
        for _ in range(tol.RAMP_PASSES):
            profit = incumbent.profit
            if incumbent.best is None or not self._has_room():
                return
            self._try(sweep, self._with_better_windows(sweep, sweep.draft_of(incumbent.best)))
            if incumbent.profit - profit <= tol.RAMP_PASS_GAIN_SHARE * (solution.profit - profit):
                return

    def _try(self, sweep: RampSweep, draft: Draft | None) -> None:
        best = self._incumbent.best
        known = -np.inf if best is None else sweep.draft_of(best).profit.sum()
        if draft is not None and draft.profit.sum() > known + tol.SAME_PROFIT:
            self._incumbent.try_own_plan(draft.day, draft.own_mw)

    def _with_better_windows(self, sweep: RampSweep, draft: Draft) -> Draft:
        """Windows with a fixed step between them are independent."""
        n_steps, length = len(draft.profit), tol.RAMP_WINDOW_STEPS
        least_regret = tol.RAMP_GAP_SHARE * self._generation.working_tolerance * length / n_steps

        def better(window: range) -> Draft:
            tries = [draft, *(sweep.redone(draft, window, forward) for forward in (True, False))]
            return max(filter(None, tries), key=lambda each: each.profit.sum())

        for first in range(-length, 1):
            windows = [
                range(max(start, 0), min(start + length, n_steps)) for start in range(first, n_steps, length + 1)
            ]
            windows = [window for window in windows if window and sweep.regret(draft, window) > least_regret]
            for window, found in zip(windows, self._lagrangian.map(better, windows), strict=True):
                draft.take(found, window)
        return draft
