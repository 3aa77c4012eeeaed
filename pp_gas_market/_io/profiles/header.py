"""The header row of a profile file."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._convert.variants import Target
from ..names import Match, Names, plain
from ..numbers import is_number
from ..sheets import ROWS_ABOVE_HEADER, Sheet
from ..times.columns import is_time
from ..times.labels import label_of
from ..times.words import time_words
from ..units import unit_alone

TRANSPOSED = "has a column per step, but needs a row per step: transpose it"


@dataclass
class Header:
    sheet: Sheet
    row: int
    names: Names
    default: Target | None
    is_wide: bool = True

    @property
    def line(self) -> int:
        return self.sheet.rows[self.row][0]

    @property
    def cells(self) -> list[Any]:
        return self.sheet.rows[self.row][1]

    @cached_property
    def matches(self) -> list[Match | None]:
        return [self.names.element(cell, self.default) for cell in self.cells]

    @cached_property
    def kinds(self) -> list[str]:
        return [_kind(cell, match) for cell, match in zip(self.cells, self.matches, strict=True)]

    def has(self, *kinds: str) -> bool:
        return any(kind in kinds for kind in self.kinds)

    @property
    def says_enough(self) -> bool:
        return self.is_wide and self.has("name", "time word")

    @property
    def rank(self) -> tuple[bool, ...]:
        return self.says_enough, self.has("name"), self.has("time word"), self.is_wide


def _kind(cell: Any, match: Match | None) -> str:
    if cell == "":
        return "blank"
    if is_number(cell):
        return "index" if match else "number"
    if match:
        return "name"
    if is_time(cell):
        return "time"
    return "time word" if time_words(cell) else "unit" if unit_alone(plain(cell)) else "word"


def find_header(sheet: Sheet, names: Names, default: Target | None) -> Header | None:
    """The row above the values that says most. Numbers in it count as indices only if they cannot be values."""
    width = int(np.median([len(cells) for _, cells in sheet.rows[-ROWS_ABOVE_HEADER:]] or [0]))
    best: Header | None = None
    seen_values = False
    for place, (_, cells) in enumerate(sheet.rows[:ROWS_ABOVE_HEADER]):
        row = Header(sheet, place, names, default, len(cells) >= width)
        if not row.is_wide and not (len(cells) > 1 and row.has("name", "time word") and not row.has("time", "number")):
            continue
        is_found = best is not None and best.says_enough
        if not row.has("index", "number"):
            if row.has("time") and (is_found or not row.has("name")):
                seen_values |= is_found
            elif not seen_values and _outranks(row, best):
                best = row
        elif is_found and best and best.has("name"):
            return best
        elif row.has("time word") and not row.has("time") and (row.has("index", "name") or not row.has("number")):
            return row
        elif best is not None and (is_found or not _is_title(best, row)):
            return best
        elif not seen_values and _may_head(row):
            return row
        else:
            seen_values |= row.has("time") or not row.has("word", "time word")
    return best


def _may_head(row: Header) -> bool:
    """For a row with numbers in it."""
    if row.has("index", "name"):
        return not row.has("time") or _has_date_in_corner(row)
    return row.has("time word", "word") and not row.has("time") and _is_followed_by_values(row)


def _outranks(row: Header, best: Header | None) -> bool:
    """Of equals, the lower row is the header and the upper one a title, unless it names elements or holds units."""
    if best is None or row.rank > best.rank:
        return True
    return row.rank == best.rank and not best.has("name") and not (row.has("unit") and not row.has("word"))


def _is_title(words: Header, row: Header) -> bool:
    """Whether words that name nothing are a title above a header of indices, and not themselves the header."""
    if row.has("time") or not row.has("index", "name"):
        return False
    lines = [line for line, _ in row.sheet.rows[row.row - 1 : row.row + 2]]
    return row.has("word") or row.kinds[0] == "blank" or lines[1] - lines[0] > lines[-1] - lines[1] > 0


def _is_followed_by_values(row: Header) -> bool:
    below = [cell for _, cells in row.sheet.rows[row.row + 1 : row.row + 2] for cell in cells]
    is_timed = any(kind == "time word" and is_time(cell) for kind, cell in zip(row.kinds, below, strict=False))
    return is_timed or (bool(below) and all(is_number(cell) or is_time(cell) for cell in below))


def _has_date_in_corner(row: Header) -> bool:
    """As where the day's date heads a column of hours."""
    corner, *below = (label_of(cells[0]) for _, cells in row.sheet.rows[row.row : row.row + 2])
    return bool(corner and corner.dated and below and not (below[0] and below[0].dated))


def is_row_of_steps(cells: list[Any]) -> bool:
    """Whether it heads a table that runs sideways, with times such as HE01 or 00:15."""
    return sum(map(is_time, cells[:30])) >= 12


def fit(sheet: Sheet, names: Names, default: Target | None) -> tuple[Any, ...]:
    """How well a CSV file reads with one delimiter."""
    header = find_header(sheet, names, default)
    below = [cells for _, cells in sheet.rows[0 if header is None else header.row + 1 :]]
    understood = [is_number(cell) or is_time(cell) for cells in below[:3] for cell in cells]
    if header is None:
        return (any(understood),)
    worded, indices = sum(kind in ("name", "time word") for kind in header.kinds), header.kinds.count("index")
    is_even = all(len(cells) <= len(header.cells) for cells in below)
    return any(understood), worded, indices, is_even, len(header.cells)
