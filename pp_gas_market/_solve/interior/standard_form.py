"""A program and its equations as `min cost` with `rows(x) = 0` and bounds, and with numbers near 1."""

from collections.abc import Sequence

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Floats, Ints, summed
from ..._model.equations import Equations
from ..._program import Program


class StandardForm:
    """Its columns are those of the program that are not fixed, and then a slack for each inequality.

    `in_jacobian` and `in_hessian` are the rows and columns [2, n] of the values that the methods return.
    """

    def __init__(self, program: Program, equations: Sequence[Equations], start: Floats) -> None:
        self.equations, self._whole = equations, np.clip(start, program.lower, program.upper)
        is_free, n_rows = program.lower < program.upper, len(program.row_lower)
        self._free, self.loose = np.flatnonzero(is_free), np.flatnonzero(program.row_lower < program.row_upper)
        self.place, fixed = np.where(is_free, np.cumsum(is_free) - 1, -1), self._whole * ~is_free
        self.shape = n_rows, len(self._free) + len(self.loose)

        (rows, columns, values), largest = program.entries(), np.zeros(n_rows)
        moves = is_free[columns]
        np.maximum.at(largest, rows[moves], np.abs(values[moves]))
        self.row_scale = 1 / np.where(largest > 0, largest, 1)
        values, limits = values * self.row_scale[rows], self.row_scale * [program.row_lower, program.row_upper]
        self._right = np.where(limits[0] < limits[1], 0, limits[0]) - summed(rows, values * fixed[columns], n_rows)
        # Rounding may leave a row of fixed columns a hair off, and no move could mend that.
        activity, is_constant = summed(rows, values * self._whole[columns], n_rows), largest == 0
        for each in equations:
            is_constant[each.rows] = False
        is_met = is_constant & (np.abs(np.clip(activity, *limits) - activity) <= tol.GAS_RESIDUAL)
        self._right[is_met & (limits[0] == limits[1])], limits[:, is_met] = 0, [[-np.inf], [np.inf]]
        slacks = [self.loose, np.arange(len(self._free), self.shape[1])]
        self._linear = np.hstack([[rows[moves], self.place[columns[moves]]], slacks])
        self._values = np.append(values[moves], -np.ones(len(self.loose)))
        self.bounds = np.hstack([[program.lower[is_free], program.upper[is_free]], limits[:, self.loose]])
        self.start = np.append(self._whole[is_free], activity[self.loose])

        self.money = float(np.abs(program.cost[is_free]).max(initial=0) or 1.0) / tol.INTERIOR_LARGEST_COST
        costs = np.array([program.cost, program.square])[:, is_free] / self.money
        self.cost, self.square = np.pad(costs, ((0, 0), (0, len(self.loose))))
        self._offset = (program.offset + ((program.cost + program.square * fixed) * fixed).sum()) / self.money

        slopes, curvatures = [self._linear], [np.empty((2, 0), np.int64)]
        for each in equations:
            slopes.append(np.reshape(np.broadcast_arrays(each.rows, self.place[each.columns]), (2, -1)))
            curved = self.place[each.columns[list(each.curved)]].T
            curvatures.append(np.reshape(np.broadcast_arrays(curved[:, :, None], curved[:, None]), (2, -1)))
        self._in_use = [np.hstack(each).min(axis=0) >= 0 for each in (slopes, curvatures)]
        self.in_jacobian = np.hstack(slopes)[:, self._in_use[0]]
        self.in_hessian = np.hstack(curvatures)[:, self._in_use[1]]
        self.is_curved = np.isin(np.arange(self.shape[1]), self.in_hessian)
        self.step = np.append(_column_steps(program)[is_free], np.full(len(self.loose), -1))

    def in_program(self, x: Floats) -> Floats:
        whole = self._whole.copy()
        whole[self._free] = x[: len(self._free)]
        return whole

    def objective(self, x: Floats) -> float:
        return float(self._offset + ((self.cost + self.square * x) * x).sum())

    def missed(self, x: Floats) -> Floats:
        (rows, columns), whole = self._linear, self.in_program(x)
        missed = self._right - summed(rows, self._values * x[columns], self.shape[0])
        for each in self.equations:
            missed[each.rows] -= each.values(whole) * self.row_scale[each.rows]
        return missed

    def jacobian(self, x: Floats, reach: Floats) -> Floats:
        whole, reach = self.in_program(x), np.append(reach, 0)[self.place]
        slopes = [(each.slopes(whole, reach) * self.row_scale[each.rows]).ravel() for each in self.equations]
        return np.concatenate([self._values, *slopes])[self._in_use[0]]

    def hessian(self, x: Floats, y: Floats) -> Floats:
        """Of the Lagrangian. Each equation counts only as far as it is convex, so that every step leads downhill."""
        parts, whole = [np.empty(0)], self.in_program(x)
        for each in (each for each in self.equations if each.curved):
            weight = -(y * self.row_scale)[each.rows, None, None]
            values, vectors = np.linalg.eigh(np.nan_to_num(weight * each.curvature(whole), posinf=0, neginf=0))
            parts.append(((vectors * np.maximum(values, 0)[:, None]) @ vectors.mT).ravel())
        return np.concatenate(parts)[self._in_use[1]]


def _column_steps(program: Program) -> Ints:
    step = np.full(len(program.lower), -1)
    for block in program.column_blocks:
        if block.at is not None and block.at.step is not None:
            step[block.positions] = block.at.step
    return step
