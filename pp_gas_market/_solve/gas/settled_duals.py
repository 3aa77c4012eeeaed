"""The duals that are unique, by linear algebra. With linepack these are most, and an LP over all steps would be slow.

A column that may move both ways has no reduced cost, so `J_free^T y = cost_free`. A row that no solution of
`J_free^T y = 0` touches has one dual only, and can be priced into the costs and dropped.
"""

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Floats, Ints, summed
from ..._program import Program
from ..interior.newton import NewtonSystem


def without_settled_rows(cone: Program) -> tuple[Program, Floats, Ints]:
    """A smaller `tangent_cone`, each row's dual as far as it is in the costs, and each row's new place or -1."""
    entries = cone.matrix().tocoo()
    rows, columns, values = entries.row.astype(np.int64), entries.col.astype(np.int64), entries.data
    (n_rows, n_columns), is_free = entries.shape, (cone.lower < 0) & (cone.upper > 0)
    free, size = is_free[columns], np.zeros(n_rows)
    np.maximum.at(size, rows[free], np.abs(values[free]))
    size[size == 0] = 1
    row, column, value = rows[free], columns[free], (values / size[rows])[free]
    system = NewtonSystem((n_rows, n_columns), np.array([row, column]), np.empty((2, 0), np.int64))
    if not n_rows or not system.factorise(value, np.empty(0), np.ones(n_columns)):
        return cone, np.zeros(n_rows), np.arange(n_rows)

    def nearest(dual: Floats, cost: Floats) -> Floats:
        for _ in range(tol.SETTLING_PASSES):
            dual = dual + system.solve(summed(column, value * dual[row], n_columns) - cost, np.zeros(n_rows))[1]
        return dual

    is_open = np.abs(nearest(np.random.default_rng(0).uniform(1, 2, n_rows), 0 * cone.cost)) > tol.UNSETTLED_DUAL
    dual = nearest(np.zeros(n_rows), cone.cost * is_free) / size
    smaller, place = Program(), np.full(n_rows, -1)
    reduced = cone.cost - summed(columns, values * dual[rows], n_columns)
    smaller.add_columns(n_columns, cone.lower, cone.upper, cost=reduced, name="direction")
    place[is_open] = smaller.add_rows(int(is_open.sum()), 0, 0, name="binding_row")
    smaller.add_terms(place[rows], columns, values * is_open[rows])
    return smaller, dual, place
