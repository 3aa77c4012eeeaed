"""pandapower's cost tables as convex curves."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression

from .._arrays import Bools, Floats, ever
from .._errors import Fault
from .._messages import listed
from .reader import Reader

COSTED_TABLES = ("gen", "sgen", "ext_grid", "load", "storage", "dcline")
CONSUMERS = ("load", "storage")
# What rounding a curve's points can do: to 0.01 of a MW and of the money, or to six digits.
_ROUNDED_TO = 0.01
_ROUNDED_SHARE = 2e-5
_MOST_PRICE_SHARE = 0.01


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
    runs = {table: ever(reader.flags(table, "in_service", True)) for table in COSTED_TABLES}
    if (concave & consumes).any():
        rows = listed(reader.index("poly_cost")[(concave & consumes).any(axis=0)])
        reader.findings.warn(
            f"poly_cost {rows}: a consumer's negative cp2 is read with its sign flipped, as rundcopp does"
        )
    terms[1][:, consumes] *= -1
    terms[2] = np.abs(terms[2])
    counts = np.zeros(len(consumes), bool)
    for position, table, row in _owners(reader, "poly_cost", costs, np.ones(len(consumes), bool)):
        costs[table].coefficients[:, :, row], counts[position] = terms[:, :, position], runs[table][row]
    problem = "is negative, so the cost is not convex"
    reader.fault("poly_cost", concave & ~consumes & counts, "cp2_eur_per_mw2", problem)

    active_power = reader.texts("pwl_cost", "power_type", "p") == "p"
    if not active_power.all():
        reader.findings.warn(f"pwl_cost {listed(reader.index('pwl_cost')[~active_power])}: reactive power is ignored")
    if reader.profiles.get(("pwl_cost", "points")):
        reader.findings.faults.append(Fault("pwl_cost", None, "points", "cannot have a profile"))
    all_points = reader.table("pwl_cost").get("points", np.empty(0)).tolist()
    for position, table, row in _owners(reader, "pwl_cost", costs, active_power):
        points = _segments(all_points[position])
        prices = None if isinstance(points, str) else _rising_prices(points)
        if isinstance(points, str) or prices is None:
            if isinstance(points, str) or runs[table][row]:
                problem = points if isinstance(points, str) else "the prices fall, so the cost is not convex"
                reader.fault("pwl_cost", np.arange(len(all_points)) == position, "points", problem)
            continue
        # The cost at the first point stays what its given price makes it.
        c0, c1, kink_mw, rise = points[0, 0] * (points[0, 2] - prices[0]), prices[0], points[1:, 0], np.diff(prices)
        if table in CONSUMERS:
            c0, c1, kink_mw, rise = c0 - rise @ kink_mw, -prices[-1], -kink_mw[::-1], rise[::-1]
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
    return array


def _rising_prices(segments: Floats) -> Floats | None:
    """The prices of the curve's convex hull, or None if more than rounding lies between the two."""
    prices, widths_mw = segments[:, 2], segments[:, 1] - segments[:, 0]
    if (np.diff(prices) >= 0).all():
        return prices
    hull: Floats = isotonic_regression(prices, weights=np.maximum(widths_mw, 1e-12)).x
    top_price, top_mw = np.abs(prices).max(), np.abs(segments[:, :2]).max()
    rounding_eur = _ROUNDED_TO * (1 + top_price) + _ROUNDED_SHARE * top_price * top_mw
    above_hull_eur = np.cumsum((prices - hull) * widths_mw).max()
    is_near = above_hull_eur <= rounding_eur and np.abs(prices - hull).max() <= _MOST_PRICE_SHARE * top_price
    return hull if is_near else None
