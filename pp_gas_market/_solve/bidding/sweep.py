"""Days that keep the ramps, built step by step.

The steps' best patterns seldom fit together under tight ramps. Here each step searches only the outputs that it can
reach from its neighbour, and the tolls stand in for the steps still to come.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._arrays import Bools, Floats
from ..._case.power import Units
from ..._model.bidding.pattern import Pattern
from ..deadline import Deadline
from .step import Plan, Step

_KNOWN_PATTERNS = 6
_MAX_ROUNDS = 4


@dataclass
class Draft:
    """The utility's side of a day, by step. `profit` bears all tolls but those of the ramps."""

    patterns: list[Any]
    own_mw: Floats
    running: Bools
    profit: Floats

    def copy(self) -> "Draft":
        return Draft(list(self.patterns), self.own_mw.copy(), self.running, self.profit.copy())

    def take(self, other: "Draft", window: range) -> None:
        steps = slice(window.start, window.stop)
        self.patterns[steps], self.own_mw[steps] = other.patterns[steps], other.own_mw[steps]
        self.profit[steps] = other.profit[steps]


class Sweeper:
    def __init__(self, units: Units, steps: list[Step], deadline: Deadline) -> None:
        self._steps, self._deadline = steps, deadline
        self.own = own = np.flatnonzero(units.strategic)
        self._initial_mw = units.p_initial_mw[own]
        self._up_mw, self._down_mw = units.ramp_up_mw[:, own], units.ramp_down_mw[:, own]
        self.tolls = np.array([step.tolls.p[own] for step in steps])
        # A step's toll is the price of the ramp into it, less that of the ramp out of it.
        self._ramp_price = np.vstack([np.cumsum(self.tolls[::-1], axis=0)[::-1], np.zeros(len(own))])

    def regret(self, draft: Draft, window: range) -> float:
        """The most that the known patterns could add in a window, by the tolls."""
        steps, links = slice(window.start, window.stop), slice(window.start, window.stop + 1)
        tolled = draft.profit[steps].sum() - (self.tolls * draft.own_mw)[steps].sum()
        price, rise_mw = self._ramp_price[:-1], np.diff(draft.own_mw, axis=0, prepend=self._initial_mw[None])
        spare_mw = np.nan_to_num(np.where(price > 0, self._up_mw - rise_mw, self._down_mw + rise_mw), posinf=0)
        return float(sum(step.best.profit for step in self._steps[steps]) - tolled + abs(price * spare_mw)[links].sum())

    def redone(self, draft: Draft, window: range, forward: bool) -> Draft | None:
        """The draft with new steps in a window that still fit those outside it. None at a dead end."""
        draft = draft.copy()
        for step in window if forward else reversed(window):
            before, after = (step - 1, window.stop) if forward else (window.start - 1, step + 1)
            # A ramp that the reach already keeps needs no toll.
            pull = self._ramp_price[step] * (before == step - 1) - self._ramp_price[step + 1] * (after == step + 1)
            reach_mw = self._reach_mw(draft, step, before, after)
            plan = _Search(self._steps[step], draft.running[step], reach_mw, pull, self._deadline).best_from(draft)
            if plan is None:
                return None
            draft.patterns[step], draft.own_mw[step] = plan.pattern, plan.own_mw
            draft.profit[step] = plan.profit + (self.tolls[step] - pull) @ plan.own_mw
        return draft

    def _reach_mw(self, draft: Draft, step: int, before: int, after: int) -> Floats:
        """The outputs [2, own] from which the ramps lead to the draft's steps `before` and `after`."""
        start_mw, since = draft.own_mw[before] if before >= 0 else self._initial_mw, slice(before + 1, step + 1)
        low = np.fmax(-np.inf, start_mw - self._down_mw[since].sum(axis=0))
        high = np.fmin(np.inf, start_mw + self._up_mw[since].sum(axis=0))
        if after < len(self._steps):
            low = np.maximum(low, draft.own_mw[after] - self._up_mw[step + 1 : after + 1].sum(axis=0))
            high = np.minimum(high, draft.own_mw[after] + self._down_mw[step + 1 : after + 1].sum(axis=0))
        market, count = self._steps[step].market, len(self.own)
        return np.clip([low - 1e-8, high + 1e-8], market.lowest[:count], market.high[:count])


class _Search:
    """A local search over one step's patterns, within reach."""

    def __init__(self, step: Step, running: Bools, reach_mw: Floats, pull: Floats, deadline: Deadline) -> None:
        self._step, self._running, self._reach_mw, self._pull, self._deadline = step, running, reach_mw, pull, deadline
        self._seen: set[bytes] = set()
        self._best: Plan | None = None

    def best_from(self, draft: Draft) -> Plan | None:
        step, (low, high) = self._step, self._reach_mw
        start_mw = np.clip(draft.own_mw[step.market.step], low, high)
        for pattern in [draft.patterns[step.market.step], *(plan.pattern for plan in step.ranked(_KNOWN_PATTERNS))]:
            self._consider(pattern)
        for own_mw in (start_mw, np.clip(step.best.own_mw, low, high), low, (low + start_mw) / 2):
            self._offer(own_mw)
        for _ in range(_MAX_ROUNDS):
            before = self._best
            self._move_units(start_mw)
            if self._best is before:
                break
        return self._best

    def _move_units(self, start_mw: Floats) -> None:
        def best_mw() -> Floats:
            return start_mw if self._best is None else self._best.own_mw

        low, high = self._reach_mw
        self._offer(best_mw())
        self._offer(np.minimum(best_mw() + 1e-3 * (high - low), high))
        for unit in np.flatnonzero(high - low > 1e-3):
            for end_mw in self._reach_mw[:, unit]:
                if abs(best_mw()[unit] - end_mw) > 1e-3:
                    self._offer(np.where(np.arange(len(low)) == unit, end_mw, best_mw()))

    def _offer(self, own_mw: Floats) -> None:
        self._consider(self._step.pattern_below(own_mw, self._running, self._deadline))

    def _consider(self, pattern: Pattern | None) -> None:
        if pattern is None or pattern.key in self._seen or not np.array_equal(pattern.running, self._running):
            return
        self._seen.add(pattern.key)
        low, high = self._reach_mw
        if (pattern.low[: len(low)] <= high).all() and (pattern.high[: len(low)] >= low).all():
            plan = self._step.planned(pattern, self._deadline, self._reach_mw, self._pull)
            if plan.profit > (-np.inf if self._best is None else self._best.profit + 1e-7):
                self._best = plan
