"""The master MILP: the whole day with its commitment, and with of the gas net only its mass balance and cuts."""

from collections.abc import Iterable, Sequence

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Bools, Floats
from ..._case import MarketCase
from ..._case.money import relative_gap
from ..._limits.benders_cut import BendersCut
from ..._limits.minimum_times import MinimumTimes
from ..._limits.ramps import Ramps
from ..._model.day import Day
from ..._model.network import Network
from ..._model.problems import relaxed_least_cost
from ..clearing import solve_relaxation
from ..deadline import Deadline
from ..highs import LiveProgram, OptionValue, Outcome
from .regret import regrets

# These cost seconds at every restart, and on a commitment find nothing that RINS and RENS do not.
_HEURISTICS: dict[str, OptionValue] = {
    "mip_find_analytic_centre": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
_BRANCHING_ONLY: dict[str, OptionValue] = {"mip_heuristic_run_rins": False, "mip_heuristic_run_rens": False}


class Master:
    """Costs are per hour, and summed over the steps. A commitment is [T, U], and true for all other units."""

    def __init__(self, case: MarketCase, network: Network, near_mw: Sequence[Floats], earlier: Iterable[Day]) -> None:
        self.day = relaxed_least_cost(case, network, case.steps, near_mw).copy_flow_limits(*earlier)
        dispatch, times = self.day.dispatch, case.limits.find(MinimumTimes)
        assert dispatch is not None
        assert times is not None
        dispatch.relax_costs(near_mw)
        if (ramps := case.limits.find(Ramps)) is not None:
            ramps.add_tight_rows(self.day.program, self.day.linking, times.min_on_steps)
        self._dispatch, self._times, self._on = dispatch, times, self.day.linking.on[:, times.unit]
        self._near_gap = 0.0

    def add_cut(self, step: int, cut: BendersCut, level: float) -> None:
        """`the step's gas cost + slopes @ linking variables >= level`."""
        program, flows = self.day.program, self.day.flows
        assert flows is not None
        cost = program.cost[flows.terminal[step]]
        unpaid = cost @ flows.gas.terminals.unpaid_mdot[step] / flows.gas.mdot_unit
        size = max(np.abs(cut.slopes.all).max(), np.abs(cost).max(), 1e-9)
        row = program.add_rows(1, lower=(level + unpaid) / size, name="benders_cut")
        program.add_terms(row, flows.terminal[step], cost / size)
        program.add_terms(row, self.day.linking.all[step], cut.slopes.all / size)

    def exclude(self, on: Bools) -> None:
        """`sum of |on - this commitment| >= 1`."""
        states = on[:, self._times.unit]
        row = self.day.program.add_rows(1, lower=1 - states.sum(), name="other_commitment")
        self.day.program.add_terms(row, self._on, np.where(states, -1, 1))

    def commitment(self, outcome: Outcome) -> Bools:
        on = np.ones(self.day.linking.on.shape, bool)
        on[:, self._times.unit] = outcome.x[self._on] > 0.5
        return on

    def relax(self, deadline: Deadline) -> float:
        """Solve the LP, which adds the flow limits that it needs, and return its bound. Raises `NoSolution`."""
        program, integer = self.day.program, self.day.program.integer.copy()
        program.integer[:] = False
        try:
            outcome = solve_relaxation(self.day, 0.0, deadline)
        finally:
            program.integer[:] = integer
        self._relaxed_cost, self._share_on = outcome.objective, outcome.x[self._on]
        noise = tol.REGRET_NOISE_SHARE * (1 + abs(outcome.objective))
        self._regret = regrets(self._dispatch, self._times, outcome.row_dual) - noise
        return outcome.objective

    def search_near(self, best: Bools | None, deadline: Deadline) -> Outcome:
        """A heuristic over the states of least regret, and those that are fractional or differ from the best day's."""
        guide = self._share_on.round() if best is None else best[:, self._times.unit]
        is_doubtful = np.abs(self._share_on - guide) > tol.FRACTIONAL
        to_switch = np.sort(self._regret.max(axis=0), axis=None)
        allowed = (self._regret <= to_switch[int(tol.NEIGHBOURHOOD_SHARE * len(to_switch))]) | is_doubtful
        limits = {"mip_rel_gap": tol.NEIGHBOURHOOD_GAP, "mip_max_nodes": tol.NEIGHBOURHOOD_NODES}
        outcome = self._solve(allowed, best, deadline, **limits)
        self._near_gap = relative_gap(outcome.bound, outcome.objective, outcome.objective) if outcome.found else 0.0
        return outcome

    def search_below(self, cutoff: float, best: Bools | None, gap: float, nodes: int, deadline: Deadline) -> Outcome:
        """States whose regret alone reaches the cutoff are ruled out, and so the bound is at most the cutoff."""
        # Where even the neighbourhood was hard to prove, the heuristics would only go over the same ground again.
        heuristics = _BRANCHING_ONLY if self._near_gap > gap > 0 else {}
        allowed = self._regret <= max(cutoff - self._relaxed_cost, 0)
        outcome = self._solve(allowed, best, deadline, mip_rel_gap=gap, mip_max_nodes=nodes, **heuristics)
        least_regret = self._regret[~allowed].min(initial=np.inf)
        outcome.bound = max(min(outcome.bound, self._relaxed_cost + least_regret), self._relaxed_cost)
        return outcome

    def _solve(self, allowed: Bools, start: Bools | None, deadline: Deadline, **options: OptionValue) -> Outcome:
        """`allowed` [2, T, C] says where a unit may be off, and where on. Those of the start always are."""
        program, (may_rest, may_run) = self.day.program.copy(), allowed
        if start is not None:
            states = start[:, self._times.unit]
            may_rest, may_run = may_rest | ~states, may_run | states
        program.lower[self._on[~may_rest]], program.upper[self._on[~may_run]] = 1, 0
        live = LiveProgram(program, **_HEURISTICS, **options)
        if start is not None:
            live.suggest(self._on, states)
        return live.solve(deadline.after_share(tol.COMMITMENT_MILP_TIME_SHARE))
