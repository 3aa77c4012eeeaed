"""One step's packing of the pipes as sinks, with which a steady `pipeflow` gives that step's pressures."""

from typing import Any

import numpy as np
import pandapipes

from .._arrays import Floats, Ints, column_numbers, summed
from .._convert.linepack import NO_RESISTANCE, PACKING_SINK, packing_sinks, rough_resistance
from .._convert.profiles import write_column


def draw_packing(net: Any, into_mdot: Floats | None) -> None:
    """`into_mdot` [2, P] enters the pipes at their ends. The sinks take what a steady flow between them does not.

    They are made once and marked by their `type`. A result without linepack sets them to 0.
    """
    draw_mdot = np.zeros(len(net.junction))
    if into_mdot is not None:
        labels = net.pipe[["from_junction", "to_junction"]].to_numpy(np.int64).T
        ends, into_mdot = net.junction.index.get_indexer(labels.ravel()), np.nan_to_num(into_mdot)
        steady_mdot = _steady_mdot(net, labels, into_mdot)
        draw_mdot = summed(ends, (into_mdot - [steady_mdot, -steady_mdot]).ravel(), len(draw_mdot))
        _add_sinks(net, net.junction.index[np.unique(ends)])
    rows = np.flatnonzero(packing_sinks(net))
    if len(rows):
        at = net.junction.index.get_indexer(net.sink.junction.iloc[rows])
        write_column(net.sink, "mdot_kg_per_s", rows, draw_mdot[at])


def _steady_mdot(net: Any, labels: Ints, into_mdot: Floats) -> Floats:
    """The one flow that loses as much pressure as a pipe's mean flow and its valves' own flows do together.

    No sink can stand between a pipe and the valve at its end. Without valves it is the mean, and behind a shut one 0.
    """
    mean_mdot = (into_mdot[0] - into_mdot[1]) / 2
    if not len(net.get("valve", ())) or (valves := net.valve[net.valve.et == "pi"]).empty:
        return mean_mdot
    pipe, n_pipes = net.pipe.index.get_indexer(valves.element), len(net.pipe)
    place = pipe + n_pipes * (labels[0, pipe] != valves.junction.to_numpy())
    each = valves.opened.to_numpy(bool) / np.sqrt(_resistance(valves) + NO_RESISTANCE)
    conductance = summed(place, each, 2 * n_pipes).reshape(2, -1)
    has_valve = np.isin(np.arange(2 * n_pipes), place).reshape(2, -1)
    resistance = np.vstack([has_valve / (conductance**2 + NO_RESISTANCE), _resistance(net.pipe) + NO_RESISTANCE])
    mdot = np.array([into_mdot[0], -into_mdot[1], mean_mdot])
    square = (resistance * mdot * np.abs(mdot)).sum(axis=0) / resistance.sum(axis=0)
    return np.sign(square) * np.sqrt(np.abs(square)) * ~(has_valve & (conductance == 0)).any(axis=0)


def _resistance(table: Any) -> Floats:
    sizes = [("length_km", 0.0), ("inner_diameter_mm", 1.0), ("k_mm", 1.0), ("loss_coefficient", 0.0)]
    length_km, diameter_mm, k_mm, loss = (column_numbers(table, *each) for each in sizes)
    return rough_resistance(1e3 * length_km, diameter_mm / 1e3, k_mm / 1e3, loss)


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
