"""Many values as text, which is most of the work of writing a long run.

orjson gives the shortest digits that read back as the same number, as `repr` does, in a tenth of the time.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import orjson

from .._arrays import Floats

_CELLS_AT_ONCE = 200_000


def row_batches(n_rows: int, width: int) -> list[slice]:
    size = _CELLS_AT_ONCE // max(width, 1) + 1
    return [slice(first, min(first + size, n_rows)) for first in range(0, n_rows, size)]


def as_json(values: Any) -> bytes:
    """An array of numbers, with null for those that are not finite."""
    return orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY)


def number_rows(values: Floats) -> list[bytes]:
    """Each row with commas between its numbers. NaN is empty."""
    text = as_json(values)
    rows = (text if np.isfinite(values).all() else text.replace(b"null", b""))[2:-2].split(b"],[")
    for row in np.flatnonzero(np.isinf(values).any(axis=1)):
        rows[row] = ",".join(map(repr, values[row].tolist())).replace("nan", "").encode()
    return rows[: len(values)]


def number_texts(values: Any) -> list[bytes]:
    """Of a column of floats or integers."""
    row = number_rows(values[None].astype(float))[0] if values.dtype.kind == "f" else as_json(values)[1:-1]
    return row.split(b",")[: len(values)]


def each_once(cells: Iterable[Any], as_text: Callable[[Any], bytes]) -> list[bytes]:
    """Names and times come again in many rows."""
    known: dict[str | None, bytes] = {}
    return [
        (known[cell] if cell in known else known.setdefault(cell, as_text(cell)))
        if cell is None or type(cell) is str
        else as_text(cell)
        for cell in cells
    ]
