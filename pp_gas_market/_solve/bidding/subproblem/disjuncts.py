"""Each pattern's polytope for the pattern MILP, with only the rows that the step has run into."""

from collections import defaultdict

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Floats, summed
from ...._limits.benders_cut import BendersCut
from ...._limits.linking import LinkingValues
from ...._model.bidding.disjunct import Disjunct
from ...._model.bidding.pattern import Pattern
from ...._model.bidding.utility import Utility
from ...highs import Outcome


class Disjuncts:
    def __init__(self, utility: Utility) -> None:
        self._lines_met: dict[bytes, set[int]] = defaultdict(set)
        self._planes: dict[bytes, BendersCut] = {}
        self.use(utility)

    def use(self, utility: Utility) -> None:
        """Take a refined model of the step. The lines and planes that were met stay."""
        self._utility, self._gas = utility, utility.gas_program(proven=False)
        self._built: dict[bytes, tuple[tuple[int, int, bytes], Disjunct]] = {}
        self._proven: dict[bytes, Disjunct] = {}

    def of(self, pattern: Pattern) -> Disjunct:
        lines = self._lines_met[pattern.key]
        version = len(lines), len(self._planes), b"" if pattern.slide is None else pattern.y.tobytes()
        if pattern.key not in self._built or self._built[pattern.key][0] != version:
            planes = list(self._planes.values())[-tol.PLANES_PER_DISJUNCT :]
            self._built[pattern.key] = version, Disjunct(self._utility, pattern, np.array(sorted(lines), int), planes)
        return self._built[pattern.key][1]

    def proven(self, pattern: Pattern) -> Disjunct:
        """With every line, and with the cuts as far as they are proven."""
        if pattern.key not in self._proven:
            lines = np.arange(self._utility.market.n_islands, len(self._utility.market.rhs))
            self._proven[pattern.key] = Disjunct(self._utility, pattern, lines, self._utility.proven_cuts)
        return self._proven[pattern.key]

    def meet_lines(self, pattern: Pattern, output_mw: Floats, within_mw: float) -> bool:
        """Note the lines that have less than `within_mw` to spare at a dispatch. Says whether any is new."""
        market, met = self._utility.market, self._lines_met[pattern.key]
        spare_mw, known = (market.matrix @ output_mw - market.rhs)[market.n_islands :], len(met)
        met.update((market.n_islands + np.flatnonzero(spare_mw < within_mw)).tolist())
        return len(met) > known

    def meet_gas(self, outcome: Outcome) -> None:
        """The duals of the gas net's rows, which come first in a pattern's LP, give a plane under its cost."""
        if self._gas is None:
            return
        program, linking = self._gas
        rows, columns, values = program.entries()
        charge = summed(columns, values * outcome.row_dual[rows], len(program.cost))
        slopes, x = np.round(linking.values(charge).all, tol.PLANE_DECIMALS) + 0.0, outcome.x[: len(program.cost)]
        if slopes.any() and slopes.tobytes() not in self._planes:
            at = linking.values(x).all
            level = program.offset + program.cost @ x + slopes @ at - tol.CUT_ROOM * np.abs(at).sum()
            self._planes[slopes.tobytes()] = BendersCut(LinkingValues(slopes, linking.layout), level)
