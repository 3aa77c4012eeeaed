"""The proof that a subproblem cannot earn more than a target.

Narrower ranges of prices and outputs give a tighter KKT hull, which gives narrower ranges, and so on, until the hull's
optimum falls below the target or a small MILP can finish.
"""

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Floats
from ...._model.bidding.box import Box
from ...._model.bidding.kkt_hull import KktHull
from ...._model.bidding.pattern import Pattern
from ...deadline import Deadline
from ...highs import PROVING_ONLY, LiveProgram, OptionValue
from .bound_tightening import Tightening, cut_profit
from .initial_bounds import InitialBounds
from .local_search import climb, search
from .subproblem import Subproblem

MILP_OPTIONS: dict[str, OptionValue] = {
    **PROVING_ONLY,
    "mip_feasibility_tolerance": tol.PROOF_MILP_FEASIBILITY,
    "mip_rel_gap": 0.0,
}


class Proof:
    """`bound` is an upper bound on the subproblem at all times, and each `advance` lowers it.

    The target is the best known profit plus `margin`. With a `fixed` target instead, it only narrows its box.
    """

    def __init__(self, subproblem: Subproblem, margin: float, deadline: Deadline, fixed: float | None = None) -> None:
        self.subproblem, self.multipliers, self._utility = subproblem, subproblem.multipliers, subproblem.utility
        self._margin, self._fixed = margin, fixed
        initial = InitialBounds(subproblem, deadline)
        self._ranges: InitialBounds | Box = initial
        self._base = subproblem.utility.program(subproblem.multipliers, proven=True)
        self._relaxed_bound, self._last_excess, self._slow_rounds = initial.bound, np.inf, 0
        self.target, self._found, self.binaries = -np.inf, -np.inf, np.inf
        self.node_limit, self.stalled, self._misled_rounds, self.rounds = tol.FIRST_NODE_LIMIT, False, 0, 0
        self._earlier_bound = np.inf
        self._update_target()

    @property
    def _has_box(self) -> bool:
        return isinstance(self._ranges, Box)

    @property
    def bound(self) -> float:
        """A box has cut off all below the target, and so proves nothing there."""
        own = max(self._relaxed_bound, self.target) if self._has_box else self._relaxed_bound
        return min(own, self._earlier_bound)

    @property
    def finished(self) -> bool:
        noise = tol.BOUND_NOISE * (1 + abs(self.target)) if np.isfinite(self.target) else 0
        return self._relaxed_bound <= self.target + noise

    @property
    def within_work_limit(self) -> bool:
        work = self.node_limit * max(self.binaries, tol.LEAST_COUNTED_BINARIES)
        return np.isinf(self.binaries) or work <= tol.SUBPROBLEM_WORK

    def resume(self, margin: float) -> bool:
        """Go on with another margin, if the subproblem is the same and the box has not cut off too much."""
        same = self.multipliers is self.subproblem.multipliers and self._utility is self.subproblem.utility
        if not same or (self._has_box and self._margin > tol.MARGIN_REUSE * margin):
            return False
        self._margin = margin
        self._update_target()
        return True

    @property
    def _known(self) -> float:
        """The best profit that a solution is known to have."""
        return max(self.subproblem.pool.best_profit, self._found)

    @property
    def gain_if_sharper(self) -> float:
        return max(self.bound - self._known - tol.SHARPER_MARGIN_SHARE * self._margin, 0)

    def sharper(self, deadline: Deadline) -> "Proof":
        """A fresh proof with a smaller margin, because the box has cut off what that needs."""
        proof = Proof(self.subproblem, tol.SHARPER_MARGIN_SHARE * self._margin, deadline)
        proof._earlier_bound = self.bound
        return proof

    def box(self, deadline: Deadline) -> Box:
        """Ranges that hold every solution that reaches the target."""
        if not isinstance(self._ranges, Box):
            self._ranges = self._ranges.box(self.target, deadline)
        return self._ranges

    def milp(self, deadline: Deadline) -> KktHull:
        return KktHull(self._base, self.box(deadline), self.subproblem.touch_points_mw(), integer=True)

    def advance(self, deadline: Deadline) -> None:
        self._update_target()
        box, self.rounds = self.box(deadline), self.rounds + 1
        if self.finished:
            return
        if not self.stalled:
            self._tighten(box, deadline)
        elif self._fixed is None:
            self._branch(deadline)

    def _update_target(self) -> None:
        """A target that has shaped the box can only rise."""
        target = self._known + self._margin if self._fixed is None else self._fixed
        self.target = max(target, self.target) if self._has_box else target

    def _tighten(self, box: Box, deadline: Deadline) -> None:
        if box.empty:
            self._relaxed_bound = -np.inf
            return
        tightening = Tightening(self._base, box, deadline, self.subproblem.touch_points_mw())
        hull, outcome = tightening.hull, tightening.outcome
        self._relaxed_bound = min(self._relaxed_bound, tightening.most_profit)
        if outcome.found and not self.finished and self._fixed is None:
            climb(self.subproblem, outcome.x[hull.output[: box.market.n_own]], hull.running(outcome.x), deadline)
            search(self.subproblem, deadline)
            self._update_target()
        if self.finished:
            return
        excess, binaries = self._relaxed_bound - self.target, hull.count_binaries()
        slow = (
            not excess < tol.SLOW_ROUND_SHARE * self._last_excess and binaries >= tol.SLOW_ROUND_SHARE * self.binaries
        )
        self._last_excess, self.binaries, self._slow_rounds = excess, binaries, self._slow_rounds + 1 if slow else 0
        ripe = binaries <= tol.FEW_BINARIES or self._slow_rounds > binaries // tol.BINARIES_PER_SLOW_ROUND
        self.stalled = ripe and box.bounded and outcome.status != "unbounded"
        if not self.stalled:
            self._ranges = tightening.tightened(self.target)
        elif self._fixed is None and binaries <= tol.FEW_BINARIES:
            self._branch(deadline)

    def _branch(self, deadline: Deadline) -> None:
        hull = self.milp(deadline)
        if np.isfinite(self.target):
            cut_profit(hull.program, self.target - tol.PAD)
        gap = max(self._margin, tol.BOUND_NOISE)
        live = LiveProgram(hull.program, **MILP_OPTIONS, mip_abs_gap=gap, mip_max_nodes=self.node_limit)
        outcome = live.solve(deadline)
        self._relaxed_bound = min(self._relaxed_bound, -outcome.bound)
        overstated = hull.overstated(outcome.x) if outcome.found else 0.0
        # A solution that owes much to the tangents is no reason to raise the target, but one to add tangents.
        misled = overstated > tol.OVERSTATED_MARGIN_SHARE * gap and self._misled_rounds < tol.MOST_MISLED_ROUNDS
        if outcome.found:
            self._found = max(self._found, -outcome.objective - overstated * misled)
            if take_pattern(self.subproblem, hull, outcome.x, deadline) is not None:
                search(self.subproblem, deadline)
            self._update_target()
        self._misled_rounds += misled
        if misled and not self.finished:
            tightening = Tightening(self._base, hull.box, deadline, self.subproblem.touch_points_mw())
            self._relaxed_bound = min(self._relaxed_bound, tightening.most_profit)
            if not self.finished:
                self._ranges = tightening.tightened(self.target)
        if not (misled and outcome.status == "optimal"):
            self.node_limit = min(tol.NODE_LIMIT_GROWTH * self.node_limit, tol.MOST_NODES)
        self.stalled, self._last_excess, self._slow_rounds = False, np.inf, 0


def boxed(subproblem: Subproblem, target: float, deadline: Deadline) -> Proof:
    """A proof whose box is as narrow as bound tightening gets it for this target."""
    proof = Proof(subproblem, 0.0, deadline, fixed=target)
    proof.box(deadline)
    for _ in range(tol.BOX_ROUNDS):
        if not (proof.finished or proof.stalled):
            proof.advance(deadline)
    return proof


def take_pattern(subproblem: Subproblem, hull: KktHull, x: Floats, deadline: Deadline) -> Pattern | None:
    """Put the pattern of a MILP's solution into the pool, and have later hulls exact at that solution."""
    market, pool, running = subproblem.market, subproblem.pool, hull.running(x)
    if hull.overstated(x) > tol.SAME_PROFIT:
        subproblem.touch(x[hull.output[: len(market.unit)]])
    climb(subproblem, x[hull.output[: market.n_own]], running, deadline)
    y = hull.duals(x, pool.best.pattern.y if pool.optima else np.zeros(len(market.rhs)))
    optimum = subproblem.consider(Pattern.of(market, y, running), deadline)
    return optimum.pattern if np.isfinite(optimum.profit) else None
