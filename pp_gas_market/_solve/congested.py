"""A day's program with all its flow limits: as lazy rows while those are few, and else in bus angles.

A row in shift factors has an entry for every unit. Where hundreds of limits bind, the sparse form is far quicker.
"""

import numpy as np

from .. import _tolerances as tol
from .._arrays import Floats
from .._model.day import Day
from .._model.flow_limits import FlowLimits
from .._program import Program
from .convex import LiveConvex
from .deadline import Deadline
from .highs import Outcome


class _Crowded(Exception):
    """Leaves the lazy rounds."""


def solve_within_flow_limits(day: Day, gap: float, deadline: Deadline) -> Outcome:
    """Either way, each limit with a price ends up with a row in the day's program."""
    if day.dispatch is None or day.program.integer.any():
        return LiveConvex(day.program, day.add_violated_limits, is_long=day.is_long, mip_rel_gap=gap).solve(deadline)
    limits, as_stated = day.dispatch.flow_limits, day.program.copy()
    may_leave = True

    def add_violated(x: Floats) -> bool:
        added = day.add_violated_limits(x)
        if added and may_leave and limits.are_crowded:
            raise _Crowded
        return added

    lazy = LiveConvex(day.program, add_violated, is_long=day.is_long)
    try:
        if limits.are_crowded:
            raise _Crowded
        return lazy.solve(deadline)
    except _Crowded:
        outcome = _in_angles(day, limits, as_stated, deadline)
    if outcome.status in ("optimal", "stopped"):
        return outcome
    # The explanation of an infeasible day starts from the rows that show it.
    may_leave = False
    lazy.live.add_new_rows(day.program)
    return lazy.solve(deadline)


def _in_angles(day: Day, limits: FlowLimits, program: Program, deadline: Deadline) -> Outcome:
    n_rows, n_columns = len(program.row_lower), len(program.lower)
    sparse_rows = limits.restate_in_angles(program)
    outcome = LiveConvex(program, is_long=day.is_long).solve(deadline)
    if not outcome.found:
        return outcome
    priced = []
    for step, rows in zip(day.steps, sparse_rows, strict=True):
        branches = np.flatnonzero(np.abs(outcome.row_dual[rows]) > tol.LEAST_FLOW_PRICE)
        priced.append((limits.add(step, branches), outcome.row_dual[rows[branches]]))
    row_dual = day.program.padded(outcome.row_dual[:n_rows])
    for rows, dual in priced:
        row_dual[rows] = dual
    outcome.x, outcome.row_dual = np.pad(outcome.x[:n_columns], (0, len(day.program.lower) - n_columns)), row_dual
    return outcome
