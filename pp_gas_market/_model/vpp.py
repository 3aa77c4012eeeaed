"""The on and off times of interruptible virtual power plants."""

import numpy as np

from .._arrays import Bools, Ints
from .._case.power import Units
from .program import Program


def may_run(units: Units, steps: range) -> Bools:
    """Where [steps, U] a unit is in service and owes no rest from the day before."""
    rested = np.array(steps)[:, None] >= units.initial_off_steps
    return units.active[steps] & (~units.interruptible | (rested & (units.max_on_steps > 0)))


def has_times(units: Units) -> Bools:
    return units.interruptible & ((units.max_on_steps < len(units.active)) | (units.min_off_steps > 1))


def add_vpp_times(program: Program, units: Units, unit: int, on: Ints) -> None:
    """Keep the columns `on` [T] of one VPP to its times.

    The schedule is a path through the day whose arcs are "stay off for a step" and "run for k steps, then rest". Unlike
    rows over sliding windows, a path has no fractional vertices, so the prices of these rows give a tight bound.
    """
    n_steps = len(on)
    longest, rest = min(int(units.max_on_steps[unit]), n_steps), max(int(units.min_off_steps[unit]), 1)
    start, length = np.nonzero(np.add.outer(np.arange(n_steps), np.arange(1, longest + 1)) <= n_steps)
    length = length + 1
    run, wait = program.add_columns(len(start), 0, 1), program.add_columns(n_steps, 0, 1)

    leaves_less_enters = np.eye(1, n_steps)[0]
    path = program.add_rows(n_steps, leaves_less_enters, leaves_less_enters)
    program.add_terms(path, wait)
    program.add_terms(path[1:], wait[:-1], -1)
    program.add_terms(path[start], run)
    ready = start + length + rest
    program.add_terms(path[ready[ready < n_steps]], run[ready < n_steps], -1)

    is_on = program.add_rows(n_steps, 0, 0)
    program.add_terms(is_on, on, -1)
    for elapsed in range(longest):
        program.add_terms(is_on[start[length > elapsed] + elapsed], run[length > elapsed])
