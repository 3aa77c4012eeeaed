"""What the check by `pipeflow` needs for a day with linepack. It shares no equation with the model."""

from typing import Any

import numpy as np
import pandapipes
import pandas as pd

from .._arrays import Floats, Ints
from .._results.apply import given
from .._results.packing import allow_new_rows
from .._results.tables import Frames


def junctions_behind_valves(net: Any, frames: Frames) -> tuple[Frames, Ints]:
    """Put a junction between each pipe and the valves at its end, because that is where the pipe packs.

    Returns the frames with the new junctions' pressures, and the row of the junction that each stands beside.
    """
    if "valve" not in net or (valves := net.valve[net.valve.et == "pi"]).empty:
        return frames, np.empty(0, np.int64)
    p_bar, beside = frames["res_junction.p_bar"].copy(), []
    allow_new_rows(net, "junction")
    for (pipe, junction), group in valves.groupby(["element", "junction"]):
        new = pandapipes.create_junction(net, *net.junction.loc[junction, ["pn_bar", "tfluid_k", "height_m"]])
        end = "from_junction" if net.pipe.from_junction[pipe] == junction else "to_junction"
        net.pipe.loc[pipe, end], net.valve.loc[group.index, "element"] = new, new
        net.valve.loc[group.index, "et"] = "ju"
        p_bar[new] = frames["res_valve.p_to_bar"].get(group.index[0], np.nan)
        beside.append(junction)
    return {**frames, "res_junction.p_bar": p_bar}, net.junction.index.get_indexer(pd.Index(beside))


def with_step_before(frames: Frames) -> Frames:
    """So that each step can be checked from its own row."""
    if (held_kg := frames.get("res_pipe.linepack_kg")) is None:
        return frames
    has_before = pd.DataFrame(True, held_kg.index, held_kg.columns)
    has_before.iloc[0] = False
    return {**frames, "res_pipe.linepack_before_kg": held_kg.shift(), "res_pipe.has_step_before": has_before}


def volume_m3(net: Any) -> Floats:
    return np.pi * (given(net, "pipe", "inner_diameter_mm") / 2e3) ** 2 * given(net, "pipe", "length_km") * 1e3


def density_kg_per_m3(fluid: Any, p_from: Floats, p_to: Floats, t_k: Floats) -> Floats:
    """At pandapipes' mean of two absolute pressures in bar."""
    p_bar = 2 / 3 * (p_from**2 + p_from * p_to + p_to**2) / (p_from + p_to)
    return np.asarray(fluid.get_density(273.15) * p_bar / 1.01325 * 273.15 / t_k / fluid.get_compressibility(p_bar))
