"""What every limit between steps must say of itself."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Protocol

import numpy as np

from .._arrays import Bools, Floats, Ints, Position
from .._program import Elements, Program
from .linking import LinkingColumns, LinkingValues, Quantity
from .words import Breach, Requirement


class Named(Elements, Protocol):
    def name(self, item: Position, /) -> str: ...


class Fleet(Named, Protocol):
    """What the limits know of the units. Arrays are [T, U] or [U], as in `Units`."""

    @property
    def active(self) -> Bools: ...

    @property
    def lowest_mw(self) -> Floats: ...

    @property
    def min_p_mw(self) -> Floats: ...

    @property
    def max_p_mw(self) -> Floats: ...

    @property
    def interruptible(self) -> Bools: ...

    @property
    def committable(self) -> Bools: ...

    @property
    def scheduled(self) -> Bools: ...

    @property
    def decided(self) -> Bools: ...


class Variables(NamedTuple):
    """Some linking variables, with bounds [T, items] that every feasible day keeps."""

    quantity: Quantity
    items: Ints
    lower: Floats | float
    upper: Floats | float

    @staticmethod
    def outputs(units: Fleet, unit: Ints) -> "Variables":
        return Variables(Quantity.P, unit, units.lowest_mw[:, unit], units.max_p_mw[:, unit])


class Limit(ABC):
    """One kind of limit that ties steps together, for all the elements that have it."""

    @property
    def spans_day(self) -> bool:
        """Whether its rows need the whole day. Otherwise each reads only a step and the one before it."""
        return True

    @property
    @abstractmethod
    def title(self) -> str:
        """Its columns and elements, as in "ramp_up_mw_per_h of gen 0"."""

    def of(self, units: Fleet) -> "Limit | None":
        """What is left of it for the same units with narrower limits, fewer steps in service or no switch."""
        return self

    @abstractmethod
    def variables(self) -> list[Variables]:
        """The linking variables that it reads. Every model gives these a column."""

    @abstractmethod
    def add_rows(self, program: Program, steps: range, linking: LinkingColumns) -> list[Requirement]:
        """State it over `steps`, which are the whole day if it spans the day. Rows must be linear."""

    @abstractmethod
    def breaches(self, day: LinkingValues, tolerance: float) -> list[Breach]:
        """Check a whole day by plain arithmetic that shares no step with the rows, so that each tests the other."""


def exceeds(value: Floats, limit: Floats | float, tolerance: float) -> Bools:
    """Whether a value is above its limit by more than the tolerance, which is relative once the limit passes 1."""
    return value - limit > tolerance * (1 + np.abs(np.nan_to_num(limit, posinf=0, neginf=0)))
