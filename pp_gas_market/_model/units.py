"""The units' outputs, costs and switches over some steps, in eur per hour."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Bools, Floats, Ints
from .._case import MarketCase
from .._case.units import Units
from .._limits.linking import LinkingColumns
from .._program import Index, Program
from .squares import square_hull


def unit_pieces(program: Program, case: MarketCase, steps: range, linking: LinkingColumns, no_limit_mw: float) -> None:
    """Add the pieces, and put their columns into `linking`."""
    units = case.power.units
    p = linking.p[:] = outputs(program, units, steps, no_limit_mw)
    piecewise_costs(program, units, steps, p)
    linking.on[:, units.interruptible] = vpp_switches(program, units, steps, p, case.may_run)


def outputs(program: Program, units: Units, steps: range, no_limit_mw: float) -> Ints:
    """`min_p <= p <= max_p`, at a cost of `c0 + c1 p + c2 p^2`, as in `rundcopp`."""
    low, high = np.maximum(units.lowest_mw[steps], -no_limit_mw), np.minimum(units.max_p_mw[steps], no_limit_mw)
    cost, at = units.cost_eur, Index.grid(steps, units)
    program.offset += cost.c0[steps].sum()
    return program.add_columns(low.shape, low, high, cost=cost.c1[steps], square=cost.c2[steps], name="p_mw", at=at)


def piecewise_costs(program: Program, units: Units, steps: range, p: Ints) -> None:
    """`p - sum(segments) <= first kink`, where a segment costs what its slope exceeds the first one by.

    This is the incremental form of a convex piecewise cost, which needs no binary.
    """
    cost = units.cost_eur
    if not len(cost.kink_unit):
        return
    unit, first, owner = np.unique(cost.kink_unit, return_index=True, return_inverse=True)
    width_mw = np.append(np.where(np.diff(owner) == 0, np.diff(cost.kink_mw), np.inf), np.inf)
    rise = cost.kink_rise[steps]
    total = np.cumsum(rise, axis=1)
    extra, at = total - (total - rise)[:, first[owner]], Index.grid(steps, units, cost.kink_unit)
    segments = program.add_columns(rise.shape, 0, width_mw, cost=extra, name="cost_segment_mw", at=at)
    at = Index.grid(steps, units, unit)
    rows = program.add_rows((len(steps), len(unit)), upper=cost.kink_mw[first], name="piecewise_cost", at=at)
    program.add_terms(rows, p[:, unit])
    program.add_terms(rows[:, owner], segments, -1)


def vpp_switches(program: Program, units: Units, steps: range, p: Ints, may_run: Bools) -> Ints:
    """`min_p * on <= p <= max_p * on`, with a binary `on` for each interruptible VPP (Cui et al. 2016)."""
    vpp = np.flatnonzero(units.interruptible)
    if not len(vpp):
        return np.empty((len(steps), 0), np.int64)
    allowed, at = may_run[steps][:, vpp], Index.grid(steps, units, vpp)
    on = program.add_columns(allowed.shape, 0, allowed, integer=True, name="vpp_on", at=at)
    for name, limit_mw, sign in [("vpp_min_p", units.min_p_mw, 1), ("vpp_max_p", units.max_p_mw, -1)]:
        rows = program.add_rows(on.shape, lower=0, name=name, at=at)
        program.add_terms(rows, p[:, vpp], sign)
        program.add_terms(rows, on, -sign * limit_mw[steps][:, vpp])
    return on


def tangent_costs(program: Program, linking: LinkingColumns, near_mw: Sequence[Floats], no_limit_mw: float) -> None:
    """Replace quadratic costs by their tangents, so that the program is linear and its optimum a bound."""
    p, curved = linking.p, program.square[linking.p] > 0
    square = square_hull(program, p[curved], [p_mw[curved] for p_mw in near_mw], no_limit_mw)
    program.cost[square] = program.square[p[curved]]
    program.square[p] = 0
