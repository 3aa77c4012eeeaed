"""The choice of one price pattern per step, under the links between steps."""

from dataclasses import dataclass

import numpy as np

from ..._arrays import Floats, Ints
from ..._case import Case
from ..._model.bidding.pattern import Pattern
from ..._model.links import Links, Ties
from ..._model.program import Program
from ..deadline import Deadline
from ..highs import LiveProgram, Outcome
from .step import Step

_MILP_OPTIONS = {
    "mip_max_nodes": 200,
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_pscost_minreliable": 1,
}


@dataclass
class Chosen:
    patterns: list[Pattern]
    profit: float
    tied: Ties
    keeps_lines: bool = True


class Master:
    def __init__(self, case: Case, steps: list[Step], pools: list[list[Pattern]]) -> None:
        assert case.power is not None
        self.program, self.pools, self._steps = Program(), pools, steps
        self._choices = [[step.choice(pattern) for pattern in pool] for step, pool in zip(steps, pools, strict=True)]
        self.ties = Ties.filled(case, (len(steps),), -1)
        self._chosen: list[Ints] = []
        parts = [self._step_program(step, pool) for step, pool in zip(steps, pools, strict=True)]
        for place, (program, ties, chosen) in enumerate(parts):
            columns = np.append(self.program.include(program)[0], -1)
            self.ties.all[place] = columns[ties.all]
            self._chosen.append(columns[chosen])
        Links(self.program, case, range(len(steps)), self.ties, case.power.units.strategic)

    @staticmethod
    def _step_program(step: Step, pool: list[Pattern]) -> tuple[Program, Ties, Ints]:
        program, ties = step.utility.frame(proven=False)
        summed = ties.all >= 0
        size = max(np.abs(program.cost).max(initial=0), 1)
        curtailed = program.add_rows(1, lower=-program.offset / size)
        program.add_terms(curtailed, np.arange(len(program.cost)), program.cost / size)
        row = np.full(len(summed), -1)
        row[summed] = program.add_rows(int(summed.sum()), 0, 0)
        program.add_terms(row[summed], ties.all[summed], -1)
        chosen = []
        for pattern in pool:
            choice = step.choice(pattern)
            columns = program.include(choice.program)[0]
            program.add_terms(row[choice.tie], columns[choice.column], choice.share * summed[choice.tie])
            program.add_terms(curtailed, columns[1], -1 / size)
            chosen.append(columns[0])
        program.add_terms(program.add_rows(1, 1, 1), chosen)
        return program, ties, np.array(chosen, np.int64)

    def _keeps_lines(self, x: Floats) -> bool:
        """A pattern that overloads a line has that line's row from the next master on."""
        kept = True
        for step, pool, choices, chosen in zip(self._steps, self.pools, self._choices, self._chosen, strict=True):
            for place in np.flatnonzero(x[chosen] > 1e-5):
                output_mw = pool[place].low + choices[place].moved_mw(x[chosen[place] :], len(pool[place].low))
                kept &= not step.meet_lines(pool[place], output_mw, -1e-4)
        return kept

    def choose(
        self, start: list[Pattern] | None, barred: list[list[Pattern]], gap: float, deadline: Deadline
    ) -> Chosen | None:
        outcome = choose_patterns(self.program.copy(), self.pools, self._chosen, start, barred, gap, deadline)
        if not outcome.found:
            return None
        day = [pool[int(outcome.x[chosen].argmax())] for pool, chosen in zip(self.pools, self._chosen, strict=True)]
        tied = Ties(np.append(outcome.x, 0.0)[self.ties.all], self.ties.n_units)
        return Chosen(day, -outcome.objective, tied, self._keeps_lines(outcome.x))


def choose_patterns(
    program: Program,
    pools: list[list[Pattern]],
    chosen: list[Ints],
    start: list[Pattern] | None,
    barred: list[list[Pattern]],
    gap: float,
    deadline: Deadline,
) -> Outcome:
    """Solve with the columns `chosen` as binaries, from the day `start` and without the `barred` days."""

    def columns_of(day: list[Pattern]) -> list[int]:
        return [
            column
            for wanted, pool, columns in zip(day, pools, chosen, strict=True)
            for pattern, column in zip(pool, columns.tolist(), strict=True)
            if pattern.key == wanted.key
        ]

    everything = np.concatenate(chosen)
    program.integer[everything] = True
    for columns in map(columns_of, barred):
        if len(columns) == len(pools):
            program.add_terms(program.add_rows(1, upper=len(pools) - 1), columns)
    live = LiveProgram(program, mip_rel_gap=gap, **_MILP_OPTIONS)
    if start is not None:
        live.suggest(everything, np.isin(everything, columns_of(start)))
    return live.solve(deadline)
