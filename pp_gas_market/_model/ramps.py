"""Ramp limits between consecutive steps."""

import numpy as np

from .._arrays import Bools, Ints
from .._case.power import Units
from .program import Program


def add_ramps(program: Program, units: Units, steps: range, ramped: Bools, p: Ints, on: Ints) -> Ints:
    """`-ramp_down <= p[t] - p[t-1] <= ramp_up` for the `ramped` units, from `p_initial_mw` where it is given.

    `p` and `on` hold columns by step and unit; `on` is read for interruptible VPPs only. A VPP that switches may move
    by its `min_p_mw` where that exceeds its ramp.

    Returns the rows [2, steps, U] that limit the rise and the fall, with -1 where there is none.
    """
    initial_mw = units.p_initial_mw if steps.start == 0 else np.full(len(ramped), np.nan)
    min_p_mw, max_p_mw = units.min_p_mw[steps], units.max_p_mw[steps]
    lowest_mw = np.where(units.interruptible, 0, min_p_mw)
    widest_mw = (
        max_p_mw - np.vstack([initial_mw, lowest_mw[:-1]]),
        np.vstack([initial_mw, max_p_mw[:-1]]) - lowest_mw,
    )
    rows = np.full((2, *p.shape), -1)
    for side, (sign, ramp_mw) in enumerate([(1, units.ramp_up_mw[steps]), (-1, units.ramp_down_mw[steps])]):
        step, unit = np.nonzero(ramped & (ramp_mw < widest_mw[side]))
        later = step > 0
        # The step in which the unit is off, if this move is a start or a stop.
        off_step, on_step = (step - 1, step) if sign > 0 else (step, np.maximum(step - 1, 0))
        switch_mw = np.maximum(min_p_mw[on_step, unit] - ramp_mw[step, unit], 0) * units.interruptible[unit]
        switch_mw[(off_step < 0) & (initial_mw[unit] != 0)] = 0
        limit_mw = ramp_mw[step, unit] + switch_mw + np.where(later, 0, sign * initial_mw[unit])
        row = rows[side, step, unit] = program.add_rows(len(step), upper=limit_mw)
        program.add_terms(row, p[step, unit], sign)
        program.add_terms(row[later], p[step[later] - 1, unit[later]], -sign)
        program.add_terms(row, on[off_step, unit], switch_mw * (off_step >= 0))
    return rows
