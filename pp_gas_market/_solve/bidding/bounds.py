"""The proven bound on the day's profit: the steps' bounds at the tolls, and then windows of steps solved together."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from ..._model.links import Ties
from .days import DaySearch
from .gas_cuts import prove
from .proof import Proof
from .window import WindowBound, bound_window, boxed, tolled_windows

# Without a time limit these end the work, so that the answer is repeatable.
_MOST_STEP_WORK = 500_000  # nodes times binaries
_FIRST_WINDOW_NODES = 500
_MOST_WINDOW_NODES = 8_000
_MOST_WINDOW_BINARIES = 500


def _may_go_on(proof: Proof) -> bool:
    return np.isinf(proof.binaries) or proof.node_limit * max(proof.binaries, 10) <= _MOST_STEP_WORK


class DayBound:
    """`value` is valid at all times."""

    def __init__(self, search: DaySearch) -> None:
        self.search, self.value = search, np.inf
        self.on_lower: Callable[[], Any] = lambda: None
        self._proofs: list[Proof | None] = [None] * len(search.steps)
        self._joined = np.zeros(len(search.steps), bool)
        self._window_nodes = _FIRST_WINDOW_NODES
        self._patient = search.options.time_limit is not None

    @property
    def closed(self) -> bool:
        return self.search.best is not None and self.value - self.search.profit <= self.search.tolerance

    @property
    def settled(self) -> bool:
        """Whether the gap is closed, or the day proven infeasible."""
        return self.closed or self.value == -np.inf

    def _lower(self, value: float) -> None:
        if value < self.value:
            self.value = value
            self.on_lower()

    def _step_bounds(self) -> list[float]:
        return [np.inf if proof is None else proof.bound for proof in self._proofs]

    def prove_steps(self, effort: Literal["one LP", "until finite", "full"] = "full") -> None:
        """The lesser efforts give an early bound, for a run that may be cut short."""
        search = self.search
        refund, tolerance, n_steps = search.refund(), search.tolerance, len(search.steps)
        room = -np.inf if search.best is None else tolerance - (search.estimate() - search.profit)
        margin = (0.75 * room if room > 0.03 * tolerance else 0.2 * search.working_tolerance) / n_steps

        def start(place: int) -> None:
            step, proof = search.steps[place], self._proofs[place]
            for cut in step.cuts:
                if cut.proven_level is None:
                    prove(cut, search.case, place, 0.1 * tolerance / n_steps, search.deadline)
            same = proof is not None and proof.tolls is step.tolls and proof.utility is step.utility
            if proof is not None and same and (proof.box is None or proof.margin <= 1.1 * margin):
                proof.margin = margin
                proof.update_target()
            else:
                self._proofs[place] = Proof(step, margin, search.deadline)

        search.each(start, range(n_steps))
        proofs = [proof for proof in self._proofs if proof is not None]
        try:
            while True:
                self._lower(sum(self._step_bounds()) + refund)
                waiting = [proof for proof in proofs if not proof.finished and (self._patient or _may_go_on(proof))]
                if effort != "full":
                    waiting = [proof for proof in waiting if np.isinf(proof.bound) and effort == "until finite"]
                if self.closed or not waiting:
                    return
                # Tightening is cheap beside branching, and may close the day's gap without it.
                cheap = [proof for proof in waiting if not proof.stalled]
                fewest = min(proof.node_limit for proof in waiting)
                chosen = [proof for proof in cheap or waiting if cheap or proof.node_limit == fewest]
                search.each(
                    lambda proof: proof.advance(search.deadline),
                    sorted(chosen, key=lambda proof: proof.target - proof.bound),
                )
        finally:
            self._lower(sum(self._step_bounds()) + refund)

    def close_windows(self) -> bool:
        """Says whether another try could do better."""
        search, case, bounds = self.search, self.search.case, self._step_bounds()
        if not np.isfinite(bounds).all() or not (self._patient or self._window_nodes <= _MOST_WINDOW_NODES):
            return False
        tolled = search.tolls.all.any(axis=1)
        self._joined[1:] |= tolled[1:] & tolled[:-1]
        windows = tolled_windows(case, self._joined) if search.best is not None else [range(case.n_steps)]
        most = np.array([sum(bounds[window.start : window.stop]) + search.refund(window) for window in windows])
        known = np.array([self._known_profit(window) for window in windows])
        wide = np.flatnonzero(
            most - known > search.tolerance * np.array([len(window) for window in windows]) / case.n_steps
        )
        spare = search.tolerance - np.delete(most - known, wide).sum()
        margins = 0.95 * spare * np.ones(len(windows)) / max(len(wide), 1)
        targets = [(step, bounds[step] - (most[k] - known[k] - margins[k])) for k in wide for step in windows[k]]
        boxes: list[Proof] = search.each(lambda item: boxed(search.steps[item[0]], item[1], search.deadline), targets)
        proofs = dict(zip((step for step, _ in targets), boxes, strict=True))

        def close(k: int) -> Any:
            window, limits = windows[k], (known[k] + margins[k], margins[k], self._window_nodes)
            mine = [proofs[step] for step in window], bounds[window.start : window.stop]
            if not self._patient and sum(proof.binaries for proof in mine[0]) > _MOST_WINDOW_BINARIES:
                return WindowBound(np.inf, [], None, True)
            return bound_window(case, window, *mine, *limits, search.deadline)

        found = search.each(close, wide.tolist())
        most[wide] = np.minimum(most[wide], [each.bound for each in found])
        self._lower(float(most.sum()))
        profit, learnt = search.profit, False
        for k, each in zip(wide, found, strict=True):
            learnt |= self._take(windows[k], each.patterns, each.tied)
        if not all(each.complete for each in found):
            self._window_nodes *= 4
        return learnt or search.profit > profit or not all(each.complete for each in found)

    def _known_profit(self, window: range) -> float:
        return (
            -np.inf
            if self.search.best is None
            else float(self.search.best.step_profit[window.start : window.stop].sum())
        )

    def _take(self, window: range, patterns: list[Any], tied: Ties | None) -> bool:
        """Try a window's solution in the best day. Says whether the next try will differ."""
        search = self.search
        if tied is None or None in patterns:
            return False
        day = list(patterns) if search.best is None else list(search.best.patterns)
        whole = Ties.filled(search.case, (len(day),), 0.0) if search.best is None else search.best.tied()
        day[window.start : window.stop], whole.all[window.start : window.stop] = patterns, tied.all
        for step, pattern in zip(window, patterns, strict=True):
            search.keep(step, pattern)
        schedule = search.try_day(day, whole.p)
        rise_mw, units = np.diff(whole.p, axis=0), search.units
        broken = (
            (rise_mw > units.ramp_up_mw[1:] + 1e-6) | (-rise_mw > units.ramp_down_mw[1:] + 1e-6)
        ) & units.strategic
        newly_joined = broken.any(axis=1) & ~self._joined[1:] & (len(window) < len(day))
        self._joined[1:] |= newly_joined
        return bool(newly_joined.any()) or (not self.closed and search.learn(whole, schedule))
