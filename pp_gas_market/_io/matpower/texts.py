"""The ways in which a case file lists names. Each gives a cell array, which is a list of rows."""

import math
from collections.abc import Sequence

from .arrays import MAX_CELLS

Texts = list[list[str]]
_MAX_NAMES = 1_000_000


def joined(rows: Sequence[Sequence[object]]) -> str | Texts:
    """Texts in square brackets: those of a row make one text, and several rows make a list."""
    lines = []
    for row in rows:
        texts = [cell for cell in row if isinstance(cell, str)]
        if len(texts) < len(row):
            raise ValueError("texts and numbers cannot share square brackets")
        if sum(map(len, texts)) > MAX_CELLS:
            raise ValueError(f"a text has more than {MAX_CELLS:,} letters")
        lines.append("".join(texts))
    return lines[0] if len(lines) == 1 else [[line] for line in lines]


def as_column(values: Sequence[object]) -> Texts:
    """`cellstr` and `char`."""
    lists = [value if isinstance(value, list) else [[value]] for value in values]
    cells = [cell for rows in lists for row in rows for cell in row]
    if not all(isinstance(cell, str) for cell in cells):
        raise ValueError("only texts can be listed")
    return [[str(cell)] for cell in cells]


def with_name(old: object, place: Sequence[float], name: object) -> Texts:
    """`names{place} = name`. A place that is skipped has an empty name."""
    names, number = names_in(old), float(math.prod(place))
    if not isinstance(name, str) or len(place) > 2 or number not in place or not number.is_integer():
        raise ValueError("braces can only put one text into a list of names")
    if not 1 <= number <= _MAX_NAMES:
        raise ValueError(f"{number:g} cannot be a place in a list of names")
    names += [""] * (int(number) - len(names))
    names[int(number) - 1] = name
    return [names]


def names_in(value: object) -> list[str]:
    """A row or a column of texts, or the first column of a table. Empty if it is anything else."""
    rows = value if isinstance(value, list) else []
    cells = rows[0] if len(rows) == 1 else [row[0] for row in rows if row]
    texts = [cell.strip() for cell in cells if isinstance(cell, str)]
    return texts if len(texts) == len(cells) else []
