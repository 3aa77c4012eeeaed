"""A pattern's `Slide` as part of a program: its duals as columns, and what they add to the utility's revenue."""

from collections.abc import Callable

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Floats, Ints
from ..._program import Program
from .market import Market
from .pattern import Pattern, Slide

# Adds `weights @ p` to some rows, for weights [rows, units] and the market's outputs `p`.
AddOutputs = Callable[[Ints, Floats], None]


class SlidingPrices:
    """Every constant is scaled by the column `chosen`, so that the pattern can be one term of a disjunction.

    `dual` are the columns of the market's `rows`. The caller charges `square * shift^2`, which the revenue loses.
    """

    def __init__(
        self, program: Program, market: Market, pattern: Pattern, slide: Slide, chosen: int, add_outputs: AddOutputs
    ) -> None:
        self._program, self._market, self._slide = program, market, slide
        self._chosen, self._add_outputs = chosen, add_outputs
        self.rows = np.append(np.arange(market.n_islands), pattern.tight)
        lower = np.where(self.rows < market.n_islands, -np.inf, 0)
        self.dual = program.add_columns(len(self.rows), lower, name="sliding_dual")
        self._add_conditions()
        self._add_gain(pattern.y[self.rows])
        self.shift, self.square, self.reach_mw = self._add_shifts(pattern.high - pattern.low)

    def _add_conditions(self) -> None:
        """`least * chosen <= matrix.T @ y - slope * p <= most * chosen`."""
        program, market, least, most = self._program, self._market, self._slide.least, self._slide.most
        for units, limit, lower, upper in [
            (least == most, least, 0, 0),
            (np.isfinite(least) & (least < most), least, 0, np.inf),
            (np.isfinite(most) & (least < most), most, -np.inf, 0),
        ]:
            rows = program.add_rows(int(units.sum()), lower, upper, name="price_on_piece")
            program.add_terms(rows, self.dual[:, None], market.matrix[self.rows][:, units])
            program.add_terms(rows, self._chosen, -limit[units])
            self._add_outputs(rows, -np.diag(market.slope)[units])

    def _add_gain(self, y: Floats) -> None:
        """`gain = gain_mw @ (dual - y * chosen)`. As a column, it keeps the program's costs to the size of prices."""
        program, gain_mw = self._program, self._slide.gain_mw[self.rows]
        row = program.add_rows(1, 0, 0, name="gain_from_prices")
        program.add_terms(row, program.add_columns(1, -np.inf, cost=-1, name="price_gain"), -1)
        program.add_terms(row, np.append(self.dual, self._chosen), np.append(gain_mw, -gain_mw @ y))

    def _add_shifts(self, width_mw: Floats) -> tuple[Ints, Floats, Floats]:
        """`shift = axes @ (p - anchor_mw * chosen)`, with `sum of square * shift^2 = sum of slope * (p - anchor_mw)^2`.

        The sliding rivals all follow a few duals, so there are no more axes than those. Also gives each shift's reach.
        """
        program, market, sliding = self._program, self._market, self._slide.sliding
        root = np.sqrt(market.slope[sliding])
        _, strength, basis = np.linalg.svd(market.matrix[self.rows][:, sliding] / root, full_matrices=False)
        directions = basis[strength > tol.LEAST_AXIS_SHARE * strength.max(initial=0)] * root
        size, axes = np.abs(directions).max(axis=1, initial=0), np.zeros((len(directions), len(market.unit)))
        axes[:, sliding] = directions / size[:, None]
        reach_mw = np.abs(axes) @ width_mw + tol.PAD
        shift = program.add_columns(len(axes), -reach_mw, reach_mw, name="rivals_shift_mw")
        rows = program.add_rows(len(axes), 0, 0, name="rivals_shift")
        program.add_terms(rows, shift, -1)
        program.add_terms(rows, self._chosen, -axes @ self._slide.anchor_mw)
        self._add_outputs(rows, axes)
        return shift, size**2, reach_mw
