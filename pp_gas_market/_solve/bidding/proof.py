"""The proof that one step cannot earn more than a target.

Narrower ranges of prices and outputs give a tighter relaxation, which gives narrower ranges, and so on, until the
relaxation falls below the target or a small MILP can finish.
"""

import numpy as np

from ..._arrays import Floats
from ..._model.bidding.box import Box
from ..._model.bidding.conditions import Conditions
from ..._model.bidding.pattern import Pattern
from ..._model.links import Ties
from ..deadline import Deadline
from ..highs import LiveProgram
from .narrow import Relaxation, add_cut
from .screen import PAD, Screen
from .step import Step

_FEW_BINARIES = 14
# A round is slow if it leaves this share of both the excess and the binaries. Larger MILPs are put off for longer.
_SLOW = 0.93
_BINARIES_PER_SLOW_ROUND = 30
_FIRST_NODE_LIMIT = 300
MILP_OPTIONS = {
    "mip_feasibility_tolerance": 1e-8,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
    "mip_rel_gap": 0.0,
}


class Proof:
    """`bound` is an upper bound on the step's profit after tolls at all times. Each `advance` lowers it.

    The target is the best known profit plus `margin`. With a `fixed` target instead, it only narrows its box.
    """

    def __init__(self, step: Step, margin: float, deadline: Deadline, fixed: float | None = None) -> None:
        self.step, self.tolls, self.utility, self.margin, self._fixed = step, step.tolls, step.utility, margin, fixed
        self._screen: Screen | None = Screen(step, deadline)
        self._base = step.utility.program(step.tolls, proven=True)
        self._relaxed_bound, self._last_excess, self._slow_rounds = self._screen.bound, np.inf, 0
        self.target, self._found, self.binaries = -np.inf, -np.inf, np.inf
        self.box: Box | None = None
        self.node_limit, self.stalled = _FIRST_NODE_LIMIT, False
        self.update_target()

    @property
    def bound(self) -> float:
        return self._relaxed_bound if self.box is None else max(self._relaxed_bound, self.target)

    @property
    def finished(self) -> bool:
        noise = 1e-9 * (1 + abs(self.target)) if np.isfinite(self.target) else 0
        return self._relaxed_bound <= self.target + noise

    def update_target(self) -> None:
        """A target that has shaped the box can only rise."""
        known = max(self.step.best.profit if self.step.plans else -np.inf, self._found)
        target = known + self.margin if self._fixed is None else self._fixed
        self.target = target if self.box is None else max(target, self.target)

    def conditions(self) -> tuple[Conditions, Ties]:
        assert self.box is not None
        program, ties = self._base
        return Conditions(program.copy(), ties, self.box, integer=True), ties

    def advance(self, deadline: Deadline) -> None:
        self.update_target()
        if self._screen is not None:
            self.box, self._screen = self._screen.box(self.target, deadline), None
        if self.finished:
            return
        if not self.stalled:
            self._tighten(deadline)
        elif self._fixed is None:
            self._branch(deadline)

    def _tighten(self, deadline: Deadline) -> None:
        assert self.box is not None
        if self.box.empty:
            self._relaxed_bound = -np.inf
            return
        relaxation = Relaxation(self._base, self.box, deadline)
        conditions, outcome = relaxation.conditions, relaxation.outcome
        self._relaxed_bound = min(self._relaxed_bound, relaxation.most_profit)
        if outcome.found and not self.finished and self._fixed is None:
            own_mw = outcome.x[conditions.output[: self.step.market.n_own]]
            self.step.climb(own_mw, conditions.running(outcome.x), deadline)
            self.step.search(deadline)
            self.update_target()
        if self.finished:
            return
        excess, binaries = self._relaxed_bound - self.target, conditions.count_binaries()
        slow = not excess < _SLOW * self._last_excess and binaries >= _SLOW * self.binaries
        self._last_excess, self.binaries, self._slow_rounds = excess, binaries, self._slow_rounds + 1 if slow else 0
        ripe = binaries <= _FEW_BINARIES or self._slow_rounds > binaries // _BINARIES_PER_SLOW_ROUND
        self.stalled = ripe and self.box.bounded and outcome.status != "unbounded"
        if not self.stalled:
            self.box = relaxation.narrowed(self.target)
        elif self._fixed is None and binaries <= _FEW_BINARIES:
            self._branch(deadline)

    def _branch(self, deadline: Deadline) -> None:
        conditions, _ = self.conditions()
        if np.isfinite(self.target):
            add_cut(conditions.program, self.target - PAD)
        limits = {"mip_abs_gap": max(self.margin, 1e-9), "mip_max_nodes": self.node_limit}
        outcome = LiveProgram(conditions.program, **MILP_OPTIONS, **limits).solve(deadline)
        self._relaxed_bound = min(self._relaxed_bound, -outcome.bound)
        if outcome.found:
            self._found = max(self._found, -outcome.objective)
            if self.take_pattern(conditions, outcome.x, deadline) is not None:
                self.step.search(deadline)
            self.update_target()
        self.node_limit = min(4 * self.node_limit, 10**9)
        self.stalled, self._last_excess, self._slow_rounds = False, np.inf, 0

    def take_pattern(self, conditions: Conditions, x: Floats, deadline: Deadline) -> Pattern | None:
        """Put the pattern of a MILP's solution into the pool."""
        step, running = self.step, conditions.running(x)
        step.climb(x[conditions.output[: step.market.n_own]], running, deadline)
        y = conditions.duals(x, step.best.pattern.y if step.plans else np.zeros(len(step.market.rhs)))
        plan = step.consider(Pattern.of(step.market, y, running), deadline)
        return plan.pattern if np.isfinite(plan.profit) else None
