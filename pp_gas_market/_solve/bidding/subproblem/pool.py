"""What is known of one step's price patterns."""

from dataclasses import dataclass

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Floats, Ints
from ...._limits.linking import LinkingValues
from ...._model.bidding.pattern import Pattern


@dataclass
class Optimum:
    """The utility's best dispatch within a pattern. `profit` bears the multipliers, and is -inf if there is none."""

    pattern: Pattern
    profit: float
    own_mw: Floats


@dataclass(frozen=True, eq=False)
class Column:
    """A dispatch within a pattern, for the restricted master: its linking variables, and its plain profit."""

    pattern: Pattern
    linking: LinkingValues
    profit: float


class Pool:
    def __init__(self) -> None:
        self.optima: dict[bytes, Optimum] = {}
        self.solved: set[bytes] = set()  # the patterns whose optimum is exact at the present multipliers
        self.pinned: list[Pattern] = []  # of recent days, which the pattern MILP gets whatever their rank
        self.searched = False  # whether the local search has ended at the best optimum
        self.search_starts: set[bytes] = set()
        self.congestion_starts: set[bytes] = set()
        self._columns: dict[bytes, Column] = {}

    @property
    def best(self) -> Optimum:
        return max(self.optima.values(), key=lambda optimum: optimum.profit)

    @property
    def best_profit(self) -> float:
        return self.best.profit if self.optima else -np.inf

    def ranked(self, count: int) -> list[Optimum]:
        return sorted(self.optima.values(), key=lambda optimum: -optimum.profit)[:count]

    def pin(self, pattern: Pattern) -> None:
        self.pinned = [*self.pinned, pattern][-tol.PATTERNS_PINNED :]

    def add_column(self, column: Column) -> None:
        self._columns[column.pattern.key + np.round(column.linking.all, tol.COLUMN_DECIMALS).tobytes()] = column

    def best_columns(self, count: int, multipliers: LinkingValues) -> list[Column]:
        """The best at these multipliers, and the best of the others for each setting of the VPPs."""
        columns = list(self._columns.values())
        if len(columns) <= count:
            return columns
        ranked = [columns[place] for place in np.argsort(-_priced(columns, multipliers), kind="stable")]
        by_setting = {column.pattern.running.tobytes(): column for column in reversed(ranked[count:])}
        return ranked[:count] + list(by_setting.values())[:count]

    def reprice(self, multipliers: LinkingValues, own: Ints) -> None:
        """Give each pattern the value of its best column at new multipliers, which is a lower bound on its optimum."""
        self.solved.clear()
        self.searched, columns = False, list(self._columns.values())
        profits = _priced(columns, multipliers) if columns else np.empty(0)
        for place in np.argsort(profits, kind="stable").tolist():
            column = columns[place]
            self.optima[column.pattern.key] = Optimum(column.pattern, profits[place], column.linking.p[own])

    def forget(self) -> None:
        """The step's model has changed, so no value holds."""
        self.optima, self._columns, self.solved, self.search_starts, self.searched = {}, {}, set(), set(), False


def _priced(columns: list[Column], multipliers: LinkingValues) -> Floats:
    linking = np.array([column.linking.all for column in columns])
    return np.array([column.profit for column in columns]) - linking @ multipliers.all
