"""What the elements looked like when a day was solved. A solve may not tag them, as it changes no input table.

An element is told by where it is connected. Elements in the same place are told apart by their names, and failing that
by their other values. A bus or a junction is told by what is connected to it.
"""

import base64
import json
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints, as_numbers
from . import links, profiles
from .codes import Codes, checksum, number_codes, text_codes
from .tags import PLACE_COLUMNS

RESULTS_KEY = "market_results"
_NODES = ("bus", "junction")
NAME_COLUMNS = ("name", profiles.TAG_COLUMN, links.TAG_COLUMN)
_SET_POINTS = ("p_mw", "mdot_kg_per_s")
_COSTED = ("gen", "sgen", "ext_grid", "load", "storage", "dcline")


@dataclass(frozen=True, eq=False)
class Rows:
    """One table."""

    labels: Ints
    columns: tuple[str, ...]
    codes: Codes  # [rows, columns]

    def of(self, columns: Iterable[str]) -> Codes:
        return self.codes[:, [self.columns.index(column) for column in columns]]

    def positions(self, labels: Ints) -> Ints:
        return np.asarray(pd.Index(self.labels).get_indexer(labels), np.int64)


@dataclass(frozen=True, eq=False)
class Fingerprint:
    """One net."""

    tables: dict[str, Rows]
    references: dict[str, int]  # a checksum of each profile, controller and column that names elements by index

    def to_text(self) -> str:
        tables = {
            name: {
                "index": rows.labels.tolist(),
                "columns": rows.columns,
                "codes": base64.b64encode(rows.codes.astype("<u4").tobytes()).decode(),
            }
            for name, rows in self.tables.items()
        }
        return json.dumps({"tables": tables, "references": self.references})

    @classmethod
    def from_text(cls, text: str) -> "Fingerprint":
        content, tables = json.loads(text), {}
        for name, table in content["tables"].items():
            codes = np.frombuffer(base64.b64decode(table["codes"]), "<u4")
            shape = len(table["index"]), len(table["columns"])
            tables[name] = Rows(np.array(table["index"], np.int64), tuple(table["columns"]), codes.reshape(shape))
        return cls(tables, dict(content["references"]))


def take_fingerprint(net: Any, tables: Iterable[str], linked: dict[str, pd.DataFrame]) -> Fingerprint:
    """`linked` are the tables, of either net, that name this net's sinks."""
    found = {table: read_rows(net, table) for table in tables}
    return Fingerprint({name: rows for name, rows in found.items() if len(rows.labels)}, references(net, linked))


def references(net: Any, linked: dict[str, pd.DataFrame]) -> dict[str, int]:
    stored, checksums = net.get(profiles.PROFILES_KEY), {}
    for key, frame in stored.items() if isinstance(stored, dict) else ():
        if isinstance(frame, pd.DataFrame):
            checksums[str(key)] = zlib.crc32(text_codes(frame.columns).astype("<u4").tobytes(), checksum(frame))
    for index, _, _, elements in controlled_elements(net):
        checksums[f"controller {index}"] = checksum(elements)
    for name, table in linked.items():
        sinks = as_numbers(table[links.LINK_COLUMNS[name]])
        checksums[f"{name}.{links.LINK_COLUMNS[name]}"] = checksum(sinks[~np.isnan(sinks)])
    return checksums


def controlled_elements(net: Any) -> Iterator[tuple[Any, str, str, Floats]]:
    """Of each controller that writes a profile: its index, the table and the column, and the elements' indices."""
    controllers = net.get("controller")
    for index, controller in controllers["object"].items() if "object" in getattr(controllers, "columns", ()) else ():
        if getattr(controller, "data_source", None) is not None and hasattr(controller, "element_index"):
            table, column = (str(getattr(controller, name, "")) for name in ("element", "variable"))
            yield index, table, column, as_numbers(controller.element_index).ravel()


def read_rows(net: Any, table: str) -> Rows:
    frame = net.get(table)
    if not isinstance(frame, pd.DataFrame) or frame.index.dtype.kind not in "iu" or not frame.index.is_unique:
        frame = pd.DataFrame(index=np.empty(0, np.int64))
    labels = frame.index.to_numpy(np.int64)
    exact: dict[str, Any] = {}
    numbers: dict[str, Floats] = {}
    if table not in _NODES and len(labels):
        for column, cells in zip(frame.columns, frame.to_numpy(object).T, strict=True):
            if column in PLACE_COLUMNS:
                exact[column] = np.nan_to_num(_floats(cells), nan=-1).astype(np.int64).astype(np.uint32)
            elif column in NAME_COLUMNS:
                exact[column] = text_codes(cells)
            elif isinstance(column, str) and not isinstance(cells[0], str):
                numbers[column] = _floats(cells)
        # `apply` overwrites the set point of what is dispatched, which is no part of what that element is.
        free = np.nan_to_num(numbers.get("controllable", np.nan), nan=table == "gen") != 0
        numbers |= {column: np.where(free, 0, numbers[column]) for column in _SET_POINTS if column in numbers}
        if table in _COSTED:
            numbers |= _prices(net, table, frame.index)
    given = {column: values for column, values in numbers.items() if not np.isnan(values).all()}
    codes = [*exact.values(), *number_codes(list(given.values()))]
    return Rows(labels, (*exact, *given), np.array(codes, np.uint32).reshape(len(codes), len(labels)).T)


def _floats(cells: Any) -> Floats:
    try:
        return np.asarray(cells.astype(float))
    except (TypeError, ValueError):
        return as_numbers(cells)
    except OverflowError:
        return np.full(len(cells), np.nan)


def _prices(net: Any, table: str, index: pd.Index) -> dict[str, Floats]:
    """Units often differ in nothing but their cost rows."""
    prices = {}
    for cost_table, column in [
        ("poly_cost", "cp1_eur_per_mw"),
        ("poly_cost", "cp2_eur_per_mw2"),
        ("pwl_cost", "points"),
    ]:
        costs = net.get(cost_table)
        if not isinstance(costs, pd.DataFrame) or not len(costs) or not {"et", "element", column} <= set(costs.columns):
            continue
        mine = costs["et"].to_numpy() == table
        if mine.any():
            cells, rows = costs[column].to_numpy()[mine], index.get_indexer(costs["element"].to_numpy()[mine])
            by_row = np.full(len(index) + 1, np.nan)  # The last is for cost rows without an element.
            by_row[rows] = [_last_price(points) for points in cells] if column == "points" else as_numbers(cells)
            prices[f"{cost_table}.{column}"] = by_row[:-1]
    return prices


def _last_price(points: Any) -> float:
    try:
        return float(points[-1][-1])
    except (TypeError, ValueError, LookupError):
        return np.nan
