"""A solution of the exact problem over some steps, started from a relaxation's."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .._arrays import Floats
from .._case.gas import GasSolution
from .._case.power import PowerSolution
from .._model.day import Day
from .._model.gas.physics import Physics
from .._model.links import Ties
from .deadline import Deadline
from .sequential import Sequence


@dataclass
class Operation:
    """How some steps are run, what that costs per hour summed over them, and what their links charge."""

    power: PowerSolution | None
    gas: GasSolution | None
    cost: float
    tolls: Ties
    day: Day
    x: Floats


def operation(day: Day, x: Floats, row_dual: Floats) -> Operation:
    tolls = (
        Ties.filled(day.case, (len(day.steps),), 0.0) if day.links is None else day.links.tolls(day.program, row_dual)
    )
    return Operation(*day.solution(x, row_dual), day.cost_eur_per_h(x), tolls, day, x)


def solve_exact(
    make_day: Callable[[], Day], start: PowerSolution | None, good_enough: Callable[[float], bool], deadline: Deadline
) -> Operation | None:
    """First with the VPPs as in `start` and the gas switches as in the user's net, and then with all of them free."""
    best = None
    for switching in (False, True):
        day = make_day()
        program, x = day.program, np.zeros(len(day.program.lower))
        on = day.ties.on >= 0
        if start is not None:
            x[day.ties.p], x[day.ties.on[on]] = start.p_mw, start.running[on]
        if isinstance(day.physics, Physics):
            columns, positions = day.physics.given_positions()
            x[columns] = positions
        switches = np.flatnonzero(program.integer)
        if not switching:
            program.fix(switches, x[switches])
        found = Sequence(day).solve(x, deadline)
        if found is not None and (best is None or day.cost_eur_per_h(found.x) < best.cost):
            best = operation(day, found.x, found.row_dual)
        if not len(switches) or (
            best is not None and (not day.equations or good_enough(best.cost) or deadline.passed())
        ):
            break
    return best


def joined(parts: list[Any]) -> Any:
    """The solutions of consecutive windows as one."""
    if parts[0] is None:
        return None
    pieces = {field.name: [getattr(part, field.name) for part in parts] for field in fields(parts[0])}
    return type(parts[0])(
        **{
            name: tuple(item for piece in values for item in piece)
            if isinstance(values[0], tuple)
            else np.vstack(values)
            for name, values in pieces.items()
        }
    )
