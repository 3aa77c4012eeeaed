"""The gas that the pipes carry from step to step."""

from dataclasses import dataclass

import numpy as np

from .. import _tolerances as tol
from .._arrays import Floats
from .._messages import listed
from .._program import Index, Program
from .limit import Limit, Named, Variables, exceeds
from .linking import LinkingColumns, LinkingValues
from .words import Breach, Requirement, Side, Words, amount_in

RETURN_OF_LINEPACK = "the return to the first linepack"


@dataclass(frozen=True, eq=False)
class PipeMasses(Limit):
    """`held[t] = held[t-1] + packing[t] * hours` in each pipe.

    Without `initial` the step before the first is the last. With it, the pipes together end with at least as much.
    """

    pipes: Named
    packing: Variables
    held: Variables
    hours_per_step: float
    initial: Floats | None  # [P] in the measure of `held`
    kg_per_held: float

    @property
    def title(self) -> str:
        return f"the linepack of {listed(map(self.pipes.name, self.held.items))}"

    def variables(self) -> list[Variables]:
        return [self.packing, self.held]

    def add_rows(self, program: Program, steps: range, linking: LinkingColumns) -> list[Requirement]:
        held, at = linking.held, Index.grid(steps, self.pipes)
        before = np.zeros(held.shape)
        before[0] = 0 if self.initial is None else self.initial
        rows = program.add_rows(held.shape, before, before, name="linepack_balance", at=at)
        program.add_terms(rows, held)
        program.add_terms(rows[1:], held[:-1], -1)
        program.add_terms(rows, linking.packing, -self.hours_per_step)
        if self.initial is None:
            program.add_terms(rows[0], held[-1], -1)
            return [Requirement(rows[:1], True, side, steps[-1:], self._cycle_words) for side in Side]
        least = self.initial.sum() * (1 - tol.FINAL_LINEPACK_ROOM)
        row = program.add_rows((1, 1), lower=least, name="final_linepack", at=Index(None))
        program.add_terms(row, held[-1])
        return [Requirement(row, True, Side.LOWER, steps[-1:], self._final_words)]

    def breaches(self, day: LinkingValues, tolerance: float) -> list[Breach]:
        start = day.held[-1] if self.initial is None else self.initial
        missed = np.abs(np.diff(day.held, axis=0, prepend=start[None]) - day.packing * self.hours_per_step)
        found = [
            Breach(range(step + 1), self._words("the balance of the linepack", pipe), missed[step, pipe])
            for step, pipe in np.argwhere(~(missed <= tolerance * (1 + np.abs(day.packing)))).tolist()
        ]
        if exceeds(start.sum(), day.held[-1].sum(), tolerance):
            found.append(Breach(range(len(missed)), self._final_words(), start.sum() - day.held[-1].sum()))
        return found

    def _words(self, name: str, pipe: int) -> Words:
        return Words(name, self.pipes.name(pipe), amount_in("kg", self.kg_per_held))

    def _cycle_words(self, step: int, pipe: int) -> Words:
        return self._words(RETURN_OF_LINEPACK, pipe)._replace(when="by step")

    def _final_words(self, *_: int) -> Words:
        return Words(RETURN_OF_LINEPACK, "the net", amount_in("kg", self.kg_per_held), "by step")
