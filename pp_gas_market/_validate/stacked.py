"""Several steps of a result as one step of a larger net, which holds a copy of the gas net for each.

Most of a `pipeflow` on a small net is overhead, so that a day takes little longer than a step.
"""

import copy
from typing import Any

import numpy as np
import pandas as pd

from .._convert.gas_links import LINK_TABLES
from .._convert.profiles import write_column
from .._results.apply import checked_profiles, has_linepack
from .._results.tables import Frames

_TABLES = ("junction", "sink", "source", "ext_grid", "mass_storage", *LINK_TABLES)
_JUNCTION_COLUMNS = ("junction", "from_junction", "to_junction", "controlled_junction")


def can_stack(gas_net: Any, frames: Frames) -> bool:
    """With linepack, the simulation adds a junction for each valve at a pipe's end, which would belong to no copy."""
    tables = [each.table_name() for each in gas_net.component_list]
    adds_junctions = has_linepack(frames) and "valve" in tables and (gas_net.valve.et == "pi").any()
    return not adds_junctions and all(name in _TABLES or not len(gas_net[name]) for name in tables)


def stacked(gas_net: Any, frames: Frames, steps: range) -> tuple[Any, Frames]:
    """In each table, row `r` of the k-th step has the index `k * rows + r`. The profiles are written in."""
    net, count = copy.copy(gas_net), len(steps)
    for name in [name for name in net if name.startswith("market_") or name == "controller"]:
        del net[name]
    for name in (name for name in _TABLES if name in gas_net):
        table = gas_net[name]
        net[name] = table.iloc[np.tile(np.arange(len(table)), count)].reset_index(drop=True)
        for column in table.columns.intersection(_JUNCTION_COLUMNS):
            net[name][column] = _rows_in(gas_net.junction, table[column], count)
    if len(gas_net.get("valve", ())):
        at_pipe, element = net.valve.et.to_numpy() == "pi", gas_net.valve.element
        pipes = _rows_in(gas_net.pipe, element, count) if at_pipe.any() else -1
        net.valve["element"] = np.where(at_pipe, pipes, _rows_in(gas_net.junction, element, count))
    for (name, column), parts in checked_profiles(gas_net).items():
        for part in (part for part in parts if len(part.rows)):
            rows = part.rows + len(gas_net[name]) * np.arange(count)[:, None]
            write_column(net[name], column, rows.ravel(), part.values[steps].ravel())
    in_one_row = {}
    for key, frame in frames.items():
        if (name := key.partition(".")[0].removeprefix("res_")) in gas_net:
            values = frame.reindex(columns=gas_net[name].index).to_numpy(float)[steps]
            in_one_row[key] = pd.DataFrame(values.reshape(1, -1))
    return net, in_one_row


def _rows_in(table: pd.DataFrame, labels: pd.Series, count: int) -> np.ndarray:
    return (table.index.get_indexer(pd.Index(labels)) + len(table) * np.arange(count)[:, None]).ravel()
