"""The proof that one step cannot earn more than a target.

Ranges of prices and outputs are tightened by LPs over the relaxation, with the target as a cut. Narrower ranges give a
tighter relaxation, and so on, until it falls below the target or a small MILP can finish.
"""

import numpy as np

from ..._arrays import Bools, Floats, Ints
from ..._errors import InputError
from ..._messages import listed
from ..._model.bidding.box import Box
from ..._model.bidding.conditions import Conditions
from ..._model.bidding.pattern import Pattern
from ..._model.links import Ties
from ..._model.program import Program
from ..deadline import Deadline
from ..highs import LiveProgram, Outcome
from .screen import PAD, Screen
from .step import Step

_FEW_BINARIES = 14
_STALLED = 0.93
_BINARIES_PER_SLOW_ROUND = 30
_FIRST_NODE_LIMIT = 300
_NEAR_BOUND = 0.05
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


def add_cut(program: Program, least_profit: float = -np.inf, most_profit: float = np.inf) -> None:
    size = max(float(np.abs(program.cost).max(initial=0)) / 1e3, 1e-3)
    row = program.add_rows(1, (-most_profit - program.offset) / size, (-least_profit - program.offset) / size)
    program.add_terms(row, np.arange(len(program.cost)), program.cost / size)


class Proof:
    """`bound` is an upper bound on the step's profit after tolls at all times. Each `advance` lowers it.

    The target is the best known profit plus `margin`, unless it is `fixed`.
    """

    def __init__(self, step: Step, margin: float, deadline: Deadline, fixed: float | None = None) -> None:
        self.step, self.tolls, self.margin, self._fixed = step, step.tolls, margin, fixed
        self._screen: Screen | None = Screen(step, deadline)
        self._base = step.utility.program(step.tolls, proven=True)
        self._relaxed_bound, self._last_excess = self._screen.bound, np.inf
        self.target, self._last_binaries, self._slow_rounds = -np.inf, np.inf, 0
        self.box: Box | None = None
        self.node_limit, self.stalled, self._found = _FIRST_NODE_LIMIT, False, -np.inf
        self._raise_target()

    @property
    def bound(self) -> float:
        return self._relaxed_bound if self.box is None else max(self._relaxed_bound, self.target)

    @property
    def finished(self) -> bool:
        return self._relaxed_bound <= self.target + 1e-9 * abs(self.target) + 1e-9 or self._relaxed_bound == -np.inf

    def restart_target(self) -> None:
        """Take in a new margin. A target that has shaped the box can only rise."""
        self.target = -np.inf if self.box is None else self.target
        self._raise_target()

    def _raise_target(self) -> None:
        known = max(self.step.best.profit if self.step.plans else -np.inf, self._found)
        self.target = max(self.target, known + self.margin) if self._fixed is None else self._fixed

    def conditions(self, box: Box, *, integer: bool) -> tuple[Conditions, Ties]:
        program, ties = self._base
        return Conditions(program.copy(), ties, box, integer=integer), ties

    def advance(self, deadline: Deadline) -> None:
        self._raise_target()
        if self.box is None:
            assert self._screen is not None
            self.box, self._screen = self._screen.box(self.target, deadline), None
        if self.stalled and not self.finished and self._fixed is None:
            self._branch(deadline)
        elif not self.finished:
            self.tighten(deadline)

    def _relax(self, box: Box, deadline: Deadline) -> tuple[Conditions, LiveProgram, Outcome]:
        conditions, _ = self.conditions(box, integer=False)
        live = LiveProgram(conditions.program, presolve="off")
        outcome = live.solve(deadline)
        if outcome.status == "stopped":
            deadline.check()
        return conditions, live, outcome

    def tighten(self, deadline: Deadline) -> None:
        assert self.box is not None
        if self.box.empty:
            self._relaxed_bound = -np.inf
            return
        conditions, live, outcome = self._relax(self.box, deadline)
        self._relaxed_bound = min(self._relaxed_bound, -outcome.bound)
        if outcome.found and not self.finished and self._fixed is None:
            own_mw = outcome.x[conditions.output[: self.step.market.n_own]]
            self.step.climb(own_mw, conditions.running(outcome.x), deadline)
            self.step.search(deadline)
            self._raise_target()
        if self.finished:
            return
        excess = self._relaxed_bound - self.target
        bounded = np.isfinite(self.box.price[:, self._priced(self.box)]).all()
        binaries = conditions.count_binaries()
        slow = not excess < _STALLED * self._last_excess and binaries >= _STALLED * self._last_binaries
        self._slow_rounds = self._slow_rounds + 1 if slow else 0
        self.stalled = bounded and (
            binaries <= _FEW_BINARIES or self._slow_rounds > binaries // _BINARIES_PER_SLOW_ROUND
        )
        self._last_excess, self._last_binaries = excess, binaries
        if not self.stalled:
            self.box = self._narrowed(self.box, conditions, live, outcome, deadline)
            if not np.isfinite(self.box.price[:, self._priced(self.box)]).all() and not self.box.empty:
                self.box = self._bounded(self.box, deadline)
        elif self._fixed is None and binaries <= _FEW_BINARIES:
            self._branch(deadline)

    @staticmethod
    def _priced(box: Box) -> Bools:
        """The units whose price needs a finite range."""
        priced = box.undecided()
        priced[: box.market.n_own] |= box.running[0] < box.running[1]
        return priced

    def _narrowed(self, box: Box, conditions: Conditions, live: LiveProgram, start: Outcome, deadline: Deadline) -> Box:
        program, n_own, n_units = conditions.program, box.market.n_own, len(box.market.unit)
        if np.isfinite(self.target):
            add_cut(program, self.target - PAD)
            live.add_new_rows(program)
        live.set_costs(np.arange(len(program.cost)), 0)
        live.set_options(simplex_strategy=4)
        open_units = np.flatnonzero(self._priced(box))
        own, lines = open_units[open_units < n_own], open_units[open_units >= n_units]
        rivals = open_units[(open_units >= n_own) & (open_units < n_units)]
        count, first = len(conditions.output), not np.isfinite(box.price[:, open_units]).all()
        columns, ranges = np.append(conditions.output, conditions.price), np.hstack([box.output, box.price])
        seen = np.array([start.x[columns]] * 2) if start.found else np.tile([[np.inf], [-np.inf]], len(columns))

        def narrow(places: Ints, side: int) -> None:
            sign = 1 - 2 * side
            for place in places.tolist():
                width = ranges[1, place] - ranges[0, place]
                # A bound that some solution has nearly reached cannot move far.
                if np.isfinite(width) and sign * (seen[side, place] - ranges[side, place]) <= _NEAR_BOUND * width:
                    continue
                live.set_costs(columns[place], sign)
                outcome = live.solve(deadline)
                live.set_costs(columns[place], 0)
                if outcome.found:
                    values = outcome.x[columns]
                    seen[0], seen[1] = np.minimum(seen[0], values), np.maximum(seen[1], values)
                    limit = sign * values[place] - PAD - 1e-7 * abs(values[place])
                    ranges[side, place] = sign * max(limit, sign * ranges[side, place])

        narrow(lines, 0)
        lines = lines[ranges[0, lines] <= 0]
        for places in (count + lines, count + own, own):
            narrow(places, 0)
            narrow(places, 1)
        box = Box(box.market, box.rows, ranges[:, :count], ranges[:, count:], box.running, box.apart)
        self._infer_prices(box, own)
        unbounded = rivals[~np.isfinite(box.price[:, rivals]).all(axis=0)]
        for side in (0, 1):
            narrow(count + (unbounded if first else rivals), side)
        return box.settled()

    @staticmethod
    def _infer_prices(box: Box, known: Ints) -> None:
        """A unit's price differs from that of another in its island by the lines' prices alone."""
        n_units, n_islands, matrix = len(box.market.unit), len(box.rows) - len(box.lines), box.matrix()
        known = known[np.isfinite(box.price[:, known]).all(axis=0)]
        line_price = np.where(box.output[0, n_units:] <= 0, box.price[:, n_units:], 0)
        if not len(known) or not np.isfinite(line_price).all():
            return
        apart = matrix[:, :n_units, None] - matrix[:, None, known]
        alike = ~apart[:n_islands].any(axis=0)
        terms = -apart[n_islands:] * line_price[:, :, None, None]
        low = np.where(alike, box.price[0, known] + terms.min(axis=0).sum(axis=0), -np.inf).max(axis=1)
        high = np.where(alike, box.price[1, known] + terms.max(axis=0).sum(axis=0), np.inf).min(axis=1)
        box.price[0, :n_units] = np.maximum(box.price[0, :n_units], low - PAD)
        box.price[1, :n_units] = np.minimum(box.price[1, :n_units], high + PAD)

    def _bounded(self, box: Box, deadline: Deadline) -> Box:
        """Prices may be unbounded only because the relaxation lets a needed VPP be off: take each setting in turn."""
        switches = np.flatnonzero(box.running[0] < box.running[1])
        if not len(switches):
            raise self._no_room(box)
        parts = []
        for on in (False, True):
            part = box.copy()
            part.running[:, switches[0]] = on
            part = part.settled()
            if part.empty:
                continue
            conditions, live, outcome = self._relax(part, deadline)
            if -outcome.bound >= self.target and outcome.status != "infeasible":
                part = self._narrowed(part, conditions, live, outcome, deadline)
                parts.append(
                    part if np.isfinite(part.price[:, self._priced(part)]).all() else self._bounded(part, deadline)
                )
        box, n_units = box.copy(), len(box.market.unit)
        if not parts:
            box.output[0] = np.inf
            return box
        prices = np.zeros((len(parts), *box.price.shape))
        for price, part in zip(prices, parts, strict=True):
            price[:, np.append(np.ones(n_units, bool), np.isin(box.lines, part.lines))] = self._finite_prices(
                part, deadline
            )
        box.price = np.array([prices[:, 0].min(axis=0), prices[:, 1].max(axis=0)])
        return box.settled()

    def _finite_prices(self, box: Box, deadline: Deadline) -> Floats:
        """The box's prices, also for the units whose output it has settled."""
        conditions, live, _ = self._relax(box, deadline)
        live.set_costs(np.arange(len(conditions.program.cost)), 0)
        price = box.price.copy()
        for side, unit in np.argwhere(np.isinf(price) & np.append(~box.apart, np.ones(len(box.lines), bool))).tolist():
            live.set_costs(conditions.price[unit], 1 - 2 * side)
            price[side, unit] = (1 - 2 * side) * (live.solve(deadline).bound - conditions.program.offset - PAD)
            live.set_costs(conditions.price[unit], 0)
        return price

    def _no_room(self, box: Box) -> InputError:
        market = box.market
        endless = box.lines[np.isinf(box.price[0, len(market.unit) :])]
        limits = listed(map(market.row_name, endless)) if len(endless) else market.row_name(0)
        return InputError(
            f"step {market.step}: prices have no bound, because {limits} leaves the operator no room to spare; "
            "give the loads a curtail_price_eur_per_mwh, or widen a limit"
        )

    def _branch(self, deadline: Deadline) -> None:
        assert self.box is not None
        conditions, _ = self.conditions(self.box, integer=True)
        program = conditions.program
        if np.isfinite(self.target):
            add_cut(program, self.target - PAD)
        live = LiveProgram(program, **MILP_OPTIONS, mip_abs_gap=max(self.margin, 1e-9), mip_max_nodes=self.node_limit)
        outcome = live.solve(deadline)
        self._relaxed_bound = min(self._relaxed_bound, -outcome.bound)
        if outcome.found:
            self._found = max(self._found, -outcome.objective)
            if self.take_pattern(conditions, outcome.x, deadline) is not None:
                self.step.search(deadline)
            self._raise_target()
        self.node_limit *= 4
        self.stalled, self._last_excess, self._slow_rounds = False, np.inf, 0

    def take_pattern(self, conditions: Conditions, x: Floats, deadline: Deadline) -> Pattern | None:
        """Put the pattern of a MILP's solution into the pool."""
        step = self.step
        running, own_mw = conditions.running(x), x[conditions.output[: step.market.n_own]]
        step.climb(own_mw, running, deadline)
        y = conditions.duals(x, step.best.pattern.y if step.plans else np.zeros(len(step.market.rhs)))
        plan = step.consider(Pattern.of(step.market, y, running), deadline)
        return plan.pattern if np.isfinite(plan.profit) else None
