"""Outer approximation: the master proposes a commitment, and its exact day teaches the master what it had missed."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Bools, Floats
from ..._case import Ending, MarketCase, Solution
from ..._case.committed import with_commitment
from ..._case.money import relative_gap
from ..._errors import SolverError
from ..._limits.linking import LinkingValues
from ..._model.day import Day
from ..._model.network import Network
from ..._model.problems import has_pressure_laws
from ..._options import Options
from ..._progress import Stages, progress_bar
from ..clearing import Window, priced_and_proven, solve_windows
from ..deadline import Deadline, OutOfTime
from ..failures import NoSolution
from ..gas.bound import tighten_bound
from ..highs import Outcome
from ..infeasibility import cuts_leave_no_day
from ..rehearsal import Kept
from .day_cuts import DayCuts
from .gas_cuts import GasCuts
from .master import Master

_LOG = logging.getLogger(__name__)
_NO_NODE_LIMIT = 2**31 - 1


@dataclass
class Candidate:
    """A commitment [T, U] with its exact day, if one was found. Costs are per hour, and summed over the steps."""

    on: Bools
    case: MarketCase
    windows: list[Window]
    failure: NoSolution | None = None

    @property
    def cost(self) -> float:
        return sum(window.best.cost for window in self.windows) if self.windows else np.inf


class CommitmentSearch:
    """It ends at the deadline, or at `rather_by` if it has a day by then."""

    def __init__(
        self, case: MarketCase, options: Options, deadline: Deadline, rather_by: Deadline | None = None
    ) -> None:
        self._case, self._options, self._last_deadline, self._rather_by = case, options, deadline, rather_by or deadline
        self._network, self._stages = Network(case.power), Stages(_LOG)
        self._cuts: GasCuts | None = None
        if case.gas is not None and has_pressure_laws(case):
            self._cuts = (
                DayCuts(case, case.gas, options) if case.has_linepack else GasCuts(case, case.gas, options.workers)
            )
        self._tried: dict[bytes, Candidate] = {}
        self._excluded: list[Bools] = []
        self._near_mw: list[Floats] = []
        self._known: list[Day] = []  # They hold the flow limits that have been needed.
        self._best: Candidate | None = None
        self._bound, self._excluded_bound = -np.inf, np.inf
        self._cut_short = False
        self._priced = Kept[Solution]()
        self.on_day: Callable[[Candidate], None] = lambda _: None  # with the best, while the gap is open

    def run(self) -> Candidate:
        """Raises `NoSolution`, or `OutOfTime` if there is no day yet."""
        n_states = int(self._case.power.units.committable.sum()) * self._case.n_steps
        most_rounds = np.clip(
            tol.COMMITMENT_ROUND_STATES // n_states, tol.LEAST_COMMITMENT_ROUNDS, tol.MOST_COMMITMENT_ROUNDS
        )
        with suppress(OutOfTime), progress_bar(self._options.progress, desc="Committing units", unit=" rounds") as bar:
            rounds = 0
            while self._round(is_first=not rounds) and not self._is_proven:
                rounds += 1
                bar.set_postfix_str(self._figures(), refresh=False)
                bar.update()
                if self._options.time_limit is None and rounds >= most_rounds:
                    self._cut_short = True
                    break
                if self._options.time_limit is None and 2 * rounds >= most_rounds and self._best is not None:
                    self._start_proving()
        self._deadline.cancellation.check()
        if self._best is None:
            self._deadline.check()
            raise NoSolution(self._known[0], proven=False)
        return self._best

    def solution(self, best: Candidate) -> Solution:
        """Its prices are those of the commitment, and its bound is on all commitments."""
        case, unproven = self._case, replace(self._options, gap=np.inf)
        until = self._deadline.shifted(tol.OPTIONAL_STAGES_SHARE * self._deadline.held_back_seconds)
        day = self._priced.of(
            best, lambda: priced_and_proven(best.case, self._network, best.windows, unproven, until, self._stages)
        )
        timed_out = self._deadline.passed() or (self._cut_short and self._options.time_limit is not None)
        ending = Ending.of(timed_out=timed_out, reached_work_limit=self._cut_short)
        step_gap_eur = np.full(case.n_steps, (best.cost - self._bound) * case.hours_per_step / case.n_steps)
        return replace(day, bound_eur=self._bound * case.hours_per_step, ending=ending, step_gap_eur=step_gap_eur)

    @property
    def gap(self) -> float:
        return np.inf if self._best is None else relative_gap(self._bound, self._cost, self._cost)

    @property
    def _deadline(self) -> Deadline:
        return self._last_deadline if self._best is None else self._rather_by

    @property
    def _best_on(self) -> Bools | None:
        return None if self._best is None else self._best.on

    @property
    def _cost(self) -> float:
        return np.inf if self._best is None else self._best.cost

    @property
    def _is_proven(self) -> bool:
        return self.gap <= self._options.gap

    @property
    def _cutoff(self) -> float:
        """A bound from here on proves the gap."""
        allowed = tol.COMMITMENT_MILP_GAP_SHARE * self._options.gap
        return np.inf if self._best is None else self._cost - allowed * abs(self._cost)

    @property
    def _master_is_valid(self) -> bool:
        return self._cuts is None or self._cuts.are_valid

    def _figures(self) -> str:
        hours = self._case.hours_per_step
        return f"cost {self._cost * hours:,.0f}, bound {self._bound * hours:,.0f}, gap {self.gap:.2%}"

    def _round(self, *, is_first: bool) -> bool:
        """Says whether another round could do better."""
        master = self._master()
        try:
            self._raise_bound(master.relax(self._deadline))
        except NoSolution:
            return self._has_no_other_commitment(master)
        self._stages.done("relaxation of the commitment", self._figures())
        if is_first:
            self._search_near(master)
            if self._is_proven:
                return False
        patient = self._options.time_limit is None
        gap = tol.COMMITMENT_MILP_GAP_SHARE * self._options.gap
        nodes = tol.COMMITMENT_NODES if patient else _NO_NODE_LIMIT
        outcome = master.search_below(self._cutoff, self._best_on, gap, nodes, self._deadline)
        is_valid = self._master_is_valid
        self._raise_bound(outcome.bound)
        if outcome.status == "infeasible":
            return self._has_no_other_commitment(master)
        if outcome.status == "failed":
            raise SolverError("HiGHS could not solve the commitment problem; look for extreme values in the input")
        self._cut_short = outcome.status == "stopped"
        if not outcome.found:
            return self._best is None and not patient
        is_new = master.commitment(outcome).tobytes() not in self._tried
        candidate, has_learnt = self._try(master, outcome)
        self._stages.done("commitment MILP", self._figures())
        if self._is_proven or (outcome.status == "stopped" and self._best is not None):
            return False
        if outcome.bound >= self._cutoff:
            return not is_valid and self._start_proving()
        has_learnt |= self._learn_curves_and_gas(master, outcome, candidate)
        return has_learnt or is_new or self._exclude(candidate, outcome.bound)

    def _master(self) -> Master:
        master = Master(self._case, self._network, self._near_mw, self._known)
        self._known = [master.day]
        if self._cuts is not None:
            self._cuts.add_to(master, self._cut_tolerance, self._deadline)
        for on in self._excluded:
            master.exclude(on)
        return master

    @property
    def _cut_tolerance(self) -> float:
        size = abs(self._bound if self._best is None else self._cost)
        allowed = max(self._options.gap, tol.CLEARING_MILP_GAP) * (1 + np.nan_to_num(size, posinf=0))
        return float(tol.COMMITMENT_CUT_GAP_SHARE * allowed / self._case.n_steps)

    def _raise_bound(self, bound: float) -> None:
        if self._master_is_valid:
            self._bound = max(self._bound, min(bound, self._excluded_bound))

    def _search_near(self, master: Master) -> None:
        outcome = master.search_near(self._best_on, self._deadline)
        if outcome.found:
            self._try(master, outcome)
        self._stages.done("search near the relaxation", self._figures())

    def _try(self, master: Master, outcome: Outcome) -> tuple[Candidate, bool]:
        """Also whether the master's plan has overloaded a branch."""
        on, overloads = master.commitment(outcome), master.day.add_violated_limits(outcome.x)
        if (candidate := self._tried.get(on.tobytes())) is None:
            candidate = self._tried[on.tobytes()] = Candidate(on, with_commitment(self._case, on), [])
            try:
                windows = solve_windows(candidate.case, self._network, self._options, self._deadline, for_prices=True)
                candidate.windows = windows
                master.day.copy_flow_limits(*(window.best.day for window in windows))
            except NoSolution as failure:
                candidate.failure = failure
                master.day.copy_flow_limits(failure.relaxation)
        if candidate.cost < self._cost:
            self._best = candidate
        if self._best is not None and not self._is_proven:
            self.on_day(self._best)
        return candidate, overloads

    def _learn_curves_and_gas(self, master: Master, outcome: Outcome, candidate: Candidate) -> bool:
        units, days = self._case.power.units, [window.best for window in candidate.windows]
        exact = LinkingValues.stacked([day.linking for day in days]) if days else None
        has_learnt = False
        if units.cost_eur.c2.any() or units.heat_gj.c2.any():
            for p_mw in [outcome.x[master.day.linking.p], *([exact.p] if exact is not None else [])]:
                if not any(np.allclose(p_mw, known) for known in self._near_mw):
                    self._near_mw.append(p_mw)
                    has_learnt = True
        if self._cuts is not None:
            has_learnt |= self._cuts.learn(master, outcome, days, self._cut_tolerance, self._deadline)
        return has_learnt

    def _has_no_other_commitment(self, master: Master) -> bool:
        if not self._master_is_valid:
            return self._start_proving()
        if self._best is None:
            is_plain = not self._excluded and (self._cuts is None or not self._cuts.count)
            raise NoSolution(master.day, proven=is_plain, refuted=self._excluded_bound == np.inf)
        self._raise_bound(self._cutoff)
        return False

    def _start_proving(self) -> bool:
        if self._cuts is not None and not self._cuts.proving:
            self._excluded = self._excluded if self._cuts.are_valid else []
            self._cuts.proving = True
        return True

    def _exclude(self, candidate: Candidate, master_bound: float) -> bool:
        """The master has come back to a commitment and can learn no more of it, so that gets a bound of its own."""
        if not self._master_is_valid:
            if candidate.windows:
                return self._start_proving()
        else:
            self._start_proving()
            self._excluded_bound = min(self._excluded_bound, max(master_bound, self._own_bound(candidate)))
        self._excluded.append(candidate.on)
        return True

    def _own_bound(self, candidate: Candidate) -> float:
        if candidate.failure is not None:
            failure = candidate.failure
            is_impossible = failure.proven or failure.refuted or cuts_leave_no_day(failure.relaxation, self._deadline)
            return np.inf if is_impossible else -np.inf
        bound, gas = sum(window.bound for window in candidate.windows), candidate.case.gas
        if gas is None or self._cuts is None or bound >= self._cutoff:
            return bound
        options = replace(self._options, gap=(candidate.cost - self._cutoff) / max(abs(candidate.cost), 1e-9))
        days = [window.best for window in candidate.windows]
        if isinstance(self._cuts, DayCuts):
            return max(bound, self._cuts.proof.least_cost(days[0], options.gap, self._deadline).value)
        return max(bound, tighten_bound(gas, self._network, days, options, self._deadline).value)
