"""A solution of the exact problem over some steps, started from a relaxation's."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import chain
from typing import Any, TypeVar

import numpy as np

from .._arrays import Floats
from .._case.gas import GasSolution
from .._case.power import PowerSolution
from .._limits.linking import LinkingValues
from .._model.day import Day
from .._model.gas.physics import Physics
from .deadline import Deadline
from .sequential import Prover, SequentialLp

Part = TypeVar("Part", PowerSolution, GasSolution)


@dataclass
class Operation:
    """How some steps are run, and what that costs per hour, summed over them."""

    power: PowerSolution | None
    gas: GasSolution | None
    cost: float
    day: Day
    x: Floats
    row_dual: Floats

    @cached_property
    def linking(self) -> LinkingValues:
        return self.day.linking.values(self.x)

    @property
    def multipliers(self) -> LinkingValues:
        return self.day.limits.multipliers(self.day.program, self.row_dual)


def operation(day: Day, x: Floats, row_dual: Floats) -> Operation:
    return Operation(*day.solution(x, row_dual), day.cost_eur_per_h(x), day, x, row_dual)


def solve_exact(
    make_day: Callable[[], Day],
    start: PowerSolution | None,
    good_enough: Callable[[float], bool],
    deadline: Deadline,
    prover: Prover | None = None,
) -> Operation | None:
    """First with the VPPs as in `start` and the gas switches as in the user's net, and then with all of them free.

    The `prover` takes turns with a search for many switches, and may raise `NoSolution`.
    """
    best = None
    for switching in (False, True):
        day = make_day()
        program, x = day.program, np.zeros(len(day.program.lower))
        if start is not None and day.dispatch is not None:
            day.dispatch.place(start, x)
        if isinstance(day.physics, Physics):
            columns, positions = day.physics.given_positions()
            x[columns] = positions
        switches = np.flatnonzero(program.integer)
        if not switching:
            program.fix(switches, x[switches])
        found = SequentialLp(day).solve(x, deadline, prover=prover if best is None else None)
        if found is not None and (best is None or day.cost_eur_per_h(found.x) < best.cost):
            best = operation(day, found.x, found.row_dual)
        if not len(switches) or (
            best is not None and (not day.equations or good_enough(best.cost) or deadline.passed())
        ):
            break
    return best


def joined(parts: Sequence[Part | None]) -> Part | None:
    """The solutions of consecutive windows as one, or None if the case lacks that net."""
    if parts[0] is None:
        return None
    by_field = ([getattr(part, field.name) for part in parts] for field in fields(parts[0]))
    return type(parts[0])(*map(_by_step, by_field))


def _by_step(values: list[Any]) -> Any:
    return tuple(chain(*values)) if isinstance(values[0], tuple) else np.vstack(values)
