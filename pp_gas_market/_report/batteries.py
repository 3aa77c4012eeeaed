"""The picture of the batteries."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .._results.result import Result
from . import style
from .steps import group_edges, grouped, step_axis
from .style import GREY, PALETTE, axes, frame, name_of


def batteries(result: Result, ax: Axes | None = None) -> Axes:
    """Each battery's charge, against the LMP at its bus. Of many, those whose charge moves most."""
    charges, prices = frame(result, "res_storage.e_mwh").dropna(axis=1), frame(result, "res_bus.lam_p")
    shown, ax, edges = charges.diff().abs().sum().nlargest(len(PALETTE)).index, axes(ax), group_edges(result)
    price_ax = ax.twinx()
    for battery, colour in zip(shown, PALETTE, strict=False):
        # A charge is that at the end of its step, and a price holds throughout.
        name, lmp = name_of(result._net, "storage", battery), prices[result._net.storage.bus[battery]]
        ax.plot(edges[1:], grouped(result, charges[battery]), color=colour, lw=2, label=name)
        price_ax.stairs(np.asarray(grouped(result, lmp)), edges, baseline=None, color=colour, lw=1, ls="--")
    ax.set(ylabel="Charge in MWh", ylim=(0, None))
    price_ax.set_ylabel("LMP per MWh")
    price_ax.spines["top"].set_visible(False)
    step_axis(ax, result)
    style.thousands(ax.yaxis)
    keys = [*ax.lines, Line2D([], [], color=GREY, lw=1, ls="--", label="LMP at its bus")]
    price_ax.legend(handles=keys, loc="lower left", bbox_to_anchor=(0, 1), ncols=5, frameon=False, fontsize=8)
    style.mend_line_ends(ax)
    return ax
