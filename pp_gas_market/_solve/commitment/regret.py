"""Lagrangian variable fixing: how far above the relaxation any day lies in which a unit is on, or off, in a step.

All rows but a unit's own are priced at the relaxation's duals. The unit's best schedule at those prices is a shortest
path through its runs and rests, and so is its best schedule with one step forced. Reduced costs would say nothing,
because rows and not bounds hold `on` in place.
"""

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Bools, Floats, Ints
from ..._case.units import Curves
from ..._limits.minimum_times import MinimumTimes
from ..._model.dispatch import Dispatch

_OWN_ROWS = (
    *("unit_min_p", "unit_max_p", "piecewise_cost", "cost_segment_while_on"),
    *("start_while_on", "stop_while_off", "start_or_stop", "min_on", "min_off", "initial_on", "initial_off"),
)


def regrets(dispatch: Dispatch, times: MinimumTimes, row_dual: Floats) -> Floats:
    """What being off, and being on, adds at least to the relaxation's cost [2, T, committable units]."""
    program, linking, units, unit = dispatch.program, dispatch.linking, dispatch.case.power.units, times.unit
    dual = program.padded(row_dual)
    for block in program.row_blocks:
        if block.name in _OWN_ROWS:
            dual[block.positions] = 0
    priced = linking.values(program.cost - program.matrix().T @ dual)
    cost = units.cost_eur
    curves = Curves(priced.on, priced.p, 0 * priced.p, cost.kink_unit, cost.kink_mw, cost.kink_rise)
    low_mw, high_mw = np.where(units.committable, [units.min_p_mw, units.max_p_mw], 0)
    running = np.where(units.active, _least(curves, low_mw, high_mw), np.inf)[:, unit]
    step, was_on = np.arange(len(running))[:, None], times.was_on[unit]
    staying = [
        np.where(step < times.initial_on_steps[unit], np.inf, 0),
        np.where(step < times.initial_off_steps[unit], np.inf, running),
    ]
    entering = np.array([priced.stop[:, unit], priced.start[:, unit]])
    least_steps = np.array([times.min_off_steps[unit], times.min_on_steps[unit]])
    forced = _forced_paths(np.array(staying), entering, least_steps, np.array([was_on != 1, was_on != 0]))
    return np.asarray(forced - forced.min(axis=0))


def _least(curves: Curves, low_mw: Floats, high_mw: Floats) -> Floats:
    """The minimum of each convex curve, by bisection on its slope."""
    for _ in range(tol.REGRET_BISECTIONS):
        middle_mw = (low_mw + high_mw) / 2
        rises = curves.slope(middle_mw) > 0
        low_mw, high_mw = np.where(rises, low_mw, middle_mw), np.where(rises, middle_mw, high_mw)
    return curves.at(low_mw)


def _forced_paths(staying: Floats, entering: Floats, least_steps: Ints, may_begin: Bools) -> Floats:
    """The cheapest path [2, T, C] that is off, and on, in each step. All arguments are by state first.

    A node is a state and the number of steps for which it has lasted, counted up to the least.
    """
    n_steps, free = staying.shape[1], np.maximum(least_steps, 1) - 1
    state, unit = np.indices(free.shape)
    age = np.arange(free.max() + 1)
    older = np.minimum(age + 1, free[..., None])

    ahead = np.zeros((n_steps + 1, *free.shape, len(age)))  # [t]: of the steps from t on, by the node of step t - 1
    for step in reversed(range(n_steps)):
        from_here = staying[:, step, :, None] + ahead[step + 1]
        ahead[step] = np.take_along_axis(from_here, older, axis=2)
        switching = (entering[:, step] + from_here[..., 0])[::-1]
        ahead[step][state, unit, free] = np.minimum(ahead[step][state, unit, free], switching)

    behind, forced = np.full(ahead.shape[1:], np.inf), np.empty(staying.shape)
    behind[state, unit, free] = np.where(may_begin, 0, np.inf)
    for step in range(n_steps):
        matured = behind[state, unit, free]
        switching = np.where((step == 0) & may_begin.all(axis=0), np.inf, matured[::-1] + entering[:, step])
        behind = np.concatenate([switching[..., None], behind[..., :-1]], axis=2)
        behind[state, unit, free] = np.minimum(behind[state, unit, free], matured)
        behind = np.where(age <= free[..., None], behind + staying[:, step, :, None], np.inf)
        forced[:, step] = (behind + ahead[step + 1]).min(axis=2)
    return forced
