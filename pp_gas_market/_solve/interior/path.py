"""Mehrotra's (1992) primal-dual predictor and corrector, with the laws' curvature.

The optimum of a day with linepack is no vertex, so sequential LPs only crawl towards it, and each of their pivots
reaches over all steps.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Floats, summed
from ..._model.equations import Equations
from ..._program import Program
from ..deadline import Deadline
from .newton import NewtonSystem
from .standard_form import StandardForm

_SIDES = np.array([[1.0], [-1.0]])


class InteriorPoint(NamedTuple):
    """`error` is the largest weighted one in the rows, the duals and the cost."""

    x: Floats
    row_dual: Floats
    column_dual: Floats
    error: float


class _Point(NamedTuple):
    """Or a move. `room` and `price` are [2, n]: the distances to the lower and the upper bounds, and their duals."""

    x: Floats
    y: Floats
    room: Floats
    price: Floats


class CentralPath:
    """Integer columns count as continuous. `with_violated(x)` may return the program with more inequalities."""

    def __init__(
        self,
        program: Program,
        equations: Sequence[Equations],
        start: Floats,
        with_violated: Callable[[Floats], Program | None] = lambda _: None,
    ) -> None:
        self._equations, self._with_violated = equations, with_violated
        self._at = self._load(program, start, tol.INTERIOR_FIRST_GAP)

    def follow(self, accuracy: float, deadline: Deadline) -> InteriorPoint:
        """The best point on the way to a local optimum."""
        best, best_error, waited, damping = self._at, np.inf, 0, 0.0
        reach = np.full(len(best.x), tol.SLP_FIRST_SECANT)
        with np.errstate(all="ignore"):
            for _ in range(tol.INTERIOR_ITERATIONS):
                deadline.check()
                form, at = self._form, self._at
                jacobian, missed, (rows, columns) = form.jacobian(at.x, reach), form.missed(at.x), form.in_jacobian
                gradient = form.cost + 2 * form.square * at.x - summed(columns, jacobian * at.y[rows], len(at.x))
                errors = self._errors(missed, gradient)
                if errors.max() <= max(tol.INTERIOR_NEAR, accuracy) and self._add_violated():
                    best, best_error, reach = self._at, np.inf, np.zeros(len(self._at.x))
                    continue
                error = (errors * tol.INTERIOR_ERROR_WEIGHTS).max()
                waited = 0 if error < tol.INTERIOR_PROGRESS * best_error else waited + 1
                if error < best_error or errors.max() <= accuracy:
                    best, best_error = at, error
                patience = tol.INTERIOR_PATIENCE if best_error > tol.INTERIOR_SURE else tol.INTERIOR_LAST_PATIENCE
                if errors.max() <= accuracy or waited > patience or not np.isfinite(error):
                    break
                # Where the cost is flat, full steps circle around the laws' bends.
                if waited > tol.INTERIOR_LAST_PATIENCE and errors[1:].max() < tol.DAMPED_ERROR:
                    damping = max(damping * tol.DAMPING_GROWTH, tol.LEAST_DAMPING)
                diagonal = 2 * form.square + (at.price / at.room).sum(axis=0) + damping * form.is_curved
                if not self._system.factorise(jacobian, form.hessian(at.x, at.y), diagonal):
                    break
                least_gap = tol.INTERIOR_GAP_PER_ERROR * max(errors[:2].max() * bool(self._equations), accuracy)
                self._at = self._moved(missed, gradient, min(least_gap / errors[2], 1))
                reach = np.abs(self._at.x - at.x) * tol.SLP_SECANT_SHARE
        return self._in_program(best, best_error)

    def _load(self, program: Program, start: Floats, gap: float) -> _Point:
        """Returns a point near the start, at which each bound holds back about `gap`."""
        form = StandardForm(program, self._equations, start)
        self._program, self._form = program, form
        self._system = NewtonSystem(form.shape, form.in_jacobian, form.in_hessian, form.step)
        self._bounded, (low, high) = np.isfinite(form.bounds), form.bounds - _SIDES * tol.INTERIOR_WIDENING
        margin = np.minimum(tol.INTERIOR_FIRST_ROOM, tol.INTERIOR_FIRST_SHARE * (high - low))
        x = np.clip(form.start, low + margin, high - margin)
        room = np.where(self._bounded, [x - low, high - x], 1)
        price = (gap / room + np.maximum(_SIDES * form.cost, 0)) * self._bounded
        return _Point(x, np.zeros(form.shape[0]), room, price)

    def _add_violated(self) -> bool:
        """The new rows and their slacks come last, so the point stays as it is in the others."""
        at, x = self._at, self._form.in_program(self._at.x)
        if (program := self._with_violated(x)) is None:
            return False
        new = self._load(program, x, float((at.room * at.price).mean()))
        self._at = _Point(*(np.concatenate([a, b[..., a.shape[-1] :]], axis=-1) for a, b in zip(at, new, strict=True)))
        return True

    def _errors(self, missed: Floats, gradient: Floats) -> Floats:
        """In the rows, and as shares of the cost, what the duals leave unpriced and what the bounds hold back."""
        form, at = self._form, self._at
        unpriced = np.abs(gradient - (_SIDES * at.price).sum(axis=0)).sum()
        cost = max(abs(form.objective(at.x)), tol.SLP_LEAST_COST / form.money)
        in_rows = np.abs(missed).max(initial=0) / tol.INTERIOR_ROW_SIZE
        return np.array([in_rows, unpriced / cost, (at.room * at.price).sum() / cost])

    def _moved(self, missed: Floats, gradient: Floats, least_share: float) -> _Point:
        at, bounded = self._at, self._bounded

        def move(target: Floats | float) -> _Point:
            """Towards `room * price = target`."""
            pull = target * bounded / at.room
            dx, dy = self._system.solve((_SIDES * pull).sum(axis=0) - gradient, missed)
            room = _SIDES * dx * bounded
            return _Point(dx, dy, room, pull - at.price * (1 + room / at.room))

        gap, straight = (at.room * at.price).sum(), move(0.0)
        primal, dual = _longest(at.room, straight.room), _longest(at.price, straight.price)
        left = ((at.room + primal * straight.room) * (at.price + dual * straight.price)).sum()
        target = np.clip((left / gap) ** 3, least_share, 1) * gap / bounded.sum() if gap else 0.0
        step = move(target - min(primal, dual) * straight.room * straight.price)
        primal, dual = (_longest(*pair, tol.INTERIOR_STEP_SHARE) for pair in zip(at[2:], step[2:], strict=True))
        return _Point(*(a + b * c for a, b, c in zip(at, (primal, dual, primal, dual), step, strict=True)))

    def _in_program(self, at: _Point, error: float) -> InteriorPoint:
        """As a simplex method would leave it: on the bounds that it has reached, and with no price on the others."""
        form, (low, high) = self._form, self._form.bounds
        x = np.where(at.x - low < tol.INTERIOR_SNAP, low, np.where(high - at.x < tol.INTERIOR_SNAP, high, at.x))
        binds = np.asarray((at.room < at.price).any(axis=0)) | (error > tol.INTERIOR_SURE)
        row_dual, whole = at.y * form.row_scale * form.money, form.in_program(x)
        row_dual[form.loose] *= binds[len(x) - len(form.loose) :]
        return InteriorPoint(whole, row_dual, self._reduced_costs(whole, row_dual), float(error))

    def _reduced_costs(self, x: Floats, row_dual: Floats) -> Floats:
        program = self._program.copy()
        for each in self._equations:
            each.add_linearised(program, x, np.zeros(len(x)))
        rows, columns, values = program.entries()
        return program.cost + 2 * program.square * x - summed(columns, values * row_dual[rows], len(x))


def _longest(values: Floats, move: Floats, share: float = 1.0) -> float:
    """How much of a move, up to all, takes no value further than this share of its way to zero."""
    falls = move < 0
    return float(min(share * (values[falls] / -move[falls]).min(initial=np.inf), 1.0))
