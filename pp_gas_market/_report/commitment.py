"""The picture of a commitment."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from .._errors import InputError
from .._messages import given_name
from .._results.commitment import ITEMS, MAKE_WHOLE
from .._results.result import Result
from . import style
from .steps import group_size
from .style import BLUE, ORANGE, axes, name_of

_OFF = "#eceff1"


def commitment(result: Result, ax: Axes | None = None) -> Axes:
    """When each committable unit or VPP is on, the longest first. Those that never run are left out."""
    result._check_elements()
    tables = [table for table in ("gen", "sgen", "ext_grid") if f"res_{table}.on" in result.power]
    if not tables:
        raise InputError("this picture needs a result with committable units or VPPs")
    on = pd.concat({table: result.power[f"res_{table}.on"] for table in tables}, axis=1).dropna(axis=1)
    steps_on, ax = on.sum(), axes(ax)
    on = on[steps_on[(steps_on > 0) | ~steps_on.any()].sort_values(ascending=False, kind="stable").index]
    is_own = on.columns.isin(list(zip(result.profit_by_unit.et, result.profit_by_unit.element, strict=True)))
    names = [name_of(result._net, *unit) for unit in on.columns]
    if group_size(result) > 1:
        style.heat_map(ax, result, on, names, "Share of the steps on", cmap="Blues", vmin=0, vmax=1)
        return ax
    style.step_image(ax, result, on * (1 + is_own), cmap=ListedColormap([_OFF, BLUE, ORANGE]), vmin=0, vmax=2)
    if on.shape[1] <= 60:
        ax.hlines(np.arange(1, on.shape[1]) - 0.5, -0.5, len(on) - 0.5, color="white", lw=0.8)
    style.name_ticks(ax.yaxis, names)
    ax.grid(False)
    keys = [(BLUE, "On"), *[(ORANGE, "On, the utility's")] * bool(is_own.any()), (_OFF, "Off")]
    ax.legend(
        handles=[Patch(color=colour, label=label) for colour, label in keys],
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        fontsize=8,
    )
    return ax


def make_whole_table(result: Result) -> pd.DataFrame:
    """The day's costs of each unit that loses money, the largest loss first."""
    totals = result.cost_by_unit.groupby(["et", "element"], as_index=False)[["cost_eur", *ITEMS]].sum()
    owed = totals[totals[MAKE_WHOLE].round(2) > 0].sort_values(MAKE_WHOLE, ascending=False)
    owed.insert(2, "name", [given_name(result._net, *unit) for unit in zip(owed.et, owed.element, strict=True)])
    return owed
