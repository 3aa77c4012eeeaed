"""The choice of one price pattern per step under the limits between steps, as a MILP in two sizes."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Floats, Ints
from ...._limits.directions import decide_directions
from ...._limits.limits import Limits
from ...._limits.linking import LinkingValues
from ...._model.bidding.disjunct import Disjunct
from ...._model.bidding.pattern import Pattern
from ...._model.bidding.utility import StepProgram
from ...._program import Program
from ...deadline import Deadline
from ...highs import LiveProgram, OptionValue
from ..decomposition.restricted_master import RestrictedMaster
from ..subproblem.subproblem import Subproblem

_MILP_OPTIONS: dict[str, OptionValue] = {
    "mip_max_nodes": tol.PATTERN_MILP_NODES,
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_pscost_minreliable": 1,
}

Day = list[Pattern]


@dataclass
class Choice:
    patterns: Day
    profit: float
    linking: LinkingValues
    keeps_lines: bool = True


class PatternMilp(ABC):
    """`chosen[step]` holds a binary column for each pattern of `pools[step]`."""

    program: Program
    pools: list[list[Pattern]]
    chosen: list[Ints]

    def choose(self, start: Day | None, barred: list[Day], gap: float, deadline: Deadline) -> Choice | None:
        """Solve from the day `start`, with a no-good cut for each of the `barred` days."""
        program, everything = self.program.copy(), np.concatenate(self.chosen)
        program.integer[everything] = True
        decide_directions(program)
        for columns in map(self.columns_of, barred):
            if len(columns) == len(self.pools):
                program.add_terms(program.add_rows(1, upper=len(self.pools) - 1, name="no_good_cut"), columns)
        live = LiveProgram(program, mip_rel_gap=gap, **_MILP_OPTIONS)
        if start is not None:
            live.suggest(everything, np.isin(everything, self.columns_of(start)))
        outcome = live.solve(deadline)
        return self.choice_at(outcome.x, -outcome.objective) if outcome.found else None

    def choice_at(self, x: Floats, profit: float) -> Choice:
        day = [pool[int(x[chosen].argmax())] for pool, chosen in zip(self.pools, self.chosen, strict=True)]
        return self._choice(day, profit, x)

    def columns_of(self, day: Day) -> list[int]:
        return [
            column
            for wanted, pool, columns in zip(day, self.pools, self.chosen, strict=True)
            for pattern, column in zip(pool, columns.tolist(), strict=True)
            if pattern.key == wanted.key
        ]

    @abstractmethod
    def _choice(self, day: Day, profit: float, x: Floats) -> Choice: ...


class ColumnMilp(PatternMilp):
    """The restricted master heuristic: each step may mix only the columns of one pattern. It is small and quick."""

    def __init__(self, master: RestrictedMaster) -> None:
        self._master, self.program, self.pools, self.chosen = master, master.program.copy(), [], []
        for columns, weights in zip(master.columns, master.weights, strict=True):
            patterns = {column.pattern.key: column.pattern for column in columns}
            rows = self.program.add_rows(len(patterns), 0, 0, name="columns_of_pattern")
            self.pools.append(list(patterns.values()))
            self.chosen.append(self.program.add_columns(len(patterns), 0, 1, name="pattern_chosen"))
            self.program.add_terms(rows, self.chosen[-1], -1)
            row_of = dict(zip(patterns, rows.tolist(), strict=True))
            self.program.add_terms([row_of[column.pattern.key] for column in columns], weights)

    def _choice(self, day: Day, profit: float, x: Floats) -> Choice:
        return Choice(day, profit, self._master.linking(x))


class DisjunctiveMilp(PatternMilp):
    """Each step may take any dispatch within one of its patterns.

    If `proven`, it holds every line and only what is proven of the gas net, so that its bound is a true one.
    """

    def __init__(
        self, limits: Limits, subproblems: list[Subproblem], pools: list[list[Pattern]], *, proven: bool = False
    ) -> None:
        self.program, self.pools, self.chosen, self._subproblems = Program(), pools, [], subproblems
        self._linking, first = limits.layout.no_columns(len(pools)), subproblems[0].step
        self._parts: list[list[tuple[Disjunct, Ints]]] = []
        for subproblem, pool in zip(subproblems, pools, strict=True):
            frame = subproblem.utility.frame(proven=proven)
            disjuncts = list(map(subproblem.disjuncts.proven if proven else subproblem.disjuncts.of, pool))
            own_columns = _add_disjunction(frame, disjuncts)
            columns = self.program.include(frame.program)[0]
            self._linking.all[subproblem.step - first] = frame.linking.moved(columns)
            self._parts.append([(each, columns[own]) for each, own in zip(disjuncts, own_columns, strict=True)])
            self.chosen.append(np.array([own[each.chosen] for each, own in self._parts[-1]], np.int64))
        self.limits = limits.add_rows(self.program, range(first, first + len(pools)), self._linking)

    def hold(self, subproblem: Subproblem, p_mw: Floats) -> None:
        """Fix the utility's outputs in that step, from those of all units."""
        own = subproblem.market.own
        self.program.fix(self._linking.p[subproblem.step - self._subproblems[0].step, own], p_mw[own])

    @property
    def switches(self) -> Ints:
        """The columns of the VPPs' states [T, VPPs]."""
        return self._linking.on[:, self._linking.on[0] >= 0]

    def _choice(self, day: Day, profit: float, x: Floats) -> Choice:
        """A pattern that overloads a line has that line's row from the next MILP on."""
        keeps_lines = True
        for subproblem, pool, parts in zip(self._subproblems, self.pools, self._parts, strict=True):
            for pattern, (disjunct, columns) in zip(pool, parts, strict=True):
                if x[columns[disjunct.chosen]] > tol.MILP_WEIGHT:
                    output_mw = disjunct.output_mw(x[columns])
                    keeps_lines &= not subproblem.disjuncts.meet_lines(pattern, output_mw, -tol.LINE_OVERLOAD_MW)
        return Choice(day, profit, self._linking.values(x), keeps_lines)


def _add_disjunction(frame: StepProgram, disjuncts: list[Disjunct]) -> list[Ints]:
    """`sum of chosen = 1`, and the step's linking variables and gas cost are the sums of the disjuncts' own."""
    (program, linking), present, included = frame, frame.linking.present, []
    size = max(np.abs(program.cost).max(initial=0), 1)
    gas_cost = program.add_rows(1, lower=-program.offset / size, name="gas_cost_of_patterns")
    program.add_terms(gas_cost, np.arange(len(program.cost)), program.cost / size)
    rows = np.full(len(present), -1)
    rows[present] = program.add_rows(int(present.sum()), 0, 0, name="linking_of_patterns")
    program.add_terms(rows[present], linking.all[present], -1)
    for disjunct in disjuncts:
        included.append(columns := program.include(disjunct.program)[0])
        program.add_terms(
            rows[disjunct.variable], columns[disjunct.column], disjunct.share * present[disjunct.variable]
        )
        program.add_terms(gas_cost, columns[disjunct.gas_cost], -1 / size)
    chosen = [columns[disjunct.chosen] for disjunct, columns in zip(disjuncts, included, strict=True)]
    program.add_terms(program.add_rows(1, 1, 1, name="one_pattern"), chosen)
    return included
