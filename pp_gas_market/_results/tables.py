"""One step of a result in the nets' own `res_*` tables. Each table is replaced whole, so nothing stale survives."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

Frames = dict[str, pd.DataFrame]


def empty_table(kinds: Mapping[str, Any], index: pd.Index | None = None) -> pd.DataFrame:
    """Every result has several, and `astype` would take milliseconds for each."""
    return pd.DataFrame({name: np.empty(0, kind) for name, kind in kinds.items()}, index)


def _by_table(frames: Frames) -> dict[str, Frames]:
    tables: dict[str, Frames] = {}
    for key, frame in frames.items():
        table, _, column = key.partition(".")
        tables.setdefault(table, {})[column] = frame
    return tables


def element_tables(frames: Frames) -> list[str]:
    return [name.removeprefix("res_") for name in _by_table(frames)]


def _table(frames: Frames, step: int, standard_columns: list[str], elements: Any) -> pd.DataFrame:
    columns = list(dict.fromkeys([*standard_columns, *frames]))
    index = next(iter(frames.values())).columns
    values = np.full((len(index), len(columns)), np.nan)
    for column, frame in frames.items():
        values[:, columns.index(column)] = frame.to_numpy()[step]
    table = pd.DataFrame(values, index, columns)
    # The libraries pair a table and its results by position, and rows may have been sorted or added since the solve.
    return table if elements is None or index.equals(elements.index) else table.reindex(elements.index)


def write_power(net: Any, frames: Frames, step: int, cost_eur_per_h: float) -> None:
    tables = _by_table(frames)
    for name in [name for name in net if name.startswith("res_") and f"_empty_{name}" in net]:
        if name not in tables and not name.endswith("_3ph") and len(net[name].index):
            net[name] = net[name].iloc[:0]
    for name, columns in tables.items():
        standard_columns = list(getattr(net.get(f"_empty_{name}"), "columns", []))
        net[name] = _table(columns, step, standard_columns, net.get(name.removeprefix("res_")))
    net["res_cost"], net["OPF_converged"] = cost_eur_per_h, True


def write_gas(net: Any, frames: Frames, step: int) -> None:
    tables = _by_table(frames)
    with_options = copy.copy(net)
    with_options["_options"] = {"calc_compression_power": True}
    for component in net.component_list:
        name = f"res_{component.table_name()}"
        if name in tables:
            standard_columns = list(component.get_result_table(with_options)[0])
            net[name] = _table(tables[name], step, standard_columns, net.get(component.table_name()))
        elif name in net:
            net[name] = net[name].iloc[:0]
    net["converged"] = True
