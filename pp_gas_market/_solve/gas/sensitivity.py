"""The one-sided derivatives of a program's least cost in its equality rows.

Where limits bind without being needed, the duals are not unique. What one more unit in row i costs is then the largest
of its duals, or the optimum of an LP over the directions d that the binding limits allow:

    minimise    gradient d
    subject to  J d = e_i,    d_j >= 0 at a lower limit,    d_j <= 0 at an upper limit

No one dual vector is largest in every row. But a basis that is optimal for one row is so for all rows that leave it
feasible, and a proof that one row can take no more covers all rows that it weighs. So few LPs are solved.
"""

from contextlib import suppress

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Bools, Floats, Ints, summed
from ..._program import Program
from ..deadline import Deadline, OutOfTime
from ..highs import LiveProgram


def tangent_cone(program: Program, x: Floats, kept_rows: Bools) -> tuple[Program, Ints]:
    """The directions in which `x` may move, priced at the cost's gradient, and the new place of each row or -1.

    Columns beyond `x` are left out. All rows are `= 0`: a binding inequality gets a column for its slack.
    """
    rows, columns, values = program.entries()
    mine, n_columns = columns < len(x), len(x)
    rows, columns, values = rows[mine], columns[mine], values[mine]
    row_down, row_up = _room(summed(rows, values * x[columns], len(kept_rows)), program.row_lower, program.row_upper)
    equality = program.row_lower == program.row_upper
    binding = kept_rows & (equality | (row_down == 0) | (row_up == 0))
    cone, place = Program(), np.full(len(binding), -1)
    gradient = program.cost[:n_columns] + 2 * program.square[:n_columns] * x
    down, up = _room(x, program.lower[:n_columns], program.upper[:n_columns])
    cone.add_columns(n_columns, down, up, cost=gradient, name="direction")
    place[binding] = cone.add_rows(int(binding.sum()), 0, 0, name="binding_row")
    moves = binding[rows] & (cone.lower < cone.upper)[columns]
    cone.add_terms(place[rows[moves]], columns[moves], values[moves])
    loose = binding & ~equality
    slack = cone.add_columns(int(loose.sum()), row_down[loose], row_up[loose], name="slack_direction")
    cone.add_terms(place[loose], slack, -1)
    return cone, place


def _room(values: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    near = tol.BINDING + tol.BINDING_SHARE * np.abs(values)
    return np.where(values - lower <= near, 0, -np.inf), np.where(upper - values <= near, 0, np.inf)


class Sensitivity:
    """The derivatives over a `tangent_cone`.

    A point that sequential LPs have found is stationary only to a tolerance, so the cone may hold a slight way down.
    The gradient is corrected by the least that closes it, which is kept as `residual` and put on `curved` columns.
    """

    def __init__(self, cone: Program, curved: Ints, deadline: Deadline) -> None:
        self._cone, self._deadline, boxed = cone, deadline, cone.copy()
        reach = np.full(len(cone.lower), tol.STRAIGHT_REACH)
        reach[curved] = 1
        boxed.lower, boxed.upper = np.maximum(cone.lower, -reach), np.minimum(cone.upper, reach)
        self._live = LiveProgram(boxed)
        outcome = self._live.solve(deadline)
        self._dual, self.residual = np.full(len(cone.row_lower), np.nan), np.zeros(len(reach))
        if outcome.found:
            # Priced at the reduced costs, the LP gives what a row costs beyond this dual, and cannot be unbounded.
            reduced = np.clip(
                outcome.column_dual, np.where(cone.upper > 0, 0, -np.inf), np.where(cone.lower < 0, 0, np.inf)
            )
            self._dual, self.residual = outcome.row_dual, outcome.column_dual - reduced
            self._reduced = reduced * (cone.lower < cone.upper)
        self._random = np.random.default_rng(0)

    def cost_of_more(self, rows: Ints, group: Ints, most_lps: float = np.inf) -> Floats:
        """The derivative in each row: inf where no more fits, and NaN where the solver, the time or the LPs ran out.

        Rows of different groups, such as steps, seldom affect each other, and are tried together.
        """
        cost, pending = np.full(len(rows), np.nan), np.flatnonzero(~np.isnan(self._dual[rows]))
        if not len(pending):
            return cost
        kept = self._keep_basis_feasible(rows)
        cost[kept], pending = self._dual[rows[kept]], pending[~kept]
        if len(pending):
            columns = np.arange(len(self._reduced))
            self._live.set_costs(columns, self._reduced)
            self._live.set_bounds(columns, self._cone.lower, self._cone.upper)
            self._live.set_options(presolve="off")
        tried = pending
        with suppress(OutOfTime):
            while len(pending) and (most_lps := most_lps - 1) >= 0:
                found, settled = self._solve_for(rows[tried], rows[pending])
                cost[pending[settled]], pending = found[settled], pending[~settled]
                one_per_group = pending[np.unique(group[pending], return_index=True)[1]]
                fewer = one_per_group if len(one_per_group) < len(tried) else tried[: len(tried) // 2]
                tried = pending if settled.any() else fewer
        return cost

    def _solve_for(self, tried: Ints, rows: Ints) -> tuple[Floats, Bools]:
        """Ask for more in all of `tried` at once. Returns the derivatives in `rows`, and which of them that settles."""
        live = self._live
        live.set_row_bounds(tried, tol.PRICED_DEMAND, tol.PRICED_DEMAND)
        outcome = live.solve(self._deadline)
        cost, settled = np.full(len(rows), np.nan), np.zeros(len(rows), bool)
        if outcome.found:
            cost, settled = (self._dual + outcome.row_dual)[rows], self._keep_basis_feasible(rows)
        elif outcome.status == "infeasible":
            cost[:], settled = np.inf, self._blocked_with(tried)[rows]
        live.set_row_bounds(tried, 0, 0)
        return cost, settled | ((rows == tried[0]) & (len(tried) == 1))

    def _blocked_with(self, tried: Ints) -> Bools:
        """Serve as much of `tried` as fits. The duals are then a Farkas proof for each row where they exceed 0."""
        program = self._cone.copy()
        program.cost[:], program.row_lower[tried], program.row_upper[tried] = 0, tol.PRICED_DEMAND, tol.PRICED_DEMAND
        program.add_terms(tried, program.add_columns(len(tried), cost=1, name="unserved"))
        outcome = LiveProgram(program).solve(self._deadline)
        return outcome.row_dual > tol.NO_EFFECT if outcome.found else np.zeros(len(program.row_lower), bool)

    def _keep_basis_feasible(self, rows: Ints) -> Bools:
        """The rows for which `B^-1 e_i` moves no basic variable the wrong way."""
        live, basic = self._live, self._live.basic_variables()
        column = np.maximum(basic, 0)
        least, most = (np.where(basic < 0, 0, limit[column]) for limit in (self._cone.lower, self._cone.upper))
        # A random mix of the rows moves every variable that any of them moves.
        mix = np.zeros(len(basic))
        mix[rows] = self._random.uniform(1, 2, len(rows))
        moved = np.abs(live.basis_solve(mix)) > tol.NO_EFFECT
        kept = np.ones(len(rows), bool)
        for place in np.flatnonzero(moved & ((least == 0) | (most == 0))):
            unit = np.zeros(len(basic))
            unit[place] = 1
            move = live.basis_solve(unit, transposed=True)[rows]
            kept &= (move >= least[place] - tol.NO_EFFECT) & (move <= most[place] + tol.NO_EFFECT)
        return kept
