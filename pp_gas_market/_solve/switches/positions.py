"""The conditions of each switch's positions, as rows that may give at a price."""

import numpy as np
from scipy import sparse

from ... import _tolerances as tol
from ..._arrays import Bools, Floats, Ints, summed
from ..._model.gas.physics import Physics
from ..._program import Program

CLOSED, RUNNING, BYPASSED = range(3)


class Positions:
    """Holds each switch in its `chosen` position. Each position has a `weight` [3, switches], the price of missing it.

    It adds columns to `program`, a copy of the physics' own. At first each switch is as in the point `x`.
    """

    def __init__(self, physics: Physics, program: Program, x: Floats) -> None:
        self.switches = physics.running >= 0
        self._columns = np.array([physics.running[self.switches], physics.bypassed[self.switches]])
        self._each = np.arange(self._columns.shape[1])
        matrix = sparse.csr_array(program.matrix())
        owners = sparse.coo_array(abs(matrix[:, self._columns[0]]) + abs(matrix[:, self._columns[1]]))
        is_condition = np.isposinf(program.row_upper[owners.row])
        self._rows, self._owner = owners.row[is_condition].astype(int), owners.col[is_condition].astype(int)
        self._matrix, self._lower = matrix[self._rows], program.row_lower[self._rows]
        self._given = np.array([0 * self._lower, *(self._matrix[:, each].sum(axis=1) for each in self._columns)])
        on_squares = abs(self._matrix[:, np.append(physics.square, physics.at_inlet)]).sum(axis=1) > 0
        self._scale = np.where(on_squares, 1.0, tol.SWITCH_FLOW_WEIGHT)
        self._excess = program.add_columns(len(self._rows), name="position_missed")
        program.add_terms(self._rows, self._excess)
        low, high = program.lower[self._columns], program.upper[self._columns]
        self._allowed = np.array([low.sum(axis=0) == 0, *((high > 0) & (low[::-1] == 0))])
        given = np.where(x[self._columns[1]] > 0.5, BYPASSED, np.where(x[self._columns[0]] > 0.5, RUNNING, CLOSED))
        self.chosen: Ints = np.where(self._allowed[given, self._each], given, self._allowed.argmax(axis=0))
        self.weight = np.ones(self._allowed.shape)

    def hold(self, program: Program) -> None:
        program.fix(self._columns, [self.chosen == RUNNING, self.chosen == BYPASSED])
        program.cost[self._excess] = self._scale * self.of_chosen(self.weight)[self._owner]

    def of_chosen(self, values: Floats) -> Floats:
        return values[self.chosen, self._each]

    def misses(self, x: Floats) -> Floats:
        """How far [3, switches] the point is from each position."""
        x = x[: self._matrix.shape[1]].copy()
        x[self._columns] = 0
        short = self._scale * np.maximum(self._lower - self._matrix @ x - self._given, 0)
        return np.where(self._allowed, [summed(self._owner, each, len(self._each)) for each in short], np.inf)

    def raise_weights(self, missed: Bools, factors: Floats) -> None:
        self.weight[self.chosen[missed], missed] *= factors[missed]

    def choose(self, misses: Floats, row_dual: Floats, rng: np.random.Generator) -> None:
        """Take the positions that cost least to miss.

        A switch that meets two, such as an idle valve between equal pressures, may change if its own holds the LP back.
        """
        cost, others = self.weight * misses, misses <= tol.GAS_RESIDUAL
        is_met = others[self.chosen, self._each]
        others[self.chosen, self._each] = False
        strain = summed(self._owner, np.abs(row_dual[self._rows]) / self._scale, len(self._each))
        turns = is_met & others.any(axis=0) & (strain > tol.SWITCH_STRAIN) & (rng.random(len(strain)) < 0.5)
        cheaper = cost.min(axis=0) < self.of_chosen(cost) - tol.GAS_RESIDUAL / 10
        other = (others * (1 + rng.random(others.shape))).argmax(axis=0)
        self.chosen = np.where(turns, other, np.where(cheaper, cost.argmin(axis=0), self.chosen))
