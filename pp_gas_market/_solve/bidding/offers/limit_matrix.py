"""The limits between steps as one matrix, for a search that tries thousands of dispatches against them."""

import numpy as np
from scipy import sparse

from .... import _tolerances as tol
from ...._arrays import Floats, Ints
from ...._case import MarketCase
from ...._limits.linking import LinkingColumns, LinkingValues, Quantity
from ...._model.bidding.market import tracked_units
from ...._program import Program


def traded_variables(case: MarketCase) -> Ints:
    """The linking variables that a clearing decides: the tracked units' outputs and heat, and the own units' states."""
    layout, tracked, own = case.limits.layout, tracked_units(case), np.flatnonzero(case.power.units.strategic)
    parts = [(Quantity.P, tracked), (Quantity.HEAT, tracked), (Quantity.ON, own)]
    return np.concatenate([layout.positions(*part) for part in parts])


class LimitMatrix:
    """`sum over steps of matrix[step] @ traded variables <= upper`, where a step adds to its `rows[step]`.

    Rows with columns of their own are left out. The VPPs' times are kept where they are switched, and a gas store's
    level is the gas net's matter. Each row's largest coefficient is 1.
    """

    def __init__(self, case: MarketCase) -> None:
        program, layout, self._variables = Program(), case.limits.layout, traded_variables(case)
        columns = program.add_columns((case.n_steps, layout.size), name="linking")
        case.limits.add_rows(program, case.steps, LinkingColumns(columns, layout))
        whole = sparse.csr_array(program.matrix())
        whole = sparse.csr_array(sparse.vstack([whole, -whole]))
        upper, traded = np.append(program.row_upper, -program.row_lower), whole[:, columns[:, self._variables].ravel()]
        kept = np.flatnonzero(np.isfinite(upper) & (np.diff(whole.indptr) == np.diff(traded.indptr)))
        kept = kept[np.diff(traded.indptr)[kept] > 0]
        size = np.abs(traded[kept]).max(axis=1).toarray().ravel() if len(kept) else np.empty(0)
        by_column = sparse.csc_array(sparse.diags_array(1 / size, shape=(len(kept),) * 2) @ traded[kept])
        self.upper: Floats = upper[kept] / size
        self.rows: list[Ints] = []
        self.matrix: list[Floats] = []
        for step in case.steps:
            part = by_column[:, step * len(self._variables) : (step + 1) * len(self._variables)]
            self.rows.append(np.unique(part.indices).astype(np.int64))
            self.matrix.append(sparse.csr_array(part)[self.rows[-1]].toarray())

    @property
    def allowed(self) -> Floats:
        """`upper`, with room for rounding."""
        return self.upper + tol.LIMIT_ROOM * (1 + np.abs(self.upper))

    def box(
        self, plan: LinkingValues, least: LinkingValues, most: LinkingValues
    ) -> tuple[LinkingValues, LinkingValues]:
        """Narrower ranges around a plan, in which any values keep the limits.

        Each row's spare is shared among its variables in proportion to what they could use of it.
        """
        at, least, most = plan.all[:, self._variables], least.copy(), most.copy()
        room = np.maximum([at - least.all[:, self._variables], most.all[:, self._variables] - at], 0)
        spare, usable = self.upper.copy(), np.zeros(len(self.upper))
        for step, (rows, matrix) in enumerate(zip(self.rows, self.matrix, strict=True)):
            spare[rows] -= matrix @ at[step]
            usable[rows] += np.maximum(-matrix, 0) @ room[0, step] + np.maximum(matrix, 0) @ room[1, step]
        share = np.clip(spare / np.maximum(usable, 1e-12), 0, 1)
        for step, (rows, matrix) in enumerate(zip(self.rows, self.matrix, strict=True)):
            for ends, sign, far in [(least, -1, room[0, step]), (most, 1, room[1, step])]:
                kept = np.where(sign * matrix > 0, share[rows, None], 1).min(axis=0, initial=1)
                ends.all[step, self._variables] = at[step] + sign * kept * far
        return least, most
