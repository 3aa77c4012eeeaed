"""An order of elimination in which the factors of a long day stay as sparse as those of a short one.

Minimum degree alone cuts a day along its steps, which is good only while these are few. So a long day is dissected
into spans (George 1973), and the rows that join two spans, such as the one that closes a cycle, come last.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from ... import _tolerances as tol
from ..._arrays import Ints


def places(entries: Ints, step: Ints) -> Ints:
    """The place of each unknown of a symmetric matrix with `entries` [2, n]. A `step` is -1 where none is known."""
    span, border = _dissected(entries, step)
    # Eliminating a span fills its borders, and minimum degree does better if it sees that.
    members = [np.flatnonzero(border == each) for each in range(border.max(initial=-1) + 1)]
    rows, columns = np.hstack([entries, *(np.reshape(np.meshgrid(each, each), (2, -1)) for each in members)])
    pattern = sparse.csc_array((np.ones(len(rows)), (rows, columns)), shape=(len(step),) * 2)
    by_degree = factors(pattern + sparse.diags_array(pattern.sum(axis=0)), "MMD_AT_PLUS_A").perm_c
    # Span by span, the work stays within the processor's cache.
    return np.argsort(np.lexsort((by_degree, span, border)))


def factors(matrix: sparse.csc_array, order: str) -> SuperLU:
    """Without pivoting. Raises `RuntimeError` if it is singular."""
    return splu(matrix, order, diag_pivot_thresh=0.0, relax=1, panel_size=1, options={"SymmetricMode": True})


def _dissected(entries: Ints, step: Ints) -> tuple[Ints, Ints]:
    """Each unknown's span, and the border that it lies on or -1. A day that is shorter than a border stays whole."""
    (rows, columns), n_steps = entries[:, step[entries[1]] >= 0], step.max(initial=-1) + 1
    first, last, border = np.full(len(step), n_steps), np.full(len(step), -1), np.full(len(step), -1)
    np.minimum.at(first, rows, step[columns] // tol.STEPS_PER_SPAN)
    np.maximum.at(last, rows, step[columns] // tol.STEPS_PER_SPAN)
    joins = first < last
    _, number, widths = np.unique((last * n_steps + first)[joins], return_inverse=True, return_counts=True)
    if widths.max(initial=0) >= n_steps:
        return np.zeros_like(step), border
    border[joins] = number
    return np.maximum(last, step // tol.STEPS_PER_SPAN), border
