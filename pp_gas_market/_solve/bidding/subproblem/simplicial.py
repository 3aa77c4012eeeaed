"""Simplicial decomposition: a convex quadratic minimised over a live LP, of which only the costs change.

Each round asks the LP for the best vertex along the gradient, and then takes the best mix of the vertices so far. If
the squares span `r` directions, the optimum is a mix of `r + 1` vertices, and so a few warm LPs find it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Floats, Ints
from ...highs import Outcome


class Minimum(NamedTuple):
    """A feasible point and its objective. `vertex` is the last LP's solution, which has duals."""

    x: Floats
    objective: float
    vertex: Outcome


def minimise(solve: Callable[[Floats], Outcome], columns: Ints, square: Floats, centre: Floats) -> Minimum | None:
    """The least of an LP's objective plus `square @ (x[columns] - centre)^2`, or None if the LP has no optimum.

    `solve(costs)` solves the LP with these costs added to those of the columns.
    """
    vertex = solve(0 * centre)
    if not vertex.found:
        return None
    points, linear, weights = vertex.x[None], np.array([vertex.objective]), np.ones(1)
    bound = vertex.objective
    for _ in range(tol.SIMPLICIAL_ROUNDS):
        offset = weights @ points[:, columns] - centre
        objective = weights @ linear + square @ offset**2
        accuracy = tol.SIMPLICIAL_GAP_SHARE * abs(objective) + tol.FINEST_GAP
        if objective - bound <= accuracy:
            break
        gradient = 2 * square * offset
        outcome = solve(gradient)
        if not outcome.found:
            break
        vertex, bound = outcome, max(bound, outcome.objective - float(gradient @ centre + square @ offset**2))
        if objective - bound <= accuracy:
            break
        points, linear = (
            np.vstack([points, vertex.x]),
            np.append(linear, vertex.objective - gradient @ vertex.x[columns]),
        )
        offsets = points[:, columns] - centre
        weights = _best_mix(linear, (offsets * square) @ offsets.T, np.append(weights, 0))
        points, linear, weights = points[weights > 0], linear[weights > 0], weights[weights > 0]
    x = weights @ points
    return Minimum(x, float(weights @ linear + square @ (x[columns] - centre) ** 2), vertex)


def _best_mix(linear: Floats, gram: Floats, weights: Floats) -> Floats:
    """Lower `linear @ w + w @ gram @ w` with `sum of w = 1`, by Newton steps that drop each weight that reaches 0."""
    kept = np.arange(len(weights))
    while len(kept) > 1:
        system = np.ones((len(kept) + 1,) * 2)
        curvature = 2 * gram[kept[:, None], kept]
        # Where the mix is linear, the pad makes a long step, which a weight cuts short.
        system[:-1, :-1] = curvature + np.diag(tol.KKT_ROW_PAD * (1 + curvature.diagonal()))
        system[-1, -1] = 0
        gradient = (linear + 2 * gram @ weights)[kept]
        step = np.linalg.solve(system, np.append(gradient.min() - gradient, 0))[:-1]
        reach = np.divide(weights[kept], -step, out=np.full(len(kept), np.inf), where=step < 0)
        weights[kept] += min(reach.min(), 1) * step
        if reach.min() >= 1:
            break
        weights[kept[reach.argmin()]] = 0
        kept = np.delete(kept, reach.argmin())
    weights = np.maximum(weights, 0)
    return weights / weights.sum()
