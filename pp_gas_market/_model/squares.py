"""The convex hull of a square."""

from collections.abc import Sequence

import numpy as np

from .. import _tolerances as tol
from .._arrays import Floats, Ints
from .._program import Program


def square_hull(program: Program, p: Ints, near_mw: Sequence[Floats], no_limit_mw: float, on: Ints) -> Ints:
    """Columns `s` that stand for `p^2`, by outer approximation: above its tangents, and below its chord.

    s >= 2 q p - q^2 on             for each point q on a grid, and around each of `near_mw`
    s <= (low + high) p - low high

    `on` is 1 where it has no column. With one, the tangents are the perspective cuts of Frangioni and Gentile (2006).
    """
    low, high = program.lower[p], program.upper[p]
    square = program.add_columns(len(p), name="square")
    reach_mw = no_limit_mw * tol.TANGENT_REACH_SHARE
    grid = np.linspace(np.clip(-reach_mw, low, high), np.clip(reach_mw, low, high), tol.MOST_TANGENTS)
    near = [point + share * (grid[1] - grid[0]) for point in near_mw for share in tol.TANGENT_SHARES_NEAR_A_DAY]
    touch = np.vstack([grid, *near])
    tangents = program.add_rows(touch.shape, lower=-(touch**2) * (on < 0), name="square_tangent")
    program.add_terms(tangents, on, touch**2 * (on >= 0))
    program.add_terms(tangents, square)
    program.add_terms(tangents, p, -2 * touch)
    limited = high - low < no_limit_mw / 2
    chord = program.add_rows(int(limited.sum()), upper=-(low * high)[limited], name="square_chord")
    program.add_terms(chord, square[limited])
    program.add_terms(chord, p[limited], -(low + high)[limited])
    return square
