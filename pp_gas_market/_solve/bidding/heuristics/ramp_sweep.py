"""Days that keep the ramps, built step by step, as in a rolling horizon.

The subproblems' best patterns seldom fit together under tight ramps. Here each step searches only the outputs that it
can reach from its neighbour, and the ramps' multipliers stand in for the steps still to come.
"""

from dataclasses import dataclass

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Bools, Floats
from ...._limits.ramps import Ramps
from ...._model.bidding.pattern import Pattern
from ...deadline import Deadline
from ..decomposition.lagrangian import Lagrangian
from ..schedule import Schedule
from ..subproblem.pool import Optimum
from ..subproblem.subproblem import Subproblem


@dataclass
class Draft:
    """The utility's side of a day, by step. `profit` bears all multipliers but those of the ramps."""

    patterns: dict[int, Pattern]
    own_mw: Floats
    running: Bools
    profit: Floats

    @property
    def day(self) -> list[Pattern]:
        return [self.patterns[step] for step in range(len(self.profit))]

    def copy(self) -> "Draft":
        return Draft(dict(self.patterns), self.own_mw.copy(), self.running, self.profit.copy())

    def take(self, other: "Draft", window: range) -> None:
        self.patterns |= {step: other.patterns[step] for step in window}
        self.own_mw[window], self.profit[window] = other.own_mw[window], other.profit[window]


class RampSweep:
    def __init__(self, lagrangian: Lagrangian, ramps: Ramps) -> None:
        self._subproblems, self._deadline, self._ramps = lagrangian.subproblems, lagrangian.deadline, ramps
        self._own, self._all_multipliers = self._subproblems[0].market.own, lagrangian.multipliers
        self._multipliers = lagrangian.multipliers_of(ramps).p[:, self._own]
        # A step's multiplier is the price of the ramp into it, less that of the ramp out of it.
        self._ramp_price = np.vstack([np.cumsum(self._multipliers[::-1], axis=0)[::-1], np.zeros(len(self._own))])

    def draft_of(self, day: Schedule) -> Draft:
        own_mw = day.power.p_mw[:, self._own]
        charged = (self._all_multipliers.all * day.linking.all).sum(axis=1) - (self._multipliers * own_mw).sum(axis=1)
        return Draft(
            dict(enumerate(day.patterns)), own_mw, day.power.running[:, self._own], day.subproblem_profit - charged
        )

    def regret(self, draft: Draft, window: range) -> float:
        """The most that the known patterns could add in a window, by the multipliers."""
        priced = draft.profit[window].sum() - (self._multipliers * draft.own_mw)[window].sum()
        price, (up_mw, down_mw) = self._ramp_price[:-1], self._ramps.spare_mw(self._own, draft.own_mw)
        unused = abs(price * np.nan_to_num(np.where(price > 0, up_mw, down_mw), posinf=0))[
            window.start : window.stop + 1
        ]
        return float(sum(self._subproblems[step].pool.best_profit for step in window) - priced + unused.sum())

    def redone(self, draft: Draft, window: range, forward: bool) -> Draft | None:
        """The draft with new steps in a window that still fit those outside it. None at a dead end."""
        draft = draft.copy()
        for step in window if forward else reversed(window):
            subproblem, n_own = self._subproblems[step], len(self._own)
            before, after = (step - 1, window.stop) if forward else (window.start - 1, step + 1)
            # A ramp that the reach already keeps needs no price.
            bonus = self._ramp_price[step] * (before == step - 1) - self._ramp_price[step + 1] * (after == step + 1)
            low, high = self._ramps.reach_mw(self._own, draft.own_mw, step, before, after)
            limits_mw = subproblem.market.lowest[:n_own], subproblem.market.high[:n_own]
            reach_mw = np.clip([low - tol.RAMP_PAD_MW, high + tol.RAMP_PAD_MW], *limits_mw)
            best = _WithinReach(subproblem, draft.running[step], reach_mw, bonus, self._deadline).best_from(draft)
            if best is None:
                return None
            draft.patterns[step], draft.own_mw[step] = best.pattern, best.own_mw
            draft.profit[step] = best.profit + (self._multipliers[step] - bonus) @ best.own_mw
        return draft


class _WithinReach:
    """A local search over one step's patterns, within a range of outputs."""

    def __init__(
        self, subproblem: Subproblem, running: Bools, reach_mw: Floats, bonus: Floats, deadline: Deadline
    ) -> None:
        self._subproblem, self._running, self._reach_mw = subproblem, running, reach_mw
        self._bonus, self._deadline = bonus, deadline
        self._seen: set[bytes] = set()
        self._offered: set[bytes] = set()
        self._best: Optimum | None = None

    def best_from(self, draft: Draft) -> Optimum | None:
        step, pool, (low, high) = self._subproblem.step, self._subproblem.pool, self._reach_mw
        start_mw = np.clip(draft.own_mw[step], low, high)
        for pattern in [draft.patterns.get(step), *(each.pattern for each in pool.ranked(tol.RAMP_KNOWN_PATTERNS))]:
            self._consider(pattern)
        for own_mw in (start_mw, np.clip(pool.best.own_mw, low, high), low, (low + start_mw) / 2):
            self._offer(own_mw)
        for _ in range(tol.RAMP_ROUNDS):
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
        self._offer(np.minimum(best_mw() + tol.NUDGE_SHARE * (high - low), high))
        for unit in np.flatnonzero(high - low > tol.RAMP_LEAST_MOVE_MW):
            for end_mw in self._reach_mw[:, unit]:
                if abs(best_mw()[unit] - end_mw) > tol.RAMP_LEAST_MOVE_MW:
                    self._offer(np.where(np.arange(len(low)) == unit, end_mw, best_mw()))

    def _offer(self, own_mw: Floats) -> None:
        if (offer := own_mw.tobytes()) not in self._offered:
            self._offered.add(offer)
            self._consider(self._subproblem.pattern_below(own_mw, self._running, self._deadline))

    def _consider(self, pattern: Pattern | None) -> None:
        if pattern is None or pattern.key in self._seen or not np.array_equal(pattern.running, self._running):
            return
        self._seen.add(pattern.key)
        low, high = self._reach_mw
        if (pattern.low[: len(low)] <= high).all() and (pattern.high[: len(low)] >= low).all():
            optimum = self._subproblem.solve(pattern, self._deadline, self._reach_mw, self._bonus)
            if optimum.profit > (-np.inf if self._best is None else self._best.profit + tol.RAMP_LEAST_GAIN):
                self._best = optimum
