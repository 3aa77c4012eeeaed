"""A mathematical program as sparse arrays."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ._arrays import Bools, Floats, Ints

Shape = int | tuple[int, ...]


class Elements(Protocol):
    """A list of the nets' elements, such as the units, the branches, or the gas net's links or terminals."""

    @property
    def table(self) -> tuple[str, ...]: ...

    @property
    def element(self) -> Ints: ...


class Index(NamedTuple):
    """What each entry of a block is about. `step` and `item`, a position in `elements`, broadcast to its shape."""

    step: ArrayLike | None
    elements: Elements | None = None
    item: ArrayLike = 0

    @staticmethod
    def grid(steps: range, elements: Elements, items: ArrayLike | None = None) -> "Index":
        """For a block of steps by items, which are all the elements unless they are given."""
        items = np.arange(len(elements.element)) if items is None else items
        return Index(np.arange(steps.start, steps.stop)[:, None], elements, items)


class Block(NamedTuple):
    """Consecutive rows or columns that state one thing. Several blocks may share a name."""

    name: str
    first: int
    shape: Shape
    at: Index | None

    @property
    def positions(self) -> Ints:
        return self.first + np.arange(np.prod(self.shape, dtype=int)).reshape(self.shape)


def _extended(values: Any, more: ArrayLike, shape: Shape) -> Any:
    tail = np.empty(shape, values.dtype)
    tail[...] = more
    return np.concatenate([values, tail.ravel()])


@dataclass
class Program:
    """Minimise `offset + cost x + square x^2` with `lower <= x <= upper` and `row_lower <= A x <= row_upper`.

    Columns and rows are added in named blocks of any shape, and each call returns the block's positions in that shape.
    """

    offset: float = 0.0
    lower: Floats = field(default_factory=lambda: np.empty(0))
    upper: Floats = field(default_factory=lambda: np.empty(0))
    cost: Floats = field(default_factory=lambda: np.empty(0))
    square: Floats = field(default_factory=lambda: np.empty(0))
    integer: Bools = field(default_factory=lambda: np.empty(0, bool))
    row_lower: Floats = field(default_factory=lambda: np.empty(0))
    row_upper: Floats = field(default_factory=lambda: np.empty(0))
    column_blocks: list[Block] = field(default_factory=list)
    row_blocks: list[Block] = field(default_factory=list)
    _entries: list[tuple[Ints, Ints, Floats]] = field(default_factory=list)

    def add_columns(
        self,
        shape: Shape,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        *,
        cost: ArrayLike = 0.0,
        square: ArrayLike = 0.0,
        integer: ArrayLike = False,
        name: str = "",
        at: Index | None = None,
    ) -> Ints:
        first = len(self.lower)
        self.column_blocks.append(Block(name, first, shape, at))
        self.lower = _extended(self.lower, lower, shape)
        self.upper = _extended(self.upper, upper, shape)
        self.cost = _extended(self.cost, cost, shape)
        self.square = _extended(self.square, square, shape)
        self.integer = _extended(self.integer, integer, shape)
        return np.arange(first, len(self.lower)).reshape(shape)

    def add_rows(
        self,
        shape: Shape,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        *,
        name: str = "",
        at: Index | None = None,
    ) -> Ints:
        first = len(self.row_lower)
        self.row_blocks.append(Block(name, first, shape, at))
        self.row_lower = _extended(self.row_lower, lower, shape)
        self.row_upper = _extended(self.row_upper, upper, shape)
        return np.arange(first, len(self.row_lower)).reshape(shape)

    def add_terms(self, rows: ArrayLike, columns: ArrayLike, coefficients: ArrayLike = 1.0) -> None:
        """Add `coefficients * x[columns]` to `rows`. The three are broadcast, and repeated entries add up."""
        row, column, value = np.broadcast_arrays(np.asarray(rows, int), np.asarray(columns, int), coefficients)
        kept = value != 0
        self._entries.append((row[kept], column[kept], value[kept].astype(float)))

    def add_matrix(self, rows: Ints, columns: Ints, matrix: Any) -> None:
        """Add `matrix @ x[columns]` to `rows`, for a sparse matrix."""
        entries = sparse.coo_array(matrix)
        self.add_terms(rows[entries.row], columns[entries.col], entries.data)

    def include(self, other: "Program") -> tuple[Ints, Ints]:
        """Append another program. Returns the new positions of its columns and of its rows."""
        n_columns, n_rows = len(self.lower), len(self.row_lower)
        for array in ("lower", "upper", "cost", "square", "integer", "row_lower", "row_upper"):
            setattr(self, array, np.concatenate([getattr(self, array), getattr(other, array)]))
        self.column_blocks += [
            Block(name, n_columns + first, shape, at) for name, first, shape, at in other.column_blocks
        ]
        self.row_blocks += [Block(name, n_rows + first, shape, at) for name, first, shape, at in other.row_blocks]
        columns, rows = np.arange(n_columns, len(self.lower)), np.arange(n_rows, len(self.row_lower))
        self._entries += [(rows[row], columns[column], value) for row, column, value in other._entries]
        self.offset += other.offset
        return columns, rows

    def copy(self) -> "Program":
        arrays: dict[str, Any] = {name: value.copy() for name, value in vars(self).items() if name != "offset"}
        return replace(self, **arrays)

    def fix(self, columns: ArrayLike, values: ArrayLike) -> None:
        index = np.asarray(columns, int)
        self.lower[index] = self.upper[index] = values
        self.integer[index] = False

    def padded(self, row_dual: Floats) -> Floats:
        """The duals of an earlier solve. A row that was added since did not bind in it."""
        return np.append(row_dual, np.zeros(max(len(self.row_lower) - len(row_dual), 0)))

    def entries(self) -> tuple[Ints, Ints, Floats]:
        """Rows, columns and values, in which a place may be repeated."""
        if len(self._entries) != 1:
            nothing = (np.empty(0, int), np.empty(0, int), np.empty(0))
            rows, columns, values = map(np.concatenate, zip(nothing, *self._entries, strict=True))
            self._entries = [(rows, columns, values)]
        return self._entries[0]

    def matrix(self, first_row: int = 0) -> sparse.csc_array:
        rows, columns, values = self.entries()
        if first_row:
            later = rows >= first_row
            rows, columns, values = rows[later] - first_row, columns[later], values[later]
        return sparse.csc_array((values, (rows, columns)), shape=(len(self.row_lower) - first_row, len(self.lower)))
