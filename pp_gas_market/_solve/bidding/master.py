"""The choice of one price pattern per step, under the links between steps."""

from dataclasses import dataclass

import numpy as np

from ..._arrays import Floats, Ints
from ..._case import Case
from ..._model.bidding.pattern import Pattern
from ..._model.links import Links, Ties
from ..._model.program import Program
from ..deadline import Deadline
from ..highs import LiveProgram
from .step import Step


@dataclass
class Mix:
    """The relaxation's optimum, in which a step may mix patterns. `profit` bears the price of any broken link."""

    profit: float
    tolls: Ties
    tied: Ties
    patterns: list[list[Pattern]]
    keeps_links: bool


class Master:
    def __init__(self, case: Case, steps: list[Step], pools: list[list[Pattern]]) -> None:
        assert case.power is not None
        self.program, self.pools = Program(), pools
        self.ties = Ties.filled(case, (len(steps),), -1)
        self._chosen: list[Ints] = []
        parts = [self._step_program(step, pool) for step, pool in zip(steps, pools, strict=True)]
        for place, (program, ties, chosen) in enumerate(parts):
            columns = np.append(self.program.include(program)[0], -1)
            self.ties.all[place] = columns[ties.all]
            self._chosen.append(columns[chosen])
        self.links = Links(self.program, case, range(len(steps)), self.ties, case.power.units.strategic)

    @staticmethod
    def _step_program(step: Step, pool: list[Pattern]) -> tuple[Program, Ties, Ints]:
        program, ties = step.utility.frame(proven=False, with_gas=not step.gas_binds)
        summed = ties.all >= 0
        summed[3 * ties.n_units :] = step.gas_binds
        row = np.full(len(summed), -1)
        row[summed] = program.add_rows(int(summed.sum()), 0, 0)
        program.add_terms(row[summed], ties.all[summed], -1)
        chosen = []
        for pattern in pool:
            choice = step.choice(pattern)
            columns = program.include(choice.program)[0]
            program.add_terms(row[choice.tie], columns[choice.column], choice.share * summed[choice.tie])
            chosen.append(columns[0])
        program.add_terms(program.add_rows(1, 1, 1), chosen)
        return program, ties, np.array(chosen, np.int64)

    def mix(self, penalty: float, deadline: Deadline) -> Mix | None:
        """Links may break at the penalty, so that there are tolls before there is a feasible day."""
        program, rows = self.program.copy(), np.array(self.links.rows, np.int64)
        broken = program.add_columns((2, len(rows)), cost=penalty)
        program.add_terms(rows, broken, [[1], [-1]])
        outcome = LiveProgram(program).solve(deadline)
        if not outcome.found:
            return None
        x: Floats = np.append(outcome.x, 0.0)
        used = [
            [pool[place] for place in np.flatnonzero(x[chosen] > 1e-7)]
            for pool, chosen in zip(self.pools, self._chosen, strict=True)
        ]
        tolls = self.links.tolls(program, outcome.row_dual)
        return Mix(-outcome.objective, tolls, Ties(x[self.ties.all], self.ties.n_units), used, x[broken].sum() < 1e-6)

    def choose(
        self, start: list[Pattern] | None, barred: list[list[Pattern]], gap: float, deadline: Deadline
    ) -> tuple[list[Pattern], float, Ties] | None:
        """The best patterns other than the `barred` days, their profit and their tied quantities."""
        program = self.program.copy()
        program.integer[np.concatenate(self._chosen)] = True
        for day in barred:
            columns = self._columns_of(day)
            if len(columns) == len(day):
                program.add_terms(program.add_rows(1, upper=len(day) - 1), columns)
        live = LiveProgram(
            program,
            mip_rel_gap=gap,
            mip_max_nodes=200,
            mip_detect_symmetry=False,
            mip_allow_restart=False,
            mip_heuristic_run_feasibility_jump=False,
            mip_pscost_minreliable=1,
        )
        if start is not None:
            everything = np.concatenate(self._chosen)
            live.suggest(everything, np.isin(everything, self._columns_of(start)))
        outcome = live.solve(deadline)
        if not outcome.found:
            return None
        day = [pool[int(outcome.x[chosen].argmax())] for pool, chosen in zip(self.pools, self._chosen, strict=True)]
        return day, -outcome.objective, Ties(np.append(outcome.x, 0.0)[self.ties.all], self.ties.n_units)

    def _columns_of(self, day: list[Pattern]) -> list[int]:
        return [
            column
            for wanted, pool, chosen in zip(day, self.pools, self._chosen, strict=True)
            for pattern, column in zip(pool, chosen.tolist(), strict=True)
            if pattern.key == wanted.key
        ]
