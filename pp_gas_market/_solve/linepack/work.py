"""The limit on the work of a proof."""

from ... import _tolerances as tol


class Work:
    """It is counted in small LPs, not in seconds, so that a run is repeatable."""

    def __init__(self, most: float) -> None:
        self.left, self.ran_out = most, False

    def allows(self, amount: float) -> bool:
        self.ran_out |= amount > self.left
        return amount <= self.left

    def spend(self, amount: float, keeping: float = 0.0) -> None:
        self.left = max(self.left - amount, keeping)


def of_lp(n_rows: int) -> float:
    """A warm LP with more rows takes more pivots, and each is slower."""
    return 1 + (n_rows / tol.SMALL_LP_ROWS) ** 2
