"""Values as 32-bit codes that stay the same through `to_json`, which rounds numbers and turns inf into NaN."""

import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._arrays import as_numbers

Codes = NDArray[np.uint32]
_DECIMALS = 9


def number_codes(values: Any) -> Codes:
    with np.errstate(over="ignore", invalid="ignore"):
        rounded = np.round(as_numbers(values), _DECIMALS).astype(np.float32) + np.float32(0)  # The sum has no -0.
    return np.where(np.isfinite(rounded), rounded, np.float32(np.inf)).view(np.uint32)


def text_codes(cells: Iterable[Any]) -> Codes:
    """0 stands for no text."""
    texts = ["" if pd.isna(cell) is True else str(cell) for cell in cells]
    return np.array([zlib.crc32(text.encode(errors="replace")) for text in texts], np.uint32)


def checksum(values: Any) -> int:
    return zlib.crc32(number_codes(values).astype("<u4").tobytes())


def column_checksums(frame: pd.DataFrame) -> list[int]:
    """The `checksum` of each column."""
    return [zlib.crc32(codes.tobytes()) for codes in np.ascontiguousarray(number_codes(frame).T, "<u4")]


def stamp(*facts: object) -> str:
    """A short text that tells these facts from others. It is not random, so the same program builds the same net."""
    return f"{zlib.crc32(ascii(facts).encode()):08x}"
