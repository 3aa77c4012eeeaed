"""The units' outputs, costs and switches over some steps, in eur per hour."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Bools, Floats, Ints
from .._case import MarketCase
from .._case.units import Commitment, Units
from .._limits.directions import one_way
from .._limits.linking import LinkingColumns
from .._program import Index, Program
from .squares import square_hull


def unit_pieces(program: Program, case: MarketCase, steps: range, linking: LinkingColumns, no_limit_mw: float) -> None:
    """Add the pieces, and put their columns into `linking`."""
    units = case.power.units
    p = linking.p[:] = outputs(program, units, steps, no_limit_mw)
    if units.commitment is not None and case.commits:
        commitment(program, case, units.commitment, steps, linking)
    piecewise_costs(program, units, steps, p, linking.on)
    linking.on[:, units.interruptible] = vpp_switches(program, units, steps, p, case.may_run)
    if units.reversible.any():
        dcline_directions(program, units, steps, p)


def outputs(program: Program, units: Units, steps: range, no_limit_mw: float) -> Ints:
    """`min_p <= p <= max_p`, at a cost of `c0 + c1 p + c2 p^2`, as in `rundcopp`."""
    low, high = np.maximum(units.lowest_mw[steps], -no_limit_mw), np.minimum(units.max_p_mw[steps], no_limit_mw)
    cost, at = units.cost_eur, Index.grid(steps, units)
    program.offset += cost.c0[steps][:, ~units.committable].sum()
    return program.add_columns(low.shape, low, high, cost=cost.c1[steps], square=cost.c2[steps], name="p_mw", at=at)


def commitment(program: Program, case: MarketCase, rules: Commitment, steps: range, linking: LinkingColumns) -> None:
    """A binary `on` that bears `c0`, with `start` and `stop` at their costs. These two are whole once `on` is.

    start <= on     stop <= 1 - on
    """
    units, hours = case.power.units, case.hours_per_step
    unit = np.flatnonzero(units.committable)
    available, at = units.active[steps][:, unit], Index.grid(steps, units, unit)
    for name, columns, most, cost_eur_per_h in [
        ("unit_on", linking.on, available, units.cost_eur.c0),
        ("unit_start", linking.start, available, rules.start_eur / hours),
        ("unit_stop", linking.stop, np.ones_like(available), rules.stop_eur / hours),
    ]:
        cost = cost_eur_per_h[steps][:, unit]
        columns[:, unit] = program.add_columns(cost.shape, 0, most, cost=cost, name=name, at=at)
    on = linking.on[:, unit]
    program.integer[on] = True
    _limits_while_on(program, units, steps, unit, linking.p, on, "unit")
    for name, moves, sign in [("start_while_on", linking.start, -1), ("stop_while_off", linking.stop, 1)]:
        rows = program.add_rows(on.shape, upper=max(sign, 0), name=name, at=at)
        program.add_terms(rows, moves[:, unit])
        program.add_terms(rows, on, sign)


def piecewise_costs(program: Program, units: Units, steps: range, p: Ints, on: Ints) -> None:
    """`p - sum(segments) <= first kink`, where a segment costs what its slope exceeds the first one by.

    This is the incremental form of a convex piecewise cost, which needs no binary. A committable unit's kinks and
    widths are multiplied by its `on`, which gives the convex hull of its two states.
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
    scaled = units.committable[unit]
    rows = program.add_rows((len(steps), len(unit)), upper=cost.kink_mw[first] * ~scaled, name="piecewise_cost", at=at)
    program.add_terms(rows, p[:, unit])
    program.add_terms(rows[:, owner], segments, -1)
    if scaled.any():
        program.add_terms(rows, on[:, unit], -cost.kink_mw[first] * scaled)
        kink = np.flatnonzero(scaled[owner] & np.isfinite(width_mw))
        at = Index.grid(steps, units, cost.kink_unit[kink])
        widths = program.add_rows((len(steps), len(kink)), upper=0, name="cost_segment_while_on", at=at)
        program.add_terms(widths, segments[:, kink])
        program.add_terms(widths, on[:, cost.kink_unit[kink]], -width_mw[kink])


def vpp_switches(program: Program, units: Units, steps: range, p: Ints, may_run: Bools) -> Ints:
    """A binary `on` for each interruptible VPP (Cui et al. 2016)."""
    vpp = np.flatnonzero(units.interruptible)
    if not len(vpp):
        return np.empty((len(steps), 0), np.int64)
    allowed, at = may_run[steps][:, vpp], Index.grid(steps, units, vpp)
    on = program.add_columns(allowed.shape, 0, allowed, integer=True, name="vpp_on", at=at)
    _limits_while_on(program, units, steps, vpp, p, on, "vpp")
    return on


def dcline_directions(program: Program, units: Units, steps: range, p: Ints) -> None:
    """A reversible dcline sends one way in a step."""
    pairs = units.reversible_pairs
    place, line = np.nonzero((units.min_p_mw[steps] < units.max_p_mw[steps])[:, pairs].all(axis=1))
    step, unit = steps.start + place, pairs[:, line]
    limits_mw = units.min_p_mw[step, unit], units.max_p_mw[step, unit]
    one_way(program, Index(step, units, unit[0]), p[place, unit], *limits_mw, units.decided[step, unit[0]])


def _limits_while_on(program: Program, units: Units, steps: range, unit: Ints, p: Ints, on: Ints, kind: str) -> None:
    """`min_p * on <= p <= max_p * on`."""
    for name, limit_mw, sign in [("min_p", units.min_p_mw, 1), ("max_p", units.max_p_mw, -1)]:
        rows = program.add_rows(on.shape, lower=0, name=f"{kind}_{name}", at=Index.grid(steps, units, unit))
        program.add_terms(rows, p[:, unit], sign)
        program.add_terms(rows, on, -sign * limit_mw[steps][:, unit])


def tangent_costs(program: Program, linking: LinkingColumns, near_mw: Sequence[Floats], no_limit_mw: float) -> None:
    """Replace quadratic costs by their tangents, so that the program is linear and its optimum a bound."""
    p, curved = linking.p, program.square[linking.p] > 0
    square = square_hull(program, p[curved], [p_mw[curved] for p_mw in near_mw], no_limit_mw, linking.on[curved])
    program.cost[square] = program.square[p[curved]]
    program.square[p] = 0
