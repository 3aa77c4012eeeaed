"""The exceptions and the warning that users see."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple


class MarketError(Exception):
    """Base of every failure of this package."""

    _glossary = ""  # a last line, with the times and names of what the message counts

    def __str__(self) -> str:
        return super().__str__() + self._glossary


class MarketWarning(UserWarning):
    """Input that is ignored without harm, or a result that needs a second look."""


class Fault(NamedTuple):
    """One thing wrong with the input. `table`, `index` and `column` are None where they do not apply."""

    table: str | None
    index: Hashable | None  # type: ignore[assignment]  # pandas' word, though tuples have a method of that name
    column: str | None
    problem: str

    def __str__(self) -> str:
        element = " ".join(str(part) for part in (self.table, self.index) if part is not None)
        place = ", ".join(part for part in (element, self.column) if part)
        return f"{place}: {self.problem}" if place else self.problem


class InputError(MarketError):
    """Bad input. `faults` lists everything that was found, by table, index and column."""

    def __init__(self, faults: str | Iterable[Fault]) -> None:
        self.faults = (Fault(None, None, None, faults),) if isinstance(faults, str) else tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return str(self.faults[0]) + self._glossary
        return "\n  ".join([f"{len(self.faults)} faults in the input:", *map(str, self.faults)]) + self._glossary


class InfeasibleError(MarketError):
    """The day is proven impossible. The message names the step and the limits in conflict."""


class SolverError(MarketError):
    """No solution was found, and none is proven impossible."""
