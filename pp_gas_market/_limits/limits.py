"""All the limits between the steps of one day. Models, solvers, explanations and checks ask this, and keep no list."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from .._arrays import Bools, Floats, Ints, summed
from .._program import Program
from .limit import Limit
from .linking import Layout, LinkingColumns, LinkingValues, Quantity
from .words import Breach, Requirement

Kind = TypeVar("Kind", bound=Limit)


class Stated(NamedTuple):
    """A limit in a program."""

    limit: Limit
    rows: range
    requirements: list[Requirement]


@dataclass(frozen=True)
class LimitRows:
    """The limits in one program, and the linking variables that they read there."""

    stated: list[Stated]
    linking: LinkingColumns

    @property
    def rows(self) -> Ints:
        return np.array([row for each in self.stated for row in each.rows], np.int64)

    def multipliers_by_limit(self, program: Program, row_dual: Floats) -> Floats:
        """What each limit charges for one more unit of each linking variable [limits, steps, variables]."""
        rows, columns, values = program.entries()
        charges = np.zeros((len(self.stated), *self.linking.all.shape))
        for charge, each in zip(charges, self.stated, strict=True):
            mine = (rows >= each.rows.start) & (rows < each.rows.stop)
            by_column = summed(columns[mine], -values[mine] * row_dual[rows[mine]], len(program.lower))
            charge[:] = self.linking.values(by_column).all
        return charges

    def multipliers(self, program: Program, row_dual: Floats) -> LinkingValues:
        return LinkingValues(self.multipliers_by_limit(program, row_dual).sum(axis=0), self.linking.layout)


@dataclass(frozen=True)
class Limits:
    members: tuple[Limit, ...]
    layout: Layout
    n_steps: int

    def __iter__(self) -> Iterator[Limit]:
        return iter(self.members)

    def find(self, kind: type[Kind]) -> Kind | None:
        return next((limit for limit in self if isinstance(limit, kind)), None)

    @property
    def spans_day(self) -> bool:
        return any(limit.spans_day for limit in self)

    @cached_property
    def _read(self) -> Bools:
        read = np.zeros(self.layout.size, bool)
        for quantity, items, _, _ in (each for limit in self for each in limit.variables()):
            read[self.layout.positions(quantity, items)] = True
        return read

    def reads(self, quantity: Quantity) -> Bools:
        """The units or stores of which some limit reads this quantity."""
        return self._read[self.layout.slices[quantity]]

    @cached_property
    def bounds(self) -> tuple[LinkingValues, LinkingValues]:
        """The tightest bounds that the limits know on each linking variable, and none on one that they do not read."""
        lower, upper = self.layout.zeros(self.n_steps), self.layout.zeros(self.n_steps)
        lower.all[:], upper.all[:] = -np.inf, np.inf
        for quantity, items, least, most in (each for limit in self for each in limit.variables()):
            lower.of(quantity)[:, items] = np.maximum(lower.of(quantity)[:, items], least)
            upper.of(quantity)[:, items] = np.minimum(upper.of(quantity)[:, items], most)
        return lower, upper

    def add_rows(self, program: Program, steps: range, linking: LinkingColumns) -> LimitRows:
        """A part of the day gets no rows of a limit that spans the day, and so is a relaxation."""
        stated = []
        for limit in self:
            first = len(program.row_lower)
            fits = len(steps) == self.n_steps or not limit.spans_day
            requirements = limit.add_rows(program, steps, linking) if fits else []
            stated.append(Stated(limit, range(first, len(program.row_lower)), requirements))
        return LimitRows(stated, linking)

    def breaches(self, day: LinkingValues, tolerance: float) -> list[Breach]:
        return [breach for limit in self for breach in limit.breaches(day, tolerance)]

    def must_join(self, day: LinkingValues, tolerance: float) -> Bools:
        """The steps [T] that a broken limit ties to the step before, in a day that was put together from windows."""
        joined = np.zeros(self.n_steps, bool)
        for breach in self.breaches(day, tolerance):
            joined[breach.steps.start + 1 : breach.steps.stop] = True
        return joined
