"""The array types used throughout, and small helpers for them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Position = int | np.integer


def as_numbers(values: Any) -> Floats:
    """The values as floats, with NaN for whatever is neither a number nor a flag."""
    array = np.asarray(values)
    if array.dtype.kind in "biuf":
        return array.astype(float)
    numbers = [value if isinstance(value, int | float | np.number | np.bool_) else np.nan for value in array.ravel()]
    return np.array(numbers, float).reshape(array.shape)


def column_numbers(frame: Any, column: str, default: float) -> Floats:
    """A table's column, with the default where it is missing or holds no number."""
    values = as_numbers(frame[column]) if column in frame else np.full(len(frame), np.nan)
    return np.where(np.isnan(values), default, values)


def ever(flags: Bools) -> Bools:
    """The columns of [T, n] that are true in any step."""
    return np.asarray(flags.any(axis=0))


def summed(places: Ints, values: Floats, size: int) -> Floats:
    """The sum of the values at each place."""
    return np.bincount(places, values, size).astype(float, copy=False)


def batches(items: Ints, size: int) -> list[Ints]:
    return [items[first : first + size] for first in range(0, len(items), size)]


def runs(joins_last: Bools) -> list[range]:
    """The positions in consecutive groups, where a flag keeps a position with the one before it."""
    starts = [0, *(np.flatnonzero(~joins_last[1:]) + 1).tolist()]
    return [range(start, stop) for start, stop in zip(starts, [*starts[1:], len(joins_last)], strict=True)]


def spells(on: Bools) -> list[tuple[bool, int, int]]:
    """Each run or rest: whether it is a run, its first step, and the step after its last."""
    return [(bool(on[each.start]), each.start, each.stop) for each in runs(on == np.roll(on, 1))]
