"""How a limit speaks to the user, when a day cannot meet it or a result breaks it."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from .._arrays import Ints


class Side(IntEnum):
    LOWER = -1
    UPPER = 1


def amount_in(unit: str, factor: float = 1.0) -> Callable[[float], str]:
    """Words an excess that is counted in `factor` times the unit."""
    return lambda excess: (
        f"{excess * factor:,.6g} {unit}" if excess * factor >= 1e3 else f"{excess * factor:.4g} {unit}"
    )


def in_steps(excess: float) -> str:
    return f"{excess:.3g} step{'' if round(excess, 3) == 1 else 's'}"


class Words(NamedTuple):
    """For "`when` 3: `name` of `element` cannot be met, by `amount(excess)`". The name is the input column's."""

    name: str
    element: str
    amount: Callable[[float], str]
    when: str = "step"

    def sentence(self, step: int, verb: str, excess: float) -> str:
        return f"{self.when} {step}: {self.name} of {self.element} {verb}, by {self.amount(excess)}"


@dataclass(frozen=True, eq=False)
class Requirement:
    """One side of some rows or columns of a program, which an explanation may relax and name.

    `positions` is [steps, items], with -1 where there is none, and `words` takes a step and an item.
    """

    positions: Ints
    is_row: bool
    side: Side
    steps: range
    words: Callable[[int, int], Words]


class Breach(NamedTuple):
    """A limit that some values break. `steps` are those that it reads there, and the last one shows it."""

    steps: range
    words: Words
    excess: float

    def __str__(self) -> str:
        return self.words.sentence(self.steps[-1], "is broken", self.excess)
