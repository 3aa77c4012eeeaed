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

from .._arrays import Bools, Floats, Ints, as_numbers
from .._errors import InputError
from .._messages import listed
from . import links, profiles
from .codes import Codes, checksum, number_codes, text_codes

RESULTS_KEY = "market_results"
_NODES = ("bus", "junction")
_PLACES = {"bus", "from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus", "element"}
_PLACES |= {"junction", "from_junction", "to_junction"}
_NAMES = ("name", profiles.TAG_COLUMN, links.TAG_COLUMN)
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
    for index, _, elements in controlled_elements(net):
        checksums[f"controller {index}"] = checksum(elements)
    for name, table in linked.items():
        sinks = as_numbers(table[links.LINK_COLUMNS[name]])
        checksums[f"{name}.{links.LINK_COLUMNS[name]}"] = checksum(sinks[~np.isnan(sinks)])
    return checksums


def controlled_elements(net: Any) -> Iterator[tuple[Any, str, Floats]]:
    """Of each controller that writes a profile: its index, and its elements' table and indices."""
    controllers = net.get("controller")
    for index, controller in controllers["object"].items() if "object" in getattr(controllers, "columns", ()) else ():
        if getattr(controller, "data_source", None) is not None and hasattr(controller, "element_index"):
            yield index, str(getattr(controller, "element", "")), as_numbers(controller.element_index).ravel()


def read_rows(net: Any, table: str) -> Rows:
    frame = net.get(table)
    if not isinstance(frame, pd.DataFrame) or frame.index.dtype.kind not in "iu" or not frame.index.is_unique:
        frame = pd.DataFrame(index=np.empty(0, np.int64))
    labels = frame.index.to_numpy(np.int64)
    exact: dict[str, Any] = {}
    numbers: dict[str, Floats] = {}
    if table not in _NODES and len(labels):
        for column, cells in zip(frame.columns, frame.to_numpy(object).T, strict=True):
            if column in _PLACES:
                exact[column] = np.nan_to_num(_floats(cells), nan=-1).astype(np.int64).astype(np.uint32)
            elif column in _NAMES:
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


def misfits(fingerprint: Fingerprint, net: Any, *, may_turn: bool = False) -> list[str]:
    """How the elements differ from those of the solve. Other values, and further elements, make no difference.

    With `may_turn`, neither does a link that was turned round between the same two junctions.
    """
    found = []
    for table, old in fingerprint.tables.items():
        new = read_rows(net, table)
        own = new.positions(old.labels)
        if (own < 0).any():
            found.append(f"{table} {listed(old.labels[own < 0])} is gone")
            continue
        places = _shared(old, new, places=True)
        was, now = old.of(places), new.of(places)[own]
        if may_turn and set(places) == {"from_junction", "to_junction"}:
            was, now = np.sort(was, axis=1), np.sort(now, axis=1)
        if (moved := (was != now).any(axis=1)).any():
            found.append(f"{table} {listed(old.labels[moved])} is connected elsewhere")
        elif (swapped := _swapped(old, new, own)).any():
            found.append(f"{table} {listed(old.labels[swapped])} has another index")
    return found


def refuse_misfits(found: list[str]) -> None:
    if found:
        raise InputError(
            "the result no longer fits the nets, whose elements were renumbered, moved or dropped after the solve "
            f"({'; '.join(found[:3])}): solve them again"
        )


def _shared(old: Rows, new: Rows, *, places: bool) -> list[str]:
    return [column for column in old.columns if column in new.columns and (column in _PLACES) == places]


def _swapped(old: Rows, new: Rows, own: Ints) -> Bools:
    """The old rows that look more like a neighbour in the same place than like the row under their own index."""
    columns, places = _shared(old, new, places=False), _shared(old, new, places=True)
    was, now, at = old.of(columns), new.of(columns), new.of(places)
    named = np.isin(columns, _NAMES)
    weight = np.where(named, len(columns) * (was != 0), 1)  # One name outweighs all values.
    kept = ((was == now[own]) * weight).sum(axis=1)
    # A row that was added stands last, so a new index that stands earlier was given to an old row.
    claim, added = np.zeros(len(now), np.int64), np.ones(len(now), bool)
    claim[own], added[own] = kept, False
    like_neighbour, certain = np.zeros((2, len(was)), bool)
    neighbours: dict[bytes, list[int]] = {}
    changed = np.flatnonzero(kept < weight.sum(axis=1))
    for row in [*own[changed], *np.flatnonzero(added)]:
        neighbours.setdefault(at[row].tobytes(), []).append(row)
    for row in changed:
        others = np.array(neighbours[at[own[row]].tobytes()])
        if len(others) > 1:
            scores = ((now[others] == was[row]) * weight[row]).sum(axis=1)
            better = (scores > kept[row]) & (scores > claim[others]) & ~(added[others] & (others > own[row]))
            like_neighbour[row] = better.any()
            certain[row] = (better & (added[others] | (scores - kept[row] >= len(columns)))).any()
    # One row may be edited to look like its neighbour. A swap takes two.
    group = np.unique(at[own], axis=0, return_inverse=True)[1].ravel() if like_neighbour.any() else own
    return certain | (like_neighbour & (np.bincount(group, like_neighbour)[group] > 1))


def renumbered(fingerprint: Fingerprint, net: Any, table: str) -> set[int]:
    """The old and the new index of each element that is found unchanged under another one."""
    if table not in fingerprint.tables:
        return set()
    old, new = fingerprint.tables[table], read_rows(net, table)
    columns, places = _shared(old, new, places=False), _shared(old, new, places=True)
    if "name" in columns and len(set(names := old.of(["name"]).ravel().tolist()) - {0}) == len(names):
        places = []
    was, now = (
        dict(zip(rows.labels.tolist(), map(bytes, np.ascontiguousarray(rows.of(columns + places))), strict=True))
        for rows in (old, new)
    )
    vacated = {codes: label for label, codes in was.items() if now.get(label) != codes}
    moves = {vacated[codes]: label for label, codes in now.items() if codes in vacated and was.get(label) != codes}
    # A copy of a row that was then edited stands last.
    order = {label: row for row, label in enumerate(now)}
    taken = set(moves.values())
    moves = {
        before: after
        for before, after in moves.items()
        if after in was or before in taken or order[after] < order.get(before, -1)
    }
    # Elements that differ only in their buses also seem to swap when the buses do.
    if moves and places and _nodes_were_renumbered(fingerprint, net, table):
        return set()
    return {*moves, *moves.values()}


def _nodes_were_renumbered(fingerprint: Fingerprint, net: Any, but: str) -> bool:
    for table, old in fingerprint.tables.items():
        new = read_rows(net, table)
        places, own = [name for name in _shared(old, new, places=True) if name != "element"], new.positions(old.labels)
        if table != but and (own >= 0).all() and (old.of(places) != new.of(places)[own]).any():
            return True
    return False
