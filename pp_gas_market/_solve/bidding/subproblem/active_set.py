"""A primal active-set method, which takes the operator's problem from an LP's solution on chords to the true optimum.

    minimise    price @ x + slope @ x^2 / 2
    subject to  lower <= x <= upper,    and the market's rows for the outputs that the pieces `x` add up to

The chords leave few pieces and lines on the wrong side of a limit, so one or two small linear systems usually do.
"""

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Bools, Floats, Ints, summed
from ...._model.bidding.curves import Pieces
from ...._model.bidding.market import Market


def descend(market: Market, pieces: Pieces, x: Floats, y: Floats, spare_mw: Floats) -> tuple[Floats, Floats] | None:
    """The optimum and its duals, from a feasible `x` at which the rows have `spare_mw`, and none where `y` is not 0.

    What it returns meets the KKT conditions. It gives None if it gets nowhere, as it may at a degenerate point.
    """
    unit, _, lower, upper, price, slope = pieces
    y, is_line, has_width = y.copy(), np.arange(len(y)) >= market.n_islands, lower < upper
    free, active = (x > lower + tol.AT_EDGE_MW) & (x < upper - tol.AT_EDGE_MW), ~is_line | (y > 0)
    y[~active] = 0
    reduced = price + slope * x - (y @ market.matrix)[unit]
    for _ in range(tol.ACTIVE_SET_STEPS):
        moving, rows = free.nonzero()[0], active.nonzero()[0]
        move_mw, y_move = _newton_step(market.matrix[rows[:, None], unit[moving]], slope[moving], reduced[moving])
        relief_mw = market.matrix @ summed(unit[moving], move_mw, len(market.unit))
        piece_reach = _reach(np.where(move_mw > 0, (upper - x)[moving], (x - lower)[moving]), np.abs(move_mw))
        line_reach = _reach(spare_mw, -relief_mw * ~active)
        share = min(piece_reach.min(initial=1.0), line_reach.min(initial=1.0))
        x[moving] += share * move_mw
        y[rows] += share * y_move
        spare_mw = spare_mw + share * relief_mw
        reduced = price + slope * x - (y @ market.matrix)[unit]
        if share < 1:
            free[moving[piece_reach <= share]] = False
            active |= line_reach <= share
            continue
        gains = has_width & _could_gain(pieces, x, reduced)
        slack_lines: Ints = (is_line & (y < -tol.KKT_PRICE)).nonzero()[0]
        if len(slack_lines):
            worst = slack_lines[y[slack_lines].argmin()]
            active[worst], y[worst] = False, 0
            reduced = price + slope * x - (y @ market.matrix)[unit]
        elif gains.any():
            # Flat pieces would only block each other, so they are let go one at a time, as in the simplex method.
            free |= gains & (slope > 0)
            free[(np.abs(reduced) * gains).argmax()] = True
        else:
            feasible = np.where(active, np.abs(spare_mw), -spare_mw).max(initial=0) <= tol.OVERLOAD_MW
            return (x, y) if feasible else None
    return None


def _could_gain(pieces: Pieces, x: Floats, reduced: Floats) -> Bools:
    """The pieces that have room to move in the direction that lowers the cost."""
    room_mw = np.where(reduced < 0, pieces.upper - x, x - pieces.lower)
    return (np.abs(reduced) > tol.KKT_PRICE) & (room_mw > tol.AT_EDGE_MW)


def _reach(room_mw: Floats, use_mw: Floats) -> Floats:
    """The share of a step at which each room is used up. A use that is mere rounding never does that."""
    return np.where(use_mw > tol.AT_EDGE_MW, np.maximum(room_mw, 0) / np.maximum(use_mw, tol.AT_EDGE_MW), np.inf)


def _newton_step(matrix: Floats, slope: Floats, reduced: Floats) -> tuple[Floats, Floats]:
    """`dx` and `dy` with `slope * dx - matrix.T @ dy = -reduced` and `matrix @ dx = 0`.

    Steep pieces are eliminated, which leaves about two equations per row. Both diagonals are padded a little: duals
    that nothing decides then stay, and flat pieces whose prices disagree take a long step, which a limit cuts short.
    """
    steep, n_rows = slope > tol.STEEP_SLOPE, len(matrix)
    give = steep / np.maximum(slope, tol.STEEP_SLOPE)
    flat, weighted = (~steep).nonzero()[0], matrix * give
    system = np.zeros((n_rows + len(flat),) * 2)
    system[:n_rows, :n_rows] = weighted @ matrix.T
    system[:n_rows, n_rows:] = matrix[:, flat]
    system[n_rows:, :n_rows] = system[:n_rows, n_rows:].T
    diagonal = system.reshape(-1)[:: len(system) + 1]
    diagonal[:n_rows] += tol.KKT_ROW_PAD * (1 + diagonal[:n_rows])
    diagonal[n_rows:] = -slope[flat] - tol.KKT_SLOPE_PAD
    solution = np.linalg.solve(system, np.concatenate([weighted @ reduced, reduced[flat]]))
    move_mw = (solution[:n_rows] @ matrix - reduced) * give
    move_mw[flat] = solution[n_rows:]
    return move_mw, solution[:n_rows]
