"""Ranges that follow from rows by interval arithmetic, without any solver."""

import numpy as np
from scipy import sparse

from .. import _tolerances as tol
from .._arrays import Floats, Ints, summed
from .._program import Program


def implied_ranges(program: Program, rows: Ints, rounds: int = tol.IMPLIED_ROUNDS) -> Floats:
    """The range [2, n] of every column, given the `rows`. On a radial net the mass balance gives the exact flows."""
    matrix = sparse.coo_array(sparse.csr_array(program.matrix())[rows])
    matrix.eliminate_zeros()
    row, column, factor = matrix.row, matrix.col, matrix.data
    ranges = np.array([program.lower, program.upper])
    limits, whole = np.array([program.row_upper, program.row_lower])[:, rows[row]], program.integer
    for _ in range(rounds):
        before, others = ranges.copy(), []
        for terms, endless in zip(np.sort(factor * ranges[:, column], axis=0), (-np.inf, np.inf), strict=True):
            infinite = np.isinf(terms)
            finite = np.where(infinite, 0, terms)
            rest = summed(row, finite, len(rows))[row] - finite
            others.append(np.where(summed(row, infinite * 1.0, len(rows))[row] > infinite, endless, rest))
        low, high = np.sort((limits - np.array(others)) / factor, axis=0)
        np.maximum.at(ranges[0], column, low - tol.IMPLIED_PAD * (1 + np.abs(low)))
        np.minimum.at(ranges[1], column, high + tol.IMPLIED_PAD * (1 + np.abs(high)))
        ranges[:, whole] = np.ceil(ranges[0, whole] - tol.IMPLIED_WHOLE), np.floor(ranges[1, whole] + tol.IMPLIED_WHOLE)
        if (ranges[0] > ranges[1]).any():
            return before  # The rows have no solution, which is for the solver to say.
        if np.allclose(before, ranges, rtol=tol.IMPLIED_SHARE, atol=tol.IMPLIED_CHANGE):
            break
    return ranges
