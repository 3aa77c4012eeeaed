"""The best feasible day so far."""

from collections.abc import Callable

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Floats
from ..._model.bidding.pattern import Pattern
from ..deadline import Deadline
from .schedule import Schedule, Scheduler


class Incumbent:
    """All money is scaled, and per hour. `guess` gives the size of the profit while there is no day."""

    def __init__(self, scheduler: Scheduler, gap: float, guess: Callable[[], float], deadline: Deadline) -> None:
        self.scheduler, self.gap, self._guess, self._deadline = scheduler, gap, guess, deadline
        self.best: Schedule | None = None
        self.on_better: Callable[[], None] = lambda: None

    @property
    def profit(self) -> float:
        return -np.inf if self.best is None else self.best.profit

    @property
    def tolerance(self) -> float:
        """The gap asked for, in money."""
        size = abs(self._guess() if self.best is None else self.profit)
        return max(self.gap, tol.FINEST_GAP_SHARE) * (size if np.isfinite(size) else 0) + tol.FINEST_GAP

    def try_day(self, patterns: list[Pattern], plan_mw: Floats) -> Schedule | None:
        """Schedule these patterns, from a plan [T, U], and keep the day if it is better."""
        schedule = self.scheduler.schedule(patterns, plan_mw, self._deadline)
        if schedule is not None and schedule.profit > self.profit:
            self.best = schedule
            self.on_better()
        return schedule

    def try_own_plan(self, patterns: list[Pattern], own_mw: Floats) -> Schedule | None:
        """The same from a plan for the utility's units alone."""
        units = self.scheduler.case.power.units
        plan_mw = np.zeros(units.active.shape)
        plan_mw[:, units.strategic] = own_mw
        return self.try_day(patterns, plan_mw)
