"""The nonlinear terms of a program's rows."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from .. import _tolerances as tol
from .._arrays import Floats, Ints
from .._program import Program


@dataclass(frozen=True)
class Equations:
    """Adds `function(*x[columns])` to the equality `rows` [n]. `columns` is [arguments, n].

    The function is differentiated numerically, so that each law is stated once. An argument in `flows` takes a secant
    as wide as its last move, because a pipe's law is flat at zero flow. One in `switches` is held still. The
    function is nearly linear in all but the `curved` arguments, which therefore need a trust region.
    """

    rows: Ints
    step: Ints
    columns: Ints
    function: Callable[..., Floats]
    curved: tuple[int, ...] = (0,)
    flows: tuple[int, ...] = ()
    switches: tuple[int, ...] = ()

    def values(self, x: Floats) -> Floats:
        return self.function(*x[self.columns])

    def slopes(self, x: Floats, reach: Floats) -> Floats:
        """The derivatives [arguments, n] at `x`. `reach` is the secant's half-width for each column."""
        at = x[self.columns]
        slopes = np.zeros(at.shape)
        for argument in set(range(len(at))) - set(self.switches):
            step = np.zeros(at.shape)
            step[argument] = tol.DERIVATIVE_STEP * (1 + np.abs(at[argument]))
            if argument in self.flows:
                step[argument] = np.maximum(step[argument], reach[self.columns[argument]])
            slopes[argument] = (self.function(*(at + step)) - self.function(*(at - step))) / (2 * step[argument])
        return slopes

    def curvature(self, x: Floats) -> Floats:
        """The second derivatives [n, curved, curved] at `x`."""
        at, curved = x[self.columns], list(self.curved)
        width = tol.CURVATURE_STEP * (1 + np.abs(at[curved]))
        moves = np.eye(len(at))[curved, :, None] * width[:, None]
        second = np.zeros((at.shape[1], len(curved), len(curved)))
        for i, j in combinations_with_replacement(range(len(curved)), 2):
            corners = (a * b * self.function(*(at + a * moves[i] + b * moves[j])) for a in (1, -1) for b in (1, -1))
            second[:, i, j] = second[:, j, i] = sum(corners) / (4 * width[i] * width[j])
        return second

    def add_linearised(self, program: Program, x: Floats, reach: Floats) -> Floats:
        """Add the tangent at `x`, and return its slopes."""
        at, slopes = x[self.columns], self.slopes(x, reach)
        # HiGHS would drop these itself, but not the constant that goes with them.
        slopes[np.abs(slopes) <= tol.LEAST_SLOPE] = 0
        constant = self.function(*at) - (slopes * at).sum(axis=0)
        program.add_terms(self.rows, self.columns, slopes)
        program.row_lower[self.rows] -= constant
        program.row_upper[self.rows] -= constant
        return slopes


def curved_steps(all_equations: list[Equations], n_columns: int) -> Ints:
    """The step of each column in which an equation is curved, and -1 for the others."""
    step = np.full(n_columns, -1)
    for equations in all_equations:
        step[equations.columns[list(equations.curved)]] = equations.step
    return step
