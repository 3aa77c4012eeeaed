"""The day as a mix of dispatches that the steps have already found. Its duals are the tolls.

It is far smaller than the master, which holds each pattern's whole polytope, and so can be solved many times.
"""

from dataclasses import dataclass

import numpy as np

from ..._arrays import Floats, Ints
from ..._case import Case
from ..._model.bidding.pattern import Pattern
from ..._model.links import Links, Ties
from ..._model.program import Program
from ..deadline import Deadline
from ..highs import LiveProgram
from .master import Chosen, choose_patterns
from .step import Point


@dataclass
class Mix:
    """The optimum when a step may mix its points. `profit` bears the price of any broken link."""

    profit: float
    tolls: Ties
    tied: Ties
    points: list[list[Point]]
    keeps_links: bool


class Mixer:
    def __init__(self, case: Case, pools: list[list[Point]]) -> None:
        assert case.power is not None
        self.program, self._pools = Program(), pools
        self._tied = [np.array([point.tied for point in pool]) for pool in pools]
        shape = Ties.filled(case, (len(pools),), 0.0)
        self._ties = Ties(self.program.add_columns(shape.all.shape, -np.inf), shape.n_units)
        self._links = Links(self.program, case, range(len(pools)), self._ties, case.power.units.strategic)
        read = np.isin(self._ties.all, self.program.entries()[1])
        self._weights: list[Ints] = []
        for pool, tied, columns, used in zip(pools, self._tied, self._ties.all, read, strict=True):
            profit = np.array([point.profit for point in pool])
            self.program.offset -= profit.max()
            weights = self.program.add_columns(len(pool), cost=profit.max() - profit)
            self.program.add_terms(self.program.add_rows(1, 1, 1), weights)
            rows = self.program.add_rows(int(used.sum()), 0, 0)
            self.program.add_terms(rows, columns[used], -1)
            self.program.add_terms(rows, weights[:, None], tied[:, used])
            self._weights.append(weights)

    def _mixed(self, x: Floats) -> Ties:
        return Ties(
            np.array([x[weights] @ tied for weights, tied in zip(self._weights, self._tied, strict=True)]),
            self._ties.n_units,
        )

    def mix(self, penalty: float, deadline: Deadline) -> Mix | None:
        """Links may break at the penalty, so that there are tolls before there is a feasible day."""
        program, rows = self.program.copy(), np.array(self._links.rows, np.int64)
        broken = program.add_columns((2, len(rows)), cost=penalty)
        program.add_terms(rows, broken, [[1], [-1]])
        outcome = LiveProgram(program).solve(deadline)
        if not outcome.found:
            return None
        x = outcome.x
        used = [
            [pool[place] for place in np.flatnonzero(x[weights] > 1e-7)]
            for pool, weights in zip(self._pools, self._weights, strict=True)
        ]
        return Mix(
            -outcome.objective,
            self._links.tolls(program, outcome.row_dual),
            self._mixed(x),
            used,
            x[broken].sum() < 1e-6,
        )

    def choose(
        self, start: list[Pattern] | None, barred: list[list[Pattern]], gap: float, deadline: Deadline
    ) -> Chosen | None:
        """The best day in which each step mixes the points of one pattern."""
        program, pools, chosen = self.program.copy(), [], []
        for points, weights in zip(self._pools, self._weights, strict=True):
            patterns = {point.pattern.key: point.pattern for point in points}
            row = dict(zip(patterns, program.add_rows(len(patterns), 0, 0).tolist(), strict=True))
            pools.append(list(patterns.values()))
            chosen.append(program.add_columns(len(patterns), 0, 1))
            program.add_terms(list(row.values()), chosen[-1], -1)
            program.add_terms([row[point.pattern.key] for point in points], weights)
        outcome = choose_patterns(program, pools, chosen, start, barred, gap, deadline)
        if not outcome.found:
            return None
        day = [pool[int(outcome.x[columns].argmax())] for pool, columns in zip(pools, chosen, strict=True)]
        return Chosen(day, -outcome.objective, self._mixed(outcome.x))
