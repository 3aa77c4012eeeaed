"""The array types used throughout, and two numpy calls whose own types are too wide or wrong."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Position = int | np.integer


def ever(flags: Bools) -> Bools:
    """The columns of [T, n] that are true in any step."""
    return np.asarray(flags.any(axis=0))


def summed(places: Ints, values: Floats, size: int) -> Floats:
    """The sum of the values at each place."""
    return np.bincount(places, values, size).astype(float, copy=False)
