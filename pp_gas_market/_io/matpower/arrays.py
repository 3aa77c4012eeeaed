"""MATLAB's arithmetic and indexing on two-dimensional arrays. Whatever is not allowed raises a `ValueError`."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ..._arrays import Floats, Ints

Array = NDArray[np.float64 | np.bool_]
Subscript = Array | None  # None is a bare colon
MAX_CELLS = 20_000_000

_ELEMENTWISE: dict[str, np.ufunc] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "~=": np.not_equal,
    "&": np.logical_and,
    "|": np.logical_or,
    "min": np.fmin,
    "max": np.fmax,
}
CONSTANTS = {"pi": math.pi, "eps": 2.0**-52, "true": True, "false": False, "nargin": 0.0}
CONSTANTS |= {"Inf": math.inf, "inf": math.inf, "NaN": math.nan, "nan": math.nan}


def scalar(value: float) -> Array:
    return np.array([[value if isinstance(value, bool) else float(value)]])


def holds(condition: Array) -> bool:
    if np.isnan(condition).any():
        raise ValueError("a condition is NaN")
    return bool(condition.size and condition.all())


def _fitting(*shape: int) -> tuple[int, ...]:
    if max(math.prod(shape), *shape) > MAX_CELLS:
        raise ValueError(f"a matrix has more than {MAX_CELLS:,} cells")
    return shape


def _size(array: Array) -> str:
    return "{} by {}".format(*array.shape)


def _real(function: Callable[..., Array], *operands: Array) -> Array:
    """MATLAB would go on with a complex number where numpy gives NaN."""
    result = function(*(operand.astype(float) for operand in operands))
    if np.isnan(result).any() and not any(np.isnan(operand).any() for operand in operands):
        raise ValueError("the result is not a real number")
    return result


def unary(operator: str, operand: Array) -> Array:
    if operator == "'":
        return operand.T
    return operand == 0 if operator == "~" else np.multiply(operand, -1.0 if operator == "-" else 1.0)


def binary(operator: str, left: Array, right: Array) -> Array:
    misfit = ValueError(f"the sizes {_size(left)} and {_size(right)} do not fit {operator}")
    if operator == "*" and left.size != 1 and right.size != 1:
        if left.shape[1] != right.shape[0]:
            raise misfit
        _fitting(*left.shape, right.shape[1])
        return left.astype(float) @ right.astype(float)
    if (operator in ("/", "^") and right.size != 1) or (operator == "^" and left.size != 1):
        raise ValueError(f"{operator} on a matrix is not supported: is .{operator} meant?")
    if any(one != other and 1 not in (one, other) for one, other in zip(left.shape, right.shape, strict=True)):
        raise misfit
    _fitting(*np.broadcast_shapes(left.shape, right.shape))
    function = _ELEMENTWISE[operator.removeprefix(".")]
    return _real(function, left, right) if function is np.power else function(left.astype(float), right.astype(float))


def spaced(*operands: Array) -> Array:
    """`first:last` or `first:step:last`."""
    if any(operand.size != 1 or not np.isfinite(operand).all() for operand in operands):
        raise ValueError("a range needs single, finite numbers")
    first, *middle, last = (float(operand.item()) for operand in operands)
    step = middle[0] if middle else 1.0
    count = math.floor(np.clip((last - first) / step + 1e-10, -1, MAX_CELLS)) + 1 if step else 0
    return first + step * np.arange(_fitting(count)[0], dtype=float)[None, :]


def joined(parts: Sequence[Array], axis: int) -> Array:
    """Side by side for axis 1, and one below the other for axis 0."""
    parts = [part for part in parts if part.size]
    if len({part.shape[1 - axis] for part in parts}) > 1:
        raise ValueError("the parts of the matrix differ in size")
    _fitting(sum(part.size for part in parts))
    return np.concatenate(parts, axis) if parts else np.empty((0, 0))


def _whole(numbers: Array, least: int) -> Ints:
    flat = numbers.ravel("F").astype(float)
    if (wrong := ~((flat >= least) & (flat <= MAX_CELLS) & (flat == np.floor(flat)))).any():
        raise ValueError(f"{flat[wrong][0]:g} cannot be an index or a size")
    return flat.astype(np.int64)


def _positions(subscript: Subscript, size: int, *, may_grow: bool = False) -> Ints:
    if subscript is None:
        return np.arange(size)
    positions = np.flatnonzero(subscript.ravel("F")) if subscript.dtype == bool else _whole(subscript, 1) - 1
    if not may_grow and positions.max(initial=-1) >= size:
        raise ValueError(f"the index {positions.max() + 1} is beyond the size of {size}")
    return positions


def extents(array: Array, n_subscripts: int) -> tuple[int, ...]:
    """What `end` means in each subscript."""
    if n_subscripts not in (1, 2):
        raise ValueError("a matrix takes one or two indices")
    return array.shape if n_subscripts == 2 else (array.size,)


def picked(array: Array, subscripts: Sequence[Subscript]) -> Array:
    places = [_positions(*pair) for pair in zip(subscripts, extents(array, len(subscripts)), strict=True)]
    if len(places) == 2:
        _fitting(*map(len, places))
        return array[np.ix_(*places)]
    subscript, cells = subscripts[0], array.ravel("F")[places[0]]
    if subscript is None:
        return cells[:, None]
    if array.size > 1 and 1 in array.shape and (1 in subscript.shape or subscript.dtype == bool):
        return cells[None, :] if len(array) == 1 else cells[:, None]
    if subscript.dtype == bool:
        return cells[None, :] if len(subscript) == 1 else cells[:, None]
    return cells.reshape(subscript.shape, order="F")


def assigned(array: Array, subscripts: Sequence[Subscript], value: Array) -> Array:
    """A copy with the cells replaced. It grows, with zeros, to hold new rows and columns."""
    sizes, kind = extents(array, len(subscripts)), np.result_type(array, value)
    if len(subscripts) == 1:
        places = _positions(subscripts[0], array.size, may_grow=min(array.shape) <= 1)
        if added := max(places.max(initial=-1) + 1 - array.size, 0):
            is_column = len(array) > 1 and array.size > 0
            array = joined([array, np.zeros((added, 1) if is_column else (1, added), kind)], int(not is_column))
        if value.size not in (1, len(places)):
            raise ValueError(f"{value.size} values do not fit into {len(places)} cells")
        cells = array.ravel("F").astype(kind)
        cells[places] = value.ravel("F")
        return cells.reshape(array.shape, order="F")
    if sizes == (0, 0):
        sizes = value.shape
    rows, columns = (_positions(*pair, may_grow=True) for pair in zip(subscripts, sizes, strict=True))
    shape = _fitting(len(rows), len(columns))
    if value.size != 1 and [n for n in value.shape if n != 1] != [n for n in shape if n != 1]:
        raise ValueError(f"{_size(value)} values do not fit into {shape[0]} by {shape[1]} cells")
    needed = (int(places.max(initial=-1)) + 1 for places in (rows, columns))
    grown = np.zeros(_fitting(*map(max, array.shape, needed)), kind)
    grown[: array.shape[0], : array.shape[1]] = array
    grown[np.ix_(rows, columns)] = value if value.size == 1 else value.reshape(shape)
    return grown


def without(array: Array, subscripts: Sequence[Subscript]) -> Array:
    """`array(rows, :) = []`, or the same for columns."""
    for axis in range(2 if len(subscripts) == 2 else 0):
        if subscripts[1 - axis] is None:
            return np.delete(array, _positions(subscripts[axis], array.shape[axis]), axis)
    raise ValueError("only whole rows or columns can be deleted")


def _shape(sizes: Sequence[Array]) -> tuple[int, ...]:
    shape = _whole(joined(sizes, 1), 0).tolist()
    if len(shape) not in (1, 2):
        raise ValueError("a matrix has one or two sizes")
    return _fitting(shape[0], shape[-1])


def _repeated(array: Array, *sizes: Array) -> Array:
    down, across = _shape(sizes)
    _fitting(array.shape[0] * down, array.shape[1] * across)
    return np.tile(array, (down, across))


def _found(array: Array) -> Floats:
    places = (np.flatnonzero(array.ravel("F")) + 1).astype(float)
    return places[None, :] if len(array) == 1 else places[:, None]


def _reduction(function: np.ufunc) -> Callable[[Array], Array]:
    """Down the columns, or along a single row."""

    def reduced(array: Array) -> Array:
        axis = None if len(array) == 1 or array.shape == (0, 0) else 0
        return function.reduce(array.astype(float), axis, keepdims=True)

    return reduced


def _extreme(name: str) -> Callable[[Array, Array | None], Array]:
    def extreme(array: Array, other: Array | None = None) -> Array:
        if other is not None:
            return binary(name, array, other)
        return _reduction(_ELEMENTWISE[name])(array) if array.size else array

    return extreme


def _sizes(array: Array, dimension: Subscript = None) -> Array:
    sizes = np.array([array.shape], float)
    return sizes if dimension is None else picked(sizes, [dimension])


def _cellwise(function: Callable[[Floats], Array]) -> Callable[[Array], Array]:
    return lambda array: _real(function, array)


FUNCTIONS: dict[str, Callable[..., Array]] = {
    **{name: _cellwise(getattr(np, name)) for name in ("sqrt", "exp", "log", "abs", "floor", "ceil", "isinf", "isnan")},
    **{name: _cellwise(getattr(np, name)) for name in ("sin", "cos", "tan", "asin", "acos", "atan")},
    "round": _cellwise(lambda numbers: np.trunc(numbers + np.copysign(0.5, numbers))),
    "sum": _reduction(np.add),
    "any": _reduction(np.logical_or),
    "all": _reduction(np.logical_and),
    "min": _extreme("min"),
    "max": _extreme("max"),
    "find": _found,
    "size": _sizes,
    "length": lambda array: scalar(max(array.shape) if array.size else 0),
    "numel": lambda array: scalar(array.size),
    "isempty": lambda array: scalar(array.size == 0),
    "zeros": lambda *sizes: np.zeros(_shape(sizes)),
    "ones": lambda *sizes: np.ones(_shape(sizes)),
    "repmat": _repeated,
}
