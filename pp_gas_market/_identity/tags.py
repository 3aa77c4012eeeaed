"""A tag is a cell such as "3@9f04c1d7": the index that its row had when it was tagged, and a stamp.

A column is all that every function of the libraries carries along with a row.
"""

import re
from typing import Any, NamedTuple

import pandas as pd

PLACE_COLUMNS = {"bus", "from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus", "element"}
PLACE_COLUMNS |= {"junction", "from_junction", "to_junction"}
_TAG = re.compile(r"(-?\d+)@(\w+)")


class Tag(NamedTuple):
    label: int
    stamp: str


def read_tags(table: pd.DataFrame, column: str) -> dict[Any, Tag]:
    """The tag of each row that has one, by its present index."""
    if column not in table.columns:
        return {}
    cells = zip(table.index.tolist(), table[column].tolist(), strict=True)
    matches = ((label, _TAG.fullmatch(cell)) for label, cell in cells if isinstance(cell, str))
    return {label: Tag(int(match[1]), match[2]) for label, match in matches if match}


def write_tags(table: pd.DataFrame, column: str, tags: dict[Any, Tag]) -> None:
    """Replace the column, or remove it if there is no tag."""
    if not tags:
        if column in table.columns:
            del table[column]
        return
    cells = [f"{tags[label].label}@{tags[label].stamp}" if label in tags else None for label in table.index.tolist()]
    with pd.option_context("mode.chained_assignment", None):  # The tables of select_subnet are slices.
        table[column] = pd.array(cells, dtype=object)
