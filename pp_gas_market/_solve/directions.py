"""The directions of a long day, from a small MILP for each window. As one MILP, its search would multiply theirs.

The rows that cross from one window to the next are priced at the relaxation's duals, and dropped. The windows' optima
then add up to a Lagrangian bound. They need not fit together, so only their directions are taken.
"""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .. import _tolerances as tol
from .._arrays import Bools, Floats, Ints
from .._case import MarketCase
from .._limits.directions import decide_directions
from .._model.network import Network
from .._model.problems import relaxed_least_cost
from .._options import Options
from .._program import Program
from .._progress import Stages
from .clearing import solve_relaxation
from .deadline import Deadline
from .highs import LiveProgram, Outcome
from .parallel import map_in_threads

_LOG = logging.getLogger(__name__)
# On a MILP this small they take longer than the search.
_NO_HEURISTICS = {f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "feasibility_jump")}


class Proposal(NamedTuple):
    p_mw: Floats  # [T, U] NaN where a window has no solution
    bound_eur: float


def window_starts(tempted: Bools, hours_per_step: float) -> Ints:
    """About one a day, in the step that is furthest from any in which waste pays [T, U]."""
    pays = tempted.any(axis=1)
    length, step = max(round(tol.DIRECTION_WINDOW_H / hours_per_step), 1), np.arange(len(tempted))
    since = step - np.maximum.accumulate(np.where(pays, step, -len(step)))
    until = np.minimum.accumulate(np.where(pays, step, 2 * len(step))[::-1])[::-1] - step
    firsts = range(length // 2 + 1, len(step) - length, length)
    return np.array([first + np.minimum(since, until)[first : first + length].argmax() for first in firsts], np.int64)


def propose_directions(
    case: MarketCase, starts: Ints, near_mw: Sequence[Floats], options: Options, deadline: Deadline
) -> Proposal:
    """The windows after the first begin at `starts`. Squares are tangents, which touch at the days `near_mw`."""
    stages, day = Stages(_LOG), relaxed_least_cost(case, Network(case.power), case.steps, near_mw)
    assert day.dispatch is not None
    day.dispatch.relax_costs(near_mw)
    program, switches = day.program, day.program.integer.copy()
    program.integer[:] = False
    relaxed = solve_relaxation(day, 0.0, deadline)
    program.integer[:] = switches
    decide_directions(program)

    matrix = sparse.csr_array(program.matrix())
    column_window, row_window = _windows(program, matrix, starts)
    dual = np.where(row_window < 0, relaxed.row_dual, 0)
    limit = np.where(dual > 0, program.row_lower, program.row_upper)
    dual, limit = np.where(np.isfinite(limit), [dual, limit], 0)
    cost = program.cost - matrix.T @ dual
    gap = tol.DIRECTION_WINDOW_GAP_SHARE * options.gap * abs(relaxed.objective) / (len(starts) + 1)

    def solved(window: int) -> Outcome:
        columns, rows, part = column_window == window, np.flatnonzero(row_window == window), Program()
        bounds, kinds = (program.lower[columns], program.upper[columns]), program.integer[columns]
        own = part.add_columns(len(kinds), *bounds, cost=cost[columns], integer=kinds, name="window")
        held = part.add_rows(len(rows), program.row_lower[rows], program.row_upper[rows], name="window")
        part.add_matrix(held, own, matrix[rows][:, columns])
        return LiveProgram(part, mip_rel_gap=0.0, mip_abs_gap=gap, **_NO_HEURISTICS).solve(deadline)

    x, bound = np.full(len(cost), np.nan), program.offset + dual @ limit
    for window, outcome in enumerate(map_in_threads(solved, range(len(starts) + 1), options.workers, deadline)):
        bound += outcome.bound if outcome.found else -np.inf
        x[column_window == window] = outcome.x if outcome.found else np.nan
    stages.done(f"directions in {len(starts) + 1} windows", f"bound {bound * case.hours_per_step:,.0f}")
    return Proposal(x[day.linking.p], float(bound) * case.hours_per_step)


def _windows(program: Program, matrix: sparse.csr_array, starts: Ints) -> tuple[Ints, Ints]:
    """The window of each column, and of each row. A row that crosses from one to another has -1."""
    window = np.full(len(program.lower), -1)
    for block in program.column_blocks:
        if block.at is not None and block.at.step is not None:
            window[block.positions] = np.searchsorted(starts, block.at.step, side="right")
    # A column that does not name its step shares rows with some that do.
    inside = abs(matrix[np.flatnonzero(_row_windows(matrix, window) >= 0)])
    count, group = connected_components(sparse.block_array([[None, inside.T], [inside, None]]), directed=False)
    of_group = np.zeros(count, np.int64)
    np.maximum.at(of_group, group[: len(window)], window)
    window = np.where(window >= 0, window, of_group[group[: len(window)]])
    return window, _row_windows(matrix, window)


def _row_windows(matrix: sparse.csr_array, column_window: Ints) -> Ints:
    entries, last = sparse.coo_array(matrix), np.zeros(matrix.shape[0], np.int64)
    known, first = column_window[entries.col] >= 0, last + column_window.max()
    np.minimum.at(first, entries.row[known], column_window[entries.col[known]])
    np.maximum.at(last, entries.row[known], column_window[entries.col[known]])
    return np.where(first >= last, last, -1)
