"""What a check has found."""

from collections.abc import Callable

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Floats, Ints
from ..._limits.words import amount_in


class Problems:
    """Values are [steps, items], and NaN is never within a limit. Each test notes its worst case."""

    def __init__(self) -> None:
        self.found: list[str] = []

    def within(
        self,
        what: Callable[[int], str],
        unit: str,
        value: Floats,
        low: Floats | float,
        high: Floats | float,
        slack: Floats | float = 0.0,
        steps: Ints | None = None,
    ) -> None:
        """`what` words an item. `slack` is allowed beyond the usual tolerance. `steps` numbers the rows."""
        nearest = np.clip(value, low, high)
        excess = np.abs(value - nearest)
        wrong = ~(excess <= tol.CHECK * (1 + np.abs(nearest)) + slack)
        if wrong.any():
            place, item = np.unravel_index(np.where(wrong, np.nan_to_num(excess, nan=np.inf), -1).argmax(), wrong.shape)
            step = place if steps is None else steps[place]
            self.found.append(f"step {step}: {what(int(item))}, by {amount_in(unit)(excess[place, item])}")

    def equal(
        self,
        what: Callable[[int], str],
        unit: str,
        value: Floats,
        expected: Floats | float,
        slack: Floats | float = 0.0,
        steps: Ints | None = None,
    ) -> None:
        self.within(what, unit, value, expected, expected, slack, steps)
