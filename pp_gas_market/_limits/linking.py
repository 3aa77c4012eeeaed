"""The linking variables: all that a limit between steps may read of a step."""

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Generic, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import Bools, Floats, Ints
from .._program import Program

Scalar = TypeVar("Scalar", np.int64, np.float64)


class Quantity(Enum):
    P = auto()  # a unit's output in MW
    ON = auto()  # 1 while an interruptible VPP or a committable unit runs
    HEAT = auto()  # a unit's fuel in GJ/h
    WITHDRAWAL = auto()  # of a gas store, in the gas model's unit of flow
    START = auto()  # 1 in the first step of a committable unit's run
    STOP = auto()  # 1 in the first step of its rest
    PACKING = auto()  # the rate at which a pipe gains gas, in the gas model's unit of flow
    HELD = auto()  # the gas in a pipe at the end of the step, in hours of that unit


# What the gas net carries from step to step, and no clearing decides.
STORED_GAS = (Quantity.WITHDRAWAL, Quantity.PACKING, Quantity.HELD)


@dataclass(frozen=True)
class Layout:
    """Where each linking variable of a step stands in one flat vector. Nothing else knows these offsets."""

    n_units: int
    n_stores: int
    commits: bool = False  # Only then are there starts and stops.
    n_pipes: int = 0  # with linepack

    @cached_property
    def slices(self) -> dict[Quantity, slice]:
        n_moves = self.n_units if self.commits else 0
        others = {Quantity.WITHDRAWAL: self.n_stores, Quantity.START: n_moves, Quantity.STOP: n_moves}
        others |= {Quantity.PACKING: self.n_pipes, Quantity.HELD: self.n_pipes}
        sizes = [others.get(quantity, self.n_units) for quantity in Quantity]
        ends = np.cumsum(sizes).tolist()
        return {quantity: slice(end - size, end) for quantity, size, end in zip(Quantity, sizes, ends, strict=True)}

    @property
    def size(self) -> int:
        return max(part.stop for part in self.slices.values())

    def positions(self, quantity: Quantity, items: Ints) -> Ints:
        return self.slices[quantity].start + items

    def no_columns(self, *n_steps: int) -> "LinkingColumns":
        return LinkingColumns(np.full((*n_steps, self.size), -1), self)

    def zeros(self, *n_steps: int) -> "LinkingValues":
        return LinkingValues(np.zeros((*n_steps, self.size)), self)


@dataclass(frozen=True, eq=False)
class _PerVariable(Generic[Scalar]):
    """An entry for each linking variable, of one step or of several. The quantities are views into `all`."""

    all: NDArray[Scalar]
    layout: Layout

    def __getitem__(self, steps: int | slice) -> Self:
        return type(self)(self.all[steps], self.layout)

    def copy(self) -> Self:
        return type(self)(self.all.copy(), self.layout)

    def of(self, quantity: Quantity) -> NDArray[Scalar]:
        return self.all[..., self.layout.slices[quantity]]

    @property
    def p(self) -> NDArray[Scalar]:
        return self.of(Quantity.P)

    @property
    def on(self) -> NDArray[Scalar]:
        return self.of(Quantity.ON)

    @property
    def heat(self) -> NDArray[Scalar]:
        return self.of(Quantity.HEAT)

    @property
    def withdrawal(self) -> NDArray[Scalar]:
        return self.of(Quantity.WITHDRAWAL)

    @property
    def start(self) -> NDArray[Scalar]:
        return self.of(Quantity.START)

    @property
    def stop(self) -> NDArray[Scalar]:
        return self.of(Quantity.STOP)

    @property
    def packing(self) -> NDArray[Scalar]:
        return self.of(Quantity.PACKING)

    @property
    def held(self) -> NDArray[Scalar]:
        return self.of(Quantity.HELD)


class LinkingValues(_PerVariable[np.float64]):
    """The variables' values, or their Lagrange multipliers."""

    @staticmethod
    def stacked(parts: "list[LinkingValues]") -> "LinkingValues":
        """Consecutive steps or windows as one."""
        return LinkingValues(np.vstack([part.all for part in parts]), parts[0].layout)


class LinkingColumns(_PerVariable[np.int64]):
    """The variables' columns in a program, and -1 where it has none."""

    @property
    def present(self) -> Bools:
        return self.all >= 0

    def values(self, x: Floats) -> LinkingValues:
        """Their entries of a vector by column, and 0 for a variable without a column."""
        return LinkingValues(np.append(x, 0.0)[self.all], self.layout)

    def moved(self, new_position: Ints) -> Ints:
        """Their columns after `Program.include`."""
        return np.append(new_position, -1)[self.all]

    def add_costs(self, program: Program, costs: ArrayLike) -> None:
        program.cost[self.all[self.present]] += np.asarray(costs)[self.present]
