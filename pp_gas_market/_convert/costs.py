"""pandapower's cost tables as convex curves."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Bools, Floats
from .._errors import Fault
from .._messages import listed
from .reader import Reader

COSTED_TABLES = ("gen", "sgen", "ext_grid", "load", "storage", "dcline")
CONSUMERS = ("load", "storage")


@dataclass
class TableCosts:
    """The cost rows of one table's elements, as curves of the power fed into the grid."""

    given: Bools  # [rows]
    coefficients: Floats  # [3, T, rows]
    kinks: dict[int, tuple[Floats, Floats]]  # by row: where, and the rise in slope


def read_costs(reader: Reader) -> dict[str, TableCosts]:
    sizes = {table: len(reader.table(table)) for table in COSTED_TABLES}
    costs = {
        table: TableCosts(np.zeros(size, bool), np.zeros((3, reader.n_steps, size)), {})
        for table, size in sizes.items()
    }
    terms = np.array([reader.series("poly_cost", name, 0) for name in ("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2")])
    consumes = np.isin(reader.texts("poly_cost", "et", ""), CONSUMERS)
    concave = terms[2] < 0
    reader.fault("poly_cost", concave & ~consumes, "cp2_eur_per_mw2", "is negative, so the cost is not convex")
    if (concave & consumes).any():
        rows = listed(reader.index("poly_cost")[(concave & consumes).any(axis=0)])
        reader.findings.warn(
            f"poly_cost {rows}: a consumer's negative cp2 is read with its sign flipped, as rundcopp does"
        )
    terms[1][:, consumes] *= -1
    terms[2] = np.abs(terms[2])
    for position, table, row in _owners(reader, "poly_cost", costs, np.ones(len(consumes), bool)):
        costs[table].coefficients[:, :, row] = terms[:, :, position]

    active_power = reader.texts("pwl_cost", "power_type", "p") == "p"
    if not active_power.all():
        reader.findings.warn(f"pwl_cost {listed(reader.index('pwl_cost')[~active_power])}: reactive power is ignored")
    if reader.profiles.get(("pwl_cost", "points")):
        reader.findings.faults.append(Fault("pwl_cost", None, "points", "cannot have a profile"))
    all_points = reader.table("pwl_cost").get("points", np.empty(0)).tolist()
    for position, table, row in _owners(reader, "pwl_cost", costs, active_power):
        points = _segments(all_points[position])
        if isinstance(points, str):
            reader.fault("pwl_cost", np.arange(len(all_points)) == position, "points", points)
            continue
        c0, c1, kink_mw, rise = 0.0, points[0, 2], points[1:, 0], np.maximum(np.diff(points[:, 2]), 0)
        if table in CONSUMERS:
            c0, c1, kink_mw, rise = float(-rise @ kink_mw), -points[-1, 2], -kink_mw[::-1], rise[::-1]
        costs[table].coefficients[:2, :, row] = [[c0], [c1]]
        costs[table].kinks[row] = (kink_mw[rise > 0], rise[rise > 0])
    return costs


def _owners(reader: Reader, cost_table: str, costs: dict[str, TableCosts], used: Bools) -> list[tuple[int, str, int]]:
    """For each sound cost row: its position, and its element's table and position."""
    rows = {table: {label: row for row, label in enumerate(reader.index(table).tolist())} for table in costs}
    tables, elements = reader.texts(cost_table, "et", ""), reader.constants(cost_table, "element").tolist()
    owners = []
    for position in np.flatnonzero(used).tolist():
        table, element = tables[position], elements[position]
        row = rows.get(table, {}).get(element)
        if row is not None and not costs[table].given[row]:
            costs[table].given[row] = True
            owners.append((position, table, row))
            continue
        if table not in costs:
            column, problem = "et", f"{table!r} cannot have a cost"
        else:
            column = "element"
            problem = f"{table} {element:g} " + ("does not exist" if row is None else "has a duplicate cost row")
        reader.fault(cost_table, np.arange(len(used)) == position, column, problem)
    return owners


def _segments(points: Any) -> Floats | str:
    """The points as an array, or what is wrong with them."""
    try:
        array = np.array(points, float)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.ndim != 2 or array.shape[1] != 3 or not np.isfinite(array).all():
        return "must be a list of [from MW, to MW, price]"
    if (array[:, 1] < array[:, 0]).any() or (np.abs(array[1:, 0] - array[:-1, 1]) > 1e-6).any():
        return "each segment must start where the last one ends"
    if (np.diff(array[:, 2]) < -1e-12 * np.abs(array[:, 2]).max()).any():
        return "the prices fall, so the cost is not convex"
    return array
