"""The heat of the gas-fired units that the gas net or a limit reads. Each piece puts its columns into `linking`."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Bools, Floats, Ints
from .._case import MarketCase
from .._limits.linking import LinkingColumns
from .._program import Index, Program
from .dispatch import Dispatch
from .equations import Equations
from .squares import square_hull


def heat_curves(dispatch: Dispatch) -> Equations:
    """`heat = c0 + c1 p + c2 p^2` (Cui et al. 2016). Returns the square terms."""
    rows, curved, c2 = _linear_terms(dispatch)
    step = dispatch.steps.start + np.nonzero(curved)[0]
    return Equations(rows[curved], step, dispatch.p[curved][None], lambda p_mw: c2[curved] * p_mw**2)


def heat_hull(dispatch: Dispatch, near_mw: Sequence[Floats]) -> None:
    """The same curve, with `p^2` anywhere in its convex hull."""
    rows, curved, c2 = _linear_terms(dispatch)
    points_mw = [p_mw[curved] for p_mw in near_mw]
    p, on = dispatch.p[curved], dispatch.linking.on[curved]
    square = square_hull(dispatch.program, p, points_mw, dispatch.network.no_limit_mw, on)
    dispatch.program.add_terms(rows[curved], square, c2[curved])


def free_heat(program: Program, case: MarketCase, steps: range, linking: LinkingColumns) -> None:
    """`heat(min_p) <= heat <= heat(max_p)`, for a gas net without the dispatch."""
    units, heated = case.power.units, case.needs_heat
    low, high = units.heat_range_gj
    if units.commitment is not None:
        low = low * ~units.committable
        high = high + units.commitment.start_heat_gj * (units.committable & units.active) / case.hours_per_step
    low, high = low[steps][:, heated], high[steps][:, heated]
    at = Index.grid(steps, units, np.flatnonzero(heated))
    linking.heat[:, heated] = program.add_columns(low.shape, low, high, name="heat_gj_per_h", at=at)


def _linear_terms(dispatch: Dispatch) -> tuple[Ints, Bools, Floats]:
    """The rows [steps, U] of `c1 p - heat = -c0`, where they need a square too, and its coefficient.

    A committable unit has `c0 on + start_heat start / hours` in place of `c0`.
    """
    program, steps, units, heated = (
        dispatch.program,
        dispatch.steps,
        dispatch.case.power.units,
        dispatch.case.needs_heat,
    )
    c0, c1, c2 = (terms[steps] for terms in (units.heat_gj.c0, units.heat_gj.c1, units.heat_gj.c2))
    shape, at = c0[:, heated].shape, Index.grid(steps, units, np.flatnonzero(heated))
    heat = dispatch.linking.heat[:, heated] = program.add_columns(shape, -np.inf, name="heat_gj_per_h", at=at)
    rows = np.full(c0.shape, -1)
    standing = (c0 * ~units.committable)[:, heated]
    rows[:, heated] = program.add_rows(shape, -standing, -standing, name="heat_curve", at=at)
    if units.commitment is not None and (switched := heated & units.committable).any():
        start_gj_per_h = units.commitment.start_heat_gj[steps] / dispatch.case.hours_per_step
        for columns, gj_per_h in [(dispatch.linking.on, c0), (dispatch.linking.start, start_gj_per_h)]:
            program.add_terms(rows[:, switched], columns[:, switched], gj_per_h[:, switched])
    program.add_terms(rows[:, heated], heat, -1)
    program.add_terms(rows[:, heated], dispatch.p[:, heated], c1[:, heated])
    return rows, heated & (c2 > 0), c2
