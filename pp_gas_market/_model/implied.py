"""Ranges that follow from equality rows by interval arithmetic, without any solver."""

import numpy as np
from scipy import sparse

from .. import _tolerances as tol
from .._arrays import Floats, Ints, summed
from .._program import Program


def implied_ranges(program: Program, rows: Ints) -> Floats:
    """The range [2, n] of every column, given that `rows` are 0. On a radial net it is exact for the flows."""
    matrix = sparse.coo_array(sparse.csr_array(program.matrix())[rows])
    matrix.eliminate_zeros()
    row, column, factor = matrix.row, matrix.col, matrix.data
    ranges = np.array([program.lower, program.upper])
    for _ in range(tol.IMPLIED_ROUNDS):
        before, others = ranges.copy(), []
        for terms, endless in zip(np.sort(factor * ranges[:, column], axis=0), (-np.inf, np.inf), strict=True):
            infinite = np.isinf(terms)
            finite = np.where(infinite, 0, terms)
            rest = summed(row, finite, len(rows))[row] - finite
            others.append(np.where(summed(row, infinite * 1.0, len(rows))[row] > infinite, endless, rest))
        low, high = np.sort(-np.array(others) / factor, axis=0)
        np.maximum.at(ranges[0], column, low - tol.IMPLIED_PAD * (1 + np.abs(low)))
        np.minimum.at(ranges[1], column, high + tol.IMPLIED_PAD * (1 + np.abs(high)))
        if (ranges[0] > ranges[1]).any():
            return before  # The rows have no solution, which is for the solver to say.
        if np.allclose(before, ranges, rtol=tol.IMPLIED_SHARE, atol=tol.IMPLIED_CHANGE):
            break
    return ranges
