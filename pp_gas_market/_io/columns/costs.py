"""pandapower's cost rows as cells in their element's row, and back."""

from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np
import pandapower
import pandas as pd

from .fields import PIECEWISE, POLYNOMIAL, piecewise_names

Cells = dict[str, float]
# A smaller fall may come from rounding, which the conversion judges.
_MOST_FALL_SHARE = 0.01


class Costs:
    def __init__(self, net: Any) -> None:
        self._cells: dict[tuple[str, int], Cells] = {}
        for row in _active_rows(net, "poly_cost").to_dict("records"):
            terms = {name: row[name] for name in POLYNOMIAL if pd.notna(row.get(name))}
            self._cells.setdefault((row["et"], row["element"]), {}).update(terms)
        for row in _active_rows(net, "pwl_cost").to_dict("records"):
            with suppress(TypeError, ValueError, IndexError):  # The conversion names points that are damaged.
                segments = np.array(row["points"], float)
                numbers = [float(segments[0, 0]), *segments[:, [2, 1]].ravel().tolist()]
                cells = zip(piecewise_names(len(segments)), numbers, strict=True)
                self._cells.setdefault((row["et"], row["element"]), {}).update(cells)

    def of(self, table: str, label: int) -> Cells:
        return self._cells.get((table, label), {})

    def most_segments(self, table: str) -> int:
        return max((_n_segments(cells) for (name, _), cells in self._cells.items() if name == table), default=0)


def _active_rows(net: Any, table: str) -> pd.DataFrame:
    rows = (net or {}).get(table)
    if not isinstance(rows, pd.DataFrame):
        return pd.DataFrame()
    return rows[rows.power_type != "q"] if "power_type" in rows else rows


def _n_segments(cells: Cells) -> int:
    return max((int(found[1] or found[2]) for name in cells if (found := PIECEWISE.fullmatch(name))), default=0)


def is_polynomial(cells: Cells) -> bool:
    return any(name in POLYNOMIAL for name in cells)


def edited_cost(present: Cells, given: dict[str, float | None]) -> Cells:
    """The cost after a row's cells, of which None clears. One kind replaces the other. A `ValueError` says why not."""
    kinds = {name in POLYNOMIAL for name, value in given.items() if value is not None}
    if len(kinds) == 2:
        raise ValueError("has both a polynomial and a piecewise cost: empty the cells of one")
    kept = {name: value for name, value in present.items() if not kinds or (name in POLYNOMIAL) in kinds}
    cells = {name: value for name, value in (kept | given).items() if value is not None}
    if cells and not is_polynomial(cells):
        _check_segments(cells)
    return cells


def _check_segments(cells: Cells) -> None:
    names = piecewise_names(max(_n_segments(cells), 1))
    if missing := [name for name in names if name not in cells]:
        raise ValueError(f"has a piecewise cost without {missing[0]}")
    rounding = _MOST_FALL_SHARE * max(abs(cells[name]) for name in names[1::2])
    for series, allowed in [(names[::2], 0.0), (names[1::2], rounding)]:
        for before, after in pairwise(series):
            if cells[after] < cells[before] - allowed:
                raise ValueError(f"has a piecewise cost that is not convex: {after} is below {before}")


def write_cost(net: Any, table: str, label: int, cells: Cells) -> None:
    """A row that stays keeps its index, and so its profiles and its reactive terms."""
    wanted = None if not cells else "poly_cost" if is_polynomial(cells) else "pwl_cost"
    for kind in ("poly_cost", "pwl_cost"):
        rows = _active_rows(net, kind)
        mine = rows.index[(rows.et == table) & (rows.element == label)]
        if kind != wanted:
            net[kind] = net[kind].drop(mine) if len(mine) else net[kind]
        elif kind == "poly_cost":
            row = mine[-1] if len(mine) else pandapower.create_poly_cost(net, label, table, 0.0, check=False)
            for name in POLYNOMIAL:
                net.poly_cost.at[row, name] = cells.get(name, 0.0)
        else:
            numbers = [cells[name] for name in piecewise_names(_n_segments(cells))]
            points = [list(each) for each in zip(numbers[:-1:2], numbers[2::2], numbers[1::2], strict=True)]
            row = mine[-1] if len(mine) else pandapower.create_pwl_cost(net, label, table, points, check=False)
            net.pwl_cost.at[row, "points"] = points
