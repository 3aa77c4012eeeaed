"""The hulls of some steps in one program, and the narrowing of their boxes by LPs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._limits.linking import Layout, LinkingColumns
from ..._program import Program
from ..deadline import Deadline
from ..gas.search import tighten_ranges
from ..highs import LiveProgram


class Part(NamedTuple):
    """One step's hull within its box."""

    program: Program
    linking: LinkingColumns


class Narrowed(NamedTuple):
    """`ranges` [2, n] is None if the program has no solution."""

    ranges: Floats | None
    solves: int


class Window:
    """`columns` and `rows` are the places of each part's own."""

    def __init__(self, parts: Sequence[Part], layout: Layout) -> None:
        self.program, self.linking = Program(), layout.no_columns(len(parts))
        self.columns, self.rows = zip(*(self.program.include(part.program) for part in parts), strict=True)
        for place, part in enumerate(parts):
            self.linking.all[place] = part.linking.moved(self.columns[place])
        self.program.integer[:] = False

    def carry_gas(self, hours_per_step: float, held_before: Floats) -> None:
        """`held - packing * hours` is the mass of the step before, which for the first lies in a range [2, P]."""
        held, low_and_high = self.linking.held, np.zeros((2, *self.linking.held.shape))
        low_and_high[:, 0] = held_before
        rows = self.program.add_rows(held.shape, *low_and_high, name="linepack_balance")
        self.program.add_terms(rows, held)
        self.program.add_terms(rows[1:], held[:-1], -1)
        self.program.add_terms(rows, self.linking.packing, -hours_per_step)

    def cut_off(self, most_cost: float) -> None:
        program = self.program
        size = float(np.abs(program.cost).max(initial=0) / 100 or 1.0)
        row = program.add_rows(1, upper=(most_cost - program.offset) / size, name="cost_cutoff")
        program.add_terms(row, np.arange(len(program.cost)), program.cost / size)

    def narrowed(self, columns: Ints, deadline: Deadline) -> Narrowed:
        program = self.program.copy()
        program.cost[:], program.offset = 0, 0
        live, ranges = LiveProgram(program, presolve="off"), np.array([program.lower, program.upper])[:, columns]
        if live.solve(deadline).status == "infeasible":
            return Narrowed(None, 1)
        return Narrowed(ranges, 1 + tighten_ranges(live, columns, ranges, np.arange(len(columns)), 0.0, deadline))
