"""The order of the stages, from the first feasible day to the proof. docs/methods.md explains each."""

from collections.abc import Callable
from contextlib import suppress

from ... import _tolerances as tol
from ..._case import MarketCase
from ..._case.power import PowerSolution
from ..._model.bidding.market import Rules
from ..._model.network import Network
from ..._options import Options
from ..deadline import Deadline
from .decomposition.column_generation import ColumnGeneration
from .decomposition.day_bound import DayBound, Effort
from .decomposition.day_gas import DayGas, OutOfCuts
from .decomposition.lagrangian import Lagrangian
from .decomposition.refinement import Refinement
from .decomposition.true_bound import TrueBound
from .heuristics.first_day import follow_dispatch, try_best_patterns
from .heuristics.pattern_choice import PatternChoice
from .heuristics.ramp_search import RampSearch
from .heuristics.window_choice import WindowChoice
from .incumbent import Incumbent
from .schedule import Scheduler
from .small_markets import SmallMarkets


class Search:
    """It holds the parts, and calls `on_stage` with the name of each stage that has ended."""

    def __init__(self, case: MarketCase, network: Network, rules: Rules, options: Options, deadline: Deadline) -> None:
        self._has_time_limit = options.time_limit is not None
        gas = DayGas(case, limits_work=not self._has_time_limit) if case.has_linepack else None
        self.lagrangian = Lagrangian(case if gas is None else gas.model, network, rules, options, deadline)
        scheduler = Scheduler(case, network, [each.market for each in self.lagrangian.subproblems])
        self.incumbent = Incumbent(scheduler, options.gap, self.lagrangian.estimate, deadline)
        self.generation = ColumnGeneration(self.lagrangian, self.incumbent)
        self.refinement = Refinement(self.lagrangian, self.incumbent, self.generation, gas)
        parts = self.lagrangian, self.incumbent, self.generation, self.refinement
        self.bound = DayBound(*parts, limits_work=not self._has_time_limit)
        self.proven = self.bound if gas is None else TrueBound(gas, self.bound, self.incumbent, options)
        self.choice = PatternChoice(*parts)
        self.ramp_search = RampSearch(self.lagrangian, self.incumbent, self.generation)
        self.window_choice = WindowChoice(self.lagrangian, self.incumbent, self.generation)
        self.small_markets = SmallMarkets(self.lagrangian, self.incumbent, self.refinement, self.bound)
        self.on_stage: Callable[[str], None] = lambda _: None
        self._begun: dict[int, tuple[float, float, int]] = {}

    def start(self, feasible: PowerSolution) -> None:
        follow_dispatch(self.lagrangian, self.incumbent, feasible)
        self.on_stage("first day, from the dispatch at cost")

    def explore(self) -> None:
        """A good day, without a bound."""
        self._search_steps()
        with suppress(OutOfCuts):
            self._find_days()

    def _search_steps(self) -> None:
        self.lagrangian.seed()
        self.lagrangian.search()
        try_best_patterns(self.lagrangian, self.incumbent)
        self.on_stage("local search in each step")

    def improve(self) -> None:
        try:
            self._improve()
        except OutOfCuts:
            self.generation.forget()
            self.generation.run()
            self._prove(Effort.FULL)
        if isinstance(self.proven, TrueBound):
            self.proven.prove(self.lagrangian.deadline)
            self.on_stage("hull of the gas net's day")

    def _improve(self) -> None:
        lagrangian, incumbent, bound = self.lagrangian, self.incumbent, self.bound
        if self._has_time_limit:
            self._prove(Effort.ONE_LP)
        # The bound for a day with linepack is built from the subproblems' own.
        if self.proven is bound and self.small_markets.run():
            self.on_stage("branch and bound over all patterns")
        if bound.settled:
            return
        self._search_steps()
        if self._has_time_limit or self.proven is not bound:
            self._prove(Effort.UNTIL_FINITE)
        idle_rounds = 0
        while idle_rounds < tol.IDLE_ROUNDS and not bound.settled:
            gap = bound.value - incumbent.profit
            self._find_days()
            if bound.settled:
                return
            before = lagrangian.estimate()
            self._prove(Effort.FULL)
            if bound.settled:
                return
            # Multipliers that rest on a poor estimate are worth finding again, before the slower means.
            if not lagrangian.estimate() > before + tol.STALE_ESTIMATE_SHARE * self.generation.working_tolerance:
                self._choose()
                if bound.settled or not self._slower_means():
                    return
            idle_rounds = 0 if bound.value - incumbent.profit < tol.IDLE_ROUND_SHARE * gap else idle_rounds + 1

    def _find_days(self) -> None:
        """Multipliers and days in turn, while a better day or a better model calls for finer multipliers."""
        for _ in range(tol.MULTIPLIER_ROUNDS):
            self.generation.run()
            self.on_stage("column generation")
            tolerance = self.generation.working_tolerance
            changed = self._choose() or (self._search_ramps() and self._choose_again())
            if not changed and self.generation.working_tolerance > tol.FINER_WORK_SHARE * tolerance:
                return

    def _choose_again(self) -> bool:
        """After the ramp heuristic, whose patterns are new to the master. They can only move it away from the day."""
        if self.generation.is_near_day:
            self.generation.polish()
        if self.generation.is_near_day:
            return False
        if not self.window_choice.applies:
            return self._choose()
        self.window_choice.run()
        self.on_stage("pattern MILPs in windows")
        return False

    def _slower_means(self) -> bool:
        """Says whether another round could do better."""
        incumbent = self.incumbent
        for patterns_per_step in (1, tol.WIDE_POOL):
            profit = incumbent.profit
            changed = self._is_new(patterns_per_step) and self._choose(patterns_per_step)
            if changed or self.bound.settled:
                return True
            if profit < incumbent.profit > self.lagrangian.estimate() - tol.WORTH_PROVING_SHARE * incumbent.tolerance:
                return True
        if isinstance(self.proven, TrueBound) and not self.proven.wants_windows(self.lagrangian.deadline):
            return False
        may_help = self.bound.close_windows()
        self.on_stage("window MILPs")
        return may_help

    def _prove(self, effort: Effort) -> None:
        self.bound.prove_subproblems(effort)
        self.on_stage("bound tightening in each step" if effort is Effort.FULL else "first bound")

    def _choose(self, patterns_per_step: int = 0) -> bool:
        changed = self.choice.run(patterns_per_step)
        among = f"whole patterns, {patterns_per_step} new per step" if patterns_per_step else "columns"
        self.on_stage(f"pattern MILP over {among}" + ", which added tangents or cuts" * changed)
        return changed

    def _search_ramps(self) -> bool:
        """Says whether it found a better day."""
        profit = self.incumbent.profit
        if self.ramp_search.is_promising():
            self.ramp_search.run()
            self.on_stage("ramp heuristic")
        return self.incumbent.profit > profit

    def _is_new(self, patterns_per_step: int) -> bool:
        """Whether the day or the subproblems have changed since the choice among so many patterns was last begun."""
        state = self.incumbent.profit, self.lagrangian.estimate(), self.refinement.count
        last, self._begun[patterns_per_step] = self._begun.get(patterns_per_step), state
        return state != last
