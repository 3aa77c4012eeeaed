"""The limits between steps as one matrix, for a search that tries thousands of dispatches against them."""

import numpy as np
from scipy import sparse

from .... import _tolerances as tol
from ...._arrays import Floats, Ints
from ...._case import MarketCase
from ...._limits.charges import Batteries, Charges
from ...._limits.linking import LinkingColumns, LinkingValues, Quantity
from ...._model.bidding.market import tracked_units
from ...._program import Program


def traded_variables(case: MarketCase) -> Ints:
    """The linking variables that a clearing decides: the tracked units' outputs and heat, and the own units' states."""
    layout, tracked, own = case.limits.layout, tracked_units(case), np.flatnonzero(case.power.units.strategic)
    parts = [(Quantity.P, tracked), (Quantity.HEAT, tracked), (Quantity.ON, own)]
    return np.concatenate([layout.positions(*part) for part in parts])


class LimitMatrix:
    """`sum over steps of matrix[step] @ drained(traded variables) <= upper`, where a step adds to its `rows[step]`.

    Rows with columns of their own are left out. The VPPs' times are kept where they are switched, and a gas store's
    level is the gas net's matter. A battery's charge is a sum of what its outputs drain. Each row's largest coefficient
    is 1. `allowed` is `upper` with room for rounding.
    """

    def __init__(self, case: MarketCase) -> None:
        self._variables, charges = traded_variables(case), case.limits.find(Charges)
        self._batteries = None if charges is None else charges.batteries
        by_column, upper = _linear_rows(case, self._variables)
        room = tol.LIMIT_ROOM * (1 + np.abs(upper))
        if self._batteries is not None:
            self._drains = np.argmax(tracked_units(case) == self._batteries.unit[:, None], axis=1)
            sums, most, rounding = _charge_rows(self._batteries, self._drains, len(self._variables), case)
            by_column = sparse.csc_array(sparse.vstack([by_column, sums]))
            upper, room = np.append(upper, most), np.append(room, rounding)
        self.upper: Floats = upper
        self.allowed: Floats = upper + room
        self.rows: list[Ints] = []
        self.matrix: list[Floats] = []
        for step in case.steps:
            part = by_column[:, step * len(self._variables) : (step + 1) * len(self._variables)]
            self.rows.append(np.unique(part.indices).astype(np.int64))
            self.matrix.append(sparse.csr_array(part)[self.rows[-1]].toarray())

    def activity(self, step: int, traded: Floats) -> Floats:
        """What a step's variables [..., traded] add to its rows."""
        return self._drained(traded) @ self.matrix[step].T

    def _drained(self, traded: Floats, *, undo: bool = False) -> Floats:
        """With each battery's drain in place of its output. It rises with that output."""
        if self._batteries is None:
            return traded
        changed, convert = traded.copy(), self._batteries.output_mw if undo else self._batteries.drain_mw
        changed[..., self._drains] = convert(traded[..., self._drains])
        return changed

    def box(
        self, plan: LinkingValues, least: LinkingValues, most: LinkingValues
    ) -> tuple[LinkingValues, LinkingValues]:
        """Narrower ranges around a plan, in which any values keep the limits.

        Each row's spare is shared among its variables in proportion to what they could use of it.
        """
        at, low, high = (self._drained(each.all[:, self._variables]) for each in (plan, least, most))
        room, least, most = np.maximum([at - low, high - at], 0), least.copy(), most.copy()
        spare, usable = self.upper.copy(), np.zeros(len(self.upper))
        for step, (rows, matrix) in enumerate(zip(self.rows, self.matrix, strict=True)):
            spare[rows] -= matrix @ at[step]
            usable[rows] += np.maximum(-matrix, 0) @ room[0, step] + np.maximum(matrix, 0) @ room[1, step]
        share = np.clip(spare / np.maximum(usable, 1e-12), 0, 1)
        for step, (rows, matrix) in enumerate(zip(self.rows, self.matrix, strict=True)):
            for ends, sign, far in [(least, -1, room[0, step]), (most, 1, room[1, step])]:
                kept = np.where(sign * matrix > 0, share[rows, None], 1).min(axis=0, initial=1)
                ends.all[step, self._variables] = self._drained(at[step] + sign * kept * far, undo=True)
        return least, most


def _linear_rows(case: MarketCase, variables: Ints) -> tuple[sparse.csc_array, Floats]:
    """The limits' own rows that read nothing but these variables, each side as an upper limit."""
    program, layout = Program(), case.limits.layout
    columns = program.add_columns((case.n_steps, layout.size), name="linking")
    case.limits.add_rows(program, case.steps, LinkingColumns(columns, layout))
    whole = sparse.csr_array(program.matrix())
    whole = sparse.csr_array(sparse.vstack([whole, -whole]))
    upper, traded = np.append(program.row_upper, -program.row_lower), whole[:, columns[:, variables].ravel()]
    kept = np.flatnonzero(np.isfinite(upper) & (np.diff(whole.indptr) == np.diff(traded.indptr)))
    kept = kept[np.diff(traded.indptr)[kept] > 0]
    size = np.abs(traded[kept]).max(axis=1).toarray().ravel() if len(kept) else np.empty(0)
    return sparse.csc_array(sparse.diags_array(1 / size, shape=(len(kept),) * 2) @ traded[kept]), upper[kept] / size


def _charge_rows(
    batteries: Batteries, drains: Ints, n_traded: int, case: MarketCase
) -> tuple[sparse.csr_array, Floats, Floats]:
    """`initial - max <= hours * drains so far <= initial - min`, and the room that the check of a result leaves."""
    so_far = sparse.kron(np.tri(case.n_steps), np.eye(n_traded)[drains], format="csr")
    limit_mwh = np.array([batteries.min_mwh, batteries.max_mwh])
    upper = ((batteries.initial_mwh - limit_mwh) * [[[1]], [[-1]]]).ravel() / case.hours_per_step
    room = tol.LIMIT_ROOM * (1 + np.abs(limit_mwh.ravel())) / case.hours_per_step
    rows = sparse.csr_array(sparse.vstack([so_far, -so_far]))[np.isfinite(upper)]
    rows.eliminate_zeros()
    return rows, upper[np.isfinite(upper)], room[np.isfinite(upper)]
