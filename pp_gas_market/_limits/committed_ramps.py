"""The ramps of committable units, in rows that are tight where the commitment is fractional.

Falling into a stop is rising from a start with time running backwards, so each kind of row is stated for rising only.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .._program import Program


class Rise(NamedTuple):
    """Arrays [T, C] in the direction of time in which the output rises. Entry t is about the move into step t."""

    p: Ints
    on: Ints
    start: Ints  # -1 where there is no column
    stop: Ints
    min_mw: Floats
    max_mw: Floats
    ramp_mw: Floats

    @property
    def start_mw(self) -> Floats:
        """The most in the step of a start."""
        return np.maximum(self.ramp_mw, self.min_mw)

    def backwards(self, ramp_down_mw: Floats) -> "Rise":
        def leaving(entering: np.ndarray, after_the_day: float) -> np.ndarray:
            return np.vstack([np.full_like(entering[:1], after_the_day), entering[:0:-1]])

        moves = leaving(self.stop, -1), leaving(self.start, -1)
        limits_mw = self.min_mw[::-1], self.max_mw[::-1], leaving(ramp_down_mw, np.inf)
        return Rise(self.p[::-1], self.on[::-1], *moves, *limits_mw)


def add_ramps(program: Program, rise: Rise) -> None:
    """`p[t] - p[t-1] <= ramp on[t] + (start_mw - ramp) start[t] - min_p[t-1] stop[t]` (Damci-Kurt et al. 2016).

    It is left out where the unit's own limits keep the ramp from one running step to the next.
    """
    binds = np.zeros(rise.p.shape, bool)
    binds[1:] = rise.ramp_mw[1:] < rise.max_mw[1:] - rise.min_mw[:-1]
    step, unit = np.nonzero(binds)
    row, ramp_mw = program.add_rows(len(step), upper=0, name="tight_ramp"), rise.ramp_mw[binds]
    program.add_terms(row, [rise.p[binds], rise.p[step - 1, unit]], [[1], [-1]])
    program.add_terms(row, rise.on[binds], -ramp_mw)
    program.add_terms(row, rise.start[binds], ramp_mw - rise.start_mw[binds])
    program.add_terms(row, rise.stop[binds], rise.min_mw[step - 1, unit])


def add_trajectories(program: Program, rise: Rise, fall: Rise, min_on_steps: Ints) -> None:
    """`p[t] <= max_p on[t] - sum over k of (max_p - the most k steps after a start) start[t-k] - (... a stop)`.

    The starts are those so recent that the unit cannot stop in the next step, and so that stop can join them. This is
    the limit of Gentile et al. (2017), with the trajectories of Pan and Guan (2016).
    """
    binds = (rise.start_mw < rise.max_mw) & (rise.start >= 0)
    rows, reach_mw = np.full(binds.shape, -1), rise.start_mw
    rows[binds] = program.add_rows(int(binds.sum()), upper=0, name="ramp_trajectory")
    program.add_terms(rows[binds], [rise.p[binds], rise.on[binds]], [np.ones(binds.sum()), -rise.max_mw[binds]])
    for back in range(min(max(min_on_steps.max() - 1, 1), len(rows))):
        start, row = rise.start[: len(rows) - back], rows[back:]
        short_mw = rise.max_mw[back:] - reach_mw
        chosen = (row >= 0) & (start >= 0) & (short_mw > 0) & (back < np.maximum(min_on_steps - 1, 1))
        program.add_terms(row[chosen], start[chosen], short_mw[chosen])
        reach_mw = reach_mw[:-1] + rise.ramp_mw[back + 1 :]
    stop, short_mw = fall.start[::-1], (fall.max_mw - fall.start_mw)[::-1]
    chosen = binds & (stop >= 0) & (short_mw > 0) & (min_on_steps > 1)
    program.add_terms(rows[chosen], stop[chosen], short_mw[chosen])
