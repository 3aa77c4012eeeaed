"""The proven bound on the day's profit: the Lagrangian bound, and then that of windows of steps solved together."""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Floats, ever, runs
from ...._limits.linking import LinkingValues
from ...gas.cuts import prove
from ..incumbent import Incumbent
from ..schedule import Schedule
from ..subproblem.proof import Proof, boxed
from ..subproblem.subproblem import Subproblem
from .column_generation import ColumnGeneration
from .lagrangian import Lagrangian
from .refinement import Refinement
from .window_milp import WindowBound, bound_window


class Effort(Enum):
    """The lesser efforts give an early bound, for a run that may be cut short."""

    ONE_LP = auto()
    UNTIL_FINITE = auto()
    FULL = auto()


class _Parts(NamedTuple):
    """What a bound is made of."""

    windows: list[range]
    window_bounds: Floats
    step_bounds: list[float]
    multipliers: LinkingValues
    by_limit: Floats


class DayBound:
    """`value` is valid at all times. With `limits_work`, counts of work end the search in place of a time limit."""

    def __init__(
        self,
        lagrangian: Lagrangian,
        incumbent: Incumbent,
        generation: ColumnGeneration,
        refinement: Refinement,
        *,
        limits_work: bool,
    ) -> None:
        self._lagrangian, self._incumbent, self._generation, self._refinement = (
            lagrangian,
            incumbent,
            generation,
            refinement,
        )
        self._case, self._deadline, self._limits_work = lagrangian.case, lagrangian.deadline, limits_work
        self.on_lower: Callable[[], None] = lambda: None
        self.reached_work_limit = False
        self._proofs: dict[int, Proof] = {}
        self._joined = np.zeros(self._case.n_steps, bool)
        self._window_nodes = tol.FIRST_WINDOW_NODES
        self._parts = _Parts(
            [self._case.steps], np.array([np.inf]), self._step_bounds(), lagrangian.multipliers, lagrangian.by_limit
        )

    @property
    def value(self) -> float:
        return float(self._parts.window_bounds.sum())

    @property
    def lagrangian_parts(self) -> tuple[list[float], Floats]:
        """The subproblems' bounds behind `value`, and each limit's part of their multipliers."""
        return self._parts.step_bounds, self._parts.by_limit

    @property
    def closed(self) -> bool:
        return self._incumbent.best is not None and self.value - self._incumbent.profit <= self._incumbent.tolerance

    @property
    def settled(self) -> bool:
        """Whether the gap is closed, or the day proven infeasible."""
        return self.closed or self.value == -np.inf

    def gap_by_step(self, day: Schedule) -> Floats:
        """Each subproblem's own distance from its bound. The rest of a window's gap lies where limits have a price."""
        windows, window_bounds, step_bounds, multipliers, _ = self._parts
        gap = np.maximum(step_bounds - day.subproblem_profit + (multipliers.all * day.linking.all).sum(axis=1), 0)
        for window, bound in zip(windows, window_bounds, strict=True):
            whole, own, priced = (
                max(bound - day.step_profit[window].sum(), 0),
                gap[window],
                multipliers.all[window].any(axis=1),
            )
            if np.isfinite(own).all() and np.isfinite(whole):
                weights = own + max(whole - own.sum(), 0) * priced / max(priced.sum(), 1)
                gap[window] = whole * weights / weights.sum() if weights.any() else whole / len(window)
        return gap

    def _lower(self, windows: list[range], window_bounds: Floats, step_bounds: list[float]) -> None:
        if window_bounds.sum() < self.value:
            self._parts = _Parts(
                windows, window_bounds, step_bounds, self._lagrangian.multipliers, self._lagrangian.by_limit
            )
            self.on_lower()

    def _step_bounds(self) -> list[float]:
        return [self._proofs[step].bound if step in self._proofs else np.inf for step in self._case.steps]

    def take(self, value: float) -> None:
        """A bound on the whole day that was proven elsewhere."""
        self._lower([self._case.steps], np.array([value]), [np.inf] * self._case.n_steps)

    def prove_cuts(self) -> None:
        tolerance = tol.CUT_SHARE * self._incumbent.tolerance / self._case.n_steps
        cuts = [(each.step, cut) for each in self._lagrangian.subproblems for cut in each.cuts]
        unproven = [(step, cut) for step, cut in cuts if cut.proven_level is None]
        self._lagrangian.map(lambda each: prove(each[1], self._case, each[0], tolerance, self._deadline), unproven)

    def prove_subproblems(self, effort: Effort = Effort.FULL) -> None:
        lagrangian, incumbent, n_steps = self._lagrangian, self._incumbent, self._case.n_steps
        coupling, tolerance = lagrangian.coupling_term(), incumbent.tolerance
        room = -np.inf if incumbent.best is None else tolerance - (lagrangian.estimate() - incumbent.profit)
        enough_room = room > tol.LEAST_ROOM_SHARE * tolerance
        margin = (
            tol.PROOF_ROOM_SHARE * room if enough_room else tol.PROOF_WORKING_SHARE * self._generation.working_tolerance
        )

        def start(subproblem: Subproblem) -> None:
            proof = self._proofs.get(subproblem.step)
            if proof is None or not proof.resume(margin / n_steps):
                self._proofs[subproblem.step] = Proof(subproblem, margin / n_steps, self._deadline)

        def take_bound() -> None:
            bounds = self._step_bounds()
            self._lower([self._case.steps], np.array([sum(bounds) + coupling]), bounds)

        def advance() -> None:
            take_bound()
            while not self.closed and (chosen := self._next_proofs(effort)):
                lagrangian.map(lambda proof: proof.advance(self._deadline), chosen)
                take_bound()

        self.prove_cuts()
        lagrangian.map(start, lagrangian.subproblems)
        try:
            advance()
            if effort is Effort.FULL and (chosen := self._worth_sharpening(coupling)):
                sharper = lagrangian.map(lambda proof: proof.sharper(self._deadline), chosen)
                self._proofs |= {proof.subproblem.step: proof for proof in sharper}
                advance()
        finally:
            take_bound()

    def _worth_sharpening(self, coupling: float) -> list[Proof]:
        """The easiest proofs whose margins hold what is missing, if the gap was missed by less than most of those."""
        incumbent = self._incumbent
        missing = sum(self._step_bounds()) + coupling - incumbent.profit - incumbent.tolerance
        if self.closed or not np.isfinite(missing):
            return []
        proofs = sorted((proof for proof in self._proofs.values() if proof.finished), key=lambda proof: proof.rounds)
        gain = np.cumsum([proof.gain_if_sharper for proof in proofs])
        count = 1 + int((gain < tol.SHARPENING_RESERVE * missing).sum())
        return proofs[:count] if count <= tol.MOST_SHARPENED_SHARE * len(proofs) else []

    def _next_proofs(self, effort: Effort) -> list[Proof]:
        """Bound tightening is cheap beside branching, and may close the day's gap without it. Widest gaps first."""
        waiting = [self._proofs[step] for step in self._case.steps if not self._proofs[step].finished]
        if self._limits_work:
            self.reached_work_limit |= not all(proof.within_work_limit for proof in waiting)
            waiting = [proof for proof in waiting if proof.within_work_limit]
        if effort is not Effort.FULL:
            waiting = [proof for proof in waiting if np.isinf(proof.bound) and effort is Effort.UNTIL_FINITE]
        fewest = min((proof.node_limit for proof in waiting), default=0)
        chosen = [proof for proof in waiting if not proof.stalled] or [
            proof for proof in waiting if proof.node_limit == fewest
        ]
        return sorted(chosen, key=lambda proof: proof.target - proof.bound)

    def close_windows(self) -> bool:
        """A MILP for each window that holds more than its share of the gap. Says whether another try may help."""
        lagrangian, incumbent, bounds = self._lagrangian, self._incumbent, self._step_bounds()
        if not np.isfinite(bounds).all():
            return False
        if self._limits_work and self._window_nodes > tol.MOST_WINDOW_NODES:
            self.reached_work_limit = True
            return False
        windows, best, tolerance = self._windows(), incumbent.best, incumbent.tolerance
        most = np.array(
            [sum(bounds[window.start : window.stop]) + lagrangian.coupling_term(window) for window in windows]
        )
        known = np.array([-np.inf if best is None else best.step_profit[window].sum() for window in windows])
        wide = np.flatnonzero(most - known > tolerance * np.array([len(window) for window in windows]) / len(bounds))
        margin = tol.WINDOW_ROOM_SHARE * (tolerance - np.delete(most - known, wide).sum()) / max(len(wide), 1)
        targets = {step: bounds[step] - (most[k] - known[k] - margin) for k in wide for step in windows[k]}
        for step in targets:
            if best is not None and (slide := best.patterns[step].slide) is not None:
                lagrangian.subproblems[step].touch(slide.anchor_mw)
        boxes = lagrangian.map(lambda step: boxed(lagrangian.subproblems[step], targets[step], self._deadline), targets)
        proofs = dict(zip(targets, boxes, strict=True))

        def close(k: int) -> WindowBound:
            window, mine = windows[k], [proofs[step] for step in windows[k]]
            if self._limits_work and sum(proof.binaries for proof in mine) > tol.MOST_WINDOW_BINARIES:
                self.reached_work_limit = True
                return WindowBound(np.inf, True)
            effort = known[k] + margin, margin, self._window_nodes, self._deadline
            return bound_window(self._case.limits, window, mine, bounds[window.start : window.stop], *effort)

        found = lagrangian.map(close, wide.tolist())
        most[wide] = np.minimum(most[wide], [each.bound for each in found])
        self._lower(windows, most, bounds)
        profit = incumbent.profit
        learnt = [self._take(windows[k], each) for k, each in zip(wide, found, strict=True)]
        complete = all(each.complete for each in found)
        self._window_nodes *= 1 if complete else tol.NODE_LIMIT_GROWTH
        return any(learnt) or any(each.misled for each in found) or incumbent.profit > profit or not complete

    def _windows(self) -> list[range]:
        """The day in pieces that no limit with a price joins, nor one that an earlier window's solution broke."""
        priced = ever(self._lagrangian.multipliers.all.T != 0)
        self._joined[1:] |= priced[1:] & priced[:-1]
        whole_day = self._incumbent.best is None or self._case.limits.spans_day
        return [self._case.steps] if whole_day else runs(self._joined)

    def _take(self, window: range, found: WindowBound) -> bool:
        """Try a window's solution in the best day. Says whether the next try will differ."""
        if found.linking is None:
            return False
        best, steps = self._incumbent.best, slice(window.start, window.stop)
        patterns = list(found.patterns if best is None else best.patterns)
        plan = (found.linking if best is None else best.linking).copy()
        patterns[steps], plan.all[steps] = found.patterns, found.linking.all
        for subproblem, pattern in zip(self._lagrangian.subproblems[steps], found.patterns, strict=True):
            subproblem.pool.pin(pattern)
        schedule = self._incumbent.try_day(patterns, plan.p)
        newly_joined = (
            self._case.limits.must_join(plan, tol.LIMIT_SLACK) & ~self._joined & (len(window) < len(patterns))
        )
        self._joined |= newly_joined
        return bool(newly_joined.any()) or (not self.closed and self._refinement.learn(plan, schedule))
