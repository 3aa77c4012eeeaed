"""The picture of the gas that the pipes hold."""

import numpy as np
from matplotlib.axes import Axes

from .._results.result import Result
from . import style
from .steps import group_edges, group_size, grouped, step_axis
from .style import BLUE, ORANGE, axes, frame

CAPTION = "The pipes fill while the demand for gas is low, and help the wells through its peak."


def linepack(result: Result, ax: Axes | None = None) -> Axes:
    """The gas in all pipes at the steps' ends, against what the sinks draw."""
    held_t, ax, edges = frame(result, "res_pipe.linepack_kg").sum(axis=1) / 1e3, axes(ax), group_edges(result)
    packing_mdot = sum(frame(result, f"res_pipe.mdot_{end}_kg_per_s").iloc[0].sum() for end in ("from", "to"))
    first_t = held_t.iloc[0] - packing_mdot * 3.6 * result.hours_per_step
    if group_size(result) == 1:
        ax.plot(edges, np.append(first_t, held_t), color=BLUE, label="Linepack")
    else:
        ax.plot((edges[:-1] + edges[1:]) / 2, grouped(result, held_t), color=BLUE, label="Linepack")
    ax.set_ylabel("Linepack in tonnes", color=BLUE)
    style.thousands(ax.yaxis)
    step_axis(ax, result)
    if "res_sink.mdot_kg_per_s" in result.gas:
        right, demand_mdot = ax.twinx(), grouped(result, result.gas["res_sink.mdot_kg_per_s"].sum(axis=1))
        right.stairs(demand_mdot, edges, fill=True, color=ORANGE, alpha=0.3, label="Gas demand")
        right.set_ylabel("Gas demand in kg/s", color=ORANGE)
        right.spines["top"].set_visible(False)
        ax.set_zorder(right.get_zorder() + 1)
        ax.patch.set_visible(False)
    style.mend_line_ends(ax)
    return ax
