"""One step of a result in the nets' own `res_*` tables. Each table is replaced whole, so nothing stale survives."""

import copy
from typing import Any

import numpy as np
import pandas as pd

Frames = dict[str, pd.DataFrame]


def _by_table(frames: Frames) -> dict[str, Frames]:
    tables: dict[str, Frames] = {}
    for key, frame in frames.items():
        table, _, column = key.partition(".")
        tables.setdefault(table, {})[column] = frame
    return tables


def _table(frames: Frames, step: int, standard_columns: list[str]) -> pd.DataFrame:
    columns = list(dict.fromkeys([*standard_columns, *frames]))
    index = next(iter(frames.values())).columns
    values = np.full((len(index), len(columns)), np.nan)
    for column, frame in frames.items():
        values[:, columns.index(column)] = frame.to_numpy()[step]
    return pd.DataFrame(values, index, columns)


def write_power(net: Any, frames: Frames, step: int, cost_eur_per_h: float) -> None:
    tables = _by_table(frames)
    for name in [name for name in net if name.startswith("res_") and f"_empty_{name}" in net]:
        if name not in tables and not name.endswith("_3ph") and len(net[name].index):
            net[name] = net[name].iloc[:0]
    for name, columns in tables.items():
        net[name] = _table(columns, step, list(getattr(net.get(f"_empty_{name}"), "columns", [])))
    net["res_cost"], net["OPF_converged"] = cost_eur_per_h, True


def write_gas(net: Any, frames: Frames, step: int) -> None:
    tables = _by_table(frames)
    with_options = copy.copy(net)
    with_options["_options"] = {"calc_compression_power": True}
    for component in net.component_list:
        name = f"res_{component.table_name()}"
        if name in tables:
            net[name] = _table(tables[name], step, list(component.get_result_table(with_options)[0]))
        elif name in net:
            net[name] = net[name].iloc[:0]
    net["converged"] = True
