"""The linear system of one step, in the Hessian H and the Jacobian J.

    (H + diag(d)) dx - J^T dy = a,        J dx = b

With a little added to its diagonal it is quasi-definite, and so can be factorised in any order (Vanderbei 1995). The
order that keeps it sparse is found once. A day's matrix is banded in time, so the work grows as the steps do.
"""

import numpy as np
from scipy import sparse

from ... import _tolerances as tol
from ..._arrays import Floats, Ints, summed
from .ordering import factors, places


class NewtonSystem:
    """It is given the rows and columns [2, n] of the entries once, and their values for each step.

    Columns with a single entry, such as slacks, are eliminated beforehand. `step` is each column's, or -1.
    """

    def __init__(self, shape: tuple[int, int], in_jacobian: Ints, in_hessian: Ints, step: Ints | int = -1) -> None:
        (self._n_rows, n_columns), (rows, columns) = shape, in_jacobian
        self._kept = np.bincount(columns, minlength=n_columns) > 1
        self._kept[in_hessian] = True
        self._is_lone, place, n_kept = ~self._kept[columns], np.cumsum(self._kept) - 1, int(self._kept.sum())
        self._lone_row, self._lone_column = in_jacobian[:, self._is_lone]
        self._size = n_kept + self._n_rows
        below, diagonal = np.array([n_kept + rows, place[columns]])[:, ~self._is_lone], np.arange(self._size)
        self._entries = np.hstack([place[in_hessian], below, below[::-1], [diagonal, diagonal]])
        step = np.append(np.broadcast_to(step, n_columns)[self._kept], np.full(self._n_rows, -1))
        self._arrange(places(self._entries, step))

    def factorise(self, jacobian: Floats, hessian: Floats, diagonal: Floats) -> bool:
        """False if it is singular."""
        self._diagonal, self._lone = diagonal + tol.NEWTON_REGULARISATION, jacobian[self._is_lone]
        eliminated = summed(self._lone_row, self._lone**2 / self._diagonal[self._lone_column], self._n_rows)
        below, last = jacobian[~self._is_lone], -eliminated - tol.NEWTON_REGULARISATION
        values = np.concatenate([hessian, below, below, self._diagonal[self._kept], last])
        self._matrix.data[:] = summed(self._slot, values, len(self._matrix.data))
        try:
            self._factors = factors(self._matrix, "NATURAL")
        except RuntimeError:
            return False
        return True

    def solve(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        """Returns dx and dy."""
        dx, (right, solution) = a / self._diagonal, np.zeros((2, self._size))
        of_lone = summed(self._lone_row, self._lone * dx[self._lone_column], self._n_rows)
        right[self._place] = np.append(a[self._kept], b - of_lone)
        for _ in range(tol.NEWTON_REFINEMENTS):
            solution += self._factors.solve(right - self._matrix @ solution)
        dx[self._kept], minus_dy = np.split(solution[self._place], [self._size - self._n_rows])
        dx[self._lone_column] -= self._lone * minus_dy[self._lone_row] / self._diagonal[self._lone_column]
        return dx, -minus_dy

    def _arrange(self, place: Ints) -> None:
        """Find each entry's slot in the compressed columns, once the unknowns stand in these places."""
        rows, columns = place[self._entries]
        keys, self._slot = np.unique(columns * self._size + rows, return_inverse=True)
        starts = np.searchsorted(keys, np.arange(self._size + 1) * self._size)
        self._matrix = sparse.csc_array((np.zeros(len(keys)), keys % self._size, starts), shape=(self._size,) * 2)
        self._place = place
