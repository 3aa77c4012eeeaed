"""One step's packing of the pipes as sinks, with which a steady `pipeflow` gives that step's pressures."""

from typing import Any

import numpy as np
import pandapipes

from .._arrays import Bools, Floats, Ints, summed
from .._convert.linepack import PACKING_SINK, packing_sinks
from .._convert.profiles import write_column


def draw_packing(net: Any, packing_mdot: Floats | None) -> None:
    """Half of each pipe's rate at each of its junctions, or all at one if a valve shuts off the other.

    The sinks are made once and marked by their `type`. A result without linepack sets them to 0.
    """
    draw_mdot = np.zeros(len(net.junction))
    if packing_mdot is not None:
        ends, shut = _ends(net)
        ends = np.where(shut, ends[::-1], ends)
        draw_mdot = summed(ends.ravel(), np.tile(np.nan_to_num(packing_mdot) / 2, 2), len(draw_mdot))
        _add_sinks(net, net.junction.index[np.unique(ends)])
    rows = np.flatnonzero(packing_sinks(net))
    if len(rows):
        at = net.junction.index.get_indexer(net.sink.junction.iloc[rows])
        write_column(net.sink, "mdot_kg_per_s", rows, draw_mdot[at])


def _ends(net: Any) -> tuple[Ints, Bools]:
    """The junction rows [2, P] of the pipes, and whether all valves at that end are closed."""
    labels = net.pipe[["from_junction", "to_junction"]].to_numpy(np.int64).T
    shut = np.zeros(labels.shape, bool)
    if len(net.get("valve", ())):
        any_open = net.valve[net.valve.et == "pi"].groupby(["element", "junction"]).opened.any()
        for pipe, junction in any_open.index[~any_open.to_numpy(bool)]:
            shut |= (net.pipe.index == pipe) & (labels == junction)
    return net.junction.index.get_indexer(labels.ravel()).reshape(labels.shape), shut


def _add_sinks(net: Any, junctions: Any) -> None:
    if "sink" in net:
        junctions = junctions.difference(net.sink.junction[packing_sinks(net)])
    if len(junctions):
        allow_new_rows(net, "sink")
        pandapipes.create_sinks(net, junctions, 0.0, name="packing of the pipes", type=PACKING_SINK)


def allow_new_rows(net: Any, table: str) -> None:
    """pandapipes cannot add rows to a table with a boolean column that it does not know."""
    if table in net:
        flags = net[table].select_dtypes(bool).columns.difference(["in_service"])
        net[table] = net[table].astype(dict.fromkeys(flags, object))
